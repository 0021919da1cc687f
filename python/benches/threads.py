"""`search_batch` from one Python thread and from two, each with one core."""

import hashlib
from concurrent.futures import ThreadPoolExecutor

from support import best, rare_substrings, read_keys, sample, table

from instruct_index import Query, Set

BATCH = 1000


def calls_a_second(call, inputs, threads):
    def call_all(_):
        for own in inputs:
            call(own)

    with ThreadPoolExecutor(threads) as pool:
        seconds, _ = best(lambda: list(pool.map(call_all, range(threads))), 9)
    return threads * len(inputs) / seconds


def row(title, call, inputs):
    one, two = (calls_a_second(call, inputs, threads) for threads in (1, 2))
    return [title, f"{one:,.1f}", f"{two:,.1f}", f"{two / one:.2f}x"]


def measure(path):
    keys = read_keys(path)
    index = Set(keys)
    prefixes = sample(keys, 100_000, lambda key: key[:3])
    workloads = {
        "rare substring": [Query.substring(text) for text in rare_substrings(keys, index, 100_000)],
        "first ten of a prefix": [Query.prefix(text).limit(10) for text in prefixes],
        "within one edit": [Query.fuzzy(text, 1) for text in sample(keys, 4000)],
    }
    rows = []
    for title, queries in workloads.items():
        batches = [queries[start : start + BATCH] for start in range(0, len(queries), BATCH)]
        rows.append(row(title, index.search_batch, batches))
    rows.append(row("control: SHA-256 of 2 MiB", hashlib.sha256, [bytes(2 << 20)] * 100))
    return table(["calls a second", "one thread", "two threads", "gain"], rows)
