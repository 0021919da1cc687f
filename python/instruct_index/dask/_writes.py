"""Writes: each adds a delta to the shards that it touches, and a compaction folds deltas away.

A delta is an indexed map from each key to `[value]`, or to `None` if the key was removed. It takes
in the deltas before it that are not much larger, so a shard has few, and a change is written again
only a logarithmic number of times. Once the deltas are a share of their base, a compaction writes a
new base. So over many writes, the cost follows the change and not the index.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .._map import Map
from .._native import LONGEST_KEY, FileError, Items
from . import _folder
from ._manifest import Layer, Manifest, Shard
from ._open_shards import open_base, open_shards, release_old_bases
from ._pins import pinned

#: A new delta takes in the one before it, unless that has more than this many times its keys.
DELTA_GROWTH = 2
#: A shard is compacted when its deltas have more keys than this share of its base,
COMPACTION_SHARE = 1 / 8
#: and more than this many.
FEW_CHANGES = 1000


def _current(build: Path) -> Manifest:
    manifest = Manifest.read(build.parent)
    if manifest.build != build:
        raise FileError(f"{build.parent}: the index has been built again: open it again to write")
    return manifest


def _publish(old: Manifest, changed: list[Shard]) -> Manifest:
    if not changed:
        return old
    new = old.with_shards(changed)
    _folder.publish(new, old)
    return new


def write(build: Path, items: Items, removes: bool) -> Manifest:
    """Inserts `items`, or removes their keys, at one instant."""
    with _folder.write_lock(build.parent):
        old = _current(build)
        parts = zip(old.shards, items.by_shard(len(old.shards)), strict=True)
        shards = [_add_delta(own, part, removes, old.generation + 1) for own, part in parts if part]
        new = _publish(old, [shard for shard in shards if shard is not None])
        _folder.delete_old_files(new)
        return new


def _add_delta(shard: Shard, items: Items, removes: bool, generation: int) -> Shard | None:
    """Writes a delta, and gives the shard that has it, or `None` if nothing changes."""
    changes: dict[Any, list[Any] | None]
    if removes:
        changes = dict.fromkeys(_present(shard, items, inserts=False))
        count = shard.keys - len(changes)
    else:
        keys = items.key_list()
        values = items.value_list() if shard.kind.is_map else [None] * len(keys)
        changes = {key: [value] for key, value in zip(keys, values, strict=True)}
        count = shard.keys + len(changes) - len(_present(shard, items, inserts=True))
    if not changes:
        return None
    deltas = list(shard.deltas)
    while deltas and deltas[-1].keys <= DELTA_GROWTH * len(changes):
        changes = dict(Map[Any, Any].load(shard.delta_path(deltas.pop())).items()) | changes
    delta = Layer(generation, len(changes))
    saved = Map(changes, suffix=False, substring=False, max_key_len=LONGEST_KEY)
    saved.save_indexed(shard.delta_path(delta))
    return shard._replace(keys=count, deltas=(*deltas, delta))


def _present(shard: Shard, keys: Items, inserts: bool) -> set[Any]:
    """Those of `keys` that `shard` has. It searches each file in place, and reads no more of it."""
    with pinned(shard.base_path()):
        base = open_base(shard, is_ranked=False)
        if inserts:
            base._check_keys(keys)
        changes = base.contains_batch(keys)
    for delta in shard.deltas:
        newer = Map[Any, Any].open(shard.delta_path(delta))._get_batch(keys, ...)
        changes = [old if new is ... else new for old, new in zip(changes, newer, strict=True)]
    return {key for key, change in zip(keys.key_list(), changes, strict=True) if change}


def needs_compaction(shard: Shard) -> bool:
    changes = sum(delta.keys for delta in shard.deltas)
    return changes > max(COMPACTION_SHARE * shard.base.keys, FEW_CHANGES)


def write_bases(jobs: list[tuple[Shard, None]]) -> None:
    """The part of a compaction that runs in tasks. It takes no lock, and publishes nothing."""
    for shard, _ in jobs:
        open_shards().ask_each([(shard, shard.compacted().base_path())], _folder.save_base)


def publish_bases(build: Path, compacted: list[Shard], client: Any) -> None:
    """Has each shard use the base that `write_bases` made, and keeps the deltas written since."""
    with _folder.write_lock(build.parent):
        old, changed = _current(build), []
        for shard in compacted:
            now, base = old.shards[shard.number], shard.compacted().base
            if base.generation > now.base.generation:
                later = tuple(delta for delta in now.deltas if delta.generation > base.generation)
                changed.append(now._replace(base=base, deltas=later))
        new = _publish(old, changed)
        release_old_bases(client, new)
        _folder.delete_old_files(new)
