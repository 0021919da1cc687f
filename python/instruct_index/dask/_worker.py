"""What a worker does: it keeps shards open, and answers batches that come and go as bytes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, compress
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from .._native import FileError, Query
from .._set import Set

#: The shards that this process has open. Threads that race to open one do no harm.
_open: dict[str, Set[Any]] = {}


class Shard(NamedTuple):
    """A file, and what the manifest says of it."""

    path: str
    keys: int
    key_type: type[str] | type[bytes]


@contextmanager
def opened(shard: Shard) -> Iterator[Set[Any]]:
    index = _open.get(shard.path)
    if index is None:
        index = Set.open(shard.path)
        if (len(index), index.key_type) != (shard.keys, shard.key_type):
            raise FileError(f"{shard.path}: not the shard that the manifest describes")
        _open[shard.path] = index
    try:
        yield index
    except FileError:
        # An index that has met damage fails for ever, so drop it: the file may be restored.
        _open.pop(shard.path, None)
        raise


def open_afresh(shards: list[Shard]) -> None:
    """Opens `shards`, and closes those of deleted builds so that their space is freed."""
    own = {shard.path for shard in shards}
    for path in _open.copy():
        if path in own or not Path(path).exists():
            _open.pop(path, None)
    for shard in shards:
        with opened(shard):
            pass


def merge(query: Query, answers: list[list[Any]]) -> list[Any]:
    """The answer of one index, from those of its parts. Python orders `str` as UTF-8 does."""
    if len(answers) == 1:
        return answers[0]
    limit, is_by_edits, descends = query._result_order()
    keys = sorted(chain.from_iterable(answers), reverse=descends)
    if is_by_edits:
        keys.sort(key=lambda key: query.edits(key) or 0)
    return keys[:limit]


class WorkerQueries(NamedTuple):
    """The queries of a batch that concern one worker, each with its place in the batch."""

    for_all_shards: list[tuple[int, bytes]]
    by_shard: list[list[tuple[int, bytes]]]


def _unpacked(packed: Iterable[tuple[int, bytes]]) -> dict[int, Query]:
    return {place: Query._unpack(query) for place, query in packed}


def _ask(
    shards: list[Shard],
    packed: bytes,
    ask: Callable[[Set[Any], Iterable[Query]], list[Any]],
    combine: Callable[[Query, list[Any]], Any],
) -> bytes:
    """Gives the place and the combined answer of each query that has matches."""
    question = WorkerQueries(*msgpack.unpackb(packed))
    for_all_shards = _unpacked(question.for_all_shards)
    every, answers = dict(for_all_shards), defaultdict(list)
    for shard, own in zip(shards, map(_unpacked, question.by_shard), strict=True):
        every |= own
        if queries := for_all_shards | own:
            with opened(shard) as index:
                found = ask(index, queries.values())
            for place, answer in compress(zip(queries, found, strict=True), found):
                answers[place].append(answer)
    combined = [(place, combine(every[place], parts)) for place, parts in answers.items()]
    return bytes(msgpack.packb(combined))


def search(shards: list[Shard], packed: bytes) -> bytes:
    return _ask(shards, packed, Set.search_batch, merge)


def count(shards: list[Shard], packed: bytes) -> bytes:
    def count_each(index: Set[Any], queries: Iterable[Query]) -> list[int]:
        return [index.count(query) for query in queries]

    return _ask(shards, packed, count_each, lambda _, counts: sum(counts))


def contains(shards: list[Shard], packed: bytes) -> bytes:
    """Takes a list of keys for each shard, and gives a byte for each key."""
    found = bytearray()
    for shard, keys in zip(shards, msgpack.unpackb(packed), strict=True):
        if keys:
            with opened(shard) as index:
                found.extend(index.contains_batch(keys))
    return bytes(found)
