"""The folder of a sharded index: reading one instant, publishing the next, and deleting the old.

1. Whoever replaces the manifest or deletes a file holds the folder's write lock.
2. A manifest that is replaced keeps a second name in its build, as `manifest-GENERATION.json`.
3. A call pins the manifest that it reads, and a file stays while a pinned manifest names it.
4. A base also stays while it is pinned itself, as it is by each process that has it mapped.
"""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import locket

from .._native import FileError, Index
from ._manifest import BASE_NAME, DELTA_NAME, FILE_NAME, Manifest, is_build_name, parse
from ._pins import delete_unless_pinned, is_pinned, pinned_contents

LOCK_NAME = "write.lock"


def write_lock(folder: Path) -> Any:
    """A context manager that one thread of one process holds at a time."""
    return locket.lock_file(str(folder / LOCK_NAME))


def _replaced_manifests(build: Path) -> list[Path]:
    """Oldest first."""
    return sorted(build.glob("manifest-*.json"), key=lambda path: (len(path.name), path.name))


@contextmanager
def latest(known: Manifest) -> Iterator[Manifest]:
    """The last generation of the build of `known`, whose files stay until the block ends."""
    folder = known.build.parent

    def candidates() -> Iterator[Path]:
        yield folder / FILE_NAME
        yield from _replaced_manifests(known.build)[-1:]

    for path in candidates():
        with ExitStack() as pin:
            try:
                manifest = parse(pin.enter_context(pinned_contents(path)), folder)
            except FileNotFoundError:
                continue
            if manifest.build == known.build:
                yield manifest
                return
    yield known


def publish(new: Manifest, old: Manifest | None) -> None:
    """Puts `new` in the place of `old`, at one instant and durably."""
    folder, staged = new.build.parent, new.build / FILE_NAME
    with staged.open("wb") as file:
        file.write(new.to_json())
        file.flush()
        os.fsync(file.fileno())
    _sync_folder(new.build)
    _sync_folder(folder)
    if old:
        with suppress(OSError):
            os.link(folder / FILE_NAME, old.build / f"manifest-{old.generation}.json")
    staged.replace(folder / FILE_NAME)
    _sync_folder(folder)


def _sync_folder(folder: Path) -> None:
    """Makes the names in `folder` durable, on systems that open folders."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def save_base(index: Index[Any, Any], path: Path) -> None:
    """Saves `index`, unless an earlier run of the same task has: that file may be mapped by now."""
    own = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    try:
        index.save_indexed(own)
        try:
            os.link(own, path)
        except OSError:
            # It is there already, or the file system has no hard links.
            if not path.exists():
                own.rename(path)
    finally:
        own.unlink(missing_ok=True)


def delete_old_files(current: Manifest) -> None:
    """Deletes the files of the current build that nobody can need any more."""
    needed = [current]
    for path in _replaced_manifests(current.build):
        if not delete_unless_pinned(path):
            try:
                needed.append(parse(path.read_bytes(), current.build.parent))
            except (OSError, FileError):
                return
    named = {path for manifest in needed for shard in manifest.shards for path in shard.paths()}
    for path in set(current.build.iterdir()) - named:
        if DELTA_NAME.fullmatch(path.name) or _is_past_base(path, current):
            delete_unless_pinned(path)


def _is_past_base(path: Path, current: Manifest) -> bool:
    """A base that is later than the manifest's belongs to a compaction that is still under way."""
    name = BASE_NAME.fullmatch(path.name)
    if name is None or int(name["number"]) >= len(current.shards):
        return False
    return int(name["generation"] or 0) <= current.shards[int(name["number"])].base.generation


def delete_old_builds(current: Manifest, oldest: str | None) -> None:
    """Deletes each build before the previous one that nobody uses.

    A build has a replaced manifest unless it is still being made. `oldest` names one that may have
    none, because an earlier release replaced it.
    """
    for build in current.build.parent.iterdir():
        is_kept = build.name in (current.build.name, current.previous)
        if is_kept or not is_build_name(build.name):
            continue
        with suppress(OSError):
            manifests = _replaced_manifests(build)
            # The manifests go last, so that a build which is deleted in part is tried again.
            files = [*(set(build.iterdir()) - set(manifests)), *manifests]
            is_unused = (manifests or build.name == oldest) and not any(map(is_pinned, files))
            if is_unused and all(map(delete_unless_pinned, files)):
                build.rmdir()


def delete_failed_build(build: Path) -> None:
    """It is renamed first, so that tasks which still run can add nothing."""
    with suppress(OSError):
        shutil.rmtree(build.rename(build.with_suffix(".discarded")), ignore_errors=True)
