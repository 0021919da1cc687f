"""The map, its snapshot and its batch."""

from __future__ import annotations

from collections.abc import (
    ItemsView,
    Iterable,
    Iterator,
    KeysView,
    Mapping,
    MutableMapping,
    ValuesView,
)
from itertools import chain
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, overload

from ._common import MAX_KEY_LEN, Batch, Key, Reads, StrPath, Writes, iterate
from ._native import Index, Query

if TYPE_CHECKING:
    from typing_extensions import Self

Value = TypeVar("Value")
Entries: TypeAlias = Mapping[Key, Value] | Iterable[tuple[Key, Value]]

_ABSENT: Any = object()


def _pairs(entries: Any) -> Iterator[tuple[Any, Any]]:
    """Reads `entries` as `dict` does."""
    if isinstance(entries, Mapping):
        return iter(entries.items())
    if hasattr(entries, "keys") and not isinstance(entries, Index):
        return ((key, entries[key]) for key in entries.keys())  # noqa: SIM118
    return ((key, value) for key, value in entries)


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

    def get_batch(self, keys: Iterable[Key], default: Any = None) -> list[Value | Any]:
        """The value of each of `keys`, or `default`, in their order."""
        return self._get_batch(keys, default)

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

    def top(self, query: Query, count: int) -> list[tuple[Key, Value]]:
        """The best `count` matches: fewest edits, then highest value if ranked, then lowest key."""
        return self._top(query, count)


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
    """A mapping from `str` or from `bytes` that threads assignment, change and search.

    Values are copied in and out, and are what MessagePack holds: `None`, `bool`, 64-bit `int`,
    `float`, `str`, `bytes`, and lists and dicts of those. A tuple comes back as a list. In a
    `ranked` map they are numbers, and `top` gives the highest. Other options are those of `Set`.
    """

    __slots__ = ()

    def __new__(
        cls,
        entries: Entries[Key, Value] = (),
        *,
        ranked: bool = False,
        key_type: type[Key] | None = None,
        prefix: bool = True,
        suffix: bool = True,
        substring: bool = True,
        max_key_len: int = MAX_KEY_LEN,
    ) -> Self:
        structures = (prefix, suffix, substring)
        return cls._build(_pairs(entries), ranked, key_type, structures, max_key_len)

    @classmethod
    def load(cls, path: StrPath, *, ranked: bool = False) -> Self:
        """Reads a file as `Set.load` does. A file holds no ranks, so say if it is to be ranked."""
        return Index.__new__(cls, Index._load(path, is_map=True, is_ranked=ranked))

    @classmethod
    def open(cls, path: StrPath, *, ranked: bool = False) -> Self:
        """Searches a file in place, on the terms of `Set.open`. Ranking reads every value."""
        return Index.__new__(cls, Index._open(path, is_map=True, is_ranked=ranked))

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

    def update(self, entries: Any = (), /, **more: Value) -> None:
        """Sets many keys at one instant, far faster than one by one. An error sets none."""
        self._write_all(chain(_pairs(entries), _pairs(more)), replaces=False)

    def replace_all(self, entries: Entries[Key, Value]) -> None:
        """Makes `entries` the only ones, at one instant."""
        self._write_all(_pairs(entries), replaces=True)

    def rename(self, old: Key, new: Key) -> None:
        """Moves the value of `old` to `new` at one instant, or raises `KeyError`."""
        if not self._rename(old, new):
            raise KeyError(old)
