"""Building: each partition is split into a file of pieces, and each shard gathers its pieces.

The pieces wait in the shared folder, so a task holds one partition or one shard and no more. Every
task may run twice, as it does when its worker dies.
"""

from __future__ import annotations

import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.bag
import msgpack

from .._native import FileError
from .._set import Set
from ._manifest import (
    FILE_NAME,
    KEY_TYPES,
    Manifest,
    new_build_name,
    shard_of,
    shard_path,
    sync_folder,
)

PIECES = "pieces"


class Split(NamedTuple):
    """A partition on disk."""

    path: Path
    #: Where the piece for each shard starts, and where the last ends.
    starts: list[int]
    key_types: set[str]


def split(keys: Iterable[object], build: Path, shards: int) -> Split:
    pieces: list[list[str | bytes]] = [[] for _ in range(shards)]
    key_types = set()
    for key in keys:
        if isinstance(key, str):
            key_types.add("str")
            pieces[shard_of(key.encode(), shards)].append(key)
        elif isinstance(key, bytes):
            key_types.add("bytes")
            pieces[shard_of(key, shards)].append(key)
        else:
            raise TypeError(f"a key is str or bytes, not {type(key).__name__}: {key!r:.80}")
    path = build / PIECES / uuid.uuid4().hex
    with path.open("wb") as file:
        sizes = [file.write(msgpack.packb(piece)) for piece in pieces]
    return Split(path, [0, *accumulate(sizes)], key_types)


def key_type_of(splits: list[Split]) -> str:
    key_types = set().union(*(split.key_types for split in splits))
    if len(key_types) > 1:
        raise TypeError("the keys of one set are all str or all bytes")
    return key_types.pop() if key_types else "str"


def write_shard(splits: list[Split], build: Path, number: int, options: dict[str, Any]) -> int:
    def pieces() -> Iterator[list[Any]]:
        for path, starts, _ in splits:
            with path.open("rb") as file:
                file.seek(starts[number])
                yield msgpack.unpackb(file.read(starts[number + 1] - starts[number]))

    key_type = KEY_TYPES[key_type_of(splits)]
    shard: Set[Any] = Set(chain.from_iterable(pieces()), key_type=key_type, **options)
    shard.save_indexed(shard_path(build, number))
    return len(shard)


def partitions_of(keys: Any) -> list[Any]:
    # Whoever has a column has imported this, and others need no pandas.
    frames = sys.modules.get("dask.dataframe")
    if isinstance(keys, dask.bag.Bag) or (frames and isinstance(keys, frames.Series)):
        return list(keys.to_delayed())
    raise TypeError(f"keys come as a Dask bag or a DataFrame column, not {type(keys).__name__}")


def manifest_if_any(folder: Path) -> Manifest | None:
    try:
        return Manifest.read(folder)
    except FileNotFoundError:
        return None
    except FileError as error:
        raise FileError(f"{error}; remove it to build here") from None


def build(client: Any, keys: Any, folder: Path, shards: int, options: dict[str, Any]) -> None:
    partitions = partitions_of(keys)
    # Both refuse now what they would refuse after all the work.
    Set(**options)
    manifest_if_any(folder)
    own = folder / new_build_name()
    (own / PIECES).mkdir(parents=True)
    futures = []
    try:
        splits = dask.delayed(list)([dask.delayed(split)(part, own, shards) for part in partitions])
        writes = [dask.delayed(write_shard)(splits, own, n, options) for n in range(shards)]
        futures = client.compute([dask.delayed(key_type_of)(splits), *writes])
        key_type, *shard_keys = client.gather(futures)
        shutil.rmtree(own / PIECES)
        old = manifest_if_any(folder)
        staged = Manifest(own.name, old.build if old else None, key_type, shard_keys).stage(folder)
    except BaseException:
        with suppress(Exception):
            client.cancel(futures)
        discard(own)
        raise
    staged.replace(folder / FILE_NAME)
    sync_folder(folder)
    if old and old.previous:
        discard(folder / old.previous)


def discard(build: Path) -> None:
    """Deletes a build. It is renamed first, so that tasks which still run can add nothing."""
    with suppress(OSError):
        shutil.rmtree(build.rename(build.with_suffix(".discarded")), ignore_errors=True)
