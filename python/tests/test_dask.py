"""Sharded sets and maps, on a cluster of processes that talks on loopback only."""

import json
import os
import pickle
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

import dask.bag
import dask.dataframe
import pandas
import psutil
import pytest
from distributed import Client, LocalCluster, get_worker

from instruct_index import FileError, Map, Query, Set
from instruct_index.dask import ShardedMap, ShardedSet, _folder, _writes
from instruct_index.dask._open_shards import Budget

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
    Query.substring("aé").ignore_case().by_relevance(),
    Query.subsequence("abé").by_relevance(),
    Query.substring("ab").whole_words().ascending(),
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


def assert_answers_alike(sharded, whole):
    queries = ORDERED + [query.limit(7) for query in ORDERED]
    assert len(sharded) == len(whole)
    assert sharded.search_batch(queries) == whole.search_batch(queries)
    assert sharded.top_batch(queries, 9) == whole.top_batch(queries, 9)
    for options in [{}, {"ignore_case": True, "overlapping": False}, {"whole_words": True}]:
        assert sharded.find_in("ab Aéb😀a", **options) == whole.find_in("ab Aéb😀a", **options)
    texts = [*KEYS[:9], "ABAB", "abxxab", "ab" * 9, "x" * 9, None, "abxxab"]
    for options in [{}, {"max_edits": 1}, {"ignore_case": True, "distance": "damerau"}]:
        assert sharded.nearest_batch(texts, **options) == whole.nearest_batch(texts, **options)


@pytest.mark.parametrize("ranked", [None, False, True, 0])
def test_every_read_is_that_of_one_index_here_and_on_the_cluster(tmp_path, ranked):
    pairs = [(key, n % 5 if ranked is True else [n % 5, "x"]) for n, key in enumerate(KEYS[:2000])]
    if ranked is None:
        sharded, whole = ShardedSet.build(bag(KEYS[:2000]), tmp_path, shards=3), Set(dict(pairs))
    else:
        ShardedMap.build(bag(pairs), tmp_path, shards=3, ranked=ranked)
        sharded, whole = ShardedMap.open(tmp_path), Map(pairs, ranked=ranked)
    for own in [sharded, pickle.loads(pickle.dumps(sharded))]:
        assert_answers_alike(own, whole)
        assert (KEYS[0] in own, "absent" in own, 7 in own) == (True, False, False)
        assert [own.any(Query.suffix(end)) for end in "ax"] == [True, False]
        assert own.search(Query.exact("absent")) == own.top(Query.suffix("x"), 1) == []


def test_a_map_builds_from_a_frame_and_gives_its_values(tmp_path):
    frame = pandas.DataFrame({"key": ["a", None, "b", "a"], "value": [1, 2, 3, 4]})
    series = dask.dataframe.from_pandas(frame.dropna().set_index("key")["value"][1:], 2)
    for entries in [dask.dataframe.from_pandas(frame, 2), series]:
        sharded = ShardedMap.build(entries, tmp_path, shards=2)
        assert sharded.search(Query.all()) == [("a", 4), ("b", 3)]
    sharded.update({"none": None})
    default = object()
    assert sharded.get_batch(["none", "c", None, "a"], default) == [None, default, default, 4]
    assert (sharded["none"], sharded.get("c")) == (None, None)
    with pytest.raises(KeyError):
        sharded["c"]
    with pytest.raises(FileError, match="holds a sharded map, not a set"):
        ShardedSet.open(tmp_path)


