"""`search_batch` from one Python thread and from two, each with one core."""

from concurrent.futures import ThreadPoolExecutor

from support import best, rare_substrings, read_keys, sample, table

from instruct_index import Query, Set

BATCH = 1000


def searches_a_second(index, queries, threads):
    batches = [queries[start : start + BATCH] for start in range(0, len(queries), BATCH)]

    def search_all(_):
        for batch in batches:
            index.search_batch(batch)

    with ThreadPoolExecutor(threads) as pool:
        seconds, _ = best(lambda: list(pool.map(search_all, range(threads))), 9)
    return threads * len(queries) / seconds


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
        one, two = (searches_a_second(index, queries, threads) for threads in (1, 2))
        rows.append([title, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}x"])
    return table(["searches a second", "one thread", "two threads", "gain"], rows)
