"""The map, its snapshot and its batch."""

from __future__ import annotations

import os
import warnings
from collections.abc import (
    Callable,
    ItemsView,
    Iterable,
    Iterator,
    KeysView,
    Mapping,
    MutableMapping,
    ValuesView,
)
from contextlib import suppress
from enum import Enum, auto
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, overload

from . import _tool
from ._columns import ArrowStream, Column, pair_items, sought
from ._common import (
    MAX_KEY_LEN,
    Batch,
    Key,
    Layout,
    Ranking,
    Reads,
    StrPath,
    Writes,
    iterate,
    local_folder,
)
from ._native import LONGEST_KEY, FileError, Index, Items, NamedOptions
from ._processes import OpenedFile

if TYPE_CHECKING:
    from typing_extensions import Self

Value = TypeVar("Value")
Entries: TypeAlias = Mapping[Key, Value] | Iterable[tuple[Key, Value]] | ArrowStream

_ABSENT: Any = object()


class Update(Enum):
    """What the function of `Map.compute` may give in the place of a new value."""

    #: Leave the entry as it is, present or absent.
    KEEP = auto()
    #: Remove the entry, if it is present.
    REMOVE = auto()


def _warn_if_private(index: Index[Any, Any], path: StrPath, calls: int) -> Index[Any, Any]:
    """Warns if the tool wrote `index`. The user's code is this many `calls` above the caller."""
    # Damage is for the call that needs the damaged part to report.
    with suppress(FileError):
        if description := _tool.description_of(index):
            message = (
                f"{path} holds {description.content} in the private form of the tool "
                "`instruct`: read it with Map.load_records"
            )
            warnings.warn(message, stacklevel=calls + 2)
    return index


class _Items(ItemsView[Key, Value]):
    """Reads each pair whole. `ItemsView` looks each key up again, when it may have been removed."""

    _mapping: MapReads[Key, Value]

    def __iter__(self) -> Iterator[tuple[Key, Value]]:
        return iterate(self._mapping, itemgetter(0))


class _Values(ValuesView[Value]):
    _mapping: MapReads[Any, Value]

    def __iter__(self) -> Iterator[Value]:
        return map(itemgetter(1), self._mapping.items())

    def __contains__(self, value: object) -> bool:
        return any(own == value for own in self)


