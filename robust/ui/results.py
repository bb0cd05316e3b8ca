"""What the result pages share: the choice of plans, their caveats, and the way to get some."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from robust.charts import compare
from robust.charts.words import count
from robust.solve.formulation import study_formulations, study_futures
from robust.ui import link, text
from robust.ui.page import Page

Names = tuple[str, ...]
UNCERTAINTIES_PAGE = "pages/3_Uncertainties.py"


def run_button(
    page: Page,
    label: str,
    task: str,
    arguments: Mapping[str, Any],
    title: str,
    primary: bool = False,
) -> None:
    """A button for results that are missing, with why its last run failed if it did."""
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
    futures = f" in {count(len(study_futures(page.case)), 'future')}" * page.case.two_stage
    run_button(page, label, "tasks.study", {}, f"Study of {plans}{futures}", primary)


def require_plans(page: Page, two_stage: bool = False) -> None:
    """Stop the page, with a way forward, unless it has something to show."""
    if two_stage and not page.case.two_stage:
        text.headline("This case has one stage, so it has no futures")
        text.lead("Add a stage 2 year and some uncertainties to it to use this page.")
        st.stop()
    if not page.study.plans:
        text.headline("There are no plans of this case yet")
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
    if found := page.made(compare.caveats, tuple(dict.fromkeys(names)), futures):
        text.notice("\n".join(found), "warning")


def finish_tests_button(page: Page, names: Sequence[str]) -> None:
    """For plans that came from the command line, or from a run that was cancelled."""
    ready = compare.fully_tested(page.study, names)
    keys = [page.study.plans[name].key for name in dict.fromkeys(names) if name not in ready]
    if keys and page.case.two_stage and not page.busy:
        title = f"Stress test of {count(len(keys), 'plan')}"
        run_button(page, "Finish the stress test", "tasks.futures", {"plans": keys}, title)


def proof(page: Page, names: Sequence[str]) -> None:
    """Each plan's bounds, for whoever must defend the numbers."""
    rows = pd.DataFrame(
        {
            "Plan": plan.title,
            "First stage, a year": f"${plan.first_stage_cost:,.0f}",
            "Objective": f"${plan.objective:,.0f}",
            "Lower bound": f"${plan.lower_bound:,.0f}",
            "Gap": f"{plan.gap:.3%}",
            "Method": f"{plan.method}, {plan.solver}",
        }
        for plan in (page.study.plans[name] for name in dict.fromkeys(names))
    )
    with st.expander("How exact are these plans?"):
        text.note(
            "The best possible plan costs between the lower bound and the objective, over all "
            "stages. Differences that these gaps could explain are never called findings. "
            "Another plan that is as good within its gap can differ by more in a future that it "
            "was not made for; solve with a narrower gap before quoting such a figure closely. "
            f"The inputs' fingerprint is {page.case.digest}."
        )
        text.table(rows, right=list(rows.columns[1:5]))
