"""How the headline moves with penalty prices and with the figures that are least certain.

The headline is what the budget 2 plan costs beyond the deterministic one in 2030, and what it
saves in the worst of the pairs that hold high load.
"""

from collections.abc import Callable

import numpy as np
from shared import BILLION, parser, table, two_stage_cases

from robust.case.case import Case
from robust.solve.formulation import Formulation
from robust.study.planning import run_study

PAPERS_WORST = "high_load+out_of_state"
FUTURES = ["clean_costs+high_load", "gas_price+high_load", PAPERS_WORST, "high_load+low_imports"]

Variant = Callable[[Case], Case]


def penalties(times: float, lost_load: bool) -> Variant:
    def vary(case: Case) -> Case:
        prices = case.settings.penalties
        changed = {k: v * times for k, v in prices if k.startswith("lost_load") == lost_load}
        update = {"penalties": prices.model_copy(update=changed)}
        return case.replace(case.settings.model_copy(update=update))

    return vary


def scaled(name: str, column: str, times: float, year: int | None = None) -> Variant:
    """A table's undated rows hold 2030, and its dated rows what differs in 2045."""

    def vary(case: Case) -> Case:
        rows = case.tables[name]
        chosen = rows["year"].fillna(2030) == year if year else rows[column].notna()
        values = rows[column].mask(chosen.to_numpy(dtype=bool), rows[column] * times)
        return case.replace(**{name: rows.assign(**{column: values})})

    return vary


def discounted(rate: float) -> Variant:
    def vary(case: Case) -> Case:
        years = case.tables["years"]
        factors = (1 + rate) ** -np.arange(years["span_years"].sum())
        starts = (years["span_years"].cumsum() - years["span_years"]).astype(int)
        return case.replace(years=years.assign(weight_years=np.add.reduceat(factors, starts)))

    return vary


def high_load(scale: float) -> Variant:
    def vary(case: Case) -> Case:
        changed = []
        for each in case.uncertainties:
            if each.name == "high_load":
                effects = tuple(e.model_copy(update={"scale": scale}) for e in each.effects)
                each = each.model_copy(update={"effects": effects})
            changed.append(each)
        return case.replace(uncertainties=changed)

    return vary


VARIANTS: dict[str, Variant] = {
    "as shipped": lambda case: case,
    "lost load at a third": penalties(1 / 3, lost_load=True),
    "lost load times 3": penalties(3, lost_load=True),
    "other penalties at a tenth": penalties(0.1, lost_load=False),
    "other penalties times 10": penalties(10, lost_load=False),
    "2030 CO2 cap 25% lower": scaled("co2_caps", "limit_mt", 0.75, 2030),
    "2045 CO2 cap 50% higher": scaled("co2_caps", "limit_mt", 1.5, 2045),
    "2045 CO2 cap halved": scaled("co2_caps", "limit_mt", 0.5, 2045),
    "discount rate 3%": discounted(0.03),
    "discount rate 8%": discounted(0.08),
    "import limit 25% lower": scaled("interfaces", "import_limit_mw", 0.75),
    "high load +20%": high_load(1.2),
    "high load +20%, lost load at a third": lambda c: penalties(1 / 3, True)(high_load(1.2)(c)),
    "high load +20%, lost load times 3": lambda c: penalties(3, True)(high_load(1.2)(c)),
    "high load +20%, other penalties at a tenth": lambda c: penalties(0.1, False)(
        high_load(1.2)(c)
    ),
}


def headline(name: str, case: Case) -> list[str]:
    study = run_study(case, [Formulation(), Formulation(gamma=2)], FUTURES)
    plain, robust = study.plans.values()
    before, after = study.outcomes.values()
    worst = max(before.values(), key=lambda outcome: outcome.cost)

    def saving(measure: str) -> str:
        highest = [max(getattr(o, measure) for o in each.values()) for each in (before, after)]
        return f"{(highest[0] - highest[1]) / BILLION:.2f}"

    return [
        name,
        f"{(robust.first_stage_cost - plain.first_stage_cost) / BILLION:+.2f}",
        f"{plain.transmission_cost / 1e6:.0f} to {robust.transmission_cost / 1e6:.0f}",
        f"{worst.cost / BILLION:.1f}",
        saving("cost"),
        saving("spending"),
        f"{max(outcome.unserved_mwh for outcome in before.values()) / 1000:,.0f}",
        worst.future,
    ]


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--case", choices=["bundled", "CPUC"], default="bundled")
    options.add_argument("--only", nargs="+", choices=VARIANTS, default=VARIANTS, metavar="VARIANT")
    arguments = options.parse_args()
    base = two_stage_cases(arguments.source)[arguments.case]
    header = [
        "variant", "2030 cost change, $B", "transmission, $M", "deterministic worst, $B",
        "saving, $B", "saving in spending, $B", "unserved, GWh", "deterministic worst future",
    ]  # fmt: skip
    rows = (headline(name, VARIANTS[name](base)) for name in arguments.only)
    table(f"{arguments.case}: the budget 2 plan against the deterministic one", header, rows)
