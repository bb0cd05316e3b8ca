"""Which differences between plans are real, and what a reader must be told beside them.

Every sentence that compares two plans goes through `Amount`, so that nothing smaller than
the solver's gaps is reported as a finding.
"""

from collections.abc import Iterable, Sequence
from math import inf, isfinite

from robust.case.case import Case
from robust.case.futures import describe_future
from robust.charts.words import (
    Scale,
    count,
    listed,
    money_scale,
    power,
    quantity,
    uncapitalised,
)
from robust.solve.formulation import study_formulations, study_futures
from robust.solve.results import Outcome, Plan, Shortfall
from robust.study.measures.amounts import Amount, stage_cost
from robust.study.study import Study

DETERMINISTIC = "deterministic"
MAX_USUAL_PLANS = 10


def change(amount: Amount, scale: Scale | None = None) -> str:
    if not isfinite(amount.usd):
        return "infeasible" if amount.more else "feasible again"
    scale = scale or money_scale([amount.usd])
    return scale.text(amount.usd, signed=True) if amount.clear else "within the gap"


def steady(value: float) -> float:
    """A key for ranking under which rounding noise ties, so that the first of equals wins."""
    return float(f"{value:.6g}")


def extra_now(plan: Plan, baseline: Plan) -> Amount:
    """In first-stage cost."""
    return stage_cost(plan) - stage_cost(baseline)


def extra_later(
    plan: Plan, outcome: Outcome, baseline: Plan, against: Outcome, measure: str = "cost"
) -> Amount:
    """In second-stage "cost" or "spending". Infinite if just one of the two is infeasible."""
    ours, theirs = (
        Amount(usd=getattr(each, measure), gap=stage_cost(owner, each).gap)
        for owner, each in ((plan, outcome), (baseline, against))
    )
    return ours - theirs


def extra_in(study: Study, name: str, baseline: str, future: str) -> Amount:
    plans, outcomes = study.plans, study.outcomes
    return extra_later(
        plans[name], outcomes[name][future], plans[baseline], outcomes[baseline][future]
    )


def extra_at_worst(
    study: Study,
    name: str,
    baseline: str,
    measure: str = "cost",
    futures: Sequence[str] | None = None,
) -> Amount:
    """Each plan in its own worst future. Both must be `fully_tested`."""
    ours, theirs = (worst(study, each, measure, futures) for each in (name, baseline))
    return extra_later(study.plans[name], ours, study.plans[baseline], theirs, measure)


def told_apart(study: Study, name: str, other: str) -> bool:
    """Whether two plans differ in any cost by more than the gaps. If not, nor do their builds."""
    shared = study.outcomes[name].keys() & study.outcomes[other].keys()
    return extra_now(study.plans[name], study.plans[other]).clear or any(
        extra_in(study, name, other, future).clear for future in shared
    )


def tested(study: Study, name: str, futures: Sequence[str] | None = None) -> list[Outcome]:
    """A plan's outcomes in the study's futures. What-ifs stay out, as not every plan has them."""
    outcomes = study.outcomes[name]
    futures = study_futures(study.case) if futures is None else futures
    return [outcomes[future] for future in futures if future in outcomes]


def fully_tested(study: Study, names: Iterable[str] | None = None) -> list[str]:
    futures = set(study_futures(study.case))
    names = study.plans if names is None else names
    return [name for name in names if study.case.two_stage and futures <= set(study.outcomes[name])]


def worst(
    study: Study, name: str, measure: str = "cost", futures: Sequence[str] | None = None
) -> Outcome:
    return max(tested(study, name, futures), key=lambda outcome: getattr(outcome, measure))


def usual_baseline(study: Study) -> str:
    return DETERMINISTIC if DETERMINISTIC in study.plans else next(iter(study.plans))


def usual_plans(study: Study) -> list[str]:
    """The paper's portfolios, and as many other tested plans as a chart has room for."""
    paper = {formulation.name for formulation in study_formulations(study.case)}
    others = [
        name
        for name, plan in study.plans.items()
        if name not in paper and plan.formulation.kind != "enumerated" and study.outcomes[name]
    ]
    chosen = {*paper, *others[: MAX_USUAL_PLANS - len(paper)]}
    return [name for name in study.plans if name in chosen] or list(study.plans)[:MAX_USUAL_PLANS]


