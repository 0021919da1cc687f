"""Inputs, timing and tables for the benchmarks."""

import gc
import os
import random
import time
from itertools import islice

from instruct_index import Query

#: Inputs are this many times smaller, to try the benchmarks out.
SHRINK = "INSTRUCT_BENCH_SHRINK"


def scaled(count):
    return max(1, count // int(os.environ.get(SHRINK, 1)))


def read_keys(path):
    keys = path.read_text(encoding="utf-8").split("\n")[: -1 : int(os.environ.get(SHRINK, 1))]
    # Or the collector would walk this list in the middle of whatever is being timed.
    gc.freeze()
    return keys


def sample(keys, count, shape=str):
    """Fresh strings, as a program gets from its input: each is `shape` of a random key."""
    return [shape(key).encode().decode() for key in random.Random(1).choices(keys, k=count)]


def rare_substrings(keys, index, count):
    """Pieces of six characters that one to ten keys contain."""
    rng = random.Random(2)

    def pieces():
        while True:
            key = rng.choice(keys)
            if len(key) >= 6:
                start = rng.randrange(len(key) - 5)
                yield key[start : start + 6]

    is_rare = (piece for piece in pieces() if index.count(Query.substring(piece).limit(11)) <= 10)
    return list(islice(is_rare, count))


def best(work, rounds, clock=time.perf_counter):
    """The seconds of the fastest round, and what the last gave."""
    seconds = []
    for _ in range(rounds):
        start = clock()
        result = work()
        seconds.append(clock() - start)
    return min(seconds), result


def race(works, rounds):
    """`best` for each of `works`. They take turns, so that a change of load meets them all."""
    turns = [[best(work, 1) for work in works] for _ in range(rounds)]
    return [(min(seconds for seconds, _ in own), own[-1][1]) for own in zip(*turns, strict=True)]


def duration(seconds):
    units = [("s", 1), ("ms", 1e-3), ("µs", 1e-6)]
    unit, size = next((unit for unit in units if seconds >= unit[1]), ("ns", 1e-9))
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def table(header, rows):
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])
