"""Keeping a file from being deleted while any process on any machine uses it.

On NFS, deleting or replacing a file ends each process on another machine that has it mapped. So
whoever uses a file *pins* it with a shared lock, and a file is deleted only under an exclusive one.
The system drops the locks of a process that dies. Windows needs none of this, since it refuses to
delete a mapped file.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform == "win32":

    @contextmanager
    def pinned(path: Path) -> Iterator[None]:
        yield

    @contextmanager
    def pinned_contents(path: Path) -> Iterator[bytes]:
        yield path.read_bytes()

    @contextmanager
    def _alone(path: Path) -> Iterator[None]:
        yield

else:
    import fcntl
    from typing import BinaryIO

    @contextmanager
    def pinned(path: Path) -> Iterator[BinaryIO]:
        """Keeps the file that is at `path` now. Where there are no locks, nobody deletes it."""
        # The file may lose its last name between the opening and the locking. By then there is
        # another at the path, or none. Some file systems count no names, so the tries are few.
        for tries_left in reversed(range(8)):
            with path.open("rb") as file:
                with suppress(OSError):
                    fcntl.flock(file, fcntl.LOCK_SH)
                if _has_name(file) or not tries_left:
                    yield file
                    return

    def _has_name(file: BinaryIO) -> bool:
        try:
            return os.fstat(file.fileno()).st_nlink > 0
        except OSError:
            return False

    @contextmanager
    def pinned_contents(path: Path) -> Iterator[bytes]:
        """Pins the file at `path`, and reads it."""
        with pinned(path) as file:
            yield file.read()

    @contextmanager
    def _alone(path: Path) -> Iterator[None]:
        """Keeps others from pinning the file, or raises `OSError` if one may have."""
        # NFS locks a file exclusively only if it is open for writing.
        with path.open("r+b" if os.access(path, os.W_OK) else "rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            yield


def is_pinned(path: Path) -> bool:
    with suppress(OSError), _alone(path):
        return False
    return True


def delete_unless_pinned(path: Path) -> bool:
    """Says whether the file is gone."""
    with suppress(OSError), _alone(path):
        path.unlink()
    return not path.exists()
