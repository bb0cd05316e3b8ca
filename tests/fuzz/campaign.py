"""Check many seeds against the brute force: `python -m tests.fuzz.campaign FIRST LAST`.

It prints a line for each seed that fails, with costs at the case's ordinary scales, then a count.
"""

import argparse
import json
import sys
import time
import traceback
from collections import Counter
from itertools import groupby
from pathlib import Path

from robust import write_case
from tests.fuzz.cases import ALL_FEATURES, FEATURES, SEEDS_PER_GRID, draw
from tests.fuzz.checks import FURTHER, check, empty_store


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--log", type=Path, help="keeps results, and skips seeds that have passed")
    parser.add_argument(
        "--write", type=Path, help="a folder for failing cases and their tracebacks"
    )
    parser.add_argument("--features", nargs="*", choices=ALL_FEATURES, default=FEATURES)
    options = parser.parse_args()
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    logged = dict(line.split() for line in lines)
    counts, began = Counter(), time.process_time()
    for _, seeds in groupby(range(options.first, options.last + 1), lambda n: n // SEEDS_PER_GRID):
        with empty_store():
            for seed in seeds:
                if (result := logged.get(str(seed), "failed")) == "failed":
                    result = run(seed, options.features, options.write)
                    if options.log:
                        with options.log.open("a") as log:
                            print(seed, result, file=log)
                counts[result] += 1
    rest = "".join(f", {count} {result}" for result, count in counts.items() if result != "failed")
    seconds = time.process_time() - began
    print(f"{counts.total()} cases: {counts['failed']} failed{rest} ({seconds:.0f} s of CPU)")
    return bool(counts["failed"])


def run(seed, features, folder):
    plain, given = draw(seed, features)
    try:
        return check(plain, given, FURTHER[seed % len(FURTHER)])
    except Exception as error:
        steps = "".join(f" ({note})" for note in getattr(error, "__notes__", ()))
        words = " ".join(f"{type(error).__name__}: {error}".split()).removeprefix(
            "AssertionError: "
        )
        print(f"seed {seed}{steps}: {words[:300]}", flush=True)
        if folder:
            write_case(given.case(), folder / str(seed))
            about = {
                name: getattr(given, name) for name in ("formulation", "futures", "money", "power")
            }
            (folder / f"{seed}.txt").write_text(f"{json.dumps(about)}\n{traceback.format_exc()}")
        return "failed"


if __name__ == "__main__":
    sys.exit(main())
