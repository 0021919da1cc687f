"""More of the Python package by example."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest
from dask.distributed import Client, LocalCluster

from instruct_index import Map, Query, Set
from instruct_index.dask import ShardedMap


def test_threads_count_without_losing_one():
    counts = Map()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: counts.increment("hits"), range(20_000)))
    assert counts["hits"] == 20_000
    assert counts.upsert("hits", lambda old: old * 2) == 40_000
    assert counts.upsert("new", lambda old: old is None) is True


def test_columns_and_their_numbers_are_taken_as_they_are():
    counts = Map({"the": np.int64(900), "eth": np.float32(0.5)}, ranked=True)
    assert counts.contains_batch(pa.array(["the", None, "thy"])) == [True, False, False]
    assert counts.get_batch(np.array(["the"])) == [900]
    assert Set(pa.chunked_array([["a"], ["b"]])) == {"a", "b"}


def test_a_fuzzy_join_gives_the_nearest_key_and_its_edits():
    counts = Map({"the": 900, "eth": 1, "zebra": 5}, ranked=True)
    assert counts.nearest_batch(["teh", "zebra", "qqqqqqq"], max_edits=2) == [
        ("the", 2),
        ("zebra", 0),
        None,
    ]
    assert counts.nearest_batch(["zqqqqqq"]) == [("zebra", 6)]


def test_keys_are_found_in_a_text_at_pythons_own_offsets():
    cities = Set(["Rome", "York", "New York"])
    text = "Żółw Romeo left ROME for New York"
    found = cities.find_in(text, whole_words=True, ignore_case=True, overlapping=False)
    assert [(key, text[start:end]) for key, start, end in found] == [
        ("Rome", "ROME"),
        ("New York", "New York"),
    ]


def test_an_operator_that_fails_changes_nothing():
    letters = Set(["a", "b"], max_key_len=4)
    with pytest.raises(ValueError):
        letters ^= {"a", "c", "overlong"}
    assert letters == {"a", "b"} and letters - {1} == letters


def test_a_small_store_is_there_next_time(tmp_path):
    with Set.open_store(tmp_path / "words", layout="small") as words:
        words.update(["erupt", "ripple"])
        words.discard("ripple")
    assert list(Set.read_store(tmp_path / "words")) == ["erupt"]


def test_a_sharded_map_takes_writes_and_travels_into_tasks(tmp_path):
    import dask.bag

    with (
        LocalCluster(
            n_workers=2, host="tcp://127.0.0.1", dashboard_address=None, processes=False
        ) as cluster,
        Client(cluster),
    ):
        pairs = dask.bag.from_sequence([(f"word{n}", n) for n in range(1000)], npartitions=4)
        ShardedMap.build(pairs, tmp_path / "index", shards=4, ranked=True)
        counts = ShardedMap.open(tmp_path / "index")
        counts.update({"wordy": 5000})
        counts.discard_batch(["word999"])
        assert counts.top(Query.prefix("word"), 2) == [("wordy", 5000), ("word998", 998)]
        assert pickle.loads(pickle.dumps(counts))["word7"] == 7
        asked = dask.bag.from_sequence(["word1", "nothing"], npartitions=2)
        assert asked.map_partitions(counts.get_batch).compute() == [1, None]
