"""The answer in one sentence, a few figures and two charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite

import pandas as pd

from robust.case.futures import describe_future
from robust.case.uncertainty import NOMINAL
from robust.charts import compare
from robust.charts.bars import plan_bars, write_beside
from robust.charts.chart import Chart
from robust.charts.compare import extra_now, fully_tested, tested, worst
from robust.charts.stress import WITHIN_GAP, extra_now_bars, outcome_hover, outcome_table, trade_off
from robust.charts.style import faded, plan_colour, rows_figure
from robust.charts.words import cents_per_kwh, count, energy, money, money_scale, power, sentences
from robust.study.measures.amounts import Amount, cost_of
from robust.study.study import Study

Tile = tuple[str, str, str]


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
    headline = (
        f"{who} costs {money(abs(now.usd))} a year {'more' if now.more else 'less'} now"
        if now.clear
        else f"{who} costs about the same now"
    )
    explanation = (
        f"The baseline, {base.title}, {compare.purpose(case, base)}. "
        f"{plan.title} {compare.purpose(case, plan)}."
    )
    tiles = [_money_tile(f"Cost in {first}", now, plan.first_stage.sales_mwh)]
    if len(fully_tested(study, [name, baseline])) == 2:
        ours, theirs = worst(study, name), worst(study, baseline)
        later = compare.extra_at_worst(study, name, baseline)
        headline += _later_words(later, ours.cost)
        explanation += (
            f" Both were tested in {len(tested(study, name))} futures. The baseline's worst is "
            f"“{describe_future(case, theirs.future)}”."
        )
        tiles.append(_money_tile(f"Worst future, {second}", later, theirs.sales_mwh))
        if isfinite(ours.cost) and isfinite(theirs.cost):
            spent = compare.extra_at_worst(study, name, baseline, "spending")
            if abs(spent.usd - later.usd) > later.gap:
                what, figure, _ = _money_tile("Worst, spending only", spent, theirs.sales_mwh)
                rest = "Penalty prices are left out."
                if theirs.unserved_mwh >= 1 or ours.unserved_mwh >= 1:
                    rest = (
                        f"Unserved: {energy(ours.unserved_mwh)}, "
                        f"against {energy(theirs.unserved_mwh)}."
                    )
                cents = cents_per_kwh(spent.usd, theirs.sales_mwh) if spent.clear else ""
                tiles.append((what, figure, f"a year, or {cents}. {rest}" if cents else rest))
        usual = compare.extra_in(study, name, baseline, NOMINAL)
        sales_mwh = study.outcomes[name][NOMINAL].sales_mwh
        tiles.append(_money_tile(f"Expected future, {second}", usual, sales_mwh))
    elif case.two_stage:
        explanation += " What it saves later is known once both are tested in every future."
    if plan.transmission_mw or base.transmission_mw:
        extra_mw = plan.transmission_mw - base.transmission_mw
        apart = compare.told_apart(study, name, baseline)
        tiles.append(
            (
                "Transmission",
                power(extra_mw, signed=True) if apart else "No clear change",
                f"{power(plan.transmission_mw)} in all, against {power(base.transmission_mw)}",
            )
        )
    return Answer(headline, explanation, tiles)


def _is_robust(study: Study, name: str, baseline: str) -> bool:
    plan, base = study.plans[name], study.plans[baseline]
    budgeted = plan.formulation.kind in ("combined", "split", "enumerated")
    return (
        budgeted and baseline == compare.DETERMINISTIC and plan.status == base.status == "optimal"
    )


def _later_words(later: Amount, worst_cost: float) -> str:
    if worst_cost == inf:
        return ", and cannot meet the case's rules in every future"
    if later.usd == -inf:
        return " and copes with futures that the baseline cannot"
    if later.less:
        return f" and cuts the worst future by {money(-later.usd)} a year"
    if later.more:
        return f", and its worst future costs {money(later.usd)} a year more"
    return ", with no clear change to the worst future"


def _money_tile(what: str, extra: Amount, sales_mwh: float) -> Tile:
    if not isfinite(extra.usd):
        return what, "Infeasible", "for the baseline" if extra.less else "for this plan"
    if not extra.clear:
        return what, "No clear change", f"within the solver's gaps of {money(extra.gap)} a year"
    cents = cents_per_kwh(extra.usd, sales_mwh)
    return what, money(extra.usd, signed=True), "a year" + f", or {cents}" * bool(cents)


def _alone(study: Study, name: str) -> Answer:
    case, plan = study.case, study.plans[name]
    stage, when = plan.first_stage, compare.years(case, 1)
    built_mw = sum(build.mw for build in plan.builds if not build.transmission)
    cents = cents_per_kwh(stage.cost, stage.sales_mwh)
    return Answer(
        f"{plan.title} costs {money(stage.cost)} a year in {when}",
        sentences(
            f"This plan {compare.purpose(case, plan)}.",
            "There is no second plan to set beside it yet."
            if case.two_stage
            else "The case has one stage, so there are no futures to test it in.",
        ),
        [
            (f"Cost in {when}", money(stage.cost), "a year" + f", or {cents}" * bool(cents)),
            ("Generation and storage", power(built_mw), "newly built"),
            (
                "Transmission",
                power(plan.transmission_mw),
                f"{money(plan.transmission_cost)} a year",
            ),
            ("Unserved energy", energy(stage.unserved_mwh), "a year"),
        ],
    )


def what_could_go_wrong(study: Study, name: str, baseline: str) -> Chart:
    """The expected future, the dearest single changes and the dearest pairs, for two plans."""
    case, base, names = study.case, study.plans[baseline], list(dict.fromkeys([baseline, name]))
    ranked = sorted(tested(study, baseline), key=lambda outcome: -compare.steady(outcome.cost))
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
    usual, dearest = study.outcomes[baseline].get(NOMINAL), ranked[0]
    if not fully_tested(study, [baseline]) or usual is None:
        finding = f"{count(len(ranked), 'future')} tested so far"
    elif dearest.cost == inf:
        finding = f"In its worst future, {base.title} cannot meet the case's rules at any cost"
    elif dearest.cost - usual.cost > cost_of(dearest).gap + cost_of(usual).gap:
        finding = (
            f"If things go wrong, {base.title} could cost {money(dearest.cost)} a year "
            f"instead of {money(usual.cost)}"
        )
    else:
        finding = f"No future tested clearly raises the cost of {base.title}"
    note = (
        f"Cost in {compare.years(case, 2)} in the dearest futures with one or two changes."
        + " Shortfalls are counted at their penalty prices."
        * any(outcome.spending < 0.999 * outcome.cost for _, outcome in everything)
    )
    return Chart("what-could-go-wrong", finding, note, [made], table)


def price_of_protection(study: Study, names: Sequence[str], baseline: str) -> Chart:
    """Each plan's extra cost now beside its saving in the worst future, on one scale."""
    plans, base = study.plans, study.plans[baseline]
    ready = fully_tested(study, names) if fully_tested(study, [baseline]) else []
    now = {name: extra_now(plans[name], base) for name in names}
    later = {name: compare.extra_at_worst(study, name, baseline) for name in ready}
    saved = {name: -extra.usd for name, extra in later.items() if isfinite(extra.usd)}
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
        return scale.text(saved[name]) if later[name].clear else compare.change(later[name])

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
            marker_color=[faded(plan_colour(name), opacity) for name in values],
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
    extras = [found[n] for found in (now, later) for n in found if n != baseline]
    note = sentences(
        f"Each plan against {base.title}, on one scale. The extra cost is certain; this saving",
        "comes only if the worst happens.",
        "Its pale part is penalty prices avoided, on unserved energy and missed requirements."
        * any(usd > 0.01 * saved[name] > 0 for name, usd in penalties.items()),
        WITHIN_GAP * any(not extra.clear for extra in extras),
    )
    return Chart("price-of-protection", trade_off(study, names, baseline), note, figures, table)
