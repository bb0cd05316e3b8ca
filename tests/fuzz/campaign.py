"""Check many seeds against the brute force: `python -m tests.fuzz.campaign FIRST LAST`.

It prints a line for each seed that fails, with costs at the case's ordinary scales, then a count.
"""

import argparse
import json
import sys
import time
import traceback
from collections import Counter
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from unittest.mock import patch

from robust import write_case
from robust.case.checks import require_valid
from robust.model.movable import movable_in
from robust.solve.problem import build_program
from robust.store import cache
from robust.store.store import Store
from robust.study import session
from tests.fuzz.cases import FEATURES, draw
from tests.fuzz.checks import FURTHER, check, empty_store


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--log", type=Path, help="keeps results, and skips seeds that have passed")
    parser.add_argument(
        "--write", type=Path, help="a folder for failing cases and their tracebacks"
    )
    parser.add_argument("--features", nargs="*", choices=FEATURES, default=FEATURES)
    parser.add_argument("--per-grid", type=int, default=8, help="seeds that share their tables")
    options = parser.parse_args()
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    logged = dict(line.split() for line in lines)
    counts, began = Counter(), time.process_time()
    for _, seeds in groupby(
        range(options.first, options.last + 1), lambda n: n // options.per_grid
    ):
        seeds = list(seeds)
        waiting = [seed for seed in seeds if logged.get(str(seed), "failed") == "failed"]
        drawn = {seed: draw(seed, options.features, options.per_grid) for seed in waiting}
        with empty_store(), built_together([given for _, given in drawn.values()]):
            for seed in seeds:
                if (result := logged.get(str(seed), "failed")) == "failed":
                    result = run(seed, *drawn[seed], options.write)
                    if options.log:
                        with options.log.open("a") as log:
                            print(seed, result, file=log)
                counts[result] += 1
    rest = "".join(f", {count} {result}" for result, count in counts.items() if result != "failed")
    seconds = time.process_time() - began
    print(f"{counts.total()} cases: {counts['failed']} failed{rest} ({seconds:.0f} s of CPU)")
    return bool(counts["failed"])


@contextmanager
def built_together(drafts):
    """Checking, storing and building a case take far longer than solving it. So one model serves
    all the cases with the same tables, and only the first of them is checked.
    """
    cases, programs, checked = [draft.case() for draft in drafts], {}, []

    def program_of(case, movable, store, fresh):
        alike = (other for other in cases if other.physics_digest == case.physics_digest)
        key = case.physics_digest, movable.union(*map(movable_in, alike))
        if key not in programs:
            programs[key] = build_program(case, key[1])
        return programs[key]

    with (
        patch.object(cache, "program_of", program_of),
        patch.object(
            session, "require_valid", lambda c: checked or checked.append(require_valid(c))
        ),
        patch.object(Store, "save_case"),
        patch("os.fsync"),
    ):
        yield


def run(seed, plain, given, folder):
    try:
        return check(plain, given, FURTHER[seed % len(FURTHER)], with_cuts=seed % 3 != 2)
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
