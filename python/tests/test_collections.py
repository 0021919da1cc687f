"""Sets and maps, against `set` and `dict`."""

import copy
import pickle
import random
from collections.abc import Mapping, MutableMapping, MutableSet
from collections.abc import Set as AbstractSet

import pytest

from instruct_index import Map, Query, Set, Update

both_key_types = pytest.mark.parametrize("key_type", [str, bytes])


def outcome(method, *arguments):
    try:
        return method(*arguments)
    except KeyError:
        return KeyError


def random_key(rng, key_type):
    key = "".join(rng.choices("abé", k=rng.randrange(6)))
    return key if key_type is str else key.encode()


@both_key_types
def test_a_set_follows_a_python_set(key_type):
    rng, ours, model = random.Random(2), Set(key_type=key_type), set()
    for _ in range(2000):
        key, others = random_key(rng, key_type), {random_key(rng, key_type) for _ in range(4)}
        name = rng.choice(["add", "discard", "remove", "__contains__"])
        assert outcome(getattr(ours, name), key) == outcome(getattr(model, name), key)
        name = rng.choice(["update", "__ior__", "__isub__", "__ixor__", "isdisjoint"])
        assert getattr(ours, name)(others) == getattr(model, name)(others)
        assert ours.contains_batch(others) == [other in model for other in others]
        starts = sorted(filter(key.startswith, model))
        assert ours.prefixes(key) == starts
        assert ours.longest_prefix_of(key) == max(starts, default=None)
        assert ours.longest_suffix_of(key) == max(
            filter(key.endswith, model), key=len, default=None
        )
        assert ours.keys(key, 3) == sorted(own for own in model if own.startswith(key))[:3]
    for name in ["__and__", "__or__", "__sub__", "__xor__", "__rsub__"]:
        result = getattr(ours, name)(others)
        assert (result, result.key_type) == (getattr(model, name)(others), key_type)
    assert (ours - ours).key_type is key_type
    assert [ours.pop() for _ in model] == sorted(model)
    assert outcome(ours.pop) is KeyError


@both_key_types
def test_a_map_follows_a_dict(key_type):
    rng, ours, model = random.Random(3), Map(key_type=key_type), {}
    for step in range(3000):
        key = random_key(rng, key_type)
        name, *arguments = rng.choice(
            [
                *[(name, key) for name in ["__getitem__", "__delitem__", "get", "pop"]],
                *[(name, key, step) for name in ["__setitem__", "setdefault", "get", "pop"]],
                ("update", [[key, None], [key, step]]),
            ]
        )
        assert outcome(getattr(ours, name), *arguments) == outcome(getattr(model, name), *arguments)
        assert ours.get_batch([key, 1, key], -1) == [model.get(key, -1), -1, model.get(key, -1)]
        starts = sorted(item for item in model.items() if key.startswith(item[0]))
        assert ours.prefixes(key) == [start for start, _ in starts]
        assert ours.longest_prefix_of(key) == max(starts, default=None)
    assert ours == model == dict(ours)
    assert ours.keys() == model.keys()
    assert ours.keys(key[:1]) == sorted(own for own in model if own.startswith(key[:1]))
    assert list(ours.values()) == [model[key] for key in sorted(model)]
    assert [ours.popitem() for _ in model] == sorted(model.items())


def test_the_prefixes_of_a_long_text():
    starts = ["é" * length for length in (0, 1, 32, 33, 34, 90)]
    assert Set([*starts, "é" * 50 + "x"]).prefixes("é" * 100) == starts
    assert Map(dict.fromkeys(starts[3:])).prefixes("é" * 89) == starts[3:5]


@pytest.mark.parametrize("prefix", [True, False])
def test_iterating_reads_a_snapshot(prefix):
    model = {f"{n:05}": n for n in range(10_000)}
    keys, numbers = Set(model, prefix=prefix), Map(model, prefix=prefix)
    iterators = [iter(keys), iter(numbers), iter(numbers.items()), iter(numbers.values())]
    assert [next(iterator) for iterator in iterators] == ["00000", "00000", ("00000", 0), 0]
    keys.clear()
    numbers.replace_all({"new": 1})
    views = [model, model, model.items(), model.values()]
    assert [list(iterator) for iterator in iterators] == [list(view)[1:] for view in views]
    assert (len(keys), numbers) == (0, {"new": 1})


