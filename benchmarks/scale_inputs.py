"""How the time and memory of reading and checking grow with a case.

    python benchmarks/scale_inputs.py [GENX_CASE]

The CPUC case is made ten times larger in two ways: ten copies side by side (zones, assets and
profiles), and ten times the days. Each reading runs in a process of its own.
"""

import json
import subprocess
import sys
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from robust.case.case import Case
from robust.case.headers import further_columns
from robust.case.schema import TABLES
from robust.case.template import template_case
from robust.files.io import read_case, write_case
from robust.importers.genx import import_genx

CPUC = Path(__file__).parents[2] / "shared" / "cases" / "cpuc-irp-2035"
TIMES = 10
_ONE_OF_A_KIND = ("years", "hours", "calendar", "reliability", "reserves", "shedding", "sources")


def side_by_side(case: Case) -> Case:
    profiles = further_columns(TABLES["profiles"], case.tables["profiles"])

    def copy(name: str, mark: str) -> pd.DataFrame:
        table, rows = TABLES[name], case.tables[name].copy()
        if table.wide:
            return rows[further_columns(table, rows)].add_suffix(mark)
        for column in table.columns:
            cells = rows[column.name]
            if column.type == "series":
                rows[column.name] = cells.mask(cells.isin(profiles), cells + mark)
            elif (column.refers or column.name in table.key) and not column.choices:
                rows[column.name] = cells.str.replace("|", f"{mark}|") + mark
        return rows

    tables = {
        name: pd.concat(
            [rows, *(copy(name, f" {n}") for n in range(1, TIMES))], axis=int(TABLES[name].wide)
        )
        for name, rows in case.tables.items()
        if name not in _ONE_OF_A_KIND
    }
    return case.replace(**tables)


def more_days(case: Case) -> Case:
    tables = {
        name: pd.concat(rows.assign(day=rows["day"] + f" {n}" * bool(n)) for n in range(TIMES))
        for name, rows in case.tables.items()
        if name in ("hours", "load", "profiles")
    }
    tables["hours"]["weight_h"] /= TIMES
    return case.replace(**tables)


def stated_size() -> Case:
    """8,760 hours, 50 zones and 10,000 candidates, which share 500 profiles."""
    rng = np.random.default_rng(0)
    zones, profiles = [f"zone {n}" for n in range(50)], [f"shape {n}" for n in range(500)]
    hours = pd.DataFrame({"day": "year", "hour": np.arange(1, 8761)})
    candidates = {
        "name": [f"candidate {n}" for n in range(10_000)],
        "kind": "renewable",
        "technology": "Wind",
        "zone": rng.choice(zones, 10_000),
        "availability": rng.choice(profiles, 10_000),
        "max_new_mw": 500,
        "capital_usd_per_kw_yr": rng.uniform(80, 200, 10_000),
    }
    tables = {
        "years": template_case().tables["years"],
        "zones": {"name": zones},
        "hours": hours.assign(weight_h=1),
        "load": hours.join(pd.DataFrame(rng.uniform(500, 900, (8760, 50)).round(1), columns=zones)),
        "profiles": hours.join(pd.DataFrame(rng.random((8760, 500)).round(4), columns=profiles)),
        "resources": candidates,
    }
    return Case.of(template_case().settings, tables)


def measure(path: str, small: str) -> None:
    """Print processor seconds, and peak memory above that of a process that has read `small`."""
    read_case(small)
    process, done = psutil.Process(), threading.Event()
    seen = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            seen.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    began = time.process_time()
    read_case(path)
    seconds = time.process_time() - began
    done.set()
    print(json.dumps([seconds, (max(*seen, process.memory_info().rss) - seen[0]) / 1e6]))


def main(source: Path) -> None:
    cpuc = import_genx(source, "simple", "cpuc")
    cases = {
        "CPUC, two stages": cpuc,
        f"{TIMES} copies side by side": side_by_side(cpuc),
        f"{TIMES} times the days": more_days(cpuc),
        "8,760 hours, 50 zones, 10,000 candidates": stated_size(),
    }
    print("| case | form | seconds | MB | time ratio | memory ratio |\n" + "| --- " * 6 + "|")
    with TemporaryDirectory() as scratch:
        for form, suffix in (("folder", ""), ("workbook", ".xlsx")):
            small, base = Path(scratch, f"small{suffix}"), None
            write_case(template_case(), small)
            for number, (name, case) in enumerate(cases.items()):
                write_case(case, path := Path(scratch, f"{number}{suffix}"))
                command = [sys.executable, __file__, "--measure", path, small]
                seconds, mb = json.loads(subprocess.check_output(command))
                base = base or (seconds, mb)
                ratios = f"{seconds / base[0]:.1f} | {mb / base[1]:.1f}"
                print(f"| {name} | {form} | {seconds:.1f} | {mb:.0f} | {ratios} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main(Path(sys.argv[1]) if sys.argv[1:] else CPUC)
