"""Many cost uncertainties, and where the adversary spends a cost budget among them."""

from math import nan
from typing import TYPE_CHECKING

import pandas as pd

from robust.case.case import Case
from robust.case.cost_items import split_cost_uncertainties
from robust.errors import InputError
from robust.solve.formulation import Formulation
from robust.solve.results import Plan
from robust.study.measures.measurement import Measurement

if TYPE_CHECKING:
    from robust.study.measures.session import MeasureSession

USUAL_COST_BUDGET = 5


class Spending(Measurement):
    """A split-budget plan against the case's cost uncertainties, each split into its parts."""

    plan: Plan
    # Of every cost uncertainty that the adversary could have moved, by name.
    titles: dict[str, str]


def cost_titles(case: Case) -> dict[str, str]:
    return {u.name: u.title for u in case.active_uncertainties if u.is_cost and not u.upside}


def against_many_costs(
    session: "MeasureSession", gamma_rhs: int | None, gamma_cost: float | None
) -> Spending:
    many = split_cost_uncertainties(session.case)
    if not (titles := cost_titles(many)):
        raise InputError("The case has no cost uncertainty switched on. Add one first.")
    if gamma_rhs is None:
        gamma_rhs = int(any(not (u.is_cost or u.upside) for u in many.active_uncertainties))
    if gamma_cost is None:
        gamma_cost = min(USUAL_COST_BUDGET, (len(titles) + 1) // 2)
    if not (gamma_rhs >= 0 and 0 < gamma_cost < float("inf")):
        raise InputError("The cost budget must be above 0, and the other budget at least 0.")
    formulation = session.like_the_rest(Formulation(gamma_rhs=gamma_rhs, gamma_cost=gamma_cost))
    formulation.scenario_count(many)
    session.step(f"Solving {formulation.title} against {len(titles)} cost uncertainties")
    plan = session.plan_aside(many, formulation)
    asked = ("adversary", "--gamma-rhs", str(gamma_rhs), "--gamma-cost", f"{gamma_cost:g}")
    return Spending(asked=asked, gap_target=session.gap, plan=plan, titles=titles)


def spending_table(plan: Plan, titles: dict[str, str]) -> pd.DataFrame:
    """Each cost uncertainty's move (0 to 1) and the cost that this adds, the costliest first,
    with what it would add if it went all the way.

    All are means over the binding scenarios, by their weights in the plan.
    """
    scenarios = plan.binding_scenarios
    rows = [
        (
            name,
            title,
            sum(s.weight * s.deviations.get(name, 0.0) for s in scenarios),
            sum(s.weight * s.deviation_costs.get(name, 0.0) for s in scenarios),
            sum(s.weight * s.exposures.get(name, nan) for s in scenarios),
        )
        for name, title in titles.items()
    ]
    rows.sort(key=lambda row: -row[3])
    columns = [
        "uncertainty",
        "description",
        "budget_spent",
        "added_usd_per_yr",
        "exposure_usd_per_yr",
    ]
    return pd.DataFrame(rows, columns=columns)