@pytest.mark.parametrize("is_map", [False, True])
def test_writes_follow_one_index(tmp_path, monkeypatch, is_map):
    monkeypatch.setattr(_writes, "FEW_CHANGES", 40)
    rng, first = random.Random(8), dict.fromkeys(KEYS[:600], 0)
    if is_map:
        sharded = ShardedMap.build(bag(first.items()), tmp_path, shards=3, ranked=True)
    else:
        sharded = ShardedSet.build(bag(first), tmp_path, shards=3)
    whole, local = (
        Map(first, ranked=True) if is_map else Set(first),
        pickle.loads(pickle.dumps(sharded)),
    )
    for step in range(40):
        keys = rng.choices(KEYS[:1200], k=rng.choice([1, 5, 60]))
        name = rng.choice(["update", "discard_batch"])
        for index in [whole, rng.choice([sharded, local])]:
            getattr(index, name)(dict.fromkeys(keys, step))
        assert len(local) == len(whole)
        assert rng.choice([sharded, local]).search(Query.all()) == whole.search(Query.all())
    assert any(file.name.count("-") == 2 for file in tmp_path.glob("*/shard-*"))
    assert_answers_alike(type(sharded).open(tmp_path), whole)
    sharded.compact()
    assert [file.name[:5] for file in shard_files(tmp_path)] == ["shard"] * 3
    assert_answers_alike(local, whole)


@pytest.mark.parametrize("kind", [ShardedSet, ShardedMap])
def test_small_shards_stay_small_through_writes(tmp_path, kind):
    entries, sizes = {f"/usr/share/doc/{n}": 0 for n in range(3000)}, {}
    for layout in ["fast", "small"]:
        source = bag(entries.items() if kind is ShardedMap else entries)
        sharded = kind.build(source, tmp_path, shards=2, layout=layout)
        sharded.update({"doc/12": 1})
        sharded.compact()
        assert sharded.count(Query.substring("c/12")) == 112
        sizes[layout] = sum(file.stat().st_size for file in shard_files(tmp_path))
    assert sizes["small"] < sizes["fast"] / 3


