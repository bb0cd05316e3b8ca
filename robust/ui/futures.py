"""The stress-test page's two panels: one future up close, and the what-if."""

from collections.abc import Sequence
from math import inf
from typing import Any

import streamlit as st

from robust.case.case import Case
from robust.case.futures import describe_future, future_name, levels
from robust.case.uncertainty import NOMINAL
from robust.charts import future as charts
from robust.charts.caveats import shortfall_words
from robust.charts.words import a_year, energy, money, quantity
from robust.errors import InputError
from robust.solve.results import Outcome
from robust.study.measures.amounts import cost_of
from robust.study.measures.ranges import STEP, range_of
from robust.ui import link, results, text
from robust.ui.chart import show
from robust.ui.page import Page

MOST_BINDING = 5


def close_up(page: Page, baseline: str, names: results.Names) -> None:
    study = page.study
    with results.controls():
        plan = results.choose_plan(page, baseline, among=names)
        ranked = sorted(study.outcomes[plan].values(), key=lambda outcome: -outcome.cost)
        if not ranked:
            text.note("This plan has not been tested in any future yet.")
            return
        options = {o.future: describe_future(page.case, o.future) for o in ranked}
        future = link.select("Future, the costliest first", "future", options, width=620)
    outcome = study.outcomes[plan][future]
    text.subheading(f"{study.plans[plan].title}: {options[future]}")
    if outcome.cost == inf:
        text.notice(
            "This future is infeasible for this plan: no second stage meets the case's hard rules.",
            "error",
        )
        return
    _tiles(outcome)
    if heavy := [shortfall_words(s) for s in outcome.shortfalls if s.heavy]:
        lines = [f"Heavy shortfall, so this cost rests on its penalty price: {s}." for s in heavy]
        text.notice("\n".join(lines), "warning")
    if outcome.warnings:
        text.notice("\n".join(outcome.warnings), "warning")
    left, right = st.columns(2, gap="large")
    with left:
        show(page.made(charts.cost_breakdown, plan, baseline, future))
    with right:
        show(page.made(charts.future_builds, plan, baseline, future))
        _binding(outcome)
    if outcome.dispatch:
        days = {str(n + 1): f"{d.title}, {d.year}" for n, d in enumerate(outcome.dispatch)}
        day = int(link.select("Day", "day", days, width=380)) if len(days) > 1 else 1
        show(page.made(charts.dispatch, plan, future, day - 1))
    if outcome.shortfalls:
        text.subheading("What falls short")
        text.table(charts.shortfall_table(outcome), right=["Amount"])


def _binding(outcome: Outcome) -> None:
    text.subheading("Which constraints bind")
    binding = charts.binding_table(outcome)
    if binding.empty:
        text.note("No annual constraint binds in this future.")
        return
    text.table(binding[:MOST_BINDING], right=list(binding.columns[-1:]))
    if len(binding) > MOST_BINDING:
        with st.expander("The other binding constraints"):
            text.table(binding[MOST_BINDING:], right=list(binding.columns[-1:]))


def _tiles(outcome: Outcome) -> None:
    low, high = money(outcome.lower_bound), money(outcome.cost)
    open_gap = outcome.cost - outcome.lower_bound >= cost_of(outcome).gap and low != high
    capped = [f"{quantity(t, 't')} under “{cap}”" for cap, t in outcome.capped_emissions_t.items()]
    text.tiles(
        [
            ("Cost", high, "a year" + f"; the least possible is {low} or more" * open_gap),
            ("Real spending", money(outcome.spending), a_year(outcome.spending, outcome.sales_mwh)),
            ("Unserved energy", energy(outcome.unserved_mwh), "a year"),
            (
                "CO2 emitted",
                quantity(outcome.emissions_t, "t"),
                "; ".join(["a year, by plants that have a CO2 rate", *capped[:2]]),
            ),
        ]
    )


def _levels(case: Case, future: str) -> dict[str, float] | None:
    """None, with the reason on the page, if there is no such future."""
    try:
        return levels(case, future)
    except InputError as problem:
        text.error(problem)
        return None


def what_if(page: Page, names: results.Names) -> None:
    """Sliders for any mix of deviations. The mix is in the link, and its results are stored."""
    case, study = page.case, page.study
    can_solve = page.host and not study.from_earlier_model
    linked = _levels(case, st.query_params.get("what_if", NOMINAL))
    asked, chosen = linked or {}, {}
    with st.form("what-if", border=False):
        row: Sequence[Any] = ()
        for position, uncertainty in enumerate(case.active_uncertainties):
            row = row if position % 3 else st.columns(3, gap="large", vertical_alignment="bottom")
            with row[position % 3], st.container(gap="xsmall"):
                group = f"One of the group “{uncertainty.group}”" * bool(uncertainty.group)
                text.entry(uncertainty.title + " (upside)" * uncertainty.upside, group)
                usual = round(100 * asked.get(uncertainty.name, 0))
                per_cent = st.slider(
                    text.bare(uncertainty.title),
                    0,
                    max(100, usual),
                    usual,
                    100 if range_of(case, uncertainty).unit == STEP and usual % 100 == 0 else 5,
                    "%d%%",
                    key=f"what-if-{uncertainty.name}-{asked}",
                    label_visibility="collapsed",
                )
            chosen[uncertainty.name] = per_cent / 100
        label = "Solve this future" if can_solve else "Look this future up"
        pressed = st.form_submit_button(label, type="primary")
    future = future_name(case, chosen if pressed else asked)
    if pressed and _levels(case, future) is not None:
        st.query_params["what_if"] = future
    elif pressed or linked is None or "what_if" not in st.query_params:
        return
    solved = tuple(name for name in names if future in study.outcomes[name])
    arguments = {"plans": [study.plans[name].key for name in names], "names": [future]}
    if len(solved) < len(names):
        job = page.job("tasks.futures", arguments)
        if study.from_earlier_model:
            text.notice("A new future can be solved once these plans have been solved again.")
        elif pressed and can_solve:
            title = f"What if: {describe_future(case, future)}"
            page.submit("tasks.futures", arguments, title=title, quick=True, again=True)
        elif job and job.active:
            text.notice("Solving this future for each plan. The results appear here.")
        elif job and job.error:
            text.notice(job.error, "error")
        else:
            text.notice("This future has not been solved for every plan. The host can solve it.")
    if solved:
        show(page.made(charts.plans_in_future, solved, future))
        text.note("It is also in the list of futures above, with its costs, builds and dispatch.")
