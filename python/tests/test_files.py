"""Files: our own, those of Rust and of the tool, and damaged ones."""

import gzip
import os
import pickle
import threading
from pathlib import Path

import pytest

from instruct_index import FileError, Map, Query, Set

ROOT = Path(__file__).parents[2]
NUMBERS = {f"number {n}": n for n in range(5000)}


@pytest.mark.parametrize("save", ["save", "save_indexed"])
@pytest.mark.parametrize("read", ["load", "open"])
@pytest.mark.parametrize("kind", [Set, Map])
@pytest.mark.parametrize("key", [str, str.encode])
def test_round_trips(tmp_path, save, read, kind, key):
    path, index = tmp_path / "é", kind({key(text): n for text, n in NUMBERS.items()})
    getattr(index.snapshot(), save)(path)
    back = getattr(kind, read)(str(path))
    back.verify()
    assert back == index
    assert back.remove_matching(Query.suffix("7")) == 500
    getattr(back, save)(path)
    assert kind.load(path) == back


def test_a_map_is_ranked_as_it_is_read(tmp_path):
    Map({"a": "no number", "b": -1, "c": 2}).save_indexed(tmp_path / "map")
    for read in [Map.load, Map.open]:
        best = read(tmp_path / "map", ranked=True).top(Query.all(), 3)
        assert best == [("c", 2), ("b", -1), ("a", "no number")]


@pytest.mark.filterwarnings("ignore:.*private form of the tool")
@pytest.mark.parametrize(
    ("kind", "file"),
    [
        (Set, "tests/fixtures/v1-text-set.instruct"),
        (Set, "tests/fixtures/v1-byte-set.instruct"),
        (Map, "tests/fixtures/v1-map.instruct"),
        (Set, "cli/tests/data/text-1.instruct"),
        (Set, "cli/tests/data/bytes-1.instruct"),
        (Map, "cli/tests/data/sequences-1.instruct"),
        (Map, "cli/tests/data/rows-1.instruct"),
    ],
)
def test_files_of_rust_and_the_tool_are_written_back_byte_for_byte(tmp_path, kind, file):
    index = kind.load(ROOT / file)
    contents = dict(index) if kind is Map else list(index)
    assert contents
    index.replace_all(contents)
    index.save(tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == (ROOT / file).read_bytes()


def test_the_system_refuses_with_its_own_errors(tmp_path):
    absent = tmp_path / "absent" / "file"
    for use in [Set.load, Map.open, Set().save, Map().save_indexed]:
        with pytest.raises(FileNotFoundError) as raised:
            use(absent)
        assert raised.value.filename == str(absent)


def test_a_wrong_file_is_named(tmp_path):
    path = tmp_path / "file"
    Set(NUMBERS).save_indexed(path)
    whole = path.read_bytes()
    with pytest.raises(FileError, match="file: the index file holds a set, not a map"):
        Map.open(path)
    for content, message in [
        (whole[:-1], "cut short"),
        (b"a list\nof words\n" * 9, "not an index"),
    ]:
        path.write_bytes(content)
        with pytest.raises(FileError, match=f"file: .*{message}"):
            Set.open(path)


@pytest.mark.parametrize(
    "read",
    [
        list,
        Map.verify,
        Map.copy,
        lambda numbers: [numbers[key] for key in NUMBERS],
        lambda numbers: [key in numbers for key in NUMBERS],
        lambda numbers: numbers.contains_batch(NUMBERS),
        lambda numbers: numbers.get_batch(NUMBERS),
        lambda numbers: numbers.keys("n"),
        lambda numbers: numbers.count(Query.regex(r"\d{4}")),
        lambda numbers: numbers.snapshot().search_batch([Query.all()]),
    ],
)
def test_damage_is_an_error_and_no_answer(tmp_path, read):
    path = tmp_path / "damaged"
    Map(NUMBERS).save_indexed(path)
    path.write_bytes(path.read_bytes().replace(b"number 2500", b"number 250x"))
    numbers = Map.open(path)
    with pytest.raises(FileError, match="damaged: the index file was changed"):
        read(numbers)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("save", ["save", "save_indexed"])
@pytest.mark.parametrize("read", [Set.load, Set.open, Map.load])
@pytest.mark.parametrize("key", [str, str.encode])
def test_a_pipe_is_read(tmp_path, save, read, key):
    index, pipe = read.__self__({key("a"): 1}), tmp_path / "pipe"
    getattr(index, save)(tmp_path / "file")
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[(tmp_path / "file").read_bytes()]).start()
    assert read(pipe) == index


def tool_records(folder, name):
    """The records of one of the tool's fixtures, which `Map.open` has warned of."""
    path = ROOT / "cli/tests/data" / name
    if path.suffix == ".gz":
        (folder / "indexed").write_bytes(gzip.decompress(path.read_bytes()))
        path = folder / "indexed"
    with pytest.warns(UserWarning, match=f"holds {name.partition('-')[0]} .* Map.load_records"):
        Map.open(path)
    return Map.load_records(path)


def test_the_tools_tables_are_read_as_records(tmp_path):
    assert tool_records(tmp_path, "rows-1.instruct") == {
        "#instruct sequences 1": ["1\t#instruct sequences 1"],
        "café": ["café,7"],
        "oak, red": ['"oak, red",12'],
        "separate": ["separate,4127", "separate,3", "9\tseparate"],
    }
    assert tool_records(tmp_path, "rows-2.instruct.gz") == {
        "café": ["café,2.5"],
        "elm": ["elm,9"],
        "fée": ["fée,-1"],
        "née": ["ne\u0301e,7"],
    }
    Map({"a": 1}).save(tmp_path / "own")
    with pytest.raises(FileError, match="did not write"):
        Map.load_records(tmp_path / "own")


def test_the_tools_sequences_are_read_whole(tmp_path):
    short = {"": ["empty"], "CC": ["b"], "GATTACA": ["z first", "a"]}
    assert tool_records(tmp_path, "sequences-1.instruct") == short
    [(long, [header]), other] = tool_records(tmp_path, "sequences-2.instruct.gz").items()
    assert (header, len(long), long.find("GATTACA")) == ("long", 8189 + 7 + 25_000, 8189)
    assert other == ("GATTACA", ["short"])


@pytest.mark.parametrize("kind", [Set, Map])
@pytest.mark.parametrize("key", [str, str.encode])
def test_the_small_layout_answers_alike_and_stays_small(tmp_path, kind, key):
    entries = {key(f"/usr/share/doc/żółw/{n}"): 0 for n in range(3000)}
    fast, small = kind(entries), kind(entries, layout="small")

    def size(index):
        index.save_indexed(tmp_path / "index")
        return (tmp_path / "index").stat().st_size

    small.save(tmp_path / "small")
    queries = [Query.substring("w/29"), Query.suffix("7"), Query.fuzzy_substring("łw/123", 1)]
    queries = [query.ascending() for query in queries]
    stored = [read(tmp_path / "small") for read in (kind.load, kind.open)]
    for own in [small, small.copy(), pickle.loads(pickle.dumps(small)), *stored]:
        assert (
            own.search_batch(queries)
            == list(map(own.search, queries))
            == fast.search_batch(queries)
        )
        assert size(own) < size(fast) / 3
    with pytest.raises(ValueError, match='"fast" or "small", not "tiny"'):
        kind(layout="tiny")
