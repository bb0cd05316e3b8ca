"""Choose what could go wrong and how much of it to plan for, then solve."""

import streamlit as st

from robust.case.case import Case
from robust.case.checks import require_valid
from robust.charts.words import count, duration
from robust.defaults import DEFAULT_GAP
from robust.errors import RobustGridError
from robust.jobs.queue import Queue
from robust.solve.formulation import Formulation
from robust.study.measures.tested import likely_future_count
from robust.study.solve_time import likely_time
from robust.study.study import has_too_many_pairs
from robust.ui import cached_store, link, results, text, uncertainties, uncertainty_forms
from robust.ui.page import Page, open_page, save_version

KINDS = {
    "combined": "Combined",
    "split": "Split",
    "enumerated": "Enumerated",
    "deterministic": "None",
}
MEANINGS = {
    "combined": "One budget for everything that could go wrong. Every combination is a scenario.",
    "split": "Costs get a budget of their own, which needs no scenarios. This suits long lists.",
    "enumerated": "The split budget with a scenario for every combination of costs, as a check.",
    "deterministic": "No budget: the deterministic plan, cheapest if every forecast comes true.",
}
GAPS = {f"{DEFAULT_GAP:g}": "Exact", "0.0001": "0.01%", "0.001": "0.1%", "0.01": "1%"}
LIMITS = {"none": "None", "60": "1 min", "600": "10 min", "3600": "1 hour"}


def choose_formulation(case: Case) -> Formulation:
    downside = [u for u in case.active_uncertainties if not u.upside]
    # Only one of a group can go wrong, so each group counts once.
    others, costs, both = (
        len({u.group_key for u in downside if u.is_cost in kinds})
        for kinds in ((False,), (True,), (False, True))
    )
    if not (case.two_stage and downside):
        text.note("With no second stage, or nothing that could go wrong, plans are deterministic.")
        return Formulation()
    kind = link.switch("Kind of budget", "formulation", KINDS)
    text.note(MEANINGS[kind])
    if kind == "deterministic":
        return Formulation()
    left, right = st.columns(2, gap="large")
    with left:
        if kind == "combined":
            gamma = link.slider("How many things go wrong at once", "gamma", both, 2)
            return Formulation(gamma=int(gamma))
        rhs = link.slider("Shocks to supply or demand", "gamma_rhs", others, 1)
    with right:
        cost = link.slider(
            "Shocks to costs", "gamma_cost", costs, 1, 0.25 if kind == "split" else 1
        )
    return Formulation(gamma_rhs=int(rhs), gamma_cost=cost, enumerate_costs=kind == "enumerated")


def forecast(page: Page, case: Case, formulation: Formulation, method: str) -> None:
    """The size of the solve, and its time going by this case's or its last version's."""
    study = page.study
    solved = [v for v in page.versions if v.name == page.version.name and v.solved_at]
    if not study.plans and solved:
        study, _ = cached_store.study(
            cached_store.case(solved[-1].address), cached_store.results_mark(solved[-1].digest)
        )
    outcomes = [outcome for found in study.outcomes.values() for outcome in found.values()]
    estimate = likely_time(case, formulation, method, study.plans.values(), outcomes)
    futures = likely_future_count(case) * case.two_stage
    basis = "going by earlier solves" if estimate.measured else "going by the case's size"
    tiles = [
        ("Scenarios", f"{formulation.scenario_count(case):,}", "that the plan must withstand"),
        ("Likely time", f"about {duration(round(estimate.plan_s))}", basis),
    ]
    if futures and has_too_many_pairs(case):
        tiles.append(
            ("Stress test", "A selection", f"of {futures:,} futures, with each plan's worst")
        )
    elif futures:
        testing_s = max(round(futures * estimate.future_s), 1)
        tiles.append(
            ("Stress test", count(futures, "future"), f"about {duration(testing_s)} a plan")
        )
    text.tiles(tiles)


def solve(case: Case, formulation: Formulation, options: dict[str, object]) -> None:
    try:
        require_valid(case)
        formulation.scenario_set(case)
        address = save_version(case)
        arguments = {"formulation": formulation.model_dump(exclude_defaults=True), **options}
        Queue().submit(case, "tasks.plan", arguments, title=formulation.title, again=True)
    except RobustGridError as problem:
        text.error(problem)
    else:
        whole = str(int(formulation.whole_projects))
        query = {"case": address, "plan": formulation.name, "whole": whole}
        st.switch_page("app.py", query_params=query)


page = open_page("Uncertainties and budgets", follow=False)
case = uncertainties.edited(page.case)
text.headline("How much bad luck should the plan withstand?")
text.lead(
    "Not everything goes wrong at once. The budget says how many things may, and the plan is "
    "built for the worst such combination."
)
formulation = choose_formulation(case).model_copy(update={"whole_projects": page.whole_projects})
sizes, action = st.container(), results.controls()
with action:
    pressed = st.button("Solve this plan", type="primary", disabled=not page.host)
    with st.popover("Solver settings"):
        methods = {"decomposed": "Decomposed (fast)", "extensive": "Extensive (one large LP)"}
        method = link.switch("Method", "method", methods)
        gap = float(link.switch("Stop at a gap of", "gap", GAPS))
        limit = link.switch("Time limit", "time_limit", LIMITS)
    if not page.host:
        text.note("Try any budget. Only the host can solve.")
if gap > DEFAULT_GAP:
    text.note("A looser gap is quicker, and gives provisional figures that should not be quoted.")
with sizes:
    try:
        forecast(page, case, formulation, method)
    except RobustGridError as problem:
        text.error(problem)
if pressed:
    limit_s = None if limit == "none" else float(limit)
    solve(case, formulation, {"method": method, "gap": gap, "time_limit_s": limit_s})

with st.container():
    if case is not page.case:
        with st.container(horizontal=True, vertical_alignment="center"):
            text.notice(
                "You have changed the uncertainties. Solving or saving makes a new version of the "
                "case, and keeps this one with its results."
            )
            saving = st.button("Save as a new version", disabled=not page.host)
            st.button("Undo", on_click=uncertainties.undo)
        if saving:
            page.adopt(case)

uncertainties.editors(case, is_edited=case is not page.case)
if case.two_stage:
    with st.expander("Add an uncertainty"):
        uncertainty_forms.by_hand(page, case)
    with st.expander("Turn a sensitivity case into an uncertainty"):
        uncertainty_forms.from_variant(page, case)
