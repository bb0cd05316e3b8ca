"""What the validation scripts share. Each prints Markdown tables for docs/validation.md.

Results are stored under ROBUST_GRID_HOME, so a second run only prints them.
"""

import argparse
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

from robust.case.case import Case
from robust.case.futures import future_name
from robust.solve.formulation import Formulation
from robust.solve.results import Build, Outcome, Plan
from robust.study.planning import solve, stress_test

BILLION = 1e9
GAP = 1e-6
# Enough to tell which futures can be the worst.
_ROUGH_GAP = 1e-2
HEADLINE = (
    "premium, $B", "upgrades, $M", "worst future", "its cost, $B", "unserved, GWh", "saving, $B",
    "without penalties, $B",
)  # fmt: skip


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("source", type=Path, help="the CPUC replica's GenX folder")
    arguments.add_argument("--gap", type=float, default=GAP)
    return arguments


def built_gw(builds: Iterable[Build], *technologies: str) -> float:
    return sum(build.mw for build in builds if build.technology in technologies) / 1000


def worst_pair(case: Case, plan: Plan, gap: float, holding: str = "") -> tuple[Outcome, float]:
    """The costliest pair of downsides, and the most that is spent in any pair near it."""
    downsides = [u.name for u in case.active_uncertainties if not u.upside]
    pairs = [future_name(case, dict.fromkeys(pair, 1.0)) for pair in combinations(downsides, 2)]
    pairs = [pair for pair in pairs if holding in pair]
    rough = stress_test(case, plan, pairs, gap=_ROUGH_GAP).values()
    least = max(outcome.lower_bound - outcome.cost + outcome.spending for outcome in rough)
    close = stress_test(case, plan, [o.future for o in rough if o.cost >= least], gap=gap).values()
    return max(close, key=lambda o: o.cost), max(outcome.spending for outcome in close)


def headline(case: Case, gap: float, whole_projects: bool = False, holding: str = "") -> list[str]:
    """The budget 2 plan against the deterministic one, each in its own worst pair of downsides.

    `holding` saves time: the deterministic plan is tested only in the pairs that hold that risk.
    """
    plain, robust = (
        solve(case, Formulation(whole_projects=whole_projects, **own), gap=gap)
        for own in ({}, {"gamma": 2})
    )
    worst, spent = worst_pair(case, plain, gap, holding)
    # The robust plan's own solve has found its worst pair.
    (hedged,) = stress_test(case, robust, ["+".join(robust.worst_case)], gap=gap).values()
    return [
        f"{(robust.first_stage_cost - plain.first_stage_cost) / BILLION:.2f}",
        f"{plain.transmission_cost / 1e6:.0f} to {robust.transmission_cost / 1e6:.0f}",
        f"`{worst.future}`",
        f"{worst.cost / BILLION:.1f}",
        f"{worst.unserved_mwh / 1000:,.0f}",
        f"{(worst.cost - hedged.cost) / BILLION:.2f}",
        f"{(spent - hedged.spending) / BILLION:.2f}",
    ]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Rows are printed as they arrive."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
