"""Threads, the GIL and `fork`."""

import multiprocessing
import sys
import sysconfig
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from instruct_index import Map, Query, Set

needs_fork = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="has a GIL")
def test_importing_leaves_the_gil_off():
    assert not sys._is_gil_enabled()


def test_threads_see_each_batch_whole():
    pairs, everything = Map(), Query.all().ascending()

    def work(thread):
        for step in range(500):
            with pairs.batch() as batch:
                batch["left"] = batch["right"] = [thread, step]
            (_, left), (_, right) = pairs.search(everything)
            assert left == right

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))


def test_each_key_is_popped_once():
    keys = [f"{n:04}" for n in range(2000)]
    shared = Set(keys)
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(lambda _: shared.pop(), keys)) == keys


@pytest.mark.parametrize(
    "call",
    [
        lambda keys: keys.search(Query.substring("7")),
        lambda keys: keys.search_batch([Query.substring("7")]),
        lambda keys: keys.count(Query.regex(r"\d{3}")),
        lambda keys: keys.replace_all(map(str, range(5000))),
    ],
)
def test_a_long_call_lets_other_threads_run(call):
    keys, may_run, has_run = Set(map(str, range(20_000))), threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: may_run.wait() and has_run.set())
    interval = sys.getswitchinterval()
    # Now the other thread gets the GIL only if this one gives it up.
    sys.setswitchinterval(1000)
    try:
        other.start()
        may_run.set()
        assert any(call(keys) is other or has_run.is_set() for _ in range(2000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def a_child_can_write(keys):
    def write():
        before = len(keys)
        keys.update(f"child {n}" for n in range(300))
        assert len(keys) == before + 300
        assert keys.search_batch([Query.suffix("ild 299")] * 200) == [["child 299"]] * 200

    child = multiprocessing.get_context("fork").Process(target=write)
    child.start()
    child.join(30)
    child.kill()
    return child.exitcode == 0


@needs_fork
def test_forking_while_merges_run():
    keys, numbers = Set(substring=False), count()
    for _ in range(60):
        keys.update(f"{next(numbers) * 7919 % 1000003:064}" for _ in range(2000))
        assert a_child_can_write(keys)


@needs_fork
def test_forking_while_another_thread_holds_the_locks():
    keys, done = Set(map(str, range(20_000))), threading.Event()

    def scan_under_every_lock():
        while not done.is_set():
            keys.remove_matching(Query.regex(r"\d{9}"))

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(scan_under_every_lock)
        try:
            assert all(a_child_can_write(keys) for _ in range(10))
        finally:
            done.set()
        writer.result()


def test_no_increment_or_upsert_is_lost():
    counts = Map()

    def work(_):
        for _ in range(2000):
            counts.increment("n")
            counts.upsert("n", lambda old: time.sleep(0) or old + 1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert counts["n"] == 16_000


def test_threads_see_each_operator_whole():
    left, right = ({f"{side} {n}" for n in range(150)} for side in ("left", "right"))
    keys, lengths, is_done = Set(left), set(), threading.Event()

    def toggle(_):
        for _ in range(25):
            keys.__ixor__(left | right)

    def watch():
        while not is_done.is_set():
            lengths.add(keys.count(Query.suffix("")))

    with ThreadPoolExecutor(4) as pool:
        watcher = pool.submit(watch)
        try:
            list(pool.map(toggle, range(3)))
            assert keys == right
            for _ in range(20):
                keys |= left
                keys -= right
                keys |= right
                keys &= right
        finally:
            is_done.set()
        watcher.result()
    assert lengths <= {150, 300}
