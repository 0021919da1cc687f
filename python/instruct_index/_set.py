"""The set, its snapshot and its batch."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, MutableSet
from collections.abc import Set as AbstractSet
from typing import TYPE_CHECKING, Any

from ._columns import Column, key_items, sought
from ._common import MAX_KEY_LEN, Batch, Key, Layout, Reads, StrPath, Writes, iterate, local_folder
from ._native import Index, Items, NamedOptions
from ._processes import OpenedFile

if TYPE_CHECKING:
    from typing_extensions import Self


class SetReads(Reads[Key, Key], AbstractSet[Key]):
    """The methods that a set and its snapshots have."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Key]:
        """The keys of this instant in ascending byte order, whatever is written meanwhile."""
        return iterate(self, lambda key: key)

    def _from_iterable(self, keys: Iterable[Key]) -> Set[Key]:  # type: ignore[override]
        """Makes the results of `&`, `|`, `-` and `^`."""
        return Index.__new__(Set, self._set_like(key_items(keys, self.key_type)))


class SetSnapshot(SetReads[Key]):
    """A set as it was at one instant, from `Set.snapshot`. It has every method that reads."""

    __slots__ = ()


class SetBatch(Batch[Key]):
    """Additions and removals that take effect at one instant, from `Set.batch`."""

    def add(self, key: Key) -> None:
        """Adds `key` when the block ends."""
        self._record(self._index._insertion(key, None))


class Set(SetReads[Key], Writes[Key, Key], MutableSet[Key]):
    """A set of `str` or of `bytes` that threads share, change and search.

    `keys` is an iterable, or a column of Arrow, polars, pandas or NumPy, whose nulls are left out.
    `key_type` is that of the first key unless it is given, and `str` if there is none. `prefix`,
    `suffix` and `substring` say which structures to keep: a search whose structure is off gives the
    same answer by scanning. A key of more than `max_key_len` bytes is a `ValueError`.

    With `layout="small"`, words and paths take less room than their text, where the fast layout
    takes several times as much. Searches are a few times slower, and give the same answers.
    """

    __slots__ = ()

    def __new__(
        cls,
        keys: Column[Key] = (),
        *,
        key_type: type[Key] | None = None,
        layout: Layout = "fast",
        prefix: bool = True,
        suffix: bool = True,
        substring: bool = True,
        max_key_len: int = MAX_KEY_LEN,
    ) -> Self:
        options = NamedOptions(layout, prefix, suffix, substring, max_key_len)
        return Index.__new__(cls, Index._of_items(key_items(keys, key_type), False, False, options))

    @classmethod
    def open_store(
        cls,
        folder: StrPath,
        *,
        key_type: type[Key] | None = None,
        layout: Layout | None = None,
        prefix: bool | None = None,
        suffix: bool | None = None,
        substring: bool | None = None,
        max_key_len: int | None = None,
    ) -> Self:
        """A set that lives in `folder`, which is made if it is missing or empty.

        A write that has returned survives the death of the process, and after `sync` a power
        failure too. The set may be larger than memory. Use it in a `with` block, or `close` it.

        An option that is left out is the store's own, or in a new one that of `Set`. It raises
        `FileError` if one differs from the store's, or if the store is open for writing already.
        """
        options = NamedOptions(layout, prefix, suffix, substring, max_key_len)
        index = Index._open_store(local_folder(folder), False, False, key_type, options)
        return Index.__new__(cls, index)

    @staticmethod
    def read_store(folder: StrPath) -> SetSnapshot[Any]:
        """A snapshot of the store in `folder`, which any process may take beside its writer."""
        return SetSnapshot(Index._read_store(local_folder(folder), False, False))

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Reads a file of `save` or `save_indexed` into memory, and checks all of it."""
        return Index.__new__(cls, Index._from_file(path, False, False, None))

    @classmethod
    def open(cls, path: StrPath) -> Self:
        """Searches a file of `save_indexed` where it lies, so that processes share one copy.

        The set takes writes, and never changes its file. A call that meets damage raises
        `FileError`. As with `mmap`, nothing may write into the file or shorten it while it is open.
        It may be deleted, or replaced by a save. Until it is written to, `multiprocessing` sends
        the set as its file.
        """
        return Index.__new__(cls, Index._from_file(path, False, False, OpenedFile(path)))

    def snapshot(self) -> SetSnapshot[Key]:
        """The set as it is now, in constant time."""
        return SetSnapshot(self._snapshot())

    def batch(self) -> SetBatch[Key]:
        """A context manager whose writes all take effect when it ends, or none if it raises."""
        return SetBatch(self)

    def add(self, value: Key) -> None:
        """Adds a key."""
        self._add(value)

    def discard(self, value: Key) -> None:
        """Removes a key if it is there."""
        self._discard(value)

    def remove(self, value: Key) -> None:
        """Removes a key, or raises `KeyError`."""
        if not self._discard(value):
            raise KeyError(value)

    def pop(self) -> Key:
        """Removes and returns the first key, or raises `KeyError`."""
        while first := self.keys(limit=1):
            if self._discard(first[0]):
                return first[0]
        raise KeyError("pop from an empty set")

    def update(self, *iterables: Column[Key]) -> None:
        """Adds many keys at one instant, several times faster than `add`. An error adds none."""
        self._insert_all(Items.join([key_items(keys, self.key_type) for keys in iterables]))

    def replace_all(self, keys: Column[Key]) -> None:
        """Makes `keys` the only ones, at one instant."""
        self._replace_all(key_items(keys, self.key_type))

    # Those of `MutableSet` would write a key at a time. Each of these takes effect at one instant.

    def __ior__(self, keys: AbstractSet[Any]) -> Self:  # type: ignore[misc]
        self.update(keys)
        return self

    def __isub__(self, keys: AbstractSet[Any]) -> Self:
        self.discard_batch(keys)
        return self

    def __iand__(self, keys: AbstractSet[Any]) -> Self:
        self._retain_all(Items.among(sought(keys), self.key_type))
        return self

    def __ixor__(self, keys: AbstractSet[Any]) -> Self:  # type: ignore[misc]
        self._toggle_all(key_items(keys, self.key_type))
        return self