def test_snapshots_only_read():
    keys, numbers = Set("ab").snapshot(), Map({"a": 1}).snapshot()
    assert isinstance(keys, AbstractSet)
    assert isinstance(numbers, Mapping)
    assert not isinstance(keys, MutableSet)
    assert not isinstance(numbers, MutableMapping)


def test_writes_of_many_keys():
    numbers = Map({"a": 1, "ab": 2, "b": 3})
    numbers.update({"c": 4}, d=5)
    numbers.rename("b", "c")
    assert outcome(numbers.rename, "b", "d") is KeyError
    assert numbers.remove_matching(Query.prefix("a")) == 2
    numbers.compact()
    assert numbers == {"c": 3, "d": 5}


def test_a_batch_copies_at_once_and_writes_at_its_end():
    lists, value = Map({"old": []}), [1]
    with lists.batch() as batch:
        batch["new"] = value
        value.append(2)
        del batch["old"], batch["absent"]
        assert lists == {"old": []}
    assert lists == {"new": [1]}
    with pytest.raises(RuntimeError, match="inside its with block"):
        batch["late"] = 1


def test_a_refused_write_changes_nothing():
    keys = Set(["a"], max_key_len=3)
    for bad, error in [("long", ValueError), (1, TypeError), ("\ud800", UnicodeEncodeError)]:
        for write in [keys.update, keys.replace_all]:
            with pytest.raises(error):
                write(["b", bad])
        with pytest.raises(error):
            keys.add(bad)
        with pytest.raises(error), keys.batch() as batch:
            batch.discard("a")
            batch.add(bad)
        assert bad not in keys
        assert keys.contains_batch([bad, "a"]) == [False, True]
    assert keys == {"a"}


@pytest.mark.parametrize("options", [{"key_type": int}, {"max_key_len": 1 << 40}])
def test_bad_options_are_refused(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        Set(**options)


def nested(depth):
    return [nested(depth - 1)] if depth else None


def test_values_are_copied_whole():
    value = [None, True, -(2**63), 2**64 - 1, 0.1, "é", b"\xff", {(1, (2,)): {}}, nested(127)]
    values = Map({"all": value, "tuple": (1, 2)})
    values["all"].clear()
    for own in [values, pickle.loads(pickle.dumps(values))]:
        assert repr(own["all"]) == repr(value)
        assert own["tuple"] == [1, 2]


def test_other_values_are_refused():
    values, loop = Map(), []
    for value in [object(), {1}, 2**64, -(2**63) - 1, [1j], {"f": print}]:
        with pytest.raises(TypeError):
            values["key"] = value
    loop.append(loop)
    for value in [loop, nested(129)]:
        with pytest.raises(ValueError, match="128 levels"):
            values["key"] = value
    assert not values


def test_ranks_are_numbers_of_any_sign():
    scores = [float("inf"), 2**63, 2, 1.5, 0, -0.5, -3, float("-inf")]
    best = list(zip("hgfedcba", scores, strict=True))
    ranked = Map(best, ranked=True)
    for own in [ranked, ranked.snapshot(), ranked.copy(), pickle.loads(pickle.dumps(ranked))]:
        assert own.top(Query.all(), 9) == best
    with pytest.raises(TypeError, match="ranked"):
        ranked["a"] = "high"
    with pytest.raises(ValueError, match="nan"):
        ranked["a"] = float("nan")


class Labelled(Set):
    pass


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy])
def test_a_copy_has_the_class_and_the_options(clone):
    labelled = Labelled(key_type=bytes, max_key_len=1)
    labelled.label = "empty"
    for index in [labelled, Set("a").snapshot(), Map({b"a": 1}), Map({"a": 1}).snapshot()]:
        own = clone(index)
        assert (type(own), own.key_type, own) == (type(index), index.key_type, index)
    assert clone(labelled).label == "empty"
    with pytest.raises(ValueError, match="limit of 1"):
        clone(labelled).add(b"ab")


def test_a_repr_is_short():
    assert repr(Map[str, int]({"a": 1})) == "Map([('a', 1)])"
    assert repr(Set[str]("abcdefghijk")).endswith("'i', 'j', ...])")


