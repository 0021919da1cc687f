"""Sets and maps that live in a folder."""

import pickle
import random
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from instruct_index import FileError, Map, Query, Set

ROOT = Path(__file__).parents[2]


def run_python(script, *args):
    command = [sys.executable, "-c", script, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=60)


@pytest.mark.parametrize("layout", ["fast", "small"])
def test_a_map_follows_a_dict_through_many_openings(tmp_path, layout):
    rng, model = random.Random(1), {}
    for _ in range(6):
        with Map.open_store(tmp_path, ranked="score", layout=layout) as store:
            assert dict(store) == model
            many = {f"key{rng.randrange(9000)}": {"score": rng.random()} for _ in range(3000)}
            store.update(many)
            model.update(many)
            for _ in range(200):
                key = f"key{rng.randrange(9000)}"
                assert store.pop(key, None) == model.pop(key, None)
                store[key + "!"] = model[key + "!"] = {"score": rng.random()}
            best = sorted(model.items(), key=lambda item: -item[1]["score"])[:5]
            assert store.top(Query.all(), 5) == best
            assert Map.read_store(tmp_path, ranked="score").top(Query.all(), 5) == best


def test_ranks_that_were_saved_do_not_serve_another_ranking(tmp_path):
    with Map.open_store(tmp_path, ranked=0) as store:
        store.update({f"key{n}": [n, -n] for n in range(30_000)})
    assert Map.read_store(tmp_path, ranked=1).top(Query.all(), 1) == [("key0", [0, 0])]
    assert Map.read_store(tmp_path, ranked=0).top(Query.all(), 1)[0][0] == "key29999"


def test_options_are_adopted_or_refused_by_name(tmp_path):
    with Set.open_store(tmp_path, key_type=bytes, layout="small", max_key_len=5) as store:
        store.add(b"oak")
    with Set.open_store(tmp_path, suffix=True) as store:
        assert (store.key_type, list(store)) == (bytes, [b"oak"])
        with pytest.raises(ValueError, match="limit of 5"):
            store.add(b"sequoia")
    for name, value in [("layout", "fast"), ("suffix", False), ("max_key_len", 6)]:
        with pytest.raises(FileError, match=name):
            Set.open_store(tmp_path, **{name: value})
    with pytest.raises(FileError, match="str"):
        Set.open_store(tmp_path, key_type=str)
    with pytest.raises(FileError, match="set"):
        Map.read_store(tmp_path)


def test_what_is_no_store_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for read in Set.open_store, Set.read_store:
        with pytest.raises(FileError, match="not a store"):
            read(tmp_path)
        with pytest.raises(ValueError, match="is a URL"):
            read("s3://bucket/words")
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


def test_closing_releases_the_folder_and_ends_the_writes(tmp_path):
    store = Map.open_store(tmp_path)
    store["oak"] = 1
    store.sync()
    snapshot, iterator = store.snapshot(), iter(store)
    with pytest.raises(FileError, match="open"):
        Map.open_store(tmp_path)
    store.close()
    store.close()
    with Map.open_store(tmp_path) as again:
        again["elm"] = 2
    assert (dict(store), dict(snapshot), list(iterator)) == ({"oak": 1}, {"oak": 1}, ["oak"])
    writes = [store.sync, store.clear, store.compact, store.popitem]
    for write in [*writes, lambda: store.update(fir=3), lambda: store.increment("oak")]:
        with pytest.raises(ValueError, match="closed"):
            write()
    assert pickle.loads(pickle.dumps(store)) == {"oak": 1}


def test_an_index_in_memory_has_nothing_to_sync_or_close():
    with Set(["oak"]) as trees:
        trees.sync()
    trees.add("elm")
    assert list(trees) == ["elm", "oak"]


def test_closing_beside_writers_keeps_each_write_that_returned(tmp_path):
    store, written, under_way = Set.open_store(tmp_path), [], threading.Barrier(4)

    def write(thread):
        with pytest.raises(ValueError, match="closed"):
            for number in range(10**9):
                store.add(f"{thread} {number}")
                written.append(f"{thread} {number}")
                if number == 100:
                    under_way.wait()

    threads = [threading.Thread(target=write, args=[number]) for number in range(3)]
    for thread in threads:
        thread.start()
    under_way.wait()
    store.close()
    with Set.open_store(tmp_path) as again:
        for thread in threads:
            thread.join()
        assert list(again) == sorted(written)


def test_writes_survive_the_death_of_the_process(tmp_path):
    script = """if True:
        import os, sys
        from instruct_index import Map
        counts = Map.open_store(sys.argv[1])
        for _ in range(1000):
            counts.increment("hits")
        os._exit(9)
    """
    assert [run_python(script, tmp_path).returncode for _ in range(2)] == [9, 9]
    assert Map.read_store(tmp_path) == {"hits": 2000}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_store_that_cannot_be_written_raises_from_every_write(tmp_path):
    script = """if True:
        import resource, sys
        from instruct_index import Query, Set
        words = Set.open_store(sys.argv[1])
        words.add("kept")
        words.sync()
        resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
        many = [f"word{n}" for n in range(100_000)]
        remove_all = lambda: words.remove_matching(Query.all())
        for write in lambda: words.update(many), words.pop, remove_all, words.sync, words.close:
            try:
                write()
            except OSError:
                print("refused", list(words))
    """
    assert run_python(script, tmp_path).stdout == "refused ['kept']\n" * 5
    assert list(Set.read_store(tmp_path)) == ["kept"]


def test_the_tools_store_is_read_as_records(tmp_path):
    folder = shutil.copytree(ROOT / "cli/tests/data/rows-store-1", tmp_path / "rows")
    assert Map.load_records(folder) == {"elm": ["elm,9", "4\telm"], "née": ["ne\u0301e,7"]}
    with pytest.warns(UserWarning, match="Map.load_records"):
        Map.read_store(folder)