class MapReads(Reads[Key, tuple[Key, Value]], Mapping[Key, Value]):
    """The methods that a map and its snapshots have."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Key]:
        """The keys of this instant in ascending byte order, whatever is written meanwhile."""
        return map(itemgetter(0), self.items())

    def __getitem__(self, key: Key) -> Value:
        value: Value = self._get(key, _ABSENT)
        if value is _ABSENT:
            raise KeyError(key)
        return value

    def get_batch(self, keys: Column[Key], default: Any = None) -> list[Value | Any]:
        """The value of each of `keys`, or `default`, in their order. A null has no value."""
        return self._get_batch(sought(keys), default)

    @overload  # type: ignore[override]
    def keys(self) -> KeysView[Key]: ...
    @overload
    def keys(self, prefix: Key, limit: int | None = None) -> list[Key]: ...
    @overload
    def keys(self, *, limit: int) -> list[Key]: ...
    def keys(
        self, prefix: Key | None = None, limit: int | None = None
    ) -> KeysView[Key] | list[Key]:
        """A view of the keys, or a list of the first `limit` that start with `prefix`."""
        if prefix is None and limit is None:
            return KeysView(self)
        return super().keys(prefix, limit)

    def items(self) -> ItemsView[Key, Value]:
        """A view of the `(key, value)` pairs. Each iteration over it sees one instant."""
        return _Items(self)

    def values(self) -> ValuesView[Value]:
        """A view of the values. Each iteration over it sees one instant."""
        return _Values(self)


class MapSnapshot(MapReads[Key, Value]):
    """A map as it was at one instant, from `Map.snapshot`. It has every method that reads."""

    __slots__ = ()


class MapBatch(Batch[Key], Generic[Key, Value]):
    """Assignments and removals that take effect at one instant, from `Map.batch`."""

    def __setitem__(self, key: Key, value: Value) -> None:
        """Gives `key` a copy of `value`, as it is now, when the block ends."""
        self._record(self._index._insertion(key, value))

    def __delitem__(self, key: Key) -> None:
        """As `discard`: whether the key is there is not known until the block ends."""
        self.discard(key)


class Map(MapReads[Key, Value], Writes[Key, tuple[Key, Value]], MutableMapping[Key, Value]):
    """A mapping from `str` or from `bytes` that threads share, change and search.

    `entries` is what `dict` takes, a pandas series, or a table whose two columns are the keys and
    the values. Values are copied in and out, and are what MessagePack holds: `None`, `bool`, 64-bit
    `int`, `float`, `str`, `bytes`, and lists and dicts of those. A tuple comes back as a list, and
    NumPy's numbers as Python's.

    `top` gives the highest ranks. With `ranked=True` each value is a number and its own rank. With
    `ranked="score"` it is a dict, and with `ranked=0` a list, that has its rank there. Other
    options are those of `Set`.
    """

    __slots__ = ()

    def __new__(
        cls,
        entries: Entries[Key, Value] = (),
        *,
        ranked: Ranking = False,
        key_type: type[Key] | None = None,
        layout: Layout = "fast",
        prefix: bool = True,
        suffix: bool = True,
        substring: bool = True,
        max_key_len: int = MAX_KEY_LEN,
    ) -> Self:
        options = NamedOptions(layout, prefix, suffix, substring, max_key_len)
        index = Index._of_items(pair_items(entries, key_type), True, ranked, options)
        return Index.__new__(cls, index)

    @classmethod
    def open_store(
        cls,
        folder: StrPath,
        *,
        ranked: Ranking = False,
        key_type: type[Key] | None = None,
        layout: Layout | None = None,
        prefix: bool | None = None,
        suffix: bool | None = None,
        substring: bool | None = None,
        max_key_len: int | None = None,
    ) -> Self:
        """A map that lives in `folder`, on the terms of `Set.open_store`.

        Say each time how it is `ranked`. Its saved ranks serve if that is as before.
        """
        options = NamedOptions(layout, prefix, suffix, substring, max_key_len)
        index = Index._open_store(local_folder(folder), True, ranked, key_type, options)
        return Index.__new__(cls, _warn_if_private(index, folder, calls=1))

    @staticmethod
    def read_store(folder: StrPath, *, ranked: Ranking = False) -> MapSnapshot[Any, Any]:
        """A snapshot of the store in `folder`, which any process may take beside its writer."""
        index = Index._read_store(local_folder(folder), True, ranked)
        return MapSnapshot(_warn_if_private(index, folder, calls=1))

    @classmethod
    def load(cls, path: StrPath, *, ranked: Ranking = False) -> Self:
        """Reads a file as `Set.load` does. Say again how it is to be `ranked`."""
        return cls._read(path, ranked, None)

    @classmethod
    def open(cls, path: StrPath, *, ranked: Ranking = False) -> Self:
        """Searches a file in place, on the terms of `Set.open`.

        Ranking it reads every value, unless it was saved with the same `ranked`.
        """
        return cls._read(path, ranked, OpenedFile(path))

    @classmethod
    def _read(cls, path: StrPath, ranked: Ranking, file: OpenedFile | None) -> Self:
        index = Index._from_file(path, True, ranked, file)
        return Index.__new__(cls, _warn_if_private(index, path, calls=2))

    @staticmethod
    def load_records(path: StrPath) -> Map[str, list[str]]:
        """Reads what `instruct build` or `instruct add` made of a table or of sequences.

        It maps each cell of the key column to the texts of its rows, or each sequence to the
        headers of its records, in the order in which they were read.
        """
        raw: MapSnapshot[Any, Any]
        if os.path.isdir(path):
            raw = MapSnapshot(Index._read_store(path, True, False))
        else:
            raw = MapSnapshot(Index._from_file(path, True, False, None)._snapshot())
        description = _tool.description_of(raw)
        if description is None:
            raise FileError(f"{path}: it holds a map that `instruct build` did not write")
        return Map(_tool.records(raw, description, path), max_key_len=LONGEST_KEY)

    def snapshot(self) -> MapSnapshot[Key, Value]:
        """The map as it is now, in constant time."""
        return MapSnapshot(self._snapshot())

    def batch(self) -> MapBatch[Key, Value]:
        """A context manager whose writes all take effect when it ends, or none if it raises."""
        return MapBatch(self)

    def __setitem__(self, key: Key, value: Value) -> None:
        self._put(key, value)

    def __delitem__(self, key: Key) -> None:
        if not self._discard(key):
            raise KeyError(key)

    def pop(self, key: Key, default: Any = _ABSENT) -> Value | Any:
        """Removes `key` and returns its value, as one step. Without it: `default` or `KeyError`."""
        value = self._pop(key, default)
        if value is _ABSENT:
            raise KeyError(key)
        return value

    def popitem(self) -> tuple[Key, Value]:
        """Removes and returns the first pair, or raises `KeyError`."""
        while first := self.keys(limit=1):
            if (value := self._pop(first[0], _ABSENT)) is not _ABSENT:
                return first[0], value
        raise KeyError("pop from an empty map")

    def setdefault(self, key: Key, default: Any = None) -> Value | Any:
        """A copy of the value of `key`, which becomes `default` if there is none, as one step."""
        value = self._get(key, _ABSENT)
        return self._setdefault(key, default) if value is _ABSENT else value

    def increment(self, key: Key, amount: float = 1) -> Value:
        """Adds `amount` to the value of `key`, or to 0, as one step, and returns the sum."""
        value: Value = self._increment(key, amount)
        return value

    def upsert(self, key: Key, update: Callable[[Value | None], Value]) -> Value:
        """Sets the value of `key` to `update(value)`, as one step, and returns the new value.

        `update` is given `None` if there is no value. It runs under no lock, and runs again if
        another thread changes the value meanwhile, so it should have no other effect.
        """
        value: Value = self._compute(key, update, _ABSENT, _ABSENT)
        return value

    def compute(self, key: Key, decide: Callable[[Value | None], Value | Update]) -> Value | None:
        """As `upsert`, but `decide` may also give `Update.KEEP` or `Update.REMOVE`.

        It returns the value that `key` is left with, or `None`.
        """
        value: Value | None = self._compute(key, decide, Update.KEEP, Update.REMOVE)
        return value

    def update(self, entries: Any = (), /, **more: Value) -> None:
        """Sets many keys at one instant, far faster than one by one. An error sets none."""
        self._insert_all(Items.join([pair_items(own, self.key_type) for own in (entries, more)]))

    def replace_all(self, entries: Entries[Key, Value]) -> None:
        """Makes `entries` the only ones, at one instant."""
        self._replace_all(pair_items(entries, self.key_type))

    def rename(self, old: Key, new: Key) -> None:
        """Moves the value of `old` to `new` at one instant, or raises `KeyError`."""
        if not self._rename(old, new):
            raise KeyError(old)