@both_key_types
def test_operators_in_place_follow_a_python_set(key_type):
    rng, ours, model = random.Random(6), Set(key_type=key_type), set()
    for _ in range(300):
        others = [random_key(rng, key_type) for _ in range(rng.choice([3, 200]))]
        name = rng.choice(["__ior__", "__isub__", "__iand__", "__ixor__"])
        strangers = [1, None] if name in ("__isub__", "__iand__") else []
        assert getattr(ours, name)(others + strangers) is ours
        assert ours == getattr(model, name)(set(others))
    for name in ["__ior__", "__iand__", "__ixor__"]:
        assert getattr(ours, name)(ours) == getattr(model, name)(model)


@pytest.mark.parametrize("name", ["__ior__", "__isub__", "__iand__", "__ixor__"])
def test_an_operator_whose_operand_fails_changes_nothing(name):
    def operand():
        yield from "ac"
        raise OSError

    letters = Set("ab")
    with pytest.raises(OSError):
        getattr(letters, name)(operand())
    assert letters == {"a", "b"}


def test_renaming_a_prefix():
    sizes = Map({"a/x": 1, "a/y": 2, "b/x": 3, "c": 4}, max_key_len=4)
    assert sizes.rename_prefix("a/", "b/") == 2
    with pytest.raises(ValueError):
        sizes.rename_prefix("", "to")
    assert sizes == {"b/x": 1, "b/y": 2, "c": 4}
    paths = Set([b"a/x", b"c"])
    assert (paths.rename_prefix(b"a/", b""), paths) == (1, {b"c", b"x"})


def test_increments_add_as_python_does():
    counts = Map({"name": "text", "most": 2**64 - 1})
    assert [counts.increment("n", amount) for amount in (2, -5, 0.5)] == [2, -3, -2.5]
    for key, amount, error in [("name", 1, TypeError), ("new", "1", TypeError)]:
        with pytest.raises(error, match="adds numbers"):
            counts.increment(key, amount)
    with pytest.raises(OverflowError):
        counts.increment("most")
    with pytest.raises(ZeroDivisionError):
        counts.upsert("new", lambda _: 1 / 0)
    assert counts == {"name": "text", "most": 2**64 - 1, "n": -2.5}


def test_an_upsert_runs_again_if_the_value_changed():
    counts, seen = Map({"n": 1}), []

    def double(old):
        seen.append(old)
        counts.update(n=5)
        return 2 * old

    assert (counts.upsert("n", double), seen) == (10, [1, 5])


@pytest.mark.parametrize(
    ("ranked", "record"),
    [("score", lambda n: {"id": -n, "score": n}), (0, lambda n: [n, -n]), (-1, lambda n: [-n, n])],
)
def test_a_record_is_ranked_by_its_field(tmp_path, ranked, record):
    best = [(key, record(score)) for key, score in [("b", 7), ("c", 2.5), ("a", -1)]]
    records = Map(best, ranked=ranked)
    records.save_indexed(tmp_path / "map")
    opened = Map.open(tmp_path / "map", ranked=ranked)
    for own in [records, opened, records.copy(), pickle.loads(pickle.dumps(records.snapshot()))]:
        assert own.top(Query.all(), 9) == best
    for bad in [3, [], {}, {"score": "high"}]:
        with pytest.raises(TypeError, match="a ranked map holds"):
            records["d"] = bad


def test_compute_keeps_replaces_or_removes():
    stock = Map({"pears": 2}, ranked=True)

    def sell(left):
        return Update.KEEP if left is None else (left - 1 or Update.REMOVE)

    assert [stock.compute("pears", sell) for _ in range(3)] == [1, None, None]
    assert stock.compute("plums", lambda _: 5) == stock.compute("plums", lambda _: Update.KEEP) == 5
    with pytest.raises(TypeError, match="a ranked map holds"):
        stock.compute("plums", str)
    assert stock == {"plums": 5}


def test_the_index_is_whole_once_its_merges_have_ended():
    numbers = Set()
    for number in range(20_000):
        numbers.add(str(number))
    numbers.wait_for_merges()
    assert numbers == set(map(str, range(20_000)))
