"""Every query, against plain Python."""

import copy
import fnmatch
import operator
import pickle
import random
import re
from functools import reduce

import pytest

from instruct_index import Map, Query, Set

_random = random.Random(1)
WORDS = sorted({"".join(_random.choices("abcAé😀/", k=_random.randrange(7))) for _ in range(3000)})


def levenshtein(a, b):
    row = list(range(len(b) + 1))
    for x in a:
        above, row = row, [row[0] + 1]
        for at, y in enumerate(b):
            row.append(min(above[at] + (x != y), above[at + 1] + 1, row[-1] + 1))
    return row[-1]


def starts(key):
    return [key[:end] for end in range(len(key) + 1)]


def has_near_start(key):
    return any(levenshtein(start, "abéc") <= 1 for start in starts(key))


CASES = [
    (Query.exact("ab"), lambda k: k == "ab"),
    (Query.prefix("é"), lambda k: k.startswith("é")),
    (Query.suffix("😀a"), lambda k: k.endswith("😀a")),
    (Query.substring("bé"), lambda k: "bé" in k),
    (Query.inside("abcéa"), lambda k: k in "abcéa"),
    (Query.all(), lambda k: True),
    (Query.range("ab", "b"), lambda k: "ab" <= k < "b"),
    (Query.range("ab", "b", include_start=False, include_stop=True), lambda k: "ab" < k <= "b"),
    (Query.range(stop="A"), lambda k: k < "A"),
    (Query.glob("a*[bc]?"), lambda k: fnmatch.fnmatchcase(k, "a*[bc]?")),
    (Query.path_glob("*/a"), lambda k: re.fullmatch("[^/]*/a", k)),
    (Query.like("a%b_"), lambda k: re.fullmatch("a.*b.", k)),
    (Query.regex("^a+(b|é)c"), lambda k: re.search("^a+(b|é)c", k)),
    (Query.fuzzy("abéc", 2), lambda k: levenshtein(k, "abéc") <= 2),
    (Query.fuzzy_prefix("abéc", 1), has_near_start),
    (Query.fuzzy_substring("abéc", 1), lambda k: any(has_near_start(k[n:]) for n in range(7))),
    (Query.fuzzy("ab", 1).distance("hamming"), lambda k: re.fullmatch("a.|.b", k)),
    (Query.fuzzy("ab", 1).distance("damerau"), lambda k: levenshtein(k, "ab") <= 1 or k == "ba"),
    (Query.prefix("aa").ignore_case(), lambda k: k.lower().startswith("aa")),
    (Query.suffix("be").ignore_accents(), lambda k: k.endswith("bé")),
    (Query.prefix("a") & Query.suffix("b"), lambda k: k[:1] == "a" and k[-1:] == "b"),
    (Query.prefix("a") | Query.suffix("b"), lambda k: k[:1] == "a" or k[-1:] == "b"),
    (Query.prefix("a") & ~Query.suffix("b"), lambda k: k[:1] == "a" and k[-1:] != "b"),
    (~Query.substring("a") | Query.suffix("b"), lambda k: "a" not in k or k[-1:] == "b"),
    (~~Query.substring("a"), lambda k: "a" in k),
]


@pytest.mark.parametrize(("query", "accepts"), CASES, ids=range(len(CASES)))
def test_every_kind_of_index_answers_as_a_filter(query, accepts):
    expected = [word for word in WORDS if accepts(word)]
    assert expected
    assert [word for word in WORDS if query.matches(word)] == expected
    words, lengths = Set(WORDS), Map((word, len(word)) for word in WORDS)
    for index, item in [
        (words, str),
        (words.snapshot(), str),
        (Set(WORDS, prefix=False, suffix=False, substring=False), str),
        (Set(word.encode() for word in WORDS), str.encode),
        (lengths, lambda word: (word, len(word))),
        (lengths.snapshot(), lambda word: (word, len(word))),
    ]:
        items = [item(word) for word in expected]
        assert sorted(index.search(pickle.loads(pickle.dumps(query)))) == items
        ordered = [query.ascending(), query.descending().limit(3)]
        assert index.search_batch(iter(ordered)) == [items, items[::-1][:3]]
        assert index.count(query) == len(items)
        assert index.any(query)
        assert not index.any(query & ~query)


def test_bytes_need_not_be_text():
    keys = Set([b"\xff\x00", b"\xff\x01", b"a"])
    assert keys.search(Query.range(b"b", b"\xff\x01")) == [b"\xff\x00"]
    either = Query.glob("a*") | Query.suffix(b"\x01")
    assert keys.search(copy.deepcopy(either).ascending()) == [b"a", b"\xff\x01"]


def test_spans_slice_the_key():
    assert Query.substring("b").spans("é😀b.b") == [(2, 3), (4, 5)]
    assert Query.substring("b").spans("éb".encode()) == [(2, 3)]
    assert [Query.fuzzy("abc", 1).edits(key) for key in ("abc", "ab", "a")] == [0, 1, None]


def test_combining_leaves_the_operands_alone():
    words, first = Set("abc"), Query.exact("a")
    both = first
    both |= Query.exact("b")
    assert (words.count(first), words.count(both)) == (1, 2)


@pytest.mark.parametrize("join", [operator.or_, lambda chain, link: link | chain])
def test_a_chain_may_be_very_long(join):
    chain = reduce(join, (Query.exact(str(n)) for n in range(50_000)))
    numbers = Set(["7", "49999", "50000"])
    assert numbers.search(pickle.loads(pickle.dumps(chain)).ascending()) == ["49999", "7"]


def test_too_deep_a_query_is_refused():
    query = Query.exact("a")
    for _ in range(1000):
        query = (query | Query.exact("b")) & Query.all()
    with pytest.raises(ValueError, match="nest 128 levels"):
        Set().search(query)
    with pytest.raises(ValueError, match="parts"):
        reduce(lambda query, _: query | query, range(64), Query.all())


@pytest.mark.parametrize(
    ("mistake", "error"),
    [
        (lambda: Query.glob("[a"), ValueError),
        (lambda: Query.prefix(1), TypeError),
        (lambda: Query.prefix("\ud800"), UnicodeEncodeError),
        (lambda: Query.range("a", b"b"), TypeError),
        (lambda: Query.fuzzy("a", -1), ValueError),
        (lambda: Query.all().limit(-1), ValueError),
        (lambda: Query.all().distance("far"), ValueError),
        (lambda: Query.all() & "a", TypeError),
        (lambda: Query.all() and Query.all(), TypeError),
        (lambda: Set("a").search("a"), TypeError),
        (lambda: Set("a").search_batch(["a"]), TypeError),
        (lambda: Set("a").search(Query.prefix(b"a")), TypeError),
    ],
)
def test_mistakes(mistake, error):
    with pytest.raises(error):
        mistake()
