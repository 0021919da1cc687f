"""Prints the tables of benches/results/python.md, and with --write puts them there.

It needs a release build of the package, what requirements.txt lists, and the lists that
benches/corpora.sh unpacks.
"""

import argparse
import os
import platform
import re
from pathlib import Path

import data_work
import peers
import sharded
import threads
from support import SHRINK

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "benches/results/python.md"
CORPORA = os.environ.get("INSTRUCT_CORPORA", ROOT / "corpora")
SECTIONS = {
    "peers": (peers.measure, "words"),
    "data": (data_work.measure, "words"),
    "threads": (threads.measure, "words"),
    "sharded": (sharded.measure, "polish"),
}


def machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, CPython {platform.python_version()}"


def write(name, body):
    before, begin, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- begin {name} -->")
    _, end, after = rest.partition(f"<!-- end {name} -->")
    if not end:
        raise SystemExit(f"{PAGE} has no block named {name}")
    PAGE.write_text(f"{before}{begin}\n{body}\n{end}{after}", encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpora", type=Path, default=CORPORA, help="the lists' folder")
    parser.add_argument("--only", choices=SECTIONS, action="append", help="run this section alone")
    parser.add_argument("--write", action="store_true", help="rewrite the tables in the page")
    parser.add_argument("--shrink", type=int, default=1, help="try it out on smaller inputs")
    arguments = parser.parse_args()
    if arguments.write and arguments.shrink != 1:
        parser.error("the page holds only figures of the full inputs")
    os.environ[SHRINK] = str(arguments.shrink)
    # Each thread and each worker is to have one core, and one call would otherwise use them all.
    os.environ["RAYON_NUM_THREADS"] = "1"
    for name in arguments.only or SECTIONS:
        measure, corpus = SECTIONS[name]
        path = arguments.corpora / f"{corpus}.txt"
        if not path.exists():
            parser.error(f"{path} is missing: run benches/corpora.sh")
        load = os.getloadavg()[0]
        body = f"{measure(path)}\n\n{machine()}, load average {load:.1f} at the start."
        print(body, end="\n\n", flush=True)
        if arguments.write:
            write(name, body)


if __name__ == "__main__":
    main()
