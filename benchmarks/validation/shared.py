"""What the validation scripts share. Each prints the Markdown tables of docs/validation.md.

Results are stored under ROBUST_GRID_HOME, so a second run only prints them.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

from robust.case.case import Case
from robust.files.io import read_case
from robust.importers.genx import import_genx
from robust.solve.results import Build, Outcome

BILLION = 1e9


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("source", type=Path, help="the CPUC replica's GenX folder")
    return arguments


def two_stage_cases(source: Path) -> dict[str, Case]:
    return {"bundled": read_case("california"), "CPUC": import_genx(source, "simple", "cpuc")}


def built_gw(builds: Iterable[Build], *technologies: str) -> float:
    return sum(build.mw for build in builds if build.technology in technologies) / 1000


def shortfalls(outcome: Outcome) -> str:
    found = [f"{each.kind} {each.amount:,.0f} {each.unit}" for each in outcome.shortfalls]
    return "; ".join(found) or "none"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Rows are printed as they arrive."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
