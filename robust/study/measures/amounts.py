"""Costs that carry the solver's gaps with them, so that no gap is taken for a finding."""

from math import isfinite

from robust.solve.results import Outcome, Plan, Record

# Even a closed gap leaves the solver's own tolerances.
ROUNDING = 1e-6


class Amount(Record):
    """USD a year, and how much of that the solver's gaps could be."""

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


def cost_of(outcome: Outcome) -> Amount:
    """With the outcome's own gap only: for comparing futures under one plan."""
    gap = max(outcome.cost - outcome.lower_bound, ROUNDING * abs(outcome.cost))
    return Amount(usd=outcome.cost, gap=gap if isfinite(outcome.cost) else 0.0)


def stage_cost(plan: Plan, outcome: Outcome | None = None) -> Amount:
    """The first stage's cost, or a future's, with all of the plan's gap: for comparing plans."""
    own = cost_of(outcome or plan.first_stage)
    return Amount(usd=own.usd, gap=own.gap + plan_gap(plan, 1 if outcome is None else 2))


def overall(plan: Plan, later: Amount) -> Amount:
    """The mean over both stages' weighted years, given a second-stage cost from `cost_of`."""
    (w1, w2), now = plan.stage_weights, cost_of(plan.first_stage)
    gap = w1 * now.gap + w2 * later.gap + plan_gap(plan, 1) * w1
    return Amount(usd=(w1 * now.usd + w2 * later.usd) / (w1 + w2), gap=gap / (w1 + w2))


def plan_gap(plan: Plan, stage: int) -> float:
    """A plan's gap in USD a year, were it all to fall in one stage."""
    weight = plan.stage_weights[stage - 1] if plan.second_stage_cost is not None else 1.0
    return max(plan.objective - plan.lower_bound, 0.0) / (weight or 1.0)
