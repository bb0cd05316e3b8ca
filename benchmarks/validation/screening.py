"""The bundled screening case beside the two-stage CPUC case, with deterministic plans."""

from collections.abc import Iterator

import held_out
from shared import BILLION, HEADLINE, built_gw, headline, parser, table

from robust.case.case import Case
from robust.case.futures import MAX_LEVEL
from robust.files.io import read_case
from robust.importers.genx import import_genx
from robust.solve.results import Outcome
from robust.study.planning import solve, stress_test

TECHNOLOGIES = {
    "Solar": ("Solar",),
    "Batteries": ("4-hour battery", "8-hour battery"),
    "In-state wind": ("In-state wind",),
    "Out-of-state wind": ("Out-of-state wind",),
    "Offshore wind": ("Offshore wind",),
    "Geothermal": ("Geothermal",),
}
SEEN = (("high_load", "nominal"), ("high_load", "out_of_state"))
# Shedding this share of load, or missing any requirement, is a break.
SHED_SHARE = 1e-5
HALVINGS = 6


class Tested:
    def __init__(self, case: Case, gap: float) -> None:
        self.case, self.gap, self.plan = case, gap, solve(case, gap=gap)

    def within(self, future: str) -> Outcome:
        return stress_test(self.case, self.plan, [future], gap=self.gap)[future]

    def figures(self) -> dict[str, float]:
        builds = [*self.plan.builds, *self.within("nominal").builds]
        return {
            "Stage-weighted cost, $B": self.plan.objective / BILLION,
            "Upgrades, $M a year": self.plan.transmission_cost / 1e6,
            **{f"{name}, GW": built_gw(builds, *group) for name, group in TECHNOLOGIES.items()},
        }

    def breaks(self, future: str) -> bool:
        outcome, hours = self.within(future), self.case.table("hours", 2045)
        load_mwh = (hours["weight_h"] @ self.case.load_mw(2045)).sum()
        missed = any(short.kind != "Unserved energy" for short in outcome.shortfalls)
        return missed or outcome.unserved_mwh > SHED_SHARE * load_mwh

    def breaking_point(self, risk: str, on: str) -> float | None:
        """By bisection alone, which is quicker than the measure's scan of the whole line."""
        rest = "" if on == "nominal" else f"+{on}"
        low, high = 0.0, float(MAX_LEVEL)
        if not self.breaks(f"{risk}@{high:g}{rest}"):
            return None
        for _ in range(HALVINGS):
            middle = round((low + high) / 2, 4)
            low, high = (low, middle) if self.breaks(f"{risk}@{middle:g}{rest}") else (middle, high)
        return (low + high) / 2


def beside(name: str, small: float | None, large: float | None) -> list[str]:
    shown = ("holds" if value is None else f"{value:,.1f}" for value in (small, large))
    return [name, *shown, f"{small / large - 1:+.0%}" if small and large and large > 0.5 else ""]


def breaking_rows(pairs: tuple, cases: list[Tested]) -> Iterator[list[str]]:
    for risk, on in pairs:
        name = f"`{risk}`" + f" on `{on}`" * (on != "nominal")
        yield beside(name, *(case.breaking_point(risk, on) for case in cases))


def future_rows(cases: list[Tested]) -> Iterator[list[str]]:
    for future in held_out.FUTURES:
        costs = (case.within(future).cost / BILLION for case in cases)
        short = " and ".join(n for n, case in zip(NAMES, cases, strict=True) if case.breaks(future))
        yield [*beside(f"`{future}`", *costs), short or "neither"]


NAMES = ("bundled", "CPUC")

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--part", choices=["likeness", "whole-projects"], default="likeness")
    arguments = options.parse_args()
    both = read_case("california"), import_genx(arguments.source, "simple", "cpuc")
    if arguments.part == "whole-projects":
        rows = (
            [f"{name}, {'whole' if whole else 'linear'}", *headline(case, gap, whole, "high_load")]
            for name, case in zip(NAMES, both, strict=True)
            for whole, gap in ((False, arguments.gap), (True, 1e-3))
        )
        table("The budget 2 plan against the deterministic one", ["plans", *HEADLINE], rows)
    else:
        cases, header = [Tested(case, arguments.gap) for case in both], ["", *NAMES, "difference"]
        small, large = (case.figures() for case in cases)
        table("By 2045", header, (beside(name, small[name], large[name]) for name in small))
        table("Breaking points seen while building", header, breaking_rows(SEEN, cases))
        table("Held-out futures, $B a year", [*header, "falls short"], future_rows(cases))
        table("Held-out breaking points", header, breaking_rows(held_out.BREAKING_POINTS, cases))
