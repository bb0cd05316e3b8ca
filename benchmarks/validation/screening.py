"""The bundled screening case beside the two-stage CPUC case."""

from itertools import combinations

from shared import BILLION, built_gw, parser, table, two_stage_cases

from robust.case.case import Case
from robust.case.futures import describe_future
from robust.solve.formulation import Formulation
from robust.study.planning import solve, stress_test

TECHNOLOGIES = {
    "Solar": ("Solar",),
    "Batteries": ("4-hour battery", "8-hour battery"),
    "4-hour batteries": ("4-hour battery",),
    "8-hour batteries": ("8-hour battery",),
    "In-state wind": ("In-state wind",),
    "Out-of-state wind": ("Out-of-state wind",),
    "Geothermal": ("Geothermal",),
    "Offshore wind": ("Offshore wind",),
    "Long-duration storage": ("Long-duration storage",),
    "Gas": ("Gas",),
}
# Transmission is under 1% of cost, so it needs a far tighter gap than cost does.
GAP = 1e-4


def figures(case: Case) -> dict[str, float]:
    plan = solve(case, gap=GAP)
    nominal = stress_test(case, plan, ["nominal"], gap=GAP)["nominal"]
    builds = [*plan.builds, *nominal.builds]
    return {
        "Stage-weighted cost, $B": plan.objective / BILLION,
        "2030 cost, $B a year": plan.first_stage_cost / BILLION,
        "2045 cost, $B a year": nominal.cost / BILLION,
        "Transmission, $M a year": plan.transmission_cost / 1e6,
        **{f"{name} by 2045, GW": built_gw(builds, *group) for name, group in TECHNOLOGIES.items()},
    }


def difference(value: float, reference: float) -> str:
    return f"{value / reference - 1:+.0%}" if reference >= 0.5 else ""


def worst_futures(case: Case) -> list[str]:
    downside = [u.name for u in case.uncertainties if not u.upside]
    pairs = ["+".join(pair) for pair in combinations(downside, 2)]
    robust = solve(case, Formulation(gamma=2))
    found = []
    for plan in (robust, solve(case)):
        worst = max(stress_test(case, plan, pairs).values(), key=lambda outcome: outcome.cost)
        found.append(f"{describe_future(case, worst.future)} (${worst.cost / BILLION:.1f}B)")
    return found


if __name__ == "__main__":
    cases = two_stage_cases(parser(__doc__).parse_args().source)
    small, large = map(figures, cases.values())
    table(
        f"Deterministic plans, gap {GAP:.2%}",
        ["", *cases, "difference"],
        (
            [name, f"{small[name]:,.1f}", f"{value:,.1f}", difference(small[name], value)]
            for name, value in large.items()
        ),
    )
    table(
        "The worst pair of downsides",
        ["case", "for the budget 2 plan", "for the deterministic plan"],
        ([name, *worst_futures(case)] for name, case in cases.items()),
    )
