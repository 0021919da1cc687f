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


def on_cluster(workers, keys_path, calls, joins):
    """The seconds and the answer of the build, of each call and of each join."""
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with TemporaryDirectory() as folder, cluster, Client(cluster) as client:
        keys = dask.bag.read_text(keys_path, blocksize="4MB", encoding="utf-8").str.rstrip("\n")
        built, index = best(lambda: ShardedSet.build(keys, folder, shards=SHARDS), 1)
        results = {BUILD: (built, len(index)), **dict(joins_in_tasks(client, index, joins))}
        size = sum(file.stat().st_size for file in Path(folder).glob("*/*.instruct"))
        return results | timed(index, calls), size


def timed(index, calls):
    def comparable(answers):
        return [sorted(own) if isinstance(own, list) else own for own in answers]

    results = {title: best(lambda call=call: call(index), 3) for title, call in calls.items()}
    return {title: (seconds, comparable(answers)) for title, (seconds, answers) in results.items()}


def estimate(count, size, one_worker):
    shards = math.ceil(BILLION / KEYS_IN_A_SHARD)
    files, each = size / count * BILLION / 1e9, math.ceil(shards / WORKERS)
    build, rare = one_worker[BUILD][0] / count * BILLION, one_worker[RARE][0] / SHARDS * each
    rows = [
        ["files", f"{size / count:.0f} bytes a key", f"{files:.0f} GB in {shards} shards"],
        ["memory to keep them cached", f"files / {WORKERS}", f"{files / WORKERS:.1f} GB a worker"],
        ["build", f"one worker's time a key / {WORKERS}", duration(build / WORKERS)],
        ["10,000 rare substrings", f"one worker's time a shard × {each}", duration(rare)],
    ]
    return table([f"estimate: a billion keys, {WORKERS} workers", "from", "needs"], rows)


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
        (one, size), (two, _) = (on_cluster(count, keys_path, calls, joins) for count in (1, 2))
    rows = []
    for title, (seconds, answers) in local.items():
        if not one[title][1] == two[title][1] == answers:
            raise SystemExit(f"the shards answer {title} differently")
        times = [seconds, one[title][0], two[title][0]]
        speeds = [f"{times[0] / times[1]:.2g}x", f"{times[1] / times[2]:.2f}x"]
        rows.append([title, *map(duration, times), *speeds])
    header = [f"{len(keys):,} Polish words, {SHARDS} shards", "a local `Set`", "one worker"]
    measured = table([*header, "two workers", "one over local", "two over one"], rows)
    return f"{measured}\n\n{estimate(len(keys), size, one)}"
