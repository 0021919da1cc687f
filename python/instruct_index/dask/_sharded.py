"""Sharded sets and maps, as their users see them."""

from __future__ import annotations

import pickle
import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from distributed import get_client

from .._columns import Column, key_items, pair_items, sought
from .._common import MAX_KEY_LEN, Distance, Item, Key, Layout, Ranking, StrPath, local_folder
from .._map import Entries, Value
from .._native import FileError, Items, Query, Routing, shard_of
from .._set import Set
from . import _build, _folder, _reads, _writes
from ._manifest import Manifest, Shard, parse
from ._open_shards import current_worker

if TYPE_CHECKING:
    from typing_extensions import Self

Argument = TypeVar("Argument")
Answer = TypeVar("Answer")

#: `nearest_batch` asks every shard within each of these edits in turn, and only then without a
#: bound. Otherwise each shard that lacks the near key would search far for its own best.
NEAR_EDITS = (0, 1, 2)


def restore(cls: type[Any], folder: str, manifest: bytes) -> Any:
    """Unpickles a sharded index. Pickles name this function, so it cannot move.

    It reads no file, because the scheduler unpickles graphs and need not see the folder.
    """
    return cls(parse(manifest, Path(folder)), None)


def _run_pickled(call: bytes) -> bytes:
    """A task. Dask walks through the lists that it sends, and through bytes it does not."""
    return pickle.dumps(pickle.loads(call)(), pickle.HIGHEST_PROTOCOL)


def _listed(queries: Iterable[Query]) -> list[Query]:
    queries = list(queries)
    for query in queries:
        if not isinstance(query, Query):
            raise TypeError(f"expected a Query, not {type(query).__name__}")
    return queries


