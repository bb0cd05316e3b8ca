"""The bundled screening case beside the two-stage CPUC case, with deterministic plans."""

from collections.abc import Iterator, Sequence

import held_out
from shared import BILLION, HEADLINE, built_gw, headline, parser, table

from robust.case.case import Case
from robust.case.futures import future_name, levels
from robust.files.io import read_case
from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation
from robust.solve.results import Outcome
from robust.study.session import Session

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
FUTURE_GAP = 1e-3


class Tested:
    def __init__(self, case: Case, gap: float) -> None:
        self.case, self.session = case, Session(case, gap=gap)
        self.plan = self.session.plan(Formulation())
        self.session.gap = FUTURE_GAP

    def within(self, *futures: str) -> list[Outcome]:
        """Futures that are solved together share their cuts."""
        (outcomes,) = self.session.stress([self.plan], futures)
        return [outcomes[future_name(self.case, levels(self.case, name))] for name in futures]

    def figures(self) -> dict[str, float]:
        builds = [*self.plan.builds, *self.within("nominal")[0].builds]
        return {
            "Stage-weighted cost, $B": self.plan.objective / BILLION,
            "Upgrades, $M a year": self.plan.transmission_cost / 1e6,
            **{f"{name}, GW": built_gw(builds, *group) for name, group in TECHNOLOGIES.items()},
        }

    def breaks(self, outcome: Outcome) -> bool:
        load_mwh = (self.case.table("hours", 2045)["weight_h"] @ self.case.load_mw(2045)).sum()
        missed = any(short.kind != "Unserved energy" for short in outcome.shortfalls)
        return missed or outcome.unserved_mwh > SHED_SHARE * load_mwh

    def breaking_point(self, risk: str, on: str) -> float | None:
        """To within 0.1, which takes far fewer solves than the measure's scan of the whole line."""

        def first_broken(tried: Sequence[float], otherwise: float) -> float:
            rest = "" if on == "nominal" else f"+{on}"
            outcomes = self.within(*(f"{risk}@{level:g}{rest}" for level in tried))
            broken = (at for at, own in zip(tried, outcomes, strict=True) if self.breaks(own))
            return next(broken, otherwise)

        if not first_broken([5], 0):
            return None
        high = first_broken([1, 2, 3, 4], 5)
        return first_broken([high - step / 5 for step in (4, 3, 2, 1)], high) - 0.1


def beside(name: str, small: float | None, large: float | None) -> list[str]:
    shown = ("holds" if value is None else f"{value:,.1f}" for value in (small, large))
    return [name, *shown, f"{small / large - 1:+.0%}" if small and large and large > 0.5 else ""]


def breaking_rows(pairs: tuple, cases: list[Tested]) -> Iterator[list[str]]:
    for risk, on in pairs:
        name = f"`{risk}`" + f" on `{on}`" * (on != "nominal")
        yield beside(name, *(case.breaking_point(risk, on) for case in cases))


def future_rows(cases: list[Tested]) -> Iterator[list[str]]:
    tested = zip(*(case.within(*held_out.FUTURES) for case in cases), strict=True)
    for future, outcomes in zip(held_out.FUTURES, tested, strict=True):
        short = [n for n, case, own in zip(NAMES, cases, outcomes, strict=True) if case.breaks(own)]
        costs = (outcome.cost / BILLION for outcome in outcomes)
        yield [*beside(f"`{future}`", *costs), " and ".join(short) or "neither"]


NAMES = ("bundled", "CPUC")

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument(
        "--part", choices=["likeness", "breaking-points", "whole-projects"], default="likeness"
    )
    options.add_argument("--rows", nargs="+", type=int, help="only these breaking points, from 0")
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
        if arguments.part == "breaking-points":
            pairs = (*SEEN, *held_out.BREAKING_POINTS)
            chosen = tuple(pairs[row] for row in arguments.rows or range(len(pairs)))
            table("Breaking points", header, breaking_rows(chosen, cases))
        else:
            small, large = (case.figures() for case in cases)
            table("By 2045", header, (beside(name, small[name], large[name]) for name in small))
            table("Held-out futures, $B a year", [*header, "falls short"], future_rows(cases))
