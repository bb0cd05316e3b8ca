"""Combined, split and enumerated split budgets, side by side."""

import pandas as pd
import streamlit as st

from robust.case.futures import describe_future
from robust.charts import builds, formulations, maps, stress
from robust.solve.formulation import study_formulations
from robust.ui import link, results, text
from robust.ui.chart import show
from robust.ui.page import Page

AGAINST = {"combined": "Combined", "enumerated": "Enumerated split"}
VIEWS = {"builds": "Builds", "map": "Map", "costs": "Costs", "upsides": "Upsides", "time": "Time"}
METHODS = {
    "Combined budget": "A set number of things go wrong at once. Each combination is a scenario "
    "with its own second stage, so the problem grows fast.",
    "Split budget": "One budget for supply and demand, another for costs. Costs need no scenarios: "
    "duality finds their worst mix inside each scenario.",
    "Enumerated split": "The same two budgets with a scenario for every mix of costs. It checks "
    "the split, which can be a little more cautious.",
}


def binding(page: Page, names: results.Names) -> None:
    """The scenarios that each plan is sized for, and where the cost budget goes in them."""
    titles = {u.name: u.title for u in page.case.uncertainties}
    rows = pd.DataFrame(
        {
            "Plan": page.study.plans[name].title,
            "Scenario": describe_future(page.case, scenario.future),
            "Costs pushed up": ", ".join(
                f"{titles.get(cost, cost)} ({level:.0%})"
                for cost, level in scenario.deviations.items()
                if level >= 0.005
            ),
            "Weight": f"{scenario.weight:.0%}",
        }
        for name in names
        for scenario in page.study.plans[name].binding_scenarios
    )
    with st.expander("Which scenarios shape each plan?"):
        text.table(rows, right=["Weight"])


def draw(page: Page) -> None:
    results.require_plans(page, two_stage=True)
    text.headline("Does splitting the budget change the answer?")
    text.lead(
        "Every robust plan fixes what to build now, then meets the worst future that its budget "
        "allows with whatever can still be built. They differ in how that budget is counted."
    )
    for column, (title, words) in zip(st.columns(3, gap="large"), METHODS.items(), strict=True):
        with column:
            text.entry(title, words)
    with results.controls():
        enumerated = link.switch("Set split budgets against", "against", AGAINST) == "enumerated"
        view = link.switch("Show", "view", VIEWS)

    pairs = formulations.counterparts(page.study, enumerated)
    wanted = study_formulations(page.case, appendix=enumerated)
    if not any(formulation.kind == "split" for formulation in wanted) and not pairs:
        text.notice(
            "A split budget needs uncertainties of both kinds: costs, and supply or demand."
        )
        st.stop()
    if not {formulation.name for formulation in wanted} <= set(page.study.plans):
        text.notice("Some of the plans for this comparison have not been solved.")
        if enumerated:
            title = "Study with the enumerated splits"
            results.run_button(page, "Solve them", "tasks.study", {"appendix": True}, title, True)
        else:
            results.study_button(page, "Solve them")
    if not pairs:
        st.stop()

    baseline = page.baseline
    paired = tuple(dict.fromkeys(name for split, other in pairs for name in (other, split)))
    names = tuple(dict.fromkeys((baseline, *paired)))
    results.caveats(page, names)
    others = "enumerated ones" if enumerated else "combined ones"
    text.heading(formulations.verdict(page.study, pairs, others))
    table = page.made(formulations.pair_table, tuple(pairs))
    text.table(table, right=list(table.columns[1:]))

    if view == "builds":
        show(page.made(builds.first_stage_builds, names))
        show(page.made(builds.transmission, names, baseline))
    elif view == "map":
        show(page.made(maps.transmission_maps, paired, baseline))
    elif view == "costs":
        for measure in ("cost", "spending"):
            show(page.made(stress.cost_ranges, names, baseline, measure))
    elif view == "upsides":
        show(page.made(stress.upsides, names, baseline))
    else:
        usual = [f.name for f in wanted if f.name in page.study.plans]
        timed = dict.fromkeys([*usual, *names])
        show(formulations.solution_times([page.study.plans[name] for name in timed]))
    binding(page, names)
