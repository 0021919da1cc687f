"""Ctrl-C in long calls, with a timer's signal in its place.

No test reads a clock. A read that ignored the signal would not end, and a write would take effect.
"""

import random
import signal
import threading
from contextlib import contextmanager
from itertools import repeat

import pytest

from instruct_index import Map, Query, Set

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")

_random = random.Random(5)
KEYS = [_random.randbytes(12).hex() for _ in range(60_000)]
FAR = Query.fuzzy("0123456789abcdef" * 2, 20)


@contextmanager
def interrupted(after=0.02, in_handler=lambda: None):
    def handle(*_):
        in_handler()
        raise KeyboardInterrupt

    earlier = signal.signal(signal.SIGALRM, handle)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, after)
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)


@pytest.fixture(scope="module")
def keys():
    return Set(KEYS, substring=False)


# Each of these would take hours, or never end.
@pytest.mark.parametrize(
    "call",
    [
        lambda keys: keys.search_batch([FAR] * 1_000_000),
        lambda keys: keys.search_batch(repeat(FAR)),
        lambda keys: keys.top_batch([FAR] * 1_000_000, 1),
        lambda keys: keys.nearest_batch(["z" * 24] * 1_000_000),
        lambda keys: keys.contains_batch(repeat(None)),
        lambda keys: keys.update(repeat("")),
    ],
)
def test_an_endless_call_stops(keys, call):
    with interrupted(after=0.2):
        call(keys)
    assert keys.search_batch([Query.exact(KEYS[0])]) == [KEYS[:1]]
    assert len(keys) == len(KEYS)


@pytest.mark.parametrize(
    "write",
    [
        lambda index, more: index.update(more),
        lambda index, more: index.replace_all(more),
        lambda index, _: index.rename_prefix("", "renamed "),
        lambda index, _: index.remove_matching(Query.fuzzy_substring("0123" * 40, 155)),
    ],
)
@pytest.mark.parametrize("kind", [Set, Map])
def test_an_interrupted_write_is_never_seen(kind, write):
    before = dict.fromkeys(KEYS[:30_000], 1)
    index, more = kind(before), {key * 8: 2 for key in KEYS[:20_000]} | {KEYS[0]: 2}
    lengths, is_done = set(), threading.Event()

    def watch():
        while not is_done.wait(0.001):
            lengths.add(len(index))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        with interrupted(in_handler=lambda: lengths.add(len(index))):
            write(index, more)
        assert index == kind(before)
        # This waits until the abandoned write has been undone.
        index.discard_batch(["absent"])
    finally:
        is_done.set()
        watcher.join()
    assert lengths == {len(before)}
    assert index == kind(before)


def test_an_interrupted_save_leaves_the_old_file(tmp_path):
    path, grown = tmp_path / "index", Set(key * 8 for key in KEYS[:8000])
    # With two parts, a save builds the index again.
    grown.add("more")
    Set(["old"]).save(path)
    with interrupted():
        grown.save_indexed(path)
    grown.compact()
    assert list(tmp_path.iterdir()) == [path]
    assert Set.load(path) == {"old"}
