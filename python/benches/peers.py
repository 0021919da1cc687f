"""One call at a time from Python, beside what a Python programmer would otherwise use."""

import sqlite3
import time
from importlib.metadata import version
from itertools import islice

import marisa_trie
from support import best, duration, rare_substrings, read_keys, sample, table

from instruct_index import Query, Set

#: A list comprehension reads every key, so it gets only this many of the inputs.
SCANS = 10


def fts5(keys):
    database = sqlite3.connect(":memory:")
    database.execute(
        "CREATE VIRTUAL TABLE keys USING fts5(key, tokenize='trigram case_sensitive 1')"
    )
    database.executemany("INSERT INTO keys VALUES (?)", zip(keys, strict=True))
    database.execute("INSERT INTO keys(keys) VALUES ('optimize')")
    database.commit()
    return database


def measure(path):
    keys = read_keys(path)
    builders = {"`Set`": Set, "marisa-trie": marisa_trie.Trie, "`set`": set, "FTS5": fts5}
    builds = {
        name: best(lambda make=make: make(keys), 1, time.process_time)
        for name, make in builders.items()
    }
    ours, trie, plain, database = (built for _, built in builds.values())
    select, match = database.cursor().execute, "SELECT key FROM keys WHERE keys MATCH ?"
    contains = {
        "`Set`": lambda texts: [text in ours for text in texts],
        "marisa-trie": lambda texts: [text in trie for text in texts],
        "`set`": lambda texts: [text in plain for text in texts],
        "list": lambda texts: [text in keys for text in texts],
    }
    first_ten = {
        "`Set`": lambda texts: [ours.keys(text, 10) for text in texts],
        "marisa-trie": lambda texts: [list(islice(trie.iterkeys(text), 10)) for text in texts],
        "list": lambda texts: [[k for k in keys if k.startswith(text)][:10] for text in texts],
    }
    substring = {
        "`Set`": lambda texts: [ours.search(Query.substring(text)) for text in texts],
        "list": lambda texts: [[key for key in keys if text in key] for text in texts],
        "FTS5": lambda texts: [[key for (key,) in select(match, [f'"{text}"'])] for text in texts],
    }
    # Answers must agree in what the last column takes of them: marisa-trie's ten are any ten.
    tasks = [
        ("`in`, present", contains, sample(keys, 100_000), bool, "marisa-trie"),
        ("`in`, absent", contains, sample(keys, 100_000, lambda k: k + "q"), bool, "marisa-trie"),
        (
            "first ten of a prefix",
            first_ten,
            sample(keys, 5000, lambda k: k[:3]),
            len,
            "marisa-trie",
        ),
        ("rare substring", substring, rare_substrings(keys, ours, 5000), sorted, "FTS5"),
    ]
    names = ["`Set`", "marisa-trie", "`set`", "list", "FTS5"]
    rows = [["build", *(duration(builds[name][0]) if name in builds else "" for name in names), ""]]
    for title, subjects, inputs, essence, rival in tasks:
        expected, seconds = list(map(essence, subjects["`Set`"](inputs))), {}
        for name, run in subjects.items():
            own = inputs[:SCANS] if name == "list" else inputs
            total, answers = best(lambda run=run, own=own: run(own), 7, time.process_time)
            if list(map(essence, answers)) != expected[: len(own)]:
                raise SystemExit(f"{name} answers {title} differently")
            seconds[name] = total / len(own)
        cells = (duration(seconds[name]) if name in seconds else "" for name in names)
        rows.append([title, *cells, f"{seconds[rival] / seconds['`Set`']:.1f}x {rival}"])
    versions = f"marisa-trie {version('marisa-trie')}, SQLite {sqlite3.sqlite_version}"
    header = [f"{len(keys):,} English words", *names, "speed of `Set`"]
    return f"{table(header, rows)}\n\n{versions}."
