"""What each plan builds now, and what each future adds later."""

import streamlit as st

from robust.charts import builds, compare
from robust.ui import results, text
from robust.ui.chart import show
from robust.ui.page import open_page

page = open_page("Builds")
results.require_plans(page)
text.headline("What does each plan build?")
with results.controls():
    baseline = results.choose_baseline(page)
    names = results.choose_plans(page)
results.caveats(page, (*names, baseline), futures=False)

show(page.made(builds.first_stage_builds, names))
show(page.made(builds.transmission, names, baseline))
if set(names) != {baseline}:
    show(page.made(builds.build_differences, names, baseline))
if page.case.two_stage:
    with st.container(key="later"):
        label = f"What is added by {compare.years(page.case, 2)} under"
        plan = results.choose_plan(page, baseline, label, names)
        show(page.made(builds.later_builds, plan))
results.proof(page, names)
