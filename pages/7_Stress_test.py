"""Each plan, with its first stage fixed, in every future."""

import streamlit as st

from robust.charts import caveats, stress
from robust.ui import futures, link, results, text
from robust.ui.chart import show
from robust.ui.page import open_page


def open_future(point: list[str]) -> None:
    st.query_params.update({"plan": point[0], "future": point[1]})
    st.query_params.pop("day", None)
    st.session_state["scroll"] = True


page = open_page("Stress test")
results.require_plans(page, two_stage=True)
text.headline("How does each plan fare when things go wrong?")
with results.controls():
    measures = {"cost": "Counted", "spending": "Left out"}
    measure = link.switch("Unserved energy", "measure", measures)
    among = link.switch("Futures", "futures", {"pairs": "Pairs", "all": "All"})
    baseline = results.choose_baseline(page)
    names = results.choose_plans(page)
with st.container():
    results.caveats(page, (*names, baseline))
    results.finish_tests_button(page, (*names, baseline))

marked = st.query_params.get("future", "")
show(page.made(stress.cost_ranges, names, baseline, measure, among == "pairs", marked), open_future)

with st.container():
    worst = page.made(stress.worst_cases, names)
    if len(worst):
        text.heading("Each plan's worst future")
        text.table(worst, right=list(worst.columns[2:]))
    if warning := page.made(caveats.heavy_shortfalls, names):
        text.notice(warning, "warning")

with st.container(key="close-up"):
    text.heading("One future up close")
    text.note("Click a dot in the box plots, or choose here.")
    futures.close_up(page, baseline, names)
    if st.session_state.pop("scroll", False):
        link.scroll_to("close-up")

if page.case.active_uncertainties:
    text.heading("What if?")
    text.note("Move each uncertainty from as expected (0%) to its stated size (100%).")
    futures.what_if(page, names)
results.proof(page, names)
