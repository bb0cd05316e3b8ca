"""What the result pages share: the choice of plans, their caveats, and the way to get some."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from robust.charts import compare
from robust.charts.caveats import case_warnings
from robust.charts.caveats import caveats as plan_caveats
from robust.charts.words import count
from robust.solve.formulation import study_formulations
from robust.study.study import Study
from robust.ui import link, text
from robust.ui.page import Page

Names = tuple[str, ...]
UNCERTAINTIES_PAGE = "pages/3_Uncertainties.py"
MOST_WARNINGS = 4


def run_button(
    page: Page,
    label: str,
    task: str,
    arguments: Mapping[str, Any],
    title: str,
    primary: bool = False,
) -> None:
    """A button for results that are missing, with why its last run failed if it did."""
    # A run that is given its plans has no kind to choose.
    if page.whole_projects and task != "tasks.futures":
        arguments, title = {**arguments, "whole_projects": True}, f"{title}, in whole projects"
    job = page.job(task, arguments)
    if job and job.active:
        return
    if job and job.status == "failed":
        text.notice(f"The last run failed.\n{job.error}", "error")
    if st.button(label, type="primary" if primary else "secondary", disabled=not page.host):
        page.submit(task, arguments, title=title, again=True)
    if not page.host:
        text.note("Only the host can start it. Results appear here by themselves.")


def study_button(page: Page, label: str = "Run the study", primary: bool = True) -> None:
    plans = count(len(study_formulations(page.case)), "plan")
    futures = f" in {compare.futures_to_test(page.case)}" * page.case.two_stage
    run_button(page, label, "tasks.study", {}, f"Study of {plans}{futures}", primary)


def require_plans(page: Page, two_stage: bool = False) -> None:
    """Stop the page, with a way forward, unless it has something to show."""
    if two_stage and not page.case.two_stage:
        text.headline("This case has one stage, so it has no futures")
        text.lead("Add a stage 2 year and some uncertainties to it to use this page.")
        st.stop()
    if not page.study.plans:
        text.headline(f"There are no {'whole ' * page.whole_projects}plans of this case yet")
        text.lead("This page fills in as the study's results arrive.")
        study_button(page)
        link.go(UNCERTAINTIES_PAGE, "Or choose your own uncertainties and budget")
        st.stop()


def titles(page: Page) -> dict[str, str]:
    return {name: plan.title for name, plan in page.study.plans.items()}


def choose_baseline(page: Page) -> str:
    usual = compare.usual_baseline(page.study)
    return link.select("Baseline", "baseline", titles(page), usual, width=210)


def choose_plan(page: Page, baseline: str, label: str = "Plan", among: Sequence[str] = ()) -> str:
    usual = page.made(compare.leading_plan, baseline, tuple(among)) or baseline
    return link.select(label, "plan", titles(page), usual, width=210)


def choose_plans(page: Page) -> Names:
    with st.popover("Choose the plans shown"):
        chosen = link.select_many("Plans", "plans", titles(page), page.made(compare.usual_plans))
    return tuple(name for name in page.study.plans if name in chosen)


def controls() -> Any:
    """A row for a page's choices, which wraps on a small screen."""
    return st.container(horizontal=True, vertical_alignment="bottom")


def caveats(page: Page, names: Sequence[str], futures: bool = True) -> None:
    """What must be known of these plans and, with `futures`, of the risks that they face."""
    _warn(page.made(plan_caveats, tuple(dict.fromkeys(names)), futures))
    if futures:
        _warn(case_warnings(page.case)[0])
        if selection := page.made(_selection):
            text.note(selection)


def _selection(study: Study) -> str:
    return study.selection


def _warn(warnings: Sequence[str]) -> None:
    if warnings:
        text.notice("\n".join(warnings[:MOST_WARNINGS]), "warning")
    if rest := warnings[MOST_WARNINGS:]:
        with st.expander(count(len(rest), "more warning")):
            text.notice("\n".join(rest), "warning")


def finish_tests_button(page: Page, names: Sequence[str]) -> None:
    """For plans that came from the command line, or from a run that was canceled."""
    ready = compare.fully_tested(page.study, names)
    keys = [page.study.plans[name].key for name in dict.fromkeys(names) if name not in ready]
    if keys and page.case.two_stage and not (page.busy or page.study.from_earlier_model):
        title = f"Stress test of {count(len(keys), 'plan')}"
        run_button(page, "Finish the stress test", "tasks.futures", {"plans": keys}, title)


def proof(page: Page, names: Sequence[str]) -> None:
    """Each plan's bounds, for whoever must defend the numbers."""
    rows = page.made(compare.bounds_table, tuple(dict.fromkeys(names)))
    with st.expander("How exact are these plans?"):
        text.note(f"{compare.BOUNDS} The inputs' fingerprint is {page.case.digest}.")
        text.table(rows, right=list(rows.columns[2:]))
    if warnings := case_warnings(page.case)[1]:
        with st.expander(f"{count(len(warnings), 'warning')} about the case"):
            text.notice("\n".join(warnings[: text.MAX_FAULTS]), "warning")
