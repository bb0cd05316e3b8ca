"""The answer in one sentence, a few figures and two charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite

import pandas as pd

from robust.case.futures import describe_future
from robust.case.uncertainty import NOMINAL
from robust.charts import compare
from robust.charts.bars import plan_bars, write_beside
from robust.charts.caveats import hedge, hedged
from robust.charts.chart import Chart
from robust.charts.compare import fully_tested, tested, worst
from robust.charts.stress import extra_now_bars, outcome_hover, outcome_table, trade_off
from robust.charts.style import faded, plan_color, rows_figure
from robust.charts.words import (
    a_year,
    count,
    energy,
    money,
    money_apart,
    money_scale,
    power,
    sentences,
)
from robust.solve.results import Outcome
from robust.study.measures.amounts import Amount, cost_of, extra_now, rank_key
from robust.study.study import Study

Tile = tuple[str, str, str]
NO_CHANGE = "No change"


@dataclass(frozen=True)
class Answer:
    """Plain text. Each tile is what it is, its figure, and a line beneath."""

    headline: str
    explanation: str
    tiles: list[Tile]


def answer(study: Study, name: str, baseline: str) -> Answer:
    """What a plan costs now and saves later, beside a baseline."""
    case, plan, base = study.case, study.plans[name], study.plans[baseline]
    first, second = compare.years(case, 1), compare.years(case, 2)
    if name == baseline:
        return _alone(study, name)
    now = extra_now(plan, base)
    who = "A robust plan" if _is_robust(study, name, baseline) else plan.title
    headline = f"{hedge([plan, base])}{who} costs {compare.more_or_less(now)} now"
    explanation = (
        f"The baseline, {base.title}, {compare.purpose(case, base)}. "
        f"{plan.title} {compare.purpose(case, plan)}."
    )
    explanation += " Both buy each project whole." * study.whole_projects
    tiles = [_money_tile(f"Cost in {first}", now, plan.first_stage.sales_mwh)]
    if len(fully_tested(study, [name, baseline])) == 2:
        ours, theirs = worst(study, name), worst(study, baseline)
        later = compare.extra_at_worst(study, name, baseline)
        both = sum(outcome.future in study.outcomes[baseline] for outcome in tested(study, name))
        headline += _later_words(later, ours.cost)
        explanation += (
            f" Both were tested in {count(both, 'future')}. The baseline's worst is "
            f"“{describe_future(case, theirs.future)}”."
        )
        tiles.append(_later_tile(f"Worst future, {second}", ours, theirs))
        spent = compare.extra_at_worst(study, name, baseline, "spending")
        if isfinite(ours.cost + theirs.cost) and (spent - later).clear:
            what, figure, more = _money_tile("Worst, spending only", spent, theirs.sales_mwh)
            rest = "Penalty prices are left out."
            if ours.unserved_mwh or theirs.unserved_mwh:
                rest = (
                    f"Unserved: {energy(ours.unserved_mwh)}, against {energy(theirs.unserved_mwh)}."
                )
            tiles.append((what, figure, f"{more}. {rest}"))
        usual = (study.outcomes[each][NOMINAL] for each in (name, baseline))
        tiles.append(_later_tile(f"Expected future, {second}", *usual))
    elif case.two_stage:
        explanation += " What it saves later is known once both are tested in every future."
    if plan.transmission_mw or base.transmission_mw:
        tiles.append(
            (
                "Transmission",
                compare.transmission_change(study, name, baseline).replace(compare.SAME, NO_CHANGE),
                f"{power(plan.transmission_mw)} in all, against {power(base.transmission_mw)}",
            )
        )
    return Answer(headline, explanation, tiles)


def _is_robust(study: Study, name: str, baseline: str) -> bool:
    plan, base = study.plans[name], study.plans[baseline]
    budgeted = plan.formulation.kind in compare.BUDGETED
    return (
        budgeted and baseline == compare.DETERMINISTIC and plan.status == base.status == "optimal"
    )


def _later_words(later: Amount, worst_cost: float) -> str:
    if worst_cost == inf:
        return ", and cannot meet the case's rules in every future"
    if later.usd == -inf:
        return " and copes with futures that the baseline cannot"
    if later.less:
        return f" and cuts the worst future by {compare.size(later)} a year"
    return f", and its worst future costs {compare.more_or_less(later)}"


def _later_tile(what: str, ours: Outcome, theirs: Outcome) -> Tile:
    failing = [who for who, o in (("this plan", ours), ("the baseline", theirs)) if o.cost == inf]
    if failing:
        return what, "Infeasible", f"for {' and '.join(failing)}"
    return _money_tile(what, cost_of(ours) - cost_of(theirs), theirs.sales_mwh)


def _money_tile(what: str, extra: Amount, sales_mwh: float) -> Tile:
    if not extra.clear:
        return what, NO_CHANGE, "from the baseline"
    return what, compare.change(extra), a_year(extra.usd, sales_mwh)


def _alone(study: Study, name: str) -> Answer:
    case, plan = study.case, study.plans[name]
    stage, when = plan.first_stage, compare.years(case, 1)
    built_mw = sum(build.mw for build in plan.builds if not build.transmission)
    return Answer(
        f"{hedge([plan])}{plan.title} costs {money(stage.cost)} a year in {when}",
        sentences(
            f"This plan {compare.purpose(case, plan)}.",
            "There is no second plan to set beside it yet." * (len(study.plans) == 1)
            if case.two_stage
            else "The case has one stage, so there are no futures to test it in.",
        ),
        [
            (f"Cost in {when}", money(stage.cost), a_year(stage.cost, stage.sales_mwh)),
            ("Generation and storage", power(built_mw), "newly built"),
            (
                "Transmission",
                power(plan.transmission_mw),
                f"{money(plan.transmission_cost)} a year",
            ),
            ("Unserved energy", energy(stage.unserved_mwh), "a year"),
        ],
    )


@hedged
def what_could_go_wrong(study: Study, name: str, baseline: str) -> Chart:
    """The expected future, the costliest single changes and the costliest pairs, for two plans."""
    case, base, names = study.case, study.plans[baseline], list(dict.fromkeys([baseline, name]))
    ranked = sorted(tested(study, baseline), key=lambda outcome: -rank_key(outcome.cost))
    upsides = {u.name for u in case.uncertainties if u.upside}
    bad = [o.future for o in ranked if upsides.isdisjoint(o.future.split("+"))]
    singles = [future for future in bad if "+" not in future and future != NOMINAL]
    chosen = {NOMINAL, *singles[:3], *[future for future in bad if "+" in future][:2]}
    chosen |= {worst(study, each).future for each in names if tested(study, each)}
    futures = [outcome.future for outcome in ranked if outcome.future in chosen]
    everything = [(each, o) for each in names for o in tested(study, each, futures)]
    table = outcome_table(study, everything)
    if not everything:
        note = "This chart fills in as the plans are tested in each future."
        return Chart("what-could-go-wrong", "What could go wrong is not yet known", note, [], table)
    outcomes = {each: tested(study, each, futures) for each in names}
    made = plan_bars(
        study,
        [describe_future(case, future) for future in futures],
        {n: {futures.index(o.future): o.cost for o in found} for n, found in outcomes.items()},
        {n: [outcome_hover(study, n, o) for o in found] for n, found in outcomes.items()},
    )
    usual, costliest = study.outcomes[baseline].get(NOMINAL), ranked[0]
    if not fully_tested(study, [baseline]) or usual is None:
        finding = f"{count(len(ranked), 'future')} tested so far"
    elif costliest.cost == inf:
        finding = f"In its worst future, {base.title} cannot meet the case's rules at any cost"
    elif (cost_of(costliest) - cost_of(usual)).more:
        high, low = money_apart(costliest.cost, usual.cost)
        finding = f"If things go wrong, {base.title} could cost {high} a year instead of {low}"
    else:
        finding = f"No future tested raises the cost of {base.title}"
    note = sentences(
        f"Cost in {compare.years(case, 2)} as expected, and in the costliest futures tested.",
        "Shortfalls are counted at their penalty prices."
        * any((cost_of(o) - cost_of(o, "spending")).more for _, o in everything),
    )
    return Chart("what-could-go-wrong", finding, note, [made], table)


@hedged
def price_of_protection(study: Study, names: Sequence[str], baseline: str) -> Chart:
    """Each plan's extra cost now beside its saving in the worst future, on one scale."""
    plans, base = study.plans, study.plans[baseline]
    ready = fully_tested(study, names) if fully_tested(study, [baseline]) else []
    now = {name: extra_now(plans[name], base) for name in names}
    later = {name: compare.extra_at_worst(study, name, baseline) for name in ready}
    saved = {name: -extra.usd * extra.clear for name, extra in later.items() if isfinite(extra.usd)}
    # A saving may be all penalties, with more real spending than before.
    spent = {
        name: min(max(-compare.extra_at_worst(study, name, baseline, "spending").usd, 0), usd)
        for name, usd in saved.items()
    }
    everything = [0.0, *saved.values(), *(extra.usd for extra in now.values())]
    scale = money_scale(everything)

    def words(name: str) -> str:
        if name == baseline or name not in later:
            return "baseline" if name == baseline else "not tested"
        if worst(study, name).cost == inf or name not in saved:
            return "infeasible" if worst(study, name).cost == inf else "feasible"
        return "−" * later[name].more + compare.size(later[name]) if saved[name] else "none"

    title = f"Saving in the worst future, {compare.years(study.case, 2)}"
    savings = rows_figure(
        [plans[name].title for name in names], title, f"{scale.unit} a year", barmode="stack"
    )
    penalties = {name: saved[name] - spent[name] for name in saved}
    for part, values, opacity in (("Spending", spent, 1), ("Penalty prices", penalties, 0.35)):
        savings.add_bar(
            name=part,
            x=[usd / scale.size for usd in values.values()],
            y=[names.index(name) for name in values],
            orientation="h",
            marker_color=[faded(plan_color(name), opacity) for name in values],
            hovertext=[outcome_hover(study, name, worst(study, name)) for name in values],
            hoverinfo="text",
        )
    write_beside(savings, [saved.get(n, 0.0) / scale.size for n in names], list(map(words, names)))
    figures = [extra_now_bars(study, names, baseline, 42, scale), savings]
    span = [min(everything) / scale.size, max(everything) / scale.size or 1]
    for made in figures:
        made.update_layout(xaxis_range=span, margin_r=max(f.layout.margin.r for f in figures))
    table = pd.DataFrame(
        {
            "plan": name,
            "extra_first_stage_cost_usd_per_yr": now[name].usd,
            "first_stage_gaps_usd_per_yr": now[name].gap,
            "worst_future_saving_usd_per_yr": 0 - later[name].usd if name in later else None,
            "worst_future_gaps_usd_per_yr": later[name].gap if name in later else None,
        }
        for name in names
    )
    if ready:
        table = table.merge(outcome_table(study, [(n, worst(study, n)) for n in ready]), how="left")
    note = sentences(
        f"Each plan against {base.title}, on one scale. The extra cost is certain; this saving",
        "comes only if the worst happens.",
        "Its pale part is penalty prices avoided, on unserved energy and missed requirements."
        * any(usd > 0.01 * saved[name] > 0 for name, usd in penalties.items()),
    )
    return Chart("price-of-protection", trade_off(study, names, baseline), note, figures, table)
