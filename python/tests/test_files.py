"""Files: our own, those of Rust and of the tool, and damaged ones."""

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
