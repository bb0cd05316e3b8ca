"""Costs that know their own rounding, so that it is never taken for a finding.

A plan's gap is no part of this: it bounds the weighted sum of the stages, and neither one.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from math import isfinite
from typing import TypeVar

from robust.case.case import Case
from robust.solve.results import Outcome, Plan, Record

# Even a closed gap leaves the solver's own tolerances: this share of a cost, or of a dollar.
ROUNDING = 1e-6

Item = TypeVar("Item")


class Amount(Record):
    """USD a year. `gap` is its rounding, or the room between its outcomes' own bounds."""

    usd: float
    gap: float

    def __sub__(self, other: "Amount") -> "Amount":
        # Two infeasible futures are as bad as each other.
        usd = 0.0 if self.usd == other.usd else self.usd - other.usd
        return Amount(usd=usd, gap=self.gap + other.gap)

    @property
    def clear(self) -> bool:
        return abs(self.usd) > self.gap

    @property
    def more(self) -> bool:
        return self.usd > self.gap

    @property
    def less(self) -> bool:
        return self.usd < -self.gap


def cost_of(outcome: Outcome, measure: str = "cost") -> Amount:
    """Its "cost" or its "spending"."""
    usd, parts = getattr(outcome, measure), outcome.cost_by_kind
    # Costs and revenues can cancel, and their rounding does not.
    gross = sum(map(abs, parts.values())) - abs(outcome.cost - usd)
    gap = max(outcome.cost - outcome.lower_bound, ROUNDING * max(abs(usd), gross, 1.0))
    return Amount(usd=usd, gap=gap if isfinite(outcome.cost) else 0.0)


def extra_now(plan: Plan, baseline: Plan) -> Amount:
    """In first-stage cost."""
    return cost_of(plan.first_stage) - cost_of(baseline.first_stage)


def extra_objective(plan: Plan, baseline: Plan) -> Amount:
    """In an average year over both stages. Here alone, the plans' gaps are true bounds."""

    def yearly(each: Plan) -> Amount:
        years = sum(each.stage_weights) if each.second_stage_cost is not None else 1.0
        gap = max(each.objective - each.lower_bound, ROUNDING * abs(each.objective), ROUNDING)
        return Amount(usd=each.objective / years, gap=gap / years)

    return yearly(plan) - yearly(baseline)


def overall(plan: Plan, later: Amount) -> Amount:
    """The mean over both stages' weighted years, given a second-stage cost."""
    (w1, w2), now = plan.stage_weights, cost_of(plan.first_stage)
    return Amount(
        usd=(w1 * now.usd + w2 * later.usd) / (w1 + w2),
        gap=(w1 * now.gap + w2 * later.gap) / (w1 + w2),
    )


def greatest(items: Iterable[Item], amount: Callable[[Item], Amount]) -> list[Item]:
    """All that tie for the greatest amount, in their own order."""
    amounts = [(item, amount(item)) for item in items]
    top = max((each for _, each in amounts), key=lambda each: each.usd)
    return [item for item, each in amounts if not (each - top).less]


def rank_key(value: float) -> float:
    """Under this key rounding ties, so that the first of equals wins."""
    return float(f"{value:.6g}")


@lru_cache(maxsize=8)
def negligible_mw(case: Case) -> float:
    """Less than this is no build, and no difference between builds."""
    peak_mw = max(case.load_mw(year).abs().sum(axis=1).max() for year in case.years.index)
    return min(1.0, 1e-4 * float(peak_mw)) or 1e-3