def leading_plan(study: Study, baseline: str, names: Sequence[str] | None = None) -> str | None:
    """The plan to set beside the baseline when the reader has not chosen one."""
    names = [name for name in names or usual_plans(study) if name != baseline]
    ready = fully_tested(study, names)
    if not ready:
        return next(iter(names), None)
    # A plan that spends whatever it is given would always be the safest.
    plans = [study.plans[name] for name in ready]
    usual = [p.name for p in plans if p.status == "optimal" and not p.formulation.spend_to_cap]
    return safest(study, usual or ready)


def safest(
    study: Study, names: Sequence[str], measure: str = "cost", futures: Sequence[str] | None = None
) -> str:
    """Of the plans whose worst future is as cheap as any, the first that is as cheap as any now."""
    best = min(names, key=lambda name: getattr(worst(study, name, measure, futures), measure))
    safe = [
        study.plans[name]
        for name in names
        if not extra_at_worst(study, name, best, measure, futures).more
    ]
    cheapest = min(safe, key=lambda plan: plan.first_stage_cost)
    return next(plan.name for plan in safe if not extra_now(plan, cheapest).more)


def years(case: Case, stage: int) -> str:
    """A stage's year, or its first and last."""
    held = case.years.index[case.years["stage"] == stage]
    return "–".join(dict.fromkeys(map(str, (*held[:1], *held[-1:]))))


def purpose(case: Case, plan: Plan) -> str:
    """What a plan is built for, to follow its title in a sentence."""
    asked = plan.formulation
    downside = sum(not u.upside for u in case.active_uncertainties)
    if asked.label and asked.kind == "deterministic":
        return "was proposed, or solved under a name of its own"
    if asked.kind == "deterministic":
        return "is the cheapest if every forecast comes true"
    if asked.kind == "combined":
        capped = ", within a cap on its cost now" * (asked.max_first_stage_cost is not None)
        things = f"any {asked.gamma} of {downside} things"
        return f"is built to withstand {things} going wrong at once{capped}"
    if asked.kind in ("split", "enumerated"):
        return (
            f"is built to withstand any {count(asked.gamma_rhs or 0, 'shock')} to supply or demand "
            f"together with any {asked.gamma_cost or 0:g} to costs"
        )
    if asked.kind == "regret":
        return "is built to stay closest to the best plan in hindsight"
    return "is built on the probabilities given to its futures"


def shortfall_words(shortfall: Shortfall) -> str:
    """Its size in physical units, and where and when it is worst."""
    amount = quantity(shortfall.amount, shortfall.unit)
    words = f"{uncapitalised(shortfall.kind)} of {amount} ({shortfall.name}, {shortfall.year})"
    if not shortfall.hour:
        return words
    peak = power(shortfall.peak_mw)
    return f"{words}, reaching {peak} in hour {shortfall.hour} of day “{shortfall.day}”"


def caveats(study: Study, names: Sequence[str], futures: bool = True) -> list[str]:
    """Stopped plans, heavy shortfalls and, with `futures`, infeasible or missing futures."""
    found = []
    for plan in (study.plans[name] for name in names):
        if plan.status == "time_limit":
            found.append(
                f"{plan.formulation.title} stopped at its time limit. It is the best plan found, "
                f"and may cost up to {plan.gap:.1%} more than the optimum."
            )
        if heavy := [s for s in plan.first_stage.shortfalls if s.heavy]:
            found.append(
                f"{plan.title} falls heavily short in the first stage: {shortfall_words(heavy[0])}."
            )
    if not futures or not study.case.two_stage:
        return found
    for name in names:
        if infeasible := [o for o in tested(study, name) if o.cost == inf]:
            found.append(
                f"{study.plans[name].title} cannot meet the case's hard rules in "
                f"{count(len(infeasible), 'future')}, such as "
                f"“{describe_future(study.case, infeasible[0].future)}”. Those are not plotted."
            )
    if partial := [n for n in names if n not in fully_tested(study, names)]:
        titles = listed([study.plans[name].title for name in partial])
        found.append(f"Not yet tested in every future, so with no worst case yet: {titles}.")
    return found


def heavy_shortfalls(study: Study, names: Sequence[str]) -> str:
    """A warning that the tail rests on penalty prices, naming the dearest example."""
    heavy = [
        (outcome, shortfall, study.plans[name])
        for name in names
        for outcome in tested(study, name)
        for shortfall in outcome.shortfalls
        if shortfall.heavy
    ]
    if not heavy:
        return ""
    outcome, shortfall, plan = max(heavy, key=lambda found: found[0].cost)
    return (
        "Some futures fall heavily short, so their cost rests on the case's penalty prices. The "
        f"dearest is {plan.title} with “{describe_future(study.case, outcome.future)}”: "
        f"{shortfall_words(shortfall)}."
    )
