"""A sharded set with one worker and with two, and what that implies for a billion keys."""

import math
import random
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.bag
import pandas
from data_work import mistyped
from distributed import Client, LocalCluster
from support import best, duration, rare_substrings, read_keys, sample, scaled, table

from instruct_index import Query, Set
from instruct_index.dask import ShardedSet

SHARDS, PARTITIONS = 8, 4
BILLION = 10**9
#: The cluster of the estimate.
WORKERS, KEYS_IN_A_SHARD = 32, 8_000_000
BUILD, RARE = "build", "from the client: 10,000 rare substrings"


def exact_join(column, index):
    return sum(index.contains_batch(column))


def fuzzy_join(column, index):
    return sum(edits for _, edits in index.nearest_batch(column))


def joins_in_tasks(client, index, joins):
    """The columns are on the workers before the clock starts, and only a sum comes back."""
    for title, (join, column) in joins.items():
        size = math.ceil(len(column) / PARTITIONS)
        parts = [column[start : start + size].copy() for start in range(0, len(column), size)]
        parts = client.scatter(parts, hash=False)

        def run(join=join, parts=parts):
            return sum(
                client.gather([client.submit(join, own, index, pure=False) for own in parts])
            )

        yield title, best(run, 3)


def on_cluster(workers, layout, keys_path, calls, joins):
    """The seconds and the answer of the build, of each call and of each join."""
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with TemporaryDirectory() as folder, cluster, Client(cluster) as client:
        keys = dask.bag.read_text(keys_path, blocksize="4MB", encoding="utf-8").str.rstrip("\n")
        built, index = best(lambda: ShardedSet.build(keys, folder, shards=SHARDS, layout=layout), 1)
        results = {BUILD: (built, len(index)), **dict(joins_in_tasks(client, index, joins))}
        size = sum(file.stat().st_size for file in Path(folder).glob("*/*.instruct"))
        return results | timed(index, calls), size


def timed(index, calls):
    def comparable(answers):
        return [sorted(own) if isinstance(own, list) else own for own in answers]

    results = {title: best(lambda call=call: call(index), 3) for title, call in calls.items()}
    return {title: (seconds, comparable(answers)) for title, (seconds, answers) in results.items()}


def estimate(count, layouts):
    """`layouts` has the size of the files and the results of one worker, for each layout."""
    shards = math.ceil(BILLION / KEYS_IN_A_SHARD)
    each = math.ceil(shards / WORKERS)

    def needs(size, results):
        files = size / count * BILLION / 1e9
        return [
            f"{files:.0f} GB",
            f"{files / WORKERS:.1f} GB a worker",
            duration(results[BUILD][0] / count * BILLION / WORKERS),
            duration(results[RARE][0] / SHARDS * each),
        ]

    titles = [
        f"files, in {shards} shards",
        "memory to keep them cached",
        "build",
        "10,000 rare substrings",
    ]
    sources = [
        "the bytes of a key",
        f"files / {WORKERS}",
        f"one worker's time a key / {WORKERS}",
        f"one worker's time a shard × {each}",
    ]
    rows = zip(titles, sources, *(needs(*own) for own in layouts.values()), strict=True)
    return table([f"estimate: a billion keys, {WORKERS} workers", "from", *layouts], rows)


def measure(path):
    keys, rng = read_keys(path), random.Random(7)
    built, whole = best(lambda: Set(keys), 1)
    present, new = sample(keys, 100_000), sample(keys, 1000, lambda key: key + "qq")
    rare = [Query.substring(text) for text in rare_substrings(keys, whole, 10_000)]
    calls = {
        "from the client: `count` of one prefix": lambda index: [index.count(Query.prefix("prze"))],
        "from the client: `contains_batch` of 100,000": lambda index: index.contains_batch(present),
        RARE: lambda index: index.search_batch(rare),
        "`update` of 1,000, and `discard_batch` of them": lambda index: [
            index.update(new),
            index.discard_batch(new),
        ],
    }
    asked = sample(keys, scaled(1_000_000), lambda key: key + "q" * rng.randrange(2)) * 4
    typed = sample(keys, scaled(8000), lambda key: mistyped(key, rng.randrange(2), rng))
    joins = {
        f"in tasks: {what} join of {len(texts):,}": (
            join,
            pandas.Series(texts, dtype="string[pyarrow]"),
        )
        for what, join, texts in [("an exact", exact_join, asked), ("a fuzzy", fuzzy_join, typed)]
    }
    local = {BUILD: (built, len(whole))}
    for title, (join, column) in joins.items():
        local[title] = best(lambda join=join, column=column: join(column, whole), 3)
    local |= timed(whole, calls)
    with TemporaryDirectory() as folder:
        keys_path = Path(folder) / "keys.txt"
        keys_path.write_text("\n".join(keys), encoding="utf-8")
        (one, size), (two, _) = (
            on_cluster(count, "fast", keys_path, calls, joins) for count in (1, 2)
        )
        small, small_size = on_cluster(1, "small", keys_path, calls, joins)
    rows = []
    for title, (seconds, answers) in local.items():
        if not one[title][1] == two[title][1] == small[title][1] == answers:
            raise SystemExit(f"the shards answer {title} differently")
        times = [seconds, one[title][0], two[title][0]]
        speeds = [f"{times[0] / times[1]:.2g}x", f"{times[1] / times[2]:.2f}x"]
        rows.append([title, *map(duration, times), *speeds, duration(small[title][0])])
    header = [f"{len(keys):,} Polish words, {SHARDS} shards", "a local `Set`", "one worker"]
    header += ["two workers", "one over local", "two over one", "one worker, small layout"]
    estimated = estimate(len(keys), {"fast": (size, one), "small": (small_size, small)})
    return f"{table(header, rows)}\n\n{estimated}"
