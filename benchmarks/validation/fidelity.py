"""The two-stage CPUC case with four planning years, and with commitment and reserves."""

from collections.abc import Iterator

from shared import BILLION, built_gw, parser, shortfalls, table

from robust.case.case import Case
from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation
from robust.study.planning import solve

RUNS = {
    "simple": ("simple", "cpuc"),
    "four-years": ("simple", "cpuc-four-years"),
    "commitment": ("as-set", "cpuc"),
}


def rows(name: str, case: Case, gap: float) -> Iterator[list[str]]:
    for formulation in (Formulation(), Formulation(gamma_rhs=1, gamma_cost=1)):
        plan = solve(case, formulation, gap=gap)
        yield [
            name,
            plan.name,
            f"{plan.objective / BILLION:.1f}",
            f"{plan.gap:.2%}",
            f"{plan.first_stage_cost / BILLION:.2f}",
            f"{plan.transmission_cost / 1e6:.0f}",
            f"{built_gw(plan.builds, 'Solar'):.1f}",
            f"{built_gw(plan.builds, 'In-state wind', 'Out-of-state wind'):.1f}",
            f"{built_gw(plan.builds, '4-hour battery', '8-hour battery'):.1f}",
            shortfalls(plan.first_stage),
        ]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=RUNS, default=RUNS)
    options.add_argument("--gap", type=float, default=0.001)
    arguments = options.parse_args()
    header = [
        "case", "plan", "objective, $B", "gap", "first stage, $B a year", "transmission, $M",
        "solar, GW", "wind, GW", "batteries, GW", "shortfalls",
    ]  # fmt: skip
    cases = ((name, import_genx(arguments.source, *RUNS[name])) for name in arguments.only)
    table("First stages", header, (r for n, case in cases for r in rows(n, case, arguments.gap)))
