"""One future up close: its costs, builds, limits and dispatch."""

from math import inf

import streamlit as st

from robust.case.futures import describe_future
from robust.charts import future as charts
from robust.charts.caveats import shortfall_words
from robust.charts.words import a_year, energy, money, quantity
from robust.solve.results import Outcome
from robust.study.measures.amounts import cost_of, rank_key
from robust.study.study import Study
from robust.ui import link, text
from robust.ui.chart import show
from robust.ui.page import Page

MOST_BINDING = 5


def open_at(point: list[str]) -> None:
    """For a click on a plan's dot in a future. The chosen plan stays what it was."""
    st.query_params.update({"detail": point[0], "future": point[1]})
    st.query_params.pop("day", None)
    st.session_state["scroll"] = True


def ranked_futures(study: Study, name: str) -> dict[str, str]:
    """In words, the costliest first."""
    ranked = sorted(study.outcomes[name].values(), key=lambda outcome: -rank_key(outcome.cost))
    return {outcome.future: describe_future(study.case, outcome.future) for outcome in ranked}


def of_the_study(page: Page) -> None:
    plan = link.one("detail", page.titles, page.plan)
    if not (futures := page.made(ranked_futures, plan)):
        text.note("This plan has not been tested in any future yet.")
        return
    details(page, plan, link.select("Future, the costliest first", "future", futures, width=620))


def details(page: Page, plan: str, future: str) -> None:
    outcome, baseline = page.study.outcomes[plan][future], page.baseline
    text.subheading(f"{page.titles[plan]}: {describe_future(page.case, future)}")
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
    text.subheading("Which limits hold it back")
    binding = charts.binding_table(outcome)
    if binding.empty:
        text.note("No yearly limit is reached in this future.")
        return
    text.table(binding[:MOST_BINDING], right=list(binding.columns[-1:]))
    if len(binding) > MOST_BINDING:
        with st.expander("The other limits"):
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
