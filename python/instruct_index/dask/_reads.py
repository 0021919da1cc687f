"""What a process asks of its shards, and how the answers of several become one.

Each function that takes `jobs` runs in one task of a worker, or else in the calling process.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, compress
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

from .._map import Map
from .._native import LONGEST_KEY, Items, Query, rank_of
from .._set import Set
from ._manifest import Kind, Shard
from ._open_shards import open_shards

#: The options of a small index that is made to merge answers.
BARE: dict[str, Any] = {"suffix": False, "substring": False, "max_key_len": LONGEST_KEY}


def check(jobs: list[tuple[Shard, None]]) -> None:
    """Opens the shards afresh, so that one which is missing or foreign is reported at once."""
    own = {shard.identity for shard, _ in jobs}
    open_shards().close_idle(lambda shard: shard.identity in own or not shard.build.exists())
    open_shards().ask_each(jobs, lambda index, _: None)


def contains(jobs: list[tuple[Shard, Items]]) -> dict[int, list[Any]]:
    return open_shards().ask_each(jobs, lambda index, keys: index.contains_batch(keys))


def get(jobs: list[tuple[Shard, Items]], absent: object) -> dict[int, list[Any]]:
    return open_shards().ask_each(jobs, lambda index, keys: index.get_batch(keys, absent))


class Question(Protocol):
    """Something to ask with each query of a batch."""

    @property
    def needs_ranks(self) -> bool: ...

    def ask(self, index: Any, queries: Iterable[Query]) -> list[Any]: ...

    def merge(self, query: Query, answers: list[Any]) -> Any:
        """The answer of one index, from those of its parts that have matches."""


class Count:
    needs_ranks = False

    def ask(self, index: Any, queries: Iterable[Query]) -> list[Any]:
        return [index.count(query) for query in queries]

    def merge(self, query: Query, answers: list[int]) -> int:
        limit = query._limit()
        return sum(answers) if limit is None else min(sum(answers), limit)


class Search(NamedTuple):
    kind: Kind
    needs_ranks: bool

    def ask(self, index: Any, queries: Iterable[Query]) -> list[Any]:
        return list(index.search_batch(queries))

    def merge(self, query: Query, answers: list[list[Any]]) -> list[Any]:
        if len(answers) == 1:
            return answers[0]
        if (order := query._order()) == "relevance":
            return Top(self.kind, sum(map(len, answers))).merge(query, answers)
        key_of = itemgetter(0) if self.kind.is_map else None
        # Python orders `str` as UTF-8 does.
        items = sorted(chain.from_iterable(answers), key=key_of, reverse=order == "descending")
        if order == "edits":
            items.sort(key=lambda item: query.edits(key_of(item) if key_of else item) or 0)
        return items[: query._limit()]


class Top(NamedTuple):
    kind: Kind
    most: int

    @property
    def needs_ranks(self) -> bool:
        return True

    def ask(self, index: Any, queries: Iterable[Query]) -> list[Any]:
        return list(index.top_batch(queries, self.most))

    def merge(self, query: Query, answers: list[list[Any]]) -> list[Any]:
        """Asks an index of the parts' best, so that the order is defined in one place."""
        if len(answers) <= 1:
            return answers[0] if answers else []
        items = list(chain.from_iterable(answers))
        if self.kind.is_map:
            return Map(items, ranked=self.kind.ranking, **BARE).top(query, self.most)
        return Set(items, **BARE).top(query, self.most)


class ShardQueries(NamedTuple):
    """The queries of a batch that concern one shard, by their places in the batch."""

    #: All shards share this one dict, so a pickle holds it once.
    for_all: dict[int, Query]
    own: dict[int, Query]


def ask(jobs: list[tuple[Shard, ShardQueries]], question: Question) -> dict[int, Any]:
    """The merged answer of each query that has matches, by its place."""
    asked, answers = dict(jobs[0][1].for_all), defaultdict(list)

    def ask_shard(index: Any, wanted: ShardQueries) -> None:
        asked.update(wanted.own)
        queries = wanted.for_all | wanted.own
        found = question.ask(index, queries.values())
        for place, answer in compress(zip(queries, found, strict=True), found):
            answers[place].append(answer)

    open_shards().ask_each(jobs, ask_shard, question.needs_ranks)
    return {place: question.merge(asked[place], parts) for place, parts in answers.items()}


class Candidate(NamedTuple):
    """A key near a text. The least is the best."""

    edits: int
    negated_rank: int
    key: Any


def nearest(
    jobs: list[tuple[Shard, Items]], max_edits: int | None, options: dict[str, Any]
) -> dict[int, Candidate]:
    """The best key for each text that has one, by the place of the text."""
    ranking, best = jobs[0][0].kind.ranking, dict[int, Candidate]()

    def ask_shard(index: Any, texts: Items) -> None:
        found = index.nearest_batch(texts, max_edits, **options)
        for place, (key, edits) in compress(enumerate(found), found):
            if place not in best or edits <= best[place].edits:
                own = Candidate(
                    edits, 0 if ranking is False else -rank_of(index[key], ranking), key
                )
                best[place] = min(own, best.get(place, own))

    open_shards().ask_each(jobs, ask_shard, is_ranked=True)
    return best
