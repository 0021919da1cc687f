"""What the Python side of sets and maps shares: iterating, pickling, and writing many keys."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from ._native import Change, Index, Query

if TYPE_CHECKING:
    from typing_extensions import Self

Key = TypeVar("Key", bound=str | bytes)
Item = TypeVar("Item")
StrPath: TypeAlias = str | os.PathLike[str]

MAX_KEY_LEN = 1 << 20
#: How many items a `repr` shows.
ITEMS_IN_REPR = 10


def is_text(key_type: object, first_keys: list[Any]) -> bool:
    """Whether a new index has `str` keys. `key_type` decides, or else the first key, if any."""
    if key_type is None:
        return not (first_keys and isinstance(first_keys[0], bytes))
    if key_type not in (str, bytes):
        raise TypeError(f"key_type must be str or bytes, not {key_type!r}")
    return key_type is str


def iterate(index: Index[Key, Item], key_of: Callable[[Item], Key]) -> Iterator[Item]:
    """Iterates over what `index` has now, ascending, a page at a time."""

    def pages(snapshot: Index[Key, Item]) -> Iterator[list[Item]]:
        if not snapshot._has_prefix_structure():
            # Without that structure each page would scan every key, so take all in one page.
            yield snapshot.search(Query.all())
            return
        rest, size = Query.all(), 16
        while page := snapshot.search(rest.limit(size)):
            yield page
            rest, size = Query.range(key_of(page[-1]), include_start=False), min(4 * size, 4096)

    return chain.from_iterable(pages(index._snapshot()))


def restore(cls: type[Any], saved: bytes, is_ranked: bool) -> Any:
    """Unpickles a set, a map or a snapshot. Pickles name this function, so it cannot move."""
    index = Index._from_bytes(saved, issubclass(cls, Mapping), is_ranked)
    return Index.__new__(cls, index)


class Reads(Index[Key, Item]):
    """The methods that every set, map and snapshot has."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        state = getattr(self, "__dict__", None) or None
        return restore, (type(self), self._to_bytes(), self._is_ranked()), state

    def __repr__(self) -> str:
        first = self.search(Query.all().limit(ITEMS_IN_REPR + 1))
        shown = [*map(repr, first[:ITEMS_IN_REPR]), *["..."] * len(first[ITEMS_IN_REPR:])]
        return f"{type(self).__name__}([{', '.join(shown)}])"


class Writes(Reads[Key, Item]):
    """The methods that sets and maps have, and their snapshots do not."""

    __slots__ = ()

    @classmethod
    def _build(
        cls,
        items: Iterator[Any],
        ranked: bool,
        key_type: object,
        structures: tuple[bool, bool, bool],
        max_key_len: int,
    ) -> Self:
        """A new set of keys, or a new map of pairs."""
        is_map, first = issubclass(cls, Mapping), list(islice(items, 1))
        has_text = is_text(key_type, [key for key, _ in first] if is_map else first)
        index = Index._empty(is_map, ranked, has_text, structures, max_key_len)
        index._write_all(chain(first, items), replaces=False)
        return Index.__new__(cls, index)

    def copy(self) -> Self:
        """A separate index with the same options and the contents of one instant."""
        copy: Self = restore(type(self), self._to_bytes(), self._is_ranked())
        return copy

    def clear(self) -> None:
        """Removes every key, at one instant."""
        self._write_all((), replaces=True)

    def remove_matching(self, query: Query) -> int:
        """Removes the keys that match `query`, at one instant, and says how many they were."""
        return self._remove_matching(query)

    def compact(self) -> None:
        """Rebuilds the index as a bulk load leaves it: at its fastest and its smallest."""
        self._compact()


class Batch(Generic[Key]):
    """Writes that take effect at one instant when their `with` block ends, unless it raises."""

    def __init__(self, index: Index[Key, Any]) -> None:
        self._index = index
        self._changes: list[Change] | None = None

    def __enter__(self) -> Self:
        if self._changes is not None:
            raise RuntimeError("the batch is already in a with block")
        self._changes = []
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        changes, self._changes = self._changes, None
        if changes and error_type is None:
            self._index._commit(changes)

    def _record(self, change: Change | None) -> None:
        if self._changes is None:
            raise RuntimeError("a batch takes writes only inside its with block")
        if change is not None:
            self._changes.append(change)

    def discard(self, key: Key) -> None:
        """Removes `key` when the block ends, if it is there then."""
        self._record(self._index._removal(key))
