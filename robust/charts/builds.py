"""What each plan builds now, and what each future adds later."""

from collections.abc import Iterable, Sequence

import pandas as pd

from robust.case.futures import describe_future
from robust.case.uncertainty import NOMINAL
from robust.charts.bars import by_technology, stacked_bars, value_bars
from robust.charts.chart import Chart
from robust.charts.compare import steady, tested, told_apart, worst, years
from robust.charts.style import plan_colour
from robust.charts.words import money, money_scale, power, power_scale, sentences
from robust.solve.results import Build
from robust.study.study import Study

NEAR_TIES = "A plan is fixed only to within its solver gap, so small differences may mean nothing."
# Below this, a difference in MW is rounding.
SMALL_MW = 0.5


def build_rows(builds: Iterable[Build], decision: str = "build", **keys: str) -> list[dict]:
    return [
        {
            **keys, "decision": decision, "name": b.name, "technology": b.technology,
            "region": b.region, "year": b.year, "mw": b.mw, "mwh": b.mwh,
            "cost_usd_per_yr": b.cost,
        }
        for b in builds
    ]  # fmt: skip


def first_stage_builds(study: Study, names: Sequence[str]) -> Chart:
    plans = [study.plans[name] for name in names]
    built = by_technology({plan.name: plan.builds for plan in plans})
    closed = by_technology({plan.name: plan.first_stage.retirements for plan in plans})
    when = years(study.case, 1)
    table = pd.DataFrame(
        row
        for plan in plans
        for decision, builds in (("build", plan.builds), ("close", plan.first_stage.retirements))
        for row in build_rows([b for b in builds if not b.transmission], decision, plan=plan.name)
    )
    if built.empty:
        finding = f"No plan builds any generation or storage by {when}"
    else:
        totals = built.sum(axis=1)
        scale = power_scale(totals)
        low, high = scale.text(totals.min()), scale.text(totals.max())
        amount = high if low == high else f"{low.removesuffix(scale.suffix)} to {high}"
        who = f"{plans[0].title} builds" if len(plans) == 1 else "The plans build"
        leaders = set(built.idxmax(axis=1)[totals > 0])
        led = f", led by {leaders.pop()}" if len(leaders) == 1 else ""
        finding = f"{who} {amount} of generation and storage by {when}{led}"
    note = sentences(
        "New capacity in the first stage, by technology.",
        "Closures are to the left of zero." * (not closed.empty),
    )
    rows = [plan.title for plan in plans]
    figures = [stacked_bars(study.case, rows, built, "built", closed)] if len(table) else []
    return Chart("first-stage-builds", finding, note, figures, table)


def transmission(study: Study, names: Sequence[str], baseline: str) -> Chart:
    plans = [study.plans[name] for name in names]
    mw, usd = [p.transmission_mw for p in plans], [p.transmission_cost for p in plans]
    table = pd.DataFrame({"plan": names, "transmission_mw": mw, "cost_usd_per_yr": usd})
    if not any(mw):
        return Chart("transmission", "No plan builds any transmission", "", [], table)
    base = study.plans[baseline]
    largest = max(plans, key=lambda plan: steady(plan.transmission_mw))
    dearest = max(plans, key=lambda plan: steady(plan.transmission_cost))
    extra_mw = largest.transmission_mw - base.transmission_mw
    if extra_mw > SMALL_MW and told_apart(study, largest.name, baseline):
        finding = f"{largest.title} builds {power(extra_mw)} more transmission than {base.title}"
        outspent = money(dearest.transmission_cost) != money(largest.transmission_cost)
        if outspent and told_apart(study, dearest.name, largest.name):
            finding += f", but {dearest.title} spends the most on it"
    else:
        finding = f"{base.title} builds {power(base.transmission_mw)} of transmission"
        finding += ", and no other plan clearly builds more" * (set(names) != {baseline})
    rows, colours = [plan.title for plan in plans], [plan_colour(name) for name in names]
    dollars = money_scale(usd)
    figures = [
        value_bars(rows, mw, colours, power_scale(mw), "Capacity"),
        value_bars(rows, usd, colours, dollars, "Cost", f"{dollars.unit} a year"),
    ]
    note = (
        "Transmission approved in the first stage. Capacity and cost can rank plans differently, "
        "because some upgrades cost far more for each MW than others."
    )
    return Chart("transmission", finding, note, figures, table)


def build_differences(study: Study, names: Sequence[str], baseline: str) -> Chart:
    """Each plan's first-stage builds less the baseline's, transmission included."""
    base, others = study.plans[baseline], [name for name in names if name != baseline]
    built = by_technology({name: study.plans[name].builds for name in (baseline, *others)})
    lines_mw = pd.Series({name: study.plans[name].transmission_mw for name in built.index})
    built["Transmission"] = built.get("Transmission", 0.0) + lines_mw
    change = built.loc[others] - built.loc[baseline]
    table = change.rename_axis("plan").reset_index()
    table = table.melt("plan", var_name="technology", value_name="difference_mw")
    change = change.loc[:, change.abs().max() > SMALL_MW]
    apart = [name for name in others if told_apart(study, name, baseline)]
    if change.empty:
        finding = f"No plan shown builds differently from {base.title}"
        return Chart("build-differences", finding, "", [], table)
    finding = f"No plan differs from {base.title} by more than the solver's gap can explain"
    if apart:
        name, technology = change.loc[apart].abs().map(steady).stack().idxmax()
        mw = change.loc[name, technology]
        finding = (
            f"The largest change from {base.title} is in {technology}: {study.plans[name].title} "
            f"builds {power(abs(mw))} {'more' if mw > 0 else 'less'}"
        )
    rows = [study.plans[name].title for name in others]
    totals = ["" if name in apart else "within the gap" for name in others]
    figure = stacked_bars(study.case, rows, change, "more or less", totals=totals)
    note = f"First-stage builds, less those of {base.title}. {NEAR_TIES}"
    return Chart("build-differences", finding, note, [figure], table)


def later_builds(study: Study, name: str) -> Chart:
    """What is added in the second stage: as expected, with each single change, and at worst."""
    plan, outcomes, when = study.plans[name], tested(study, name), years(study.case, 2)
    table = pd.DataFrame(
        row for o in outcomes for row in build_rows(o.builds, plan=name, future=o.future)
    )
    if table.empty:
        finding = f"{plan.title} adds nothing by {when} in any future tested so far"
        return Chart("later-builds", finding, "", [], table)
    dearest = worst(study, name)
    shown = [o for o in outcomes if ("+" not in o.future or o is dearest) and o.status == "optimal"]
    built = by_technology({outcome.future: outcome.builds for outcome in shown})
    totals = by_technology({o.future: o.builds for o in outcomes if o.status == "optimal"})
    low, high = totals.sum(axis=1).min(), totals.sum(axis=1).max()
    amount = power(high) if power(low) == power(high) else f"{power(low)} to {power(high)}"
    finding = f"Depending on the future, {plan.title} adds {amount} by {when}"
    note = sentences(
        "Generation and storage built once the future is known, with the first stage fixed.",
        "Shown are the expected future," * (NOMINAL in built.index) or "Shown are",
        f"each change alone and the dearest future. The numbers cover all {len(outcomes)} tested.",
    )
    rows = [describe_future(study.case, outcome.future) for outcome in shown]
    figures = [stacked_bars(study.case, rows, built, "added")] if shown else []
    return Chart("later-builds", finding, note, figures, table)
