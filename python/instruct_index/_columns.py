"""Columns of Arrow, polars, pandas and NumPy as keys and values, without importing any of them.

The extension reads iterables, and whatever has Arrow's PyCapsule interface. This module turns the
other columns into one of those. Whoever has a column has imported its library.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias, TypeVar

from ._native import Index, Items

_Element = TypeVar("_Element")


class ArrowArray(Protocol):
    def __arrow_c_array__(self, requested_schema: Any = None) -> Any: ...


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


#: An iterable, or a column of Arrow, polars, pandas or NumPy. It may have nulls.
Column: TypeAlias = Iterable[_Element | None] | ArrowArray | ArrowStream


def _is(thing: object, library: str, *class_names: str) -> bool:
    module = sys.modules.get(library)
    return any(isinstance(thing, getattr(module, name, ())) for name in class_names)


def _is_pandas_column(thing: object) -> bool:
    is_array = _is(thing, "pandas.api.extensions", "ExtensionArray")
    return is_array or _is(thing, "pandas", "Series", "Index")


def _is_null(thing: object) -> bool:
    """Whether a column of Python objects marks a missing key with this."""
    if isinstance(thing, float):
        return thing != thing
    pandas = sys.modules.get("pandas")
    return thing is None or (pandas is not None and (thing is pandas.NA or thing is pandas.NaT))


def _objects(column: Any) -> list[Any] | None:
    """What `column` holds, if it is a column that has no Arrow buffers to read."""
    objects: list[Any] | None = None
    if _is_pandas_column(column):
        if getattr(column.dtype, "storage", None) != "pyarrow":
            objects = column.tolist()
    elif _is(column, "numpy", "ndarray"):
        if column.ndim != 1:
            raise TypeError(f"keys come as an array of one dimension, not {column.ndim}")
        objects = column.tolist()
    elif _is(column, "polars", "Series") and column.dtype == sys.modules["polars"].Object:
        objects = column.to_list()
    return objects


def _native_column(keys: Any) -> Any:
    if _is_pandas_column(keys):
        return getattr(keys, "array", keys).__arrow_array__()
    # As for Python's own `set`, a pandas frame stands for the names of its columns.
    return iter(keys) if _is(keys, "pandas", "DataFrame") else keys


def sought(keys: Any) -> Any:
    """`keys` in a form that the extension reads, with each null still in its place."""
    if type(keys) in (list, tuple, Items):
        return keys
    objects = _objects(keys)
    return _native_column(keys) if objects is None else objects


def _columns_to_items(keys: Any, values: list[Any] | None, key_type: type[Any] | None) -> Items:
    objects = _objects(keys)
    if objects is None:
        return Items.of_columns(_native_column(keys), values, key_type)
    if values is not None:
        values = [value for key, value in zip(objects, values, strict=True) if not _is_null(key)]
    return Items.of_columns([key for key in objects if not _is_null(key)], values, key_type)


def key_items(keys: Any, key_type: type[Any] | None) -> Items:
    """The keys to write to a set. The nulls of a column are left out."""
    if type(keys) in (list, tuple, set, Items):
        return Items.of_columns(keys, None, key_type)
    return _columns_to_items(keys, None, key_type)


def _two_columns(entries: Any) -> tuple[Any, list[Any]] | None:
    """The keys and the values of `entries`, if that is a pandas series or a table."""
    if _is(entries, "pandas", "Series"):
        return entries.index, entries.tolist()
    if _is(entries, "pandas", "DataFrame"):
        columns, to_list = [column for _, column in entries.items()], "tolist"
    elif _is(entries, "polars", "DataFrame"):
        columns, to_list = entries.get_columns(), "to_list"
    elif _is(entries, "pyarrow", "Table", "RecordBatch"):
        columns, to_list = entries.columns, "to_pylist"
    else:
        return None
    if len(columns) != 2:
        raise ValueError(f"a table of keys and values has two columns, not {len(columns)}")
    return columns[0], getattr(columns[1], to_list)()


def pair_items(entries: Any, key_type: type[Any] | None) -> Items:
    """The pairs to write to a map. It reads what `dict` reads, and a table of two columns."""
    if isinstance(entries, Items):
        return Items.of_columns(entries, None, key_type)
    if isinstance(entries, Mapping):
        return Items.of_pairs(entries.items(), key_type)
    if columns := _two_columns(entries):
        return _columns_to_items(*columns, key_type)
    if hasattr(entries, "keys") and not isinstance(entries, Index):
        return Items.of_pairs(((key, entries[key]) for key in entries.keys()), key_type)  # noqa: SIM118
    return Items.of_pairs(((key, value) for key, value in entries), key_type)


def plain_value(value: Any) -> Any:
    """A value of NumPy, pandas or Arrow in Python's own types. Any other is returned as it is.

    The extension calls this for each value whose type it does not know.
    """
    if _is(value, "numpy", "floating"):
        return float(value)
    if _is(value, "numpy", "generic", "ndarray"):
        # Times would turn into bare integers, and an array without dimensions may hold itself.
        is_plain = value.dtype.kind in "biufSUT" or (value.dtype.kind == "O" and value.ndim > 0)
        return value.tolist() if is_plain else value
    if _is(value, "pyarrow", "Scalar"):
        return value.as_py()
    return None if _is_null(value) else value
