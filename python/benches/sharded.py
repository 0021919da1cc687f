"""A sharded set with one worker and with two, and what that implies for a billion keys."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.bag
from distributed import Client, LocalCluster
from support import best, duration, rare_substrings, read_keys, sample, table

from instruct_index import Query, Set
from instruct_index.dask import ShardedSet

SHARDS = 8
BILLION = 10**9
#: The cluster of the estimate.
WORKERS, KEYS_IN_A_SHARD = 32, 8_000_000
BUILD, CONTAINS = "build", "`contains_batch` of 100,000"
RARE, FUZZY = "`search_batch` of 10,000 rare substrings", "`search_batch` of 1,000 within one edit"


def on_cluster(workers, path, calls):
    """The seconds of the build and of each call, their answers, and the bytes of the files."""
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with TemporaryDirectory() as folder, cluster, Client(cluster):
        keys = dask.bag.read_text(path, blocksize="4MB", encoding="utf-8").str.rstrip("\n")
        built, index = best(lambda: ShardedSet.build(keys, folder, shards=SHARDS), 1)
        size = sum(file.stat().st_size for file in Path(folder).glob("*/*.instruct"))
        return {BUILD: (built, len(index)), **timed(index, calls)}, size


def timed(index, calls):
    def comparable(answers):
        return [sorted(own) if isinstance(own, list) else own for own in answers]

    results = {title: best(lambda call=call: call(index), 5) for title, call in calls.items()}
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
    keys = read_keys(path)
    built, whole = best(lambda: Set(keys), 1)
    present = sample(keys, 100_000)
    rare = [Query.substring(text) for text in rare_substrings(keys, whole, 10_000)]
    near = [Query.fuzzy(text, 1) for text in sample(keys, 1000)]
    calls = {
        "`count` of one prefix": lambda index: [index.count(Query.prefix("prze"))],
        CONTAINS: lambda index: index.contains_batch(present),
        RARE: lambda index: index.search_batch(rare),
        FUZZY: lambda index: index.search_batch(near),
    }
    local = {BUILD: (built, len(whole)), **timed(whole, calls)}
    (one, size), (two, _) = (on_cluster(workers, path, calls) for workers in (1, 2))
    rows = []
    for title, (seconds, answers) in local.items():
        if not one[title][1] == two[title][1] == answers:
            raise SystemExit(f"the shards answer {title} differently")
        times = [seconds, one[title][0], two[title][0]]
        rows.append([title, *map(duration, times), f"{times[1] / times[2]:.2f}x"])
    header = [f"{len(keys):,} Polish words, {SHARDS} shards", "a local `Set`", "one worker"]
    measured = table([*header, "two workers", "gain"], rows)
    return f"{measured}\n\n{estimate(len(keys), size, one)}"