class Sharded(Generic[Key, Item]):
    """What sharded sets and maps share. Each call sees one instant."""

    _is_map: ClassVar[bool]
    #: Or Python would iterate over a map by asking it for the keys 0, 1 and so on.
    __iter__: ClassVar[None] = None

    def __init__(self, manifest: Manifest, client: Any) -> None:
        #: As it was when this was made. Each call reads the latest of the same build.
        self._known = manifest
        self._client = client
        #: The type of the keys: `str` or `bytes`.
        self.key_type: type[Key] = manifest.kind.key_type

    @classmethod
    def _build(
        cls, collection: Any, path: StrPath, shards: int, client: Any, **options: Any
    ) -> Self:
        folder, client = local_folder(path), get_client() if client is None else client
        _build.build(client, collection, folder, shards, cls._is_map, options)
        return cls.open(folder, client=client)

    @classmethod
    def open(cls, path: StrPath, *, client: Any = None) -> Self:
        """Opens the index in the folder `path`, to be searched by the workers of `client`.

        That is the current client unless it is given. Inside a task, or if there is no client, the
        calling process searches. A missing shard is a `FileNotFoundError`, and a damaged one a
        `FileError`, here or in the call that meets the damage. Both name the file.
        """
        folder = local_folder(path)
        manifest = Manifest.read(folder)
        if manifest.kind.is_map != cls._is_map:
            found, wanted = ("set", "map") if cls._is_map else ("map", "set")
            raise FileError(f"{folder}: it holds a sharded {found}, not a {wanted}")
        if current_worker() is not None:
            return cls(manifest, None)
        if client is None:
            with suppress(ValueError):
                client = get_client()
        sharded = cls(manifest, client)
        with _folder.latest(manifest) as now:
            sharded._run(_reads.check, [(shard, None) for shard in now.shards])
        return sharded

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle names the folder. It differs after a write, so Dask reuses no earlier result."""
        with _folder.latest(self._known) as now:
            return restore, (type(self), str(now.build.parent), now.to_json())

    def __len__(self) -> int:
        with _folder.latest(self._known) as now:
            return sum(shard.keys for shard in now.shards)

    def __repr__(self) -> str:
        shards, folder = len(self._known.shards), self._known.build.parent
        return f"<{type(self).__name__} of {len(self)} keys in {shards} shards at {folder}>"

    def __contains__(self, key: Any) -> bool:
        return self.contains_batch([key])[0]

    def contains_batch(self, keys: Column[Key]) -> list[bool]:
        """Whether each of `keys` is there, in their order. Each goes to one shard."""
        with _folder.latest(self._known) as now:
            return self._look_up(now, _reads.contains, keys, False)

    def search(self, query: Query) -> list[Item]:
        """What matches `query`: keys from a set, and `(key, value)` pairs from a map."""
        return self.search_batch([query])[0]

    def search_batch(self, queries: Iterable[Query]) -> list[list[Item]]:
        """`search` for each of `queries`, in their order."""
        queries = _listed(queries)
        needs_ranks = any(query._order() == "relevance" for query in queries)
        return self._ask(_reads.Search(self._known.kind, needs_ranks), queries)

    def count(self, query: Query) -> int:
        """How many keys match `query`, up to its limit."""
        count: int = self._ask(_reads.Count(), [query])[0]
        return count

    def any(self, query: Query) -> bool:
        """Whether any key matches `query`."""
        return self.count(query if query._limit() == 0 else query.limit(1)) > 0

    def top(self, query: Query, count: int) -> list[Item]:
        """The best `count` matches, as `top` of one set or map gives them."""
        return self.top_batch([query], count)[0]

    def top_batch(self, queries: Iterable[Query], count: int) -> list[list[Item]]:
        """`top` for each of `queries`, in their order."""
        return self._ask(_reads.Top(self._known.kind, count), queries)

    def find_in(
        self,
        text: Key,
        *,
        whole_words: bool = False,
        ignore_case: bool = False,
        ignore_accents: bool = False,
        overlapping: bool = True,
    ) -> list[tuple[Key, int, int]]:
        """Each place where a key occurs in `text`, as one set or map gives them."""
        query = Query.inside(text)
        query = query.ignore_case() if ignore_case else query
        found: list[Any] = self.search(query.ignore_accents() if ignore_accents else query)
        keys = [key for key, _ in found] if self._is_map else found
        return Set(keys, key_type=self.key_type, **_reads.BARE).find_in(
            text,
            whole_words=whole_words,
            ignore_case=ignore_case,
            ignore_accents=ignore_accents,
            overlapping=overlapping,
        )

    def nearest_batch(
        self,
        texts: Column[Key],
        max_edits: int | None = None,
        *,
        distance: Distance = "levenshtein",
        ignore_case: bool = False,
        ignore_accents: bool = False,
    ) -> list[tuple[Key, int] | None]:
        """For each of `texts`, the nearest key and its edits, as one set or map gives them."""
        options: dict[str, Any] = {"ignore_case": ignore_case, "ignore_accents": ignore_accents}
        options["distance"] = distance
        # This refuses bad arguments even if no shard comes to be asked.
        Set[str]().nearest_batch([], max_edits, **options)
        routing = Routing(sought(texts), self.key_type, 1)
        given = routing.parts[0].key_list()
        nearest: dict[Any, tuple[Any, int]] = {}
        bounds = [*(own for own in NEAR_EDITS if max_edits is None or own < max_edits), max_edits]
        with _folder.latest(self._known) as now:
            for bound in bounds:
                rest = [text for text in dict.fromkeys(given) if text not in nearest]
                if bound == 0 and not (ignore_case or ignore_accents):
                    found = compress(rest, self._look_up(now, _reads.contains, rest, False))
                    nearest |= {text: (text, 0) for text in found}
                elif rest:
                    nearest |= self._nearest(now, rest, bound, options)
        return routing.merge([list(map(nearest.get, given))], None)

    def discard_batch(self, keys: Column[Key]) -> None:
        """Removes those of `keys` that are there, at one instant and durably."""
        self._write(Items.among(sought(keys), self.key_type), removes=True)

    def compact(self) -> None:
        """Rewrites each shard that has been written to, as a build leaves it."""
        self._compact(lambda shard: bool(shard.deltas))

    def _write(self, items: Items, removes: bool) -> None:
        written = _writes.write(self._known.build, items, removes)
        if any(map(_writes.needs_compaction, written.shards)):
            try:
                self._compact(_writes.needs_compaction)
            except Exception as error:
                message = f"the write took effect, but the compaction after it failed: {error!r}"
                warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _compact(self, is_due: Callable[[Shard], bool]) -> None:
        with _folder.latest(self._known) as now:
            due = list(filter(is_due, now.shards))
            self._run(_writes.write_bases, [(shard, None) for shard in due])
        _writes.publish_bases(now.build, due, self._cluster())

    def _look_up(
        self, now: Manifest, read: Callable[..., dict[int, list[Any]]], keys: Any, absent: object
    ) -> list[Any]:
        routing = Routing(sought(keys), self.key_type, len(now.shards))
        jobs = [job for job in zip(now.shards, routing.parts, strict=True) if job[1]]
        answers = {number: own for part in self._run(read, jobs) for number, own in part.items()}
        return routing.merge([answers.get(shard.number, []) for shard in now.shards], absent)

    def _ask(self, question: _reads.Question, queries: Iterable[Query]) -> list[Any]:
        queries, for_all = _listed(queries), dict[int, Query]()
        wanted = [_reads.ShardQueries(for_all, {}) for _ in self._known.shards]
        for place, query in enumerate(queries):
            key = query._only_key()
            (for_all if key is None else wanted[shard_of(key, len(wanted))].own)[place] = query
        answers = defaultdict(list)
        with _folder.latest(self._known) as now:
            jobs = [job for job in zip(now.shards, wanted, strict=True) if any(job[1])]
            for part in self._run(partial(_reads.ask, question=question), jobs):
                for place, answer in part.items():
                    answers[place].append(answer)
        return [question.merge(query, answers[place]) for place, query in enumerate(queries)]

    def _nearest(
        self, now: Manifest, texts: list[Any], max_edits: int | None, options: dict[str, Any]
    ) -> dict[Any, tuple[Any, int]]:
        items, best = Items.among(texts, self.key_type), dict[int, _reads.Candidate]()
        read = partial(_reads.nearest, max_edits=max_edits, options=options)
        for part in self._run(read, [(shard, items) for shard in now.shards]):
            best |= {place: min(own, best.get(place, own)) for place, own in part.items()}
        return {texts[place]: (own.key, own.edits) for place, own in best.items()}

    def _cluster(self) -> Any:
        """The client whose workers do the work, or `None` if this process does it."""
        return self._client if current_worker() is None else None

    def _run(
        self,
        function: Callable[[list[tuple[Shard, Argument]]], Answer],
        jobs: list[tuple[Shard, Argument]],
    ) -> list[Answer]:
        """Calls `function` with all of `jobs` here, or with its share of them on each worker."""
        client = self._cluster()
        if client is None or not jobs:
            return [function(jobs)] if jobs else []
        # A shard goes to the same worker each time, which is likely to have it open. But a task
        # carries its input, so it can run anywhere. With no workers, it waits.
        workers, shares = sorted(client.nthreads()) or [None], defaultdict(list)
        for shard, argument in jobs:
            shares[workers[shard.number % len(workers)]].append((shard, argument))
        futures = [
            client.submit(
                _run_pickled,
                pickle.dumps(partial(function, share), pickle.HIGHEST_PROTOCOL),
                key=f"instruct-{uuid.uuid4().hex}",
                workers=worker,
                allow_other_workers=worker is not None,
            )
            for worker, share in shares.items()
        ]
        return list(map(pickle.loads, client.gather(futures)))


class ShardedSet(Sharded[Key, Key]):
    """A set whose keys are shared out among files, and searched by a Dask cluster.

    It gives the answers, order and limits of one `Set`. The client and every worker must see its
    folder at the same path. Any worker can open any shard, so losing a worker costs only time. It
    can be pickled, and inside a task it searches the shards there, without the client. Get one from
    `build` or `open`.
    """

    _is_map = False

    @classmethod
    def build(
        cls,
        keys: Any,
        path: StrPath,
        *,
        shards: int,
        client: Any = None,
        layout: Layout = "fast",
        prefix: bool = True,
        suffix: bool = True,
        substring: bool = True,
        max_key_len: int = MAX_KEY_LEN,
    ) -> Self:
        """Builds a set in the folder `path` from a Dask bag or DataFrame column, and opens it.

        It takes the place of any index that is there, at one instant, and one that fails leaves
        that index whole. Choose `shards` so that each thread of a worker has room to build one.
        `client` is the current one unless it is given, and the other options are those of `Set`.
        """
        options = {"layout": layout, "prefix": prefix, "suffix": suffix, "substring": substring}
        return cls._build(keys, path, shards, client, max_key_len=max_key_len, **options)

    def update(self, keys: Column[Key]) -> None:
        """Adds `keys` to all their shards at one instant and durably. An error adds none."""
        self._write(key_items(keys, self.key_type), removes=False)


class ShardedMap(Sharded[Key, tuple[Key, Value]]):
    """A map whose entries are shared out among files, on the terms of `ShardedSet`."""

    _is_map = True

    @classmethod
    def build(
        cls,
        entries: Any,
        path: StrPath,
        *,
        shards: int,
        client: Any = None,
        ranked: Ranking = False,
        layout: Layout = "fast",
        prefix: bool = True,
        suffix: bool = True,
        substring: bool = True,
        max_key_len: int = MAX_KEY_LEN,
    ) -> Self:
        """Builds a map in the folder `path`, as `ShardedSet.build` does a set, and opens it.

        `entries` is a Dask bag of pairs, a series with the keys as its index, or a DataFrame of two
        columns. The last value of a key wins. `ranked` is as for `Map`, and `open` remembers it.
        """
        options = {"layout": layout, "prefix": prefix, "suffix": suffix, "substring": substring}
        return cls._build(
            entries, path, shards, client, ranked=ranked, max_key_len=max_key_len, **options
        )

    def __getitem__(self, key: Key) -> Value:
        value: Value = self.get(key, ...)
        if value is ...:
            raise KeyError(key)
        return value

    def get(self, key: Key, default: Any = None) -> Value | Any:
        """The value of `key`, or `default`."""
        return self.get_batch([key], default)[0]

    def get_batch(self, keys: Column[Key], default: Any = None) -> list[Value | Any]:
        """The value of each of `keys`, or `default`, in their order. Each goes to one shard."""
        # Both of these come back from a worker as the very same object, which others would not.
        absent = None if default is None else ...
        with _folder.latest(self._known) as now:
            values = self._look_up(now, partial(_reads.get, absent=absent), keys, absent)
        return values if default is absent else [default if own is ... else own for own in values]

    def update(self, entries: Entries[Key, Value]) -> None:
        """Sets many keys in all their shards at one instant and durably. An error sets none."""
        items = pair_items(entries, self.key_type)
        items.check_ranks(self._known.kind.ranking)
        self._write(items, removes=False)
