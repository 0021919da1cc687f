"""Sharded sets, on a cluster of processes that talks on loopback only."""

import json
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import dask.bag
import dask.dataframe
import pandas
import psutil
import pytest
from distributed import Client, LocalCluster

from instruct_index import FileError, Query, Set
from instruct_index.dask import ShardedSet

_random = random.Random(4)
KEYS = ["".join(_random.choices("abAé\uffff😀", k=_random.randrange(8))) for _ in range(6000)]
ORDERED = [
    Query.all(),
    Query.prefix("a"),
    Query.prefix("aa").ignore_case(),
    Query.range("b", "é"),
    Query.exact("ab"),
    Query.exact("absent"),
    Query.exact("aa").ignore_case().ascending(),
    Query.suffix("é").descending(),
    Query.fuzzy("abab", 2),
    Query.fuzzy("abab", 2).ascending(),
    Query.fuzzy("abab", 2).descending(),
    Query.prefix("a").limit(40) & Query.fuzzy_substring("bébé", 1).limit(1),
    (Query.exact("a") | Query.regex("b{3}")).ascending(),
]


@pytest.fixture(scope="module", autouse=True)
def client():
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        yield client


def bag(keys):
    return dask.bag.from_sequence(keys, npartitions=3)


def shard_files(folder):
    return sorted((folder / json.loads((folder / "manifest.json").read_text())["build"]).iterdir())


def test_the_cluster_is_on_loopback():
    processes = [psutil.Process(), *psutil.Process().children()]
    assert {own.laddr.ip for each in processes for own in each.net_connections()} == {"127.0.0.1"}


@pytest.mark.parametrize(("shards", "key"), [(1, str), (5, str), (4, str.encode)])
def test_answers_order_and_limits_are_those_of_one_index(tmp_path, shards, key):
    keys = [key(text) for text in KEYS]
    sharded, whole = ShardedSet.build(bag(keys), tmp_path, shards=shards), Set(keys)
    queries = ORDERED + [query.limit(limit) for query in ORDERED for limit in (0, 1, 7)]
    assert len(sharded) == len(whole)
    assert sharded.search_batch(queries) == whole.search_batch(queries)
    assert [sharded.count(query) for query in queries[:20]] == list(map(whole.count, queries[:20]))
    [some] = sharded.search_batch([Query.substring("b").limit(9)])
    assert len(set(some) & set(whole.search(Query.substring("b")))) == len(some) == 9
    asked = [*keys[:50], key("absent"), "\ud800", 7, "a", b"a"]
    assert sharded.contains_batch(asked) == whole.contains_batch(asked)
    assert sharded.search_batch([]) == sharded.contains_batch([]) == []


def test_a_column_builds_and_a_key_has_a_fixed_shard(tmp_path):
    frame = dask.dataframe.from_pandas(pandas.DataFrame({"key": ["a", "b", "é", "a"]}), 2)
    ShardedSet.build(frame["key"], tmp_path, shards=4)
    assert [list(Set.load(file)) for file in shard_files(tmp_path)] == [[], ["b"], ["é"], ["a"]]
    with pytest.raises(TypeError, match="not DataFrame"):
        ShardedSet.build(frame, tmp_path, shards=4)


@pytest.mark.parametrize(
    ("bad", "error"), [(None, TypeError), (b"bytes", TypeError), ("too long", ValueError)]
)
def test_a_failed_build_leaves_the_earlier_set(tmp_path, bad, error):
    ShardedSet.build(bag(["a", "b"]), tmp_path, shards=2)
    before = set(tmp_path.iterdir())
    with pytest.raises(error):
        ShardedSet.build(bag(["c", "d", bad]), tmp_path, shards=3, max_key_len=5)
    assert set(tmp_path.iterdir()) == before
    assert ShardedSet.open(tmp_path).search_batch([Query.all()]) == [["a", "b"]]


def test_a_build_keeps_the_one_before_it_and_no_older(tmp_path):
    sets = [ShardedSet.build(bag([key]), tmp_path, shards=2) for key in "abc"]
    assert [own.search_batch([Query.all()]) for own in sets[1:]] == [[["b"]], [["c"]]]
    assert len(list(tmp_path.glob("build-*"))) == 2


def test_a_missing_or_damaged_shard_is_named(tmp_path):
    ShardedSet.build(bag([f"number {n}" for n in range(9000)]), tmp_path, shards=3)
    file = shard_files(tmp_path)[1]
    whole, key = file.read_bytes(), list(Set.load(file))[1500]
    elsewhere = Set.load(shard_files(tmp_path)[0]).pop()

    def put(content):
        file.unlink(missing_ok=True)
        file.write_bytes(content)

    file.unlink()
    with pytest.raises(FileNotFoundError, match=file.name):
        ShardedSet.open(tmp_path)
    Set(["other"]).save_indexed(file)
    with pytest.raises(FileError, match=file.name):
        ShardedSet.open(tmp_path)
    put(whole.replace(key.encode(), key.upper().encode()))
    sharded = ShardedSet.open(tmp_path)
    with pytest.raises(FileError, match=file.name):
        sharded.search_batch([Query.all()])
    file.unlink()
    # An exact key asks its own shard and no other.
    assert sharded.search_batch([Query.exact(elsewhere)]) == [[elsewhere]]
    assert sharded.contains_batch([elsewhere]) == [True]
    put(whole)
    assert sharded.contains_batch([key]) == [True]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "version 2"), ({"previous": ".."}, "damaged"), ({"shards": 1}, "damaged")],
)
def test_a_bad_manifest_is_refused(tmp_path, change, message):
    ShardedSet.build(bag(["a"]), tmp_path, shards=2)
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(FileError, match=message):
        ShardedSet.open(tmp_path)
    with pytest.raises(FileError, match="remove it to build here"):
        ShardedSet.build(bag(["a"]), tmp_path, shards=2)


def test_a_worker_killed_in_a_batch_costs_no_answer(tmp_path, client):
    sharded = ShardedSet.build(bag(KEYS), tmp_path / "shards", shards=4)
    worker, pid = client.run(os.getpid).popitem()
    started = tmp_path / "started"

    def stall_in_the_second_shard():
        search_batch, calls = Set.search_batch, iter([False, True])

        def stalling(index, queries):
            if next(calls):
                started.touch()
                time.sleep(600)
            return search_batch(index, queries)

        Set.search_batch = stalling

    client.run(stall_in_the_second_shard, workers=[worker])
    with ThreadPoolExecutor(1) as pool:
        answers = pool.submit(sharded.search_batch, ORDERED)
        while not (started.exists() or answers.done()):
            time.sleep(0.01)
        assert not answers.done()
        psutil.Process(pid).kill()
        assert answers.result(60) == Set(KEYS).search_batch(ORDERED)
