"""Spelling, fuzzy joins, tagging and columns, each beside the package that is made for it."""

import random
import string
import sys
import sysconfig
import unicodedata
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import ahocorasick
import numpy as np
import pyarrow as pa
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein
from support import duration, race, read_keys, sample, scaled, table
from symspellpy import SymSpell, Verbosity

from instruct_index import Map, Set


def mistyped(word, edits, rng):
    for _ in range(edits):
        at, letter = rng.randrange(len(word) + 1), rng.choice(string.ascii_lowercase)
        before, own, following, after = (
            word[:at],
            word[at : at + 1],
            word[at + 1 : at + 2],
            word[at + 2 :],
        )
        edited = [letter + own + following, following, letter + following, following + own]
        word = before + rng.choice(edited) + after
    return word


def row(title, peer, ours, theirs, are_alike, rounds=3):
    (own, own_answer), (other, other_answer) = race([ours, theirs], rounds)
    if not are_alike(own_answer, other_answer):
        raise SystemExit(f"{peer} answers {title} differently")
    return [title, duration(own), peer, duration(other), f"{other / own:.2f}x"]


def spelling():
    """Half of the words are right, three in eight have one typing error, and the rest have two."""
    speller, rng = SymSpell(max_dictionary_edit_distance=2), random.Random(3)
    speller.load_dictionary(str(files("symspellpy") / "frequency_dictionary_en_82_765.txt"), 0, 1)
    counts = Map(speller.words, ranked=True)
    words = rng.choices(list(speller.words), k=scaled(4000))
    typed = [mistyped(word, rng.choice([0, 0, 0, 0, 1, 1, 1, 2]), rng) for word in words]

    def theirs():
        return [speller.lookup(word, Verbosity.TOP) for word in typed]

    def are_alike(ours, theirs):
        # Equal counts may be told apart in another way.
        own = [best and (best[1], counts[best[0]]) for best in ours]
        return own == [(best[0].distance, best[0].count) if best else None for best in theirs]

    calls = {
        "one batch": lambda: counts.nearest_batch(typed, 2, distance="damerau"),
        "a call each": lambda: [
            counts.nearest_batch([own], 2, distance="damerau")[0] for own in typed
        ],
    }
    for how, ours in calls.items():
        title = f"the best spelling of {len(typed):,} words, {how}"
        yield row(title, "symspellpy", ours, theirs, are_alike)


def fuzzy_join(what, names):
    """Four texts in five are a name with up to three typing errors. The others are other names."""
    rng = random.Random(4)
    names = rng.sample(names, min(len(names), scaled(35_200)))
    strangers, names = names[: scaled(200)], names[scaled(200) :]
    texts = [mistyped(name, rng.randrange(4), rng) for name in rng.sample(names, scaled(800))]
    texts += strangers
    index = Set(names)

    def each():
        return [process.extractOne(text, names, scorer=Levenshtein.distance)[1] for text in texts]

    def matrix():
        edits = process.cdist(texts, names, scorer=Levenshtein.distance, dtype=np.uint8)
        return edits[np.arange(len(texts)), edits.argmin(axis=1)].tolist()

    def ours():
        return [edits for _, edits in index.nearest_batch(texts)]

    title = f"a fuzzy join of {len(texts):,} against {len(names):,} {what}"
    for peer, theirs in [("rapidfuzz `extractOne`", each), ("rapidfuzz `cdist`", matrix)]:
        yield row(title, peer, ours, theirs, list.__eq__, rounds=2)


def tagging(names):
    """The text is the source of Python's standard library."""
    sources = sorted(Path(sysconfig.get_path("stdlib")).glob("[a-s]*/*.py"))
    sources += sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    text = "".join(path.read_text("utf-8", "replace") for path in sources)[-scaled(5_000_000) :]
    names = random.Random(5).sample(names, min(len(names), scaled(60_000)))
    index, automaton = Set(names), ahocorasick.Automaton()
    for name in names:
        automaton.add_word(name, name)
    automaton.make_automaton()

    def theirs():
        return [(name, last + 1 - len(name), last + 1) for last, name in automaton.iter(text)]

    title = f"tagging {len(text) / 1e6:.1f} MB with {len(names):,} names"
    yield row(title, "pyahocorasick", lambda: index.find_in(text), theirs, have_same_items)


def have_same_items(ours, theirs):
    return sorted(ours) == sorted(theirs)


def columns(keys):
    """Half of the keys are absent."""
    index, rng = Set(keys), random.Random(6)
    asked = sample(keys, scaled(1_000_000), lambda key: key + "q" * rng.randrange(2))
    column = pa.array(asked)
    title = f"`contains_batch` of an Arrow column of {len(asked):,}"
    for peer, theirs in [
        ("the same of a list", lambda: index.contains_batch(asked)),
        ("the same after `to_pylist`", lambda: index.contains_batch(column.to_pylist())),
    ]:
        yield row(title, peer, lambda: index.contains_batch(column), theirs, list.__eq__, 5)


def measure(path):
    keys = read_keys(path)
    names = [key for key in keys if key[:1].isupper() and key.isalpha()]
    # Ideographs and Hangul syllables are named by rule, and the names of the others are written.
    characters = (unicodedata.name(chr(code), "") for code in range(sys.maxunicode))
    characters = [
        name.lower() for name in characters if name and not name.startswith(("CJK", "HANGUL S"))
    ]
    rows = [
        *spelling(),
        *fuzzy_join("proper names", names),
        *fuzzy_join("names of characters", characters),
        *tagging(names),
        *columns(keys),
    ]
    peers = ["symspellpy", "rapidfuzz", "pyahocorasick", "pyarrow"]
    versions = ", ".join(f"{name} {version(name)}" for name in peers)
    return f"{table(['', 'time', 'peer', 'its time', 'our speed'], rows)}\n\n{versions}."
