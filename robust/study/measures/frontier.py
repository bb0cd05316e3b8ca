"""The price of insurance: near-term cost against the cost of the worst future.

Every plan is judged in the same futures: any two downsides at once, or fewer.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from math import isfinite
from typing import TYPE_CHECKING

from robust.case.case import Case
from robust.case.uncertainty import NOMINAL
from robust.errors import InputError
from robust.solve.formulation import Formulation, study_formulations
from robust.solve.results import Outcome, Plan, Record, in_plain_words
from robust.study.measures.amounts import Amount, cost_of, extra_now, greatest
from robust.study.measures.measurement import Measurement
from robust.study.measures.tested import fully_tested, in_downsides
from robust.study.study import WORKING, Study

if TYPE_CHECKING:
    from robust.study.measures.session import MeasureSession

RHS_BUDGETS = (0, 1, 2)
COST_BUDGETS = (0, 0.5, 1, 1.5)
# Of the premium of the plan with the common budget.
PREMIUM_SHARES = (0.1, 0.25, 0.5, 0.75)


class Point(Record):
    name: str
    title: str
    now: Amount
    worst: Amount
    worst_future: str
    # The second stage if all goes as expected.
    calm: Amount | None = None
    # The title of a plan that costs no more on either count, and less on one.
    dominated_by: str = ""


class Sweep(Measurement):
    points: list[Point]


def common_budget(case: Case) -> Formulation:
    """The budget in whose futures all plans are judged."""
    downsides = len({u.group_key for u in case.active_uncertainties if not u.upside})
    if not downsides:
        raise InputError("The case has no downside uncertainty switched on. Add one first.")
    return Formulation(gamma=min(2, downsides))


def best_protection(case: Case, deterministic: Plan, extra_usd: float) -> Formulation:
    """No plan under the cap has a cheaper worst future."""
    if not (isfinite(extra_usd) and extra_usd >= 0):
        raise InputError(f"The extra cost is {extra_usd:g}. Give USD a year, from 0 up.")
    amount = f"{extra_usd / 1e6:,.9g}M" if extra_usd >= 1e6 else f"{extra_usd:,.9g}"
    return Formulation(
        gamma=common_budget(case).gamma,
        max_first_stage_cost=deterministic.first_stage_cost + extra_usd,
        spend_to_cap=True,
        label=f"Best for ${amount} more",
    )


def sweep(session: "MeasureSession") -> Sweep:
    """The budgets that the paper's study leaves out, and caps on the near-term cost."""
    case, wanted = session.case, []
    for rhs, cost in product(RHS_BUDGETS, COST_BUDGETS):
        budget = Formulation(gamma_rhs=rhs, gamma_cost=cost)
        if (rhs or cost) and budget not in study_formulations(case):
            with suppress(InputError):  # a budget that the case cannot take
                budget.scenario_set(case)
                wanted.append(session.working(budget))
    session.step("Solving the ends of the frontier", 2)
    ends = Formulation(), common_budget(case)
    plain, robust = session.plans(list(map(session.like_the_rest, ends)))
    if (premium := extra_now(robust, plain)).more:
        extras = (float(f"{share * premium.usd:.2g}") for share in PREMIUM_SHARES)
        wanted += [session.working(best_protection(case, plain, extra)) for extra in extras]
    session.step("Sweeping budgets and cost caps", len(wanted))
    plans = session.plans(list(map(session.like_the_rest, wanted)))
    points = list(map(_point, plans, session.stress_downsides(plans, "Stress-testing the sweep")))
    return Sweep(asked=("frontier",), gap_target=session.gap, points=points)


def frontier(study: Study, swept: Sweep | None = None) -> list[Point]:
    """The study's plans and any that were swept, the cheapest now first."""
    points = [
        _point(study.plans[name], in_downsides(study.case, study.outcomes[name]))
        for name in fully_tested(study)
    ]
    titles = {point.title for point in points}
    for point in swept.points if swept else ():
        # An earlier release stored the paper's terms.
        if (title := in_plain_words(point.title)) not in titles:
            points.append(point.model_copy(update={"title": title}))
    points.sort(key=lambda point: float(f"{point.now.usd:.7g}"))
    return mark_dominated(points)


def mark_dominated(points: Sequence[Point]) -> list[Point]:
    def beats(one: Point, other: Point) -> bool:
        extras = one.now - other.now, one.worst - other.worst
        return any(extra.less for extra in extras) and not any(extra.more for extra in extras)

    marked = []
    for point in points:
        better = [other for other in points if beats(other, point)]
        best = min(better, key=lambda other: (other.worst.usd, other.now.usd), default=None)
        marked.append(point.model_copy(update={"dominated_by": best.title if best else ""}))
    return marked


def _point(plan: Plan, outcomes: Sequence[Outcome]) -> Point:
    worst = greatest(outcomes, cost_of)[0]
    return Point(
        name=plan.name.removeprefix(WORKING),
        title=plan.title.removeprefix(WORKING),
        now=cost_of(plan.first_stage),
        worst=cost_of(worst),
        worst_future=worst.future,
        calm=next(cost_of(outcome) for outcome in outcomes if outcome.future == NOMINAL),
    )
