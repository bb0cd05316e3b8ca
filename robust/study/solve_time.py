"""How long a solve is likely to take, before it starts."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from robust.case.case import Case
from robust.solve.formulation import Formulation
from robust.solve.results import Outcome, Plan

# How time grows with the number of scenarios. Few of them bind, and decomposition needs only those.
_GROWTH = {"decomposed": 0.4, "extensive": 1.5}
# Seconds for each hour and dispatched resource of a deterministic plan, on two cores.
_PER_CELL_S = {"decomposed": 1e-4, "extensive": 1e-3}
_START_S = 6.0


@dataclass(frozen=True)
class Estimate:
    plan_s: float
    future_s: float
    # From solves on this machine, and not only from the case's size.
    measured: bool


def likely_time(
    case: Case,
    formulation: Formulation,
    method: str,
    plans: Iterable[Plan] = (),
    outcomes: Iterable[Outcome] = (),
) -> Estimate:
    """A rough guide. `plans` and `outcomes` are earlier results of this case or a similar one."""
    method = "decomposed" if method == "auto" else method
    growth = _GROWTH[method]
    cells = sum(
        len(case.table("hours", year)) * len(case.table("resources", year))
        for year in case.years.index
    )
    earlier = [
        plan.seconds / max(plan.scenarios, 1) ** growth
        for plan in plans
        if plan.method == method and plan.status == "optimal"
    ]
    one_s = median(earlier) if earlier else cells * _PER_CELL_S[method]
    futures_s = [outcome.seconds for outcome in outcomes]
    return Estimate(
        plan_s=_START_S + one_s * formulation.scenario_count(case) ** growth,
        future_s=sum(futures_s) / len(futures_s)
        if futures_s
        else cells * _PER_CELL_S["decomposed"] / 20,
        measured=bool(earlier),
    )
