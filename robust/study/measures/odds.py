"""For those who have probabilities: expected cost, CVaR, and the break-even likelihood."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Literal

from robust.case.case import Case
from robust.case.futures import future_name, levels
from robust.case.uncertainty import NOMINAL
from robust.errors import InputError
from robust.solve.results import Outcome, Plan, Record
from robust.solve.risk import Risk
from robust.study.measures.amounts import Amount, cost_of, overall
from robust.study.measures.measurement import Measurement
from robust.study.study import Study

CVAR_LEVEL = 0.9


class Score(Record):
    """USD a year over both stages, with the second at its mean, and at the mean of its tail."""

    name: str
    title: str
    first_stage_cost: float
    expected: Amount
    cvar: Amount


class Odds(Measurement):
    probabilities: dict[str, float]
    cvar_level: float
    scores: list[Score]


class BreakEven(Record):
    """Either `future` comes, or the nominal one. The plan pays "above" or "below" `probability`,
    "always" or "never"; "unclear" means that it costs the same as the baseline in both.
    """

    future: str
    pays: Literal["above", "below", "always", "never", "unclear"]
    probability: float | None = None
    # The least and most that it could be, given rounding.
    between: tuple[float, float] | None = None
    # The plan's cost above the baseline's, in USD a year over both stages.
    if_nominal: Amount
    if_it_comes: Amount
    # Neither plan is feasible in that future.
    both_fail: bool = False


def complete(case: Case, probabilities: Mapping[str, float]) -> dict[str, float]:
    """By each future's one name. If the nominal future is not named, it takes what is left."""
    named: dict[str, float] = {}
    for future, share in probabilities.items():
        name = future_name(case, levels(case, future))
        if not 0 <= share <= 1:
            raise InputError(f"The probability of {future} is {share:g}. Use a share from 0 to 1.")
        if name in named:
            raise InputError(f"The future {name} is given twice. Give it one probability.")
        named[name] = float(share)
    total = sum(named.values())
    if total > 1 + 1e-6 or (NOMINAL in named and total < 1 - 1e-6):
        raise InputError(
            f"The probabilities sum to {total:g}. Make them sum to 1, or to less with the nominal "
            "future left out, which then takes the rest."
        )
    named.setdefault(NOMINAL, round(1 - total, 9))
    return {name: share for name, share in sorted(named.items()) if share > 0}


def score(
    plan: Plan, outcomes: Mapping[str, Outcome], probabilities: dict[str, float], level: float
) -> Score:
    costs = {future: cost_of(outcomes[future]) for future in probabilities}

    def mean_beyond(quantile: float) -> Amount:
        risk = Risk(probabilities=probabilities, level=quantile)
        usd = risk.value({future: cost.usd for future, cost in costs.items()})
        least = risk.value({future: cost.usd - cost.gap for future, cost in costs.items()})
        return overall(plan, Amount(usd=usd, gap=usd - least if isfinite(usd) else 0.0))

    return Score(
        name=plan.name,
        title=plan.title,
        first_stage_cost=plan.first_stage_cost,
        expected=mean_beyond(0.0),
        cvar=mean_beyond(level),
    )


def break_even(study: Study, name: str, baseline: str, future: str) -> BreakEven:
    """How likely `future` must be for a plan to cost less than the baseline on average."""

    def extra(future: str) -> Amount:
        ours, theirs = (
            overall(study.plans[each], cost_of(study.outcomes[each][future]))
            for each in (name, baseline)
        )
        return ours - theirs

    usual, bad = extra(NOMINAL), extra(future)
    found = BreakEven(future=future, pays="unclear", if_nominal=usual, if_it_comes=bad)
    if all(study.outcomes[each][future].cost == inf for each in (name, baseline)):
        return found.model_copy(update={"both_fail": True})
    if bad.less and not usual.less:
        pays, loss, gain = "above", usual, bad
    elif usual.less and not bad.less:
        pays, loss, gain = "below", bad, usual
    elif usual.clear or bad.clear:
        return found.model_copy(update={"pays": "always" if bad.less else "never"})
    else:
        return found

    def crossing(doubt: int) -> float:
        lost, gained = (
            max(loss.usd * loss.clear + doubt * loss.gap, 0),
            -gain.usd - doubt * gain.gap,
        )
        needed = 1.0 if lost == inf else lost / (lost + gained)
        return needed if pays == "above" else 1 - needed

    between = tuple(sorted((crossing(-1), crossing(1))))
    return found.model_copy(update={"pays": pays, "probability": crossing(0), "between": between})
