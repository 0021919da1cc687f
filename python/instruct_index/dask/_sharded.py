"""The client's side of a sharded set."""

from __future__ import annotations

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
from distributed import get_client

from .._common import MAX_KEY_LEN, StrPath
from .._native import Query
from . import _build, _worker
from ._manifest import KEY_TYPES, Manifest, shard_of, shard_path


class _Assignment(NamedTuple):
    """The shards that one task searches, and the worker that is likely to have them open."""

    worker: str | None
    numbers: range


class ShardedSet:
    """A read-only set whose keys are shared out among files, and searched by a Dask cluster.

    It gives the answers, order and limits of one `Set`. The client and every worker must see its
    folder at the same path. Any worker can open any shard, so losing a worker costs only time.
    Get one from `build` or `open`.
    """

    def __init__(self, folder: Path, manifest: Manifest, client: Any) -> None:
        self._folder = folder
        self._client = client
        #: The type of the keys: `str` or `bytes`.
        self.key_type = KEY_TYPES[manifest.key_type]
        self._shards = [
            _worker.Shard(str(shard_path(folder / manifest.build, number)), keys, self.key_type)
            for number, keys in enumerate(manifest.shard_keys)
        ]

    @classmethod
    def build(
        cls,
        keys: Any,
        path: StrPath,
        *,
        shards: int,
        client: Any = None,
        prefix: bool = True,
        suffix: bool = True,
        substring: bool = True,
        max_key_len: int = MAX_KEY_LEN,
    ) -> ShardedSet:
        """Builds a set in the folder `path` from a Dask bag or DataFrame column, and opens it.

        It takes the place of any set that is there, at one instant, and one that fails leaves that
        set whole. Choose `shards` so that each thread of a worker has room to build one. `client`
        is the current one unless it is given, and the other options are those of `Set`.
        """
        if shards < 1:
            raise ValueError(f"shards must be at least 1, not {shards}")
        client = get_client() if client is None else client
        options = {"prefix": prefix, "suffix": suffix, "substring": substring}
        folder = Path(path).absolute()
        _build.build(client, keys, folder, shards, {**options, "max_key_len": max_key_len})
        return cls.open(folder, client=client)

    @classmethod
    def open(cls, path: StrPath, *, client: Any = None) -> ShardedSet:
        """Has the workers open the set in the folder `path`.

        A missing shard is a `FileNotFoundError`, and a damaged one a `FileError`, here or in the
        call that meets the damage. Both name the file.
        """
        folder = Path(path).absolute()
        sharded = cls(folder, Manifest.read(folder), get_client() if client is None else client)
        sharded._run(_worker.open_afresh, dict.fromkeys(sharded._assignments(), ()))
        return sharded

    def __len__(self) -> int:
        return sum(shard.keys for shard in self._shards)

    def __repr__(self) -> str:
        return f"<ShardedSet of {len(self)} keys in {len(self._shards)} shards at {self._folder}>"

    def search_batch(self, queries: Iterable[Query]) -> list[list[Any]]:
        """The keys that match each of `queries`, in their order."""
        queries = list(queries)
        answers = self._ask(_worker.search, queries)
        return [
            _worker.merge(query, answers[place]) if place in answers else []
            for place, query in enumerate(queries)
        ]

    def count(self, query: Query) -> int:
        """How many keys match `query`, up to its limit."""
        count: int = sum(self._ask(_worker.count, [query])[0])
        limit, _, _ = query._result_order()
        return count if limit is None else min(count, limit)

    def contains_batch(self, keys: Iterable[str | bytes]) -> list[bool]:
        """Whether each of `keys` is there, in their order. Each goes to one shard."""
        keys, shards, key_type = list(keys), len(self._shards), self.key_type
        places: list[list[int]] = [[] for _ in range(shards)]
        for place, key in enumerate(keys):
            if isinstance(key, key_type):
                try:
                    encoded = key.encode() if isinstance(key, str) else key
                except UnicodeEncodeError:
                    continue
                places[shard_of(encoded, shards)].append(place)
        tasks = {
            own: (msgpack.packb([[keys[place] for place in places[n]] for n in own.numbers]),)
            for own in self._assignments()
            if any(places[n] for n in own.numbers)
        }
        found = [False] * len(keys)
        for own, answer in zip(tasks, self._run(_worker.contains, tasks), strict=True):
            asked = chain.from_iterable(places[n] for n in own.numbers)
            for place, flag in zip(asked, answer, strict=True):
                found[place] = flag == 1
        return found

    def _ask(self, task: Callable[..., bytes], queries: list[Query]) -> dict[int, list[Any]]:
        """The answers that the workers have for each place in `queries`."""
        for_all_shards: list[tuple[int, bytes]] = []
        by_shard: list[list[tuple[int, bytes]]] = [[] for _ in self._shards]
        for place, query in enumerate(queries):
            if not isinstance(query, Query):
                raise TypeError(f"expected a Query, not {type(query).__name__}")
            key = query._only_key()
            concerned = for_all_shards if key is None else by_shard[shard_of(key, len(by_shard))]
            concerned.append((place, query._pack()))
        tasks = {}
        for own in self._assignments():
            question = _worker.WorkerQueries(for_all_shards, [by_shard[n] for n in own.numbers])
            if question.for_all_shards or any(question.by_shard):
                tasks[own] = (msgpack.packb(question),)
        answers = defaultdict(list)
        for packed in self._run(task, tasks):
            for place, answer in msgpack.unpackb(packed):
                answers[place].append(answer)
        return answers

    def _assignments(self) -> list[_Assignment]:
        """Deals the shards out among the workers that there are now. With none, tasks wait."""
        workers: list[str | None] = [*sorted(self._client.nthreads())[: len(self._shards)]]
        workers = workers or [None]
        return [
            _Assignment(worker, range(first, len(self._shards), len(workers)))
            for first, worker in enumerate(workers)
        ]

    def _run(
        self, task: Callable[..., Any], tasks: dict[_Assignment, tuple[Any, ...]]
    ) -> list[Any]:
        """Runs `task` for each assignment. It carries its input, so it can run anywhere."""
        futures = [
            self._client.submit(
                task,
                [self._shards[number] for number in own.numbers],
                *arguments,
                key=f"instruct-{task.__name__}-{uuid.uuid4().hex}",
                workers=own.worker,
                allow_other_workers=own.worker is not None,
            )
            for own, arguments in tasks.items()
        ]
        return list(self._client.gather(futures))
