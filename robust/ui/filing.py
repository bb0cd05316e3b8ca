"""The filing, made from stored results when it is asked for."""

from functools import partial

import pandas as pd
import streamlit as st

from robust.charts.words import count
from robust.files.tables import frame_csv
from robust.report.contents import contents
from robust.report.report import report_html
from robust.report.workbook import results_workbook
from robust.study.measures.measurement import of_kind
from robust.study.measures.regret import Foresight, regret_table
from robust.ui import results, text
from robust.ui.files_uploads import download
from robust.ui.page import Page

OPTIONAL = {
    "regret": "Regret",
    "frontier": "A sweep of budgets and cost caps",
    "probabilities": "Plans on your own probabilities",
    "drivers": "A sample of futures, with its rule",
    "breaking-point": "Breaking points",
    "approvals": "What is lost if each project is refused",
    "projects": "A project up close",
    "adversary": "Many cost uncertainties",
}


def draw(page: Page) -> None:
    results.require_plans(page)
    study, measures = page.study, page.measures
    filed = partial(contents, study, measures, page.plan, page.baseline)
    text.headline(f"File {page.titles[page.plan]}")
    text.lead(
        "The report opens on a one-page summary of this plan. Its approval list follows, then the "
        f"evidence from {count(len(study.plans), 'plan')}, the method and the assumptions. It "
        "opens offline, and prints to PDF from a browser. The workbook has the same summary, an "
        "index, and the numbers behind every figure."
    )
    results.caveats(page, page.pair)
    with st.container(horizontal=True):
        download("Report", lambda: report_html(filed()), "report.html", type="primary")
        download("Workbook", lambda: results_workbook(filed()), "results.xlsx")
        if page.case.two_stage:
            download("Stress test as CSV", lambda: frame_csv(study.stress_table()), "stress.csv")
        if known := of_kind(measures, Foresight):
            download(
                "Regret as CSV", lambda: frame_csv(regret_table(study, known[0])), "regret.csv"
            )

    if page.case.two_stage:
        text.heading("Longer measures join once they have been run")
        done = {result.asked[0] for result in measures}
        text.table(
            pd.DataFrame(
                {"Measure": words, "In the report": "Yes" if name in done else "Not run yet"}
                for name, words in OPTIONAL.items()
            )
        )
        text.note("Each has its button under one of the questions above.")
