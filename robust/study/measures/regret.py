"""Regret: what a plan costs in a future, above the plan that knew that future would come."""

from contextlib import suppress
from math import inf, nan
from typing import TYPE_CHECKING

import pandas as pd

from robust.errors import InfeasibleError
from robust.study.measures.amounts import ROUNDING, cost_of
from robust.study.measures.measurement import Measurement
from robust.study.measures.tested import tested, tested_futures
from robust.study.study import Study

if TYPE_CHECKING:
    from robust.study.measures.session import MeasureSession

COLUMNS = [
    "portfolio", "future", "regret", "gap", "within_gap", "regret_per_year", "total_cost",
    "foresight_cost",
]  # fmt: skip


class Foresight(Measurement):
    """For each future, the lower bound and the objective of the plan that knew it, in USD.

    A future that no plan at all can meet is left out.
    """

    bounds: dict[str, tuple[float, float]]


def foresight(session: "MeasureSession", study: Study) -> Foresight:
    futures, whole = tested_futures(study), session.whole_projects
    met = {f for found in study.outcomes.values() for f, o in found.items() if o.cost < inf}
    session.step("Solving the plan that knew each future", len(futures))
    plans = session.foresight([future for future in futures if future in met], whole)
    for future in futures:
        if future not in met:
            with suppress(InfeasibleError):
                plans |= session.foresight([future], whole)
    bounds = {f: (plans[f].lower_bound, plans[f].objective) for f in futures if f in plans}
    return Foresight(asked=("regret",), gap_target=session.gap, bounds=bounds)


def regret_table(study: Study, known: Foresight) -> pd.DataFrame:
    """One row for each plan and future. USD, stage-weighted like a plan's objective.

    The true regret is within `gap` of `regret`. `regret_per_year` spreads it over both stages.
    """
    rows = []
    for name, plan in study.plans.items():
        (w1, w2), now = plan.stage_weights, cost_of(plan.first_stage)
        for outcome in tested(study, name):
            later, (lower, best) = cost_of(outcome), known.bounds.get(outcome.future, (nan, nan))
            total = w1 * now.usd + w2 * later.usd
            gap = max(best - lower, ROUNDING * abs(best)) + w1 * now.gap + w2 * later.gap
            # Below zero, the plan only beat foresight by less than that plan's gap.
            regret = max(total - best, 0.0)
            rows.append(
                (name, outcome.future, regret, gap, regret <= gap, regret / (w1 + w2), total, best)
            )
    return pd.DataFrame(rows, columns=COLUMNS)
