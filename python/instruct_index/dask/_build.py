"""Building: each partition is split into a file of pieces, and each shard gathers its pieces.

The pieces wait in the shared folder, so a task holds one partition or one shard and no more. Every
task may run twice, as it does when its worker dies.
"""

from __future__ import annotations

import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import dask
import dask.bag

from .._columns import key_items, pair_items
from .._map import Map
from .._native import FileError, Items
from .._set import Set
from . import _folder
from ._manifest import Kind, Layer, Manifest, Shard, new_build_name
from ._open_shards import release_old_bases

PIECES = "pieces"


class Split(NamedTuple):
    """A partition on disk."""

    path: Path
    #: Where the piece for each shard starts, and where the last ends.
    starts: list[int]
    #: `None` if it has no key.
    key_type: type[Any] | None


@dataclass(frozen=True)
class Plan:
    """What is being built, and where. Its methods are the tasks."""

    build: Path
    shards: int
    is_map: bool
    #: For `Set` or `Map`.
    options: dict[str, Any]

    def index_of(self, items: Items, key_type: type[Any]) -> Any:
        cls: Any = Map if self.is_map else Set
        return cls(items, key_type=key_type, **self.options)

    def split(self, partition: Any) -> Split:
        items = (pair_items if self.is_map else key_items)(partition, None)
        path = self.build / PIECES / uuid.uuid4().hex
        with path.open("wb") as file:
            sizes = [file.write(piece.pack()) for piece in items.by_shard(self.shards)]
        return Split(path, [0, *accumulate(sizes)], items.key_type)

    def write_shard(self, splits: list[Split], number: int) -> Shard:
        def pieces() -> Iterator[Items]:
            for path, starts, _ in splits:
                with path.open("rb") as file:
                    file.seek(starts[number])
                    yield Items.unpack(file.read(starts[number + 1] - starts[number]))

        key_types = {split.key_type for split in splits if split.key_type}
        if len(key_types) > 1:
            raise TypeError("the keys of one index are all str or all bytes")
        index = self.index_of(Items.join(pieces()), key_types.pop() if key_types else str)
        kind = Kind(self.is_map, index.key_type, index._ranking())
        shard = Shard(self.build, number, kind, len(index), Layer(0, len(index)))
        _folder.save_base(index, shard.base_path())
        return shard


def partitions_of(collection: Any, is_map: bool) -> list[Any]:
    # Whoever has a column has imported this, and others need no pandas.
    frames = sys.modules.get("dask.dataframe")
    accepted: list[Any] = [dask.bag.Bag, *([frames.Series] if frames else [])]
    accepted += [frames.DataFrame] if frames and is_map else []
    if any(isinstance(collection, own) for own in accepted):
        return list(collection.to_delayed())
    expected = (
        "entries come as a Dask bag of pairs, a series, or a DataFrame of two columns"
        if is_map
        else "keys come as a Dask bag or a DataFrame column"
    )
    raise TypeError(f"{expected}, not {type(collection).__name__}")


def manifest_if_any(folder: Path) -> Manifest | None:
    try:
        return Manifest.read(folder)
    except FileNotFoundError:
        return None
    except FileError as error:
        raise FileError(f"{error}; remove it to build here") from None


def build(
    client: Any, collection: Any, folder: Path, shards: int, is_map: bool, options: dict[str, Any]
) -> None:
    if shards < 1:
        raise ValueError(f"shards must be at least 1, not {shards}")
    partitions = partitions_of(collection, is_map)
    plan = Plan(folder / new_build_name(), shards, is_map, options)
    # Both refuse now what they would refuse after all the work.
    plan.index_of(Items.join([]), str)
    manifest_if_any(folder)
    (plan.build / PIECES).mkdir(parents=True)
    futures = []
    with ExitStack() as lock:
        try:
            splits = dask.delayed(list)([dask.delayed(plan.split)(own) for own in partitions])
            writes = [dask.delayed(plan.write_shard)(splits, number) for number in range(shards)]
            futures = client.compute(writes)
            built = tuple(client.gather(futures))
            shutil.rmtree(plan.build / PIECES)
            # Without locks no write can run, so there is none to wait for.
            with suppress(OSError):
                lock.enter_context(_folder.write_lock(folder))
            old = manifest_if_any(folder)
        except BaseException:
            with suppress(Exception):
                client.cancel(futures)
            _folder.delete_failed_build(plan.build)
            raise
        new = Manifest(plan.build, old.build.name if old else None, built[0].kind, 0, built)
        _folder.publish(new, old)
        release_old_bases(client, new)
        _folder.delete_old_builds(new, old.previous if old else None)
