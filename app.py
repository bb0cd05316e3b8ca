"""The dashboard's first page: `streamlit run app.py`, or `robust-grid app`."""

import streamlit as st

from robust.charts import builds, caveats, compare, maps, overview
from robust.charts.words import count
from robust.solve.formulation import study_formulations
from robust.ui import link, results, text
from robust.ui.chart import show
from robust.ui.page import Page, open_page


def welcome(page: Page) -> None:
    case = page.case
    risks = [u.title for u in case.active_uncertainties if not u.upside]
    if not (case.two_stage and risks):
        text.headline("What is the cheapest plan for this case?")
        text.lead("A robust plan needs a second stage and something in it that could go wrong.")
    else:
        text.headline("What should we build now, when the future could go wrong?")
        text.lead(
            "A usual plan bets on one forecast. A robust plan may spend more now, so that a bad "
            "future costs less. The study finds out how much of each."
        )
        plans, futures = len(study_formulations(case)), compare.futures_to_test(case)
        first, second = compare.years(case, 1), compare.years(case, 2)
        text.tiles(
            [
                (
                    "What could go wrong",
                    count(len(risks), "risk"),
                    f"that could strike by {second}",
                ),
                ("What to build", count(plans, "plan"), f"for {first}, from hopeful to cautious"),
                ("How each plan fares", futures, "with up to two changes at once"),
            ]
        )
    results.study_button(page)
    if case.two_stage:
        link.go(results.UNCERTAINTIES_PAGE, "Or choose your own uncertainties and budget")
    if risks and case.two_stage:
        text.heading("The risks")
        text.chips(risks[:12] + [f"{len(risks) - 12} more"] * (len(risks) > 12))
    if case.settings.description:
        text.heading("The case")
        text.paragraph(case.settings.description)


def findings(page: Page) -> None:
    top = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", key="answer"):
        explanation, first, second = (
            st.container(),
            st.container(width=190),
            st.container(width=190),
        )
        with second:
            baseline = results.choose_baseline(page)
        with first:
            plan = results.choose_plan(page, baseline)
    answer = page.made(overview.answer, plan, baseline)
    with top:
        text.headline(answer.headline)
    with explanation:
        text.lead(answer.explanation)
    text.tiles(answer.tiles)
    shown = {baseline, plan, *page.made(compare.usual_plans)}
    names = tuple(name for name in page.study.plans if name in shown)
    results.caveats(page, (baseline, plan))
    results.finish_tests_button(page, (baseline, plan))
    pair = tuple(dict.fromkeys((baseline, plan)))
    places = page.made(maps.transmission_maps, pair, baseline, plan != baseline)
    if page.case.two_stage:
        left, right = st.columns(2, gap="large")
        with left:
            show(page.made(overview.what_could_go_wrong, plan, baseline))
        with right:
            show(places)
        if warning := page.made(caveats.heavy_shortfalls, pair):
            text.notice(warning, "warning")
    if page.case.two_stage and len(names) > 1:
        show(page.made(overview.price_of_protection, names, baseline))
    show(page.made(builds.first_stage_builds, pair))
    if not page.case.two_stage:
        show(places)
    with results.controls():
        link.go("pages/5_Builds.py", "What each plan builds")
        link.go("pages/7_Stress_test.py", "Every future, and your own what-if")
        link.go("pages/11_Choose_a_plan.py", "Help with choosing")
        link.go("pages/12_Report.py", "The report")
    paper = {formulation.name for formulation in study_formulations(page.case)}
    settled = {name for name, each in page.study.plans.items() if each.settled}
    if not (paper <= settled or page.busy or page.study.from_earlier_model):
        results.study_button(page, "Run the rest of the study", primary=False)
    results.proof(page, names)


page = open_page("Overview")
if page.study.plans:
    findings(page)
else:
    welcome(page)
if page.case.settings.screening:
    text.note(
        "A screening case is a simplified description of a system. It shows which risks matter, "
        "and is no basis for approving a project."
    )
