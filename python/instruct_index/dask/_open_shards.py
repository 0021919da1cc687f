"""The shards that this process has open, kept within the memory of its Dask worker.

Dask counts the mapped pages that a worker has touched as its memory. It pauses the worker at 80% of
the limit and ends it at 95%. Closing a shard gives its pages back, and they stay in the system's
cache, so opening it again is cheap. A thread uses one shard at a time.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil
from distributed import get_worker

from .._map import Map
from .._native import FileError
from .._set import Set
from ._manifest import Manifest, Shard
from ._pins import pinned

Argument = TypeVar("Argument")
Answer = TypeVar("Answer")

#: The files of the open shards total at most this share of a worker's limit.
MOST_SHARE = 0.4
#: Up to this share they stay open even if the worker is short of memory.
LEAST_SHARE = 0.05
#: Shards are closed to keep the process this share below the point where its worker is paused.
HEADROOM_SHARE = 0.1
#: Each open shard takes a file descriptor.
MOST_SHARDS = 256


def current_worker() -> Any:
    """The worker whose task this thread runs, or `None`."""
    try:
        return get_worker()
    except ValueError:
        return None


class Budget(NamedTuple):
    """In bytes."""

    least: float
    most: float
    process: float

    @classmethod
    def of_this_thread(cls) -> Budget | None:
        worker = current_worker()
        if worker is None or not (limit := worker.memory_manager.memory_limit):
            return None
        pause = worker.memory_manager.memory_pause_fraction or 0.8
        return cls(LEAST_SHARE * limit, MOST_SHARE * limit, (pause - HEADROOM_SHARE) * limit)


def open_base(shard: Shard, is_ranked: bool) -> Any:
    """Opens the base of `shard`, which the caller must have pinned."""
    path, kind = shard.base_path(), shard.kind
    index: Any
    if kind.is_map:
        index = Map.open(path, ranked=kind.ranking if is_ranked else False)
    else:
        index = Set.open(path)
    if (len(index), index.key_type) != (shard.base.keys, kind.key_type):
        raise FileError(f"{path}: not the shard that the manifest describes")
    return index


class OpenShard:
    """A mapped base, to which the deltas have been written in memory."""

    def __init__(self, shard: Shard, is_ranked: bool) -> None:
        #: What the index is to hold. It changes only while nobody uses the index.
        self.shard = shard
        self.is_ranked = is_ranked
        self.size = shard.base_path().stat().st_size
        self.users = 0
        self._loading = threading.Lock()
        self._pin = ExitStack()
        self._index: Any = None
        #: The generation whose writes the index has.
        self._generation = shard.base.generation

    def can_serve(self, shard: Shard, is_ranked: bool) -> bool:
        if (self.shard.identity, self.shard.base) != (shard.identity, shard.base):
            return False
        lag = shard.generation - self.shard.generation
        return self.is_ranked >= is_ranked and (lag == 0 or (lag > 0 and not self.users))

    def index(self) -> Any:
        with self._loading:
            if self._index is None:
                self._pin.enter_context(pinned(self.shard.base_path()))
                self._index = open_base(self.shard, self.is_ranked)
            # A delta that has swallowed earlier ones repeats their writes, which does no harm.
            for delta in self.shard.deltas:
                if delta.generation > self._generation:
                    self._apply(self.shard.delta_path(delta))
                    self._generation = delta.generation
            if len(self._index) != self.shard.keys:
                path = self.shard.paths()[-1]
                raise FileError(f"{path}: not the shard that the manifest describes")
            return self._index

    def _apply(self, delta: Path) -> None:
        changes = list(Map[Any, Any].load(delta).items())
        self._index.discard_batch([key for key, change in changes if change is None])
        if self.shard.kind.is_map:
            self._index.update((key, change[0]) for key, change in changes if change)
        else:
            self._index.update([key for key, change in changes if change])

    def close(self) -> None:
        self._index = None
        self._pin.close()


class OpenShards:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        #: The one that was used longest ago comes first.
        self._open: list[OpenShard] = []
        self._process = psutil.Process()

    def ask_each(
        self,
        jobs: list[tuple[Shard, Argument]],
        ask: Callable[[Any, Argument], Answer],
        is_ranked: bool = False,
    ) -> dict[int, Answer]:
        """What `ask` makes of each shard's index and argument, by the number of the shard.

        Ranking reads every value, so a map is opened without its ranks unless they are needed.
        """
        budget, answers = Budget.of_this_thread(), {}
        with self._changed:
            are_open = {own.shard.identity for own in self._open}
        # The open ones go first. Otherwise each could be closed just before its turn.
        for shard, argument in sorted(jobs, key=lambda job: job[0].identity not in are_open):
            with self._using(shard, is_ranked and shard.kind.ranking is not False, budget) as own:
                answers[shard.number] = ask(own.index(), argument)
        return answers

    def close_idle(self, should_close: Callable[[Shard], bool]) -> None:
        with self._changed:
            for own in self._open.copy():
                if not own.users and should_close(own.shard):
                    self._close(own)

    def _close(self, own: OpenShard) -> None:
        self._open.remove(own)
        own.close()

    @contextmanager
    def _using(self, shard: Shard, is_ranked: bool, budget: Budget | None) -> Iterator[OpenShard]:
        with self._changed:
            while (own := self._admit(shard, is_ranked, budget)) is None:
                self._changed.wait()
        is_damaged = False
        try:
            yield own
        except FileError:
            # An index that has met damage fails for ever, and its file may be restored.
            is_damaged = True
            raise
        finally:
            with self._changed:
                own.users -= 1
                if is_damaged and not own.users:
                    self._close(own)
                self._make_room(budget)
                self._changed.notify_all()

    def _admit(self, shard: Shard, is_ranked: bool, budget: Budget | None) -> OpenShard | None:
        """`shard` with one more user, or `None` if other threads must first make room for it."""
        own = next((own for own in self._open if own.can_serve(shard, is_ranked)), None)
        if own is None:
            self.close_idle(lambda other: other.identity == shard.identity)
            own = OpenShard(shard, is_ranked)
        else:
            self._open.remove(own)
        self._open.append(own)
        own.shard = shard
        own.users += 1
        if (
            own.users > 1
            or self._make_room(budget)
            or sum(other.users for other in self._open) == 1
        ):
            return own
        own.users -= 1
        return None

    def _make_room(self, budget: Budget | None) -> bool:
        """Closes idle shards until the rest fit, and says whether they do."""
        while not self._fits(budget):
            idle = next((own for own in self._open if not own.users), None)
            if idle is None:
                return False
            self._close(idle)
        return True

    def _fits(self, budget: Budget | None) -> bool:
        if len(self._open) > MOST_SHARDS:
            return False
        total = sum(own.size for own in self._open)
        if budget is None or total <= budget.least:
            return True
        # The process counts the pages of an idle shard. One in use may yet touch all its own.
        to_come = sum(own.size for own in self._open if own.users)
        return total <= budget.most and self._process.memory_info().rss + to_come <= budget.process


_of_process: dict[int, OpenShards] = {}


def open_shards() -> OpenShards:
    """Those of this process. The child of a fork starts afresh, since a lock may have been held."""
    process = os.getpid()
    return _of_process.get(process) or _of_process.setdefault(process, OpenShards())


def _close_others(folder: Path, bases: set[Path]) -> None:
    open_shards().close_idle(
        lambda own: own.build.parent == folder and own.base_path() not in bases
    )


def release_old_bases(client: Any, current: Manifest) -> None:
    """Has this process, and the workers of `client` if any, unpin what `current` has replaced."""
    arguments = current.build.parent, {shard.base_path() for shard in current.shards}
    _close_others(*arguments)
    if client is not None:
        # A worker that does not answer only keeps some files for longer.
        client.run(_close_others, *arguments, on_error="ignore")
