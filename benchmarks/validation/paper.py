"""The paper's experiment, appendix included: ten plans, each in 67 futures."""

from collections.abc import Iterator

from shared import BILLION, built_gw, parser, table, two_stage_cases

from robust.solve.formulation import study_formulations
from robust.study.planning import run_study
from robust.study.study import Study

# Nominal, the upsides, the paper's worst future and ours.
QUICK_FUTURES = [
    "nominal", "flexible_evs", "enhanced_geothermal", "diablo_canyon", "more_trade",
    "high_load+out_of_state", "clean_costs+high_load",
]  # fmt: skip


def plan_rows(study: Study) -> Iterator[list[str]]:
    base = study.plans["deterministic"]
    for name, plan in study.plans.items():
        outcomes = study.outcomes[name].values()
        worst = max(outcomes, key=lambda outcome: outcome.cost)
        paid_mw = sum(b.mw for b in plan.builds if b.transmission and b.cost > 0)
        yield [
            name,
            f"{plan.objective / BILLION:.1f}",
            f"{paid_mw / 1000:.1f}",
            f"{plan.transmission_cost / 1e6:.0f}",
            f"{built_gw(plan.builds, 'Solar'):.1f}",
            f"{built_gw(plan.builds, 'In-state wind', 'Out-of-state wind'):.1f}",
            f"{(plan.first_stage_cost - base.first_stage_cost) / BILLION:+.2f}",
            f"{worst.cost / BILLION:.2f}",
            f"{max(outcome.spending for outcome in outcomes) / BILLION:.2f}",
            f"{max(outcome.unserved_mwh for outcome in outcomes) / 1000:,.1f}",
            worst.future,
        ]


def future_rows(study: Study, futures: list[str]) -> Iterator[list[str]]:
    for name, outcomes in study.outcomes.items():
        yield [name, *(f"{outcomes[future].cost / BILLION:.2f}" for future in futures)]


def report(title: str, study: Study) -> None:
    header = [
        "plan", "objective, $B", "paid transmission, GW", "transmission, $M", "2030 solar, GW",
        "2030 wind, GW", "2030 cost change, $B", "worst 2045, $B", "worst spending, $B",
        "most unserved, GWh", "worst future",
    ]  # fmt: skip
    table(f"{title}: plans", header, plan_rows(study))
    upsides = [u.name for u in study.case.uncertainties if u.upside]
    futures = ["nominal", *upsides, "high_load+out_of_state"]
    table(f"{title}: 2045 cost, $B a year", ["plan", *futures], future_rows(study, futures))
    sales_mwh = study.outcomes["deterministic"]["nominal"].sales_mwh
    first_mwh = study.plans["deterministic"].first_stage.sales_mwh
    print(
        f"\n$1B a year is {1e8 / first_mwh:.2f} cents/kWh in 2030, {1e8 / sales_mwh:.2f} in 2045."
    )
    print(f"Widest gap of a plan: {max(plan.gap for plan in study.plans.values()):.3%}.")


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--only", choices=["bundled", "CPUC"])
    options.add_argument("--quick", action="store_true", help="only the futures in QUICK_FUTURES")
    arguments = options.parse_args()
    for title, case in two_stage_cases(arguments.source).items():
        if arguments.only in (None, title):
            futures = QUICK_FUTURES if arguments.quick else None
            report(title, run_study(case, study_formulations(case, appendix=True), futures))
