"""The paper's plans on `cpuc-paper`: their transmission, their worst futures and the upsides."""

from collections.abc import Iterator

from shared import BILLION, parser, table, worst_pair

from robust.case.case import Case
from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation
from robust.study.planning import solve, stress_test

PLANS = (
    {},
    {"gamma": 1},
    {"gamma": 2},
    {"gamma_rhs": 2, "gamma_cost": 1},
)


def rows(case: Case, upsides: list[str], gap: float) -> Iterator[list[str]]:
    plans = [solve(case, Formulation(**budget), gap=gap) for budget in PLANS]
    for plan in plans:
        worst, _ = worst_pair(case, plan, gap, "high_load")
        outcomes = stress_test(case, plan, ["nominal", *upsides], gap=gap)
        paid_mw = sum(build.mw for build in plan.builds if build.transmission and build.cost > 0)
        yield [
            plan.name,
            f"{paid_mw / 1000:.1f}",
            f"{(plan.first_stage_cost - plans[0].first_stage_cost) / BILLION:+.2f}",
            f"{worst.cost / BILLION:.2f}",
            *(f"{outcome.cost / BILLION:.2f}" for outcome in outcomes.values()),
        ]


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    paper = import_genx(arguments.source, "simple", "cpuc-paper")
    upsides = [u.name for u in paper.active_uncertainties if u.upside]
    header = ["plan", "paid upgrades, GW", "2030", "worst pair", "nominal", *upsides]
    table("Costs in $B a year", header, rows(paper, upsides, arguments.gap))
