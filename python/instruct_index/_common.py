"""What the Python side of sets and maps shares: iterating, pickling, and writing many keys."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, TypeVar

from ._columns import Column, sought
from ._native import Change, Index, Items, Query
from ._processes import send_as_file

if TYPE_CHECKING:
    from typing_extensions import Self

Key = TypeVar("Key", bound=str | bytes)
Item = TypeVar("Item")
StrPath: TypeAlias = str | os.PathLike[str]
Distance: TypeAlias = Literal["levenshtein", "damerau", "hamming"]
Layout: TypeAlias = Literal["fast", "small"]
#: `True` ranks by the value itself, a `str` by that field of a dict, an `int` by that of a list.
Ranking: TypeAlias = bool | str | int

MAX_KEY_LEN = 1 << 20
#: How many items a `repr` shows.
ITEMS_IN_REPR = 10
PICKLING_HOOKS = ("__reduce__", "__reduce_ex__", "__setstate__")


def local_folder(path: StrPath) -> Path:
    """`path` made absolute. A URL is refused, since it would become a folder named `s3:`."""
    # `Path` keeps one slash of the two, and a scheme of one letter is a drive.
    if re.match(r"[A-Za-z][\w+.:-]+:/", os.fspath(path)):
        raise ValueError(f"{os.fspath(path)} is a URL, and an index needs a mounted file system")
    return Path(path).absolute()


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


def restore(cls: type[Any], saved: bytes, ranking: Ranking) -> Any:
    """Unpickles a set, a map or a snapshot. Pickles name this function, so it cannot move."""
    index = Index._from_bytes(saved, issubclass(cls, Mapping), ranking)
    return Index.__new__(cls, index)


class Reads(Index[Key, Item]):
    """The methods that every set, map and snapshot has."""

    __slots__ = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A subclass that pickles in a way of its own keeps that way.
        if all(getattr(cls, name, None) is getattr(Reads, name, None) for name in PICKLING_HOOKS):
            send_as_file(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        state = getattr(self, "__dict__", None) or None
        return restore, (type(self), self._to_bytes(), self._ranking()), state

    def __repr__(self) -> str:
        first = self.search(Query.all().limit(ITEMS_IN_REPR + 1))
        shown = [*map(repr, first[:ITEMS_IN_REPR]), *["..."] * len(first[ITEMS_IN_REPR:])]
        return f"{type(self).__name__}([{', '.join(shown)}])"

    def iter_best(self, query: Query) -> Iterator[Item]:
        """The matches of this instant in the order of `top`, found as they are needed.

        So they can be filtered or paged without fetching them all.
        """

        def pages(snapshot: Index[Key, Item]) -> Iterator[list[Item]]:
            given, count = 0, 32
            while len(best := snapshot.top(query, count)) == count:
                yield best[given:]
                given, count = count, 4 * count
            yield best[given:]

        return chain.from_iterable(pages(self._snapshot()))

    def contains_batch(self, keys: Column[Key]) -> list[bool]:
        """Whether each of `keys` is there, in their order. A null is not."""
        return self._contains_batch(sought(keys))

    def nearest_batch(
        self,
        texts: Column[Key],
        max_edits: int | None = None,
        *,
        distance: Distance = "levenshtein",
        ignore_case: bool = False,
        ignore_accents: bool = False,
    ) -> list[tuple[Key, int] | None]:
        """For each of `texts`, the nearest key and its edits: a fuzzy join.

        A tie goes to the higher rank, and then to the lower key. The answer is `None` for a null,
        and where no key is within `max_edits`. A large batch uses every core.
        """
        return self._nearest_batch(sought(texts), max_edits, distance, ignore_case, ignore_accents)


class Writes(Reads[Key, Item]):
    """The methods that sets and maps have, and their snapshots do not."""

    __slots__ = ()

    def copy(self) -> Self:
        """A separate index with the same options and the contents of one instant."""
        copy: Self = restore(type(self), self._to_bytes(), self._ranking())
        return copy

    def clear(self) -> None:
        """Removes every key, at one instant."""
        self._replace_all(Items.join([]))

    def discard_batch(self, keys: Column[Key]) -> None:
        """Removes those of `keys` that are there, at one instant."""
        self._discard_all(Items.among(sought(keys), self.key_type))

    def remove_matching(self, query: Query) -> int:
        """Removes the keys that match `query`, at one instant, and says how many they were."""
        return self._remove_matching(query)

    def rename_prefix(self, old: Key, new: Key) -> int:
        """Puts `new` in the place of `old` in every key that starts with it, at one instant.

        It says how many keys those were. In a map their values move with them, and replace any that
        are in the way.
        """
        return self._rename_prefix(old, new)

    def compact(self) -> None:
        """Rebuilds the index as a bulk load leaves it: at its fastest and its smallest."""
        self._compact()

    def wait_for_merges(self) -> None:
        """Returns once the merges that earlier writes started in the background have ended."""
        self._wait_for_merges()

    def sync(self) -> None:
        """Makes all earlier writes to a store survive a power failure, or raises `OSError`.

        Threads that sync together share one flush. Any other index has nothing to do.
        """
        self._sync()

    def close(self) -> None:
        """Syncs a store, finishes its merges and releases its folder, as a `with` block does.

        It can still be read, as it was then, and a write raises `ValueError`. Closing it again, or
        closing an index that is not a store, does nothing.
        """
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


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
