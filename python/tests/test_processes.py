"""An index on its way to another process."""

import multiprocessing
import pickle
import sys
from multiprocessing.reduction import ForkingPickler

import pytest

from instruct_index import FileError, Map, Query, Set

NUMBERS = {f"number {n}": n for n in range(5000)}
#: More than a path takes, and less than the contents.
SMALL = 2000


class Labelled(Map):
    pass


@pytest.fixture
def path(tmp_path):
    Map(NUMBERS).save_indexed(tmp_path / "map")
    return tmp_path / "map"


def send(index):
    return bytes(ForkingPickler.dumps(index))


def test_a_pool_searches_an_opened_index(path):
    numbers = Map.open(path, ranked=True)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        answer = pool.apply_async(Map.top, [numbers, Query.all(), 1]).get(60)
    assert answer == [("number 4999", 4999)]


def test_it_travels_as_its_file_until_it_is_written_to(path):
    numbers = Labelled.open(path)
    numbers.label, before = "mine", numbers.snapshot()
    assert len(send(numbers)) < SMALL < len(pickle.dumps(numbers))
    back = pickle.loads(send(numbers))
    assert (type(back), back.label, back) == (Labelled, "mine", NUMBERS)
    assert len(send(back)) < SMALL
    numbers["new"] = 1
    assert len(send(before)) < SMALL
    assert pickle.loads(send(before)) == NUMBERS
    for own in [numbers, numbers.snapshot()]:
        assert pickle.loads(send(own)) == NUMBERS | {"new": 1}


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), Set(["other"]).save_indexed])
def test_a_file_that_goes_away_is_not_mistaken(path, lose):
    numbers = Map.open(path)
    on_its_way = send(numbers)
    lose(path)
    assert pickle.loads(send(numbers)) == NUMBERS
    if sys.platform == "linux":
        assert pickle.loads(on_its_way) == NUMBERS
    del numbers
    lost = pickle.loads(on_its_way)
    for use in [len, lambda index: index.search(Query.all())]:
        with pytest.raises(FileError, match="went away"):
            use(lost)