def test_small_writes_leave_the_bases_alone_and_few_files(tmp_path):
    sharded = ShardedSet.build(bag(KEYS), tmp_path, shards=1)
    [base] = shard_files(tmp_path)
    before = base.stat()
    for n in range(64):
        sharded.update([f"new {n}"])
    assert (base.stat().st_ino, base.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert len(shard_files(tmp_path)) <= 1 + 6
    assert sharded.count(Query.prefix("new")) == 64


def test_a_write_that_fails_changes_nothing(tmp_path, monkeypatch):
    sharded = ShardedMap.build(bag([("a", 1)]), tmp_path, shards=4, ranked=True, max_key_len=4)
    good = dict.fromkeys("abcdefgh", 2)
    for bad, error in [({"overlong": 1}, ValueError), ({"z": "x"}, TypeError), ({1: 1}, TypeError)]:
        with pytest.raises(error):
            sharded.update(good | bad)
    with monkeypatch.context() as failing, pytest.raises(ZeroDivisionError):
        failing.setattr(Path, "replace", lambda *_: 1 / 0)
        sharded.update(good)
    assert sharded.search(Query.all()) == [("a", 1)]
    sharded.update({"b": 3})
    assert sharded.search(Query.all()) == [("a", 1), ("b", 3)]
    assert len(shard_files(tmp_path)) == 4 + 1


def test_readers_see_each_write_whole_and_no_writer_loses_one(tmp_path, monkeypatch):
    monkeypatch.setattr(_writes, "FEW_CHANGES", 8)
    shared = list("abcdefgh")
    built = ShardedMap.build(bag([(key, None) for key in shared]), tmp_path, shards=4)
    local = pickle.loads(pickle.dumps(built))

    def work(thread):
        for step in range(15):
            local.update(dict.fromkeys([*shared, f"own {thread} {step}"], f"{thread} {step}"))
            assert len(set((built if step % 5 == 0 else local).get_batch(shared))) == 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert built.count(Query.prefix("own")) == len(built) - len(shared) == 60


def test_a_task_that_runs_twice_replaces_no_file(tmp_path):
    Set(["a"]).save_indexed(path := tmp_path / "base.instruct")
    before = path.stat().st_ino
    _folder.save_base(Set(["a"]), path)
    assert [(file, file.stat().st_ino) for file in tmp_path.iterdir()] == [(path, before)]


def test_tasks_join_and_write_without_the_client(tmp_path, client):
    sharded = ShardedMap.build(bag([("one", 1), ("two", 2)]), tmp_path, shards=3)
    column = dask.dataframe.from_pandas(pandas.Series(["two", None, "one", "six"]), 2)

    def join(keys, index):
        return pandas.Series(index.get_batch(keys, 0), index=keys.index)

    def joined():
        return column.map_partitions(join, sharded, meta=(None, int)).persist()

    before = joined()
    assert list(before.compute()) == [2, 0, 1, 0]
    # Every thread is taken, so a task that waited for another would wait for ever.
    client.gather(client.map(sharded.update, [{"six": 6}, {"one": -1}]))
    assert list(joined().compute()) == [2, 0, -1, 6]
    assert client.submit(lambda: ShardedMap.open(tmp_path)["six"]).result() == 6


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps mapped files by itself")
def test_a_build_stays_while_a_process_outside_the_cluster_maps_it(tmp_path):
    ShardedSet.build(bag(["a"]), tmp_path, shards=2)
    files = shard_files(tmp_path)
    program = (
        "import sys; from instruct_index.dask import ShardedSet;"
        "print('a' in ShardedSet.open(sys.argv[1]), flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], **pipes) as reader:
        assert reader.stdout.readline() == b"True\n"
        for key in "bc":
            ShardedSet.build(bag([key]), tmp_path, shards=2)
        assert all(map(Path.exists, files))
    ShardedSet.build(bag(["d"]), tmp_path, shards=2)
    assert len(list(tmp_path.glob("build-*"))) == 2


def test_a_replaced_build_keeps_its_writes_and_takes_no_more(tmp_path):
    old = ShardedSet.build(bag(["a"]), tmp_path, shards=2)
    old.update(["b"])
    ShardedSet.build(bag(["c"]), tmp_path, shards=2)
    assert old.search(Query.all()) == ["a", "b"]
    with pytest.raises(FileError, match="built again"):
        old.update(["d"])


def test_a_manifest_of_version_1_opens_and_takes_writes(tmp_path):
    build = tmp_path / f"build-{'0' * 32}"
    build.mkdir()
    for number, keys in enumerate([[], ["b"], ["é"], ["a"]]):
        Set(keys).save_indexed(build / f"shard-{number:05}.instruct")
    (tmp_path / "manifest.json").write_text(
        f'{{"format": "instruct sharded set", "version": 1, "shards": 4, "build": "{build.name}",'
        ' "previous": null, "key_type": "str", "shard_keys": [0, 1, 1, 1]}'
    )
    sharded = ShardedSet.open(tmp_path)
    assert sharded.contains_batch(["a", "b", "c", "é"]) == [True, True, False, True]
    sharded.discard_batch(["b"])
    assert ShardedSet.open(tmp_path).search(Query.all()) == ["a", "é"]


@pytest.mark.parametrize("url", ["s3://bucket/x", Path("gs://bucket/x"), "simplecache::s3://b/x"])
def test_a_url_is_refused(tmp_path, monkeypatch, url):
    monkeypatch.chdir(tmp_path)
    for use in [ShardedSet.open, lambda path: ShardedSet.build(bag(["a"]), path, shards=1)]:
        with pytest.raises(ValueError, match="is a URL"):
            use(url)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads the list of mappings")
def test_open_shards_stay_within_the_workers_limit(tmp_path, client):
    sharded = ShardedSet.build(bag([f"{n:020}" for n in range(24_000)]), tmp_path, shards=12)
    size = sum(file.stat().st_size for file in shard_files(tmp_path))

    def most_mapped(limit):
        manager, search_batch, mapped = get_worker().memory_manager, Set.search_batch, []

        def measuring(index, queries):
            maps = psutil.Process().memory_maps(grouped=False)
            mapped.append(sum(own.size for own in maps if own.path.startswith(str(tmp_path))))
            return search_batch(index, queries)

        budget = Budget.of_this_thread()
        assert budget.most == 0.4 * manager.memory_limit
        budget = budget._replace(least=0, most=limit)
        with (
            patch.object(Budget, "of_this_thread", lambda: budget),
            patch.object(Set, "search_batch", measuring),
        ):
            found = [len(sharded.search(Query.substring("000"))) for _ in range(2)]
        return found, max(mapped)

    found, mapped = client.submit(most_mapped, size / 4).result()
    assert found == [24_000] * 2
    assert size / 12 <= mapped <= size / 3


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
