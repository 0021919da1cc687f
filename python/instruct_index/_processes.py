"""Sending an opened index to another process as its file, where a pickle would hold its contents.

`multiprocessing` has a pickler of its own, so this changes nothing for `pickle`. The file may be
replaced or deleted while a task waits in a queue. So the sender keeps it open, and on Linux the
receiver then reaches it through the sender's descriptor.
"""

from __future__ import annotations

import os
import weakref
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.reduction import ForkingPickler
from typing import Any, NamedTuple, NoReturn

from ._native import FileError, Index


class FileIdentity(NamedTuple):
    """What tells a file from one that took its place."""

    device: int
    inode: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, file: str | int) -> FileIdentity | None:
        try:
            status = os.stat(file)
        except OSError:
            return None
        return cls(status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)


class OpenedFile:
    """The file of an index. Make this just before opening the index."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = os.fspath(path)
        # An absolute path needs no working directory, and there may be none.
        with suppress(OSError):
            self._path = os.path.realpath(path)
        self.identity = FileIdentity.of(self._path)
        self._descriptor: int | None = None

    def paths(self) -> list[str]:
        """Where another process can look for the file. There are none if it has gone."""
        if not os.path.isfile(self._path) or FileIdentity.of(self._path) != self.identity:
            return []
        if self._descriptor is None:
            try:
                self._descriptor = os.open(self._path, os.O_RDONLY)
            except OSError:
                return []
            weakref.finalize(self, os.close, self._descriptor)
        return [self._path, f"/proc/{os.getpid()}/fd/{self._descriptor}"]


class LostIndex:
    """Stands for an index whose file went away on the journey, and raises when it is used.

    An error in unpickling would end a pool's worker, and its task would never be answered.
    """

    def __init__(self, path: str) -> None:
        self._path = path

    def _fail(self, *_: object) -> NoReturn:
        raise FileError(f"{self._path}: the file went away while its index was sent to a process")

    __getattr__ = __len__ = __iter__ = __contains__ = __getitem__ = __setitem__ = _fail
    __delitem__ = __eq__ = __reduce__ = _fail


def _reopen(
    cls: type[Any], paths: list[str], identity: FileIdentity, ranking: Any, state: dict[str, Any]
) -> Any:
    for path in paths:
        file = OpenedFile(paths[0])
        file.identity = identity
        with suppress(OSError, FileError):
            index = Index._from_file(path, issubclass(cls, Mapping), ranking, file)
            if FileIdentity.of(path) == identity:
                index = Index.__new__(cls, index)
                if state:
                    vars(index).update(state)
                return index
    return LostIndex(paths[0])


def _reduce(index: Index[Any, Any]) -> Any:
    file: OpenedFile | None = index._unchanged_file()
    if file is None or not (paths := file.paths()):
        return index.__reduce__()
    state = getattr(index, "__dict__", None)
    return _reopen, (type(index), paths, file.identity, index._ranking(), state)


def send_as_file(cls: type[Any]) -> None:
    """Has `multiprocessing` send an instance of `cls` as its file, whenever that is the same."""
    ForkingPickler.register(cls, _reduce)
