"""One index over many machines, with `dask.distributed`. Install it as `instruct-index[dask]`."""

try:
    from ._sharded import ShardedMap, ShardedSet
except ModuleNotFoundError as error:
    if (error.name or "").partition(".")[0] not in ("dask", "distributed", "locket", "psutil"):
        raise
    message = f"{error}: install it with `pip install 'instruct-index[dask]'`"
    raise ModuleNotFoundError(message, name=error.name) from None

__all__ = ["ShardedMap", "ShardedSet"]
