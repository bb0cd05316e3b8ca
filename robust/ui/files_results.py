"""The files page: other people's plans, and exports."""

from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from robust.case.futures import describe_future
from robust.charts.words import count
from robust.errors import RobustGridError
from robust.files.io import case_workbook, write_case
from robust.files.proposal import candidates, proposal_form, read_proposal
from robust.jobs.queue import Queue
from robust.solve.formulation import study_futures
from robust.store.store import decisions_hash
from robust.study.study_zip import export_study, import_study
from robust.ui import link, text
from robust.ui.files_uploads import download, host_only, on_disk, once, uploader, written
from robust.ui.page import Page


def proposal(page: Page) -> None:
    case = page.case
    text.headline("How does their plan fare?")
    text.lead(
        "Upload someone else's first-stage builds, as a table with columns name and mw, and see "
        "them face the same futures as ours. What it does not name is not built."
    )
    download("Form with every candidate", lambda: proposal_form(case), "proposed-plan.csv")
    host_only(page)
    upload = uploader(page, "The proposed plan", ("csv", "tsv", "txt", "xlsx"), "plan-file")
    if upload is None:
        return

    def read() -> dict[str, float]:
        with on_disk(upload) as path:
            return read_proposal(path, case)

    builds_mw = once("proposal", (upload.file_id, case.digest), read)
    if builds_mw is None:
        return
    _builds(page, builds_mw)
    name = st.text_input("What to call it", Path(upload.name).stem[:40], max_chars=40, width=320)
    arguments = {"builds_mw": builds_mw, "name": name.strip()}
    job = page.job("exchange.proposal", arguments)
    if job and job.status == "done" and name.strip() in page.study.plans:
        text.notice(f"'{name}' has been tested, and now stands beside ours on every page.", "good")
        shown = list(dict.fromkeys(["deterministic", name.strip(), *page.study.plans]))
        link.go("Compare", "See it on the scorecard", plans=shown)
    elif not (job and job.active):
        if job and job.error:
            text.notice(job.error, "error")
        if st.button("Stress-test it beside ours", type="primary", disabled=not name.strip()):
            page.submit("exchange.proposal", arguments, title=f"Proposal: {name}", again=True)


def _builds(page: Page, builds_mw: dict[str, float]) -> None:
    if not builds_mw:
        text.notice("This plan builds nothing in the first stage.", "warning")
        return
    rows = candidates(page.case).loc[list(builds_mw)].assign(mw=list(builds_mw.values()))
    totals = rows.groupby(["technology", "unit"], as_index=False)["mw"].agg(["size", "sum"])
    amounts = [
        f"{size:,.1f} {unit}" for size, unit in zip(totals["sum"], totals["unit"], strict=True)
    ]
    table = {"Technology": totals["technology"], "Projects": totals["size"], "Built": amounts}
    text.table(pd.DataFrame(table), right=["Projects", "Built"])


def export(page: Page) -> None:
    case, plans = page.case, page.study.plans
    text.headline("Take it with you")
    text.heading("The case")
    text.paragraph("Either form gives the same results, and can be edited and uploaded again.")
    with st.container(horizontal=True):
        download("Workbook", lambda: case_workbook(case), f"{case.name}.xlsx")
        download(
            "Zipped CSV files",
            lambda: written(lambda path: write_case(case, path), "case.zip"),
            f"{case.name}.zip",
        )

    text.heading("The chosen plan as a solved PyPSA network")
    if plans:
        _network(page)
    else:
        text.paragraph("Solve a plan first.")

    text.heading("The whole study")
    results = sum(map(len, page.study.outcomes.values()))
    text.paragraph(
        f"One file holds the case, its {count(len(plans), 'plan')} and "
        f"{count(results, 'stress-test result')}. It opens on another machine without solving."
    )
    download(
        "Study file",
        lambda: written(lambda path: export_study(case, path), "study.zip"),
        f"{case.name} study.zip",
        disabled=not plans,
    )
    host_only(page)
    if upload := uploader(page, "Open a study from another machine", ("zip",), "study-file"):
        _open_study(page, upload)


def _network(page: Page) -> None:
    case, plans = page.case, page.study.plans
    futures = study_futures(case) if case.two_stage else ["nominal"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = page.plan
        future = link.select(
            "Future", "future", {f: describe_future(case, f) for f in futures}, width=420
        )
        plan = plans[name]
        arguments = {
            "plan": plan.key,
            "future": future,
            "decided": decisions_hash(plan),
        }
        job = page.job("exchange.network", arguments)
        file = job and job.status == "done" and Queue().files(job.id) / job.result["file"]
        if file and file.is_file():
            download(
                "PyPSA network", file.read_bytes, f"{case.name} {name} {future}.nc", type="primary"
            )
        elif st.button("Prepare the network", disabled=not page.host or bool(job and job.active)):
            title = f"PyPSA network: {plan.title}, {future}"
            page.submit("exchange.network", arguments, title=title, quick=True, again=True)
    if job and job.error:
        text.notice(job.error, "error")


def _open_study(page: Page, upload: Any) -> None:
    if st.session_state.get("files-opened") == upload.file_id:
        text.notice("The study is saved, and its results are on every page.", "good")
    elif st.button("Open this study", type="primary"):
        try:
            with on_disk(upload) as path:
                study = import_study(path)
        except RobustGridError as problem:
            text.error(problem)
        else:
            st.session_state["files-opened"] = upload.file_id
            page.adopt(study.case)
