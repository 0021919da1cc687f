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
    assert Query.substring("b").spans("é" * 9000 + "b") == [(9000, 9001)]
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


@pytest.mark.parametrize("max_edits", [None, 0, 1, 3])
def test_the_nearest_key_is_that_of_brute_force(max_edits):
    rng, ranks = random.Random(7), {word: len(word) % 3 for word in WORDS[::9] if word}
    texts = ["".join(rng.choices("abcxé😀", k=rng.randrange(14))) for _ in range(60)]

    def nearest(text, rank):
        edits, _, key = min((levenshtein(key, text), -rank(key), key) for key in ranks)
        return (key, edits) if max_edits is None or edits <= max_edits else None

    for index, rank in [(Set(ranks), lambda _: 0), (Map(ranks, ranked=True), ranks.get)]:
        assert index.nearest_batch(texts, max_edits) == [nearest(text, rank) for text in texts]


def test_nearness_has_options():
    names = Set(["Zoë", "abcd"])
    assert names.nearest_batch(["ZOE"], ignore_case=True, ignore_accents=True) == [("Zoë", 0)]
    assert names.nearest_batch(["bacd"], distance="damerau") == [("abcd", 1)]
    assert names.nearest_batch(["wxyz", "a", 7], distance="hamming") == [("abcd", 4), None, None]
    assert Set().nearest_batch(["a"]) == [None]
    assert Set([b"\xff"]).nearest_batch([b"\xff\xfe"]) == [(b"\xff", 1)]


def test_subsequences_and_whole_words_match_as_regexes_do():
    words = Set(WORDS)
    for query, regex in [
        (Query.subsequence("aéb"), "a.*é.*b"),
        (Query.substring("ab").whole_words(), r"(?<!\w)ab(?!\w)"),
    ]:
        expected = [word for word in WORDS if re.search(regex, word)]
        for own in [query, pickle.loads(pickle.dumps(query))]:
            assert sorted(words.search(own)) == expected != []
    assert Query.subsequence("żbd").spans("żbcd") == [(0, 2), (3, 4)]


def test_by_relevance_puts_the_likeliest_first():
    installs = {"git": 1, "git-lfs": 70, "gitk": 20, "python3-git": 500, "legit": 900}
    ranked, query = Map(installs, ranked=True), Query.substring("git").by_relevance()
    assert ranked.search(query) == ranked.top(query, 9) == list(installs.items())
    assert Set(installs).top_batch([query, query.ascending()], 2) == [
        ["git", "gitk"],
        ["git", "git-lfs"],
    ]


@pytest.mark.parametrize("limit", [0, 32, 33, 128, 9999])
def test_the_best_are_iterated_in_the_order_of_top(limit):
    ranks = {word: len(word) % 3 for word in WORDS}
    ranked, words = Map(ranks, ranked=True), Set(WORDS)
    best = ranked.iter_best(Query.all().limit(limit))
    ranked.clear()
    assert list(best) == sorted(ranks.items(), key=lambda item: -item[1])[:limit]
    nearest = sorted(WORDS, key=lambda word: levenshtein(word, "abc"))
    assert list(words.iter_best(Query.fuzzy("abc", 99).limit(limit))) == nearest[:limit]


@pytest.mark.parametrize("length", [0, 60, 5000])
@pytest.mark.parametrize("whole_words", [False, True])
@pytest.mark.parametrize("ignore_case", [False, True])
def test_the_places_in_a_text_are_those_of_brute_force(length, whole_words, ignore_case):
    text, keys = "".join(random.Random(9).choices("abcAé😀/", k=length)), WORDS[1::40]
    edge, flags = whole_words * r"(?<!\w)", re.IGNORECASE * ignore_case
    places = [
        (key, *found.span(1))
        for key in keys
        for found in re.finditer(f"{edge}(?=({key}){edge.replace('<', '')})", text, flags)
    ]
    places.sort(key=lambda place: (place[1], -place[2], place[0]))
    apart = []
    for place in places:
        if not apart or place[1] >= apart[-1][2]:
            apart.append(place)
    options = {"whole_words": whole_words, "ignore_case": ignore_case}
    for index in [Set(keys), Map(dict.fromkeys(keys), prefix=False).snapshot()]:
        assert index.find_in(text, **options) == places
        assert index.find_in(text, overlapping=False, **options) == apart


def test_places_count_characters_of_text_and_bytes_of_bytes():
    assert Set(["Zoe"]).find_in("é Zoe\u0308!", ignore_accents=True) == [("Zoe", 2, 6)]
    assert Set([b"b"]).find_in("éb".encode()) == [(b"b", 2, 3)]
    with pytest.raises(TypeError, match="key_type=str"):
        Set(["a"]).find_in(b"a")
