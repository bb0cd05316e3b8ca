"""The files page: adding, editing and comparing cases."""

from functools import lru_cache
from typing import Any

import pandas as pd
import streamlit as st

from robust.case.case import Case
from robust.case.schema import TABLES
from robust.case.template import template_case
from robust.charts.words import count
from robust.errors import Fault, RobustGridError
from robust.files.diff import diff_cases
from robust.files.io import case_workbook, summary
from robust.files.tables import frame_csv
from robust.files.workbook import Heading
from robust.importers.editing import as_text, edit_case, part_page
from robust.importers.extend.assumptions import bundled_extensions
from robust.importers.uploads import open_any
from robust.ui import cached_store, link, results, text
from robust.ui.files_uploads import download, host_only, on_disk, once, show_faults, uploader
from robust.ui.page import Page, version_title
from robust.ui.uncertainties import relabeled

# A browser's grid gets slow beyond this.
_MOST_CELLS = 500_000
_OPERATIONS = {"as-set": "As the case sets them", "simple": "No commitment, ramps or reserves"}


def add(page: Page) -> None:
    text.headline("Bring your own case")
    text.lead(
        "Start from the template, a small working case with units and notes, and type over it. "
        "Or upload what you have."
    )
    download("Template workbook", lambda: case_workbook(template_case(), True), "my-case.xlsx")
    host_only(page)
    label = "A workbook, a zipped case, a zipped GenX case, or a PyPSA network (.nc or zipped CSV)"
    upload = uploader(page, label, ("xlsx", "xlsm", "zip", "nc"), "case-file")
    if not page.host:
        return
    with st.expander("Options for GenX and PyPSA"):
        extra = uploader(page, "Uncertainties to go with it", ("toml", "csv", "xlsx"), "its-risks")
        operations, extend = genx_options()
    if upload is None:
        return

    def read() -> tuple[Case | None, list[Fault]]:
        with on_disk(upload) as path, on_disk(extra) as uncertainties:
            return open_any(path, uncertainties, operations, extend)

    asked = upload.file_id, extra and extra.file_id, operations, extend
    case, faults = once("case", asked, read) or (None, [])
    if case is not None and case.digest == page.case.digest:
        text.notice(f"'{case.name}' is saved, and is now the case on every page.", "good")
        link.go("Overview", "Solve it")
    elif case is not None:
        text.notice(f"'{case.name}' has no faults: {summary(case)}.", "good")
        if st.button("Add this case", type="primary"):
            page.adopt(case)
    show_faults(faults)
    if case is not None and case.settings.notes:
        text.subheading("What was changed or left out")
        for note in case.settings.notes:
            text.note(note)


def genx_options() -> tuple[str, str | None]:
    with st.container(horizontal=True):
        operations = st.selectbox(
            "GenX operations", list(_OPERATIONS), format_func=_OPERATIONS.__getitem__
        )
        extend = st.selectbox(
            "Stretch a GenX year to two stages",
            [None, *bundled_extensions()],
            format_func=lambda name: f"By the {name} assumptions" if name else "No",
        )
    return operations, extend


def edit(page: Page) -> None:
    case = page.case
    text.headline("Edit the case")
    text.lead(
        "Saving makes a new version. The old one stays in the list of cases, with its results."
    )
    host_only(page)
    parts = {"settings": "settings", "uncertainties": "uncertainties"}
    parts |= {name: name + " (empty)" * case.tables[name].empty for name in TABLES}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = link.select("Table", "table", parts, "resources")
        every_column = st.toggle("Show blank columns too", disabled=part not in TABLES)
    every_column |= part in TABLES and case.tables[part].empty
    title, headings, cells = _part(case, part, every_column)
    if cells.size > _MOST_CELLS:
        text.notice("This table is too large to edit here. Export the workbook and edit that.")
        return
    text.note(f"{title} Point at a header for its meaning. Save before you turn to another table.")
    # Users' own headers, such as zones, get no label or help: Streamlit reads Markdown in help.
    columns = {
        heading.name: _column(heading, at == 0)
        for at, heading in enumerate(headings)
        if heading.note
    }
    edited = st.data_editor(
        cells,
        key=f"cells-{case.digest}-{part}-{every_column}",
        num_rows="dynamic" if page.host else "fixed",
        disabled=not page.host,
        hide_index=False,
        column_config=columns,
        placeholder="",
    )
    edited = edited.fillna("").astype("str")
    changed = None
    if not edited.equals(cells):
        asked = case.digest, part, edited.to_csv()
        changed, faults = once("edit", asked, lambda: edit_case(case, part, edited)) or (None, [])
        show_faults([fault for fault in faults if not fault.warning or fault.file == part])
        changed = changed and relabeled(case, changed)
    ready = page.host and changed is not None and changed.digest != case.digest
    if changed is not None and ready:
        _differences(diff_cases(case, changed), "to save")
    if st.button("Save as a new version", type="primary", disabled=not ready) and changed:
        st.session_state["files-saved"] = changed.digest
        page.adopt(changed)
    if st.session_state.get("files-saved") == case.digest and not ready:
        text.notice("Saved. This is now the version on every page.", "good")
    if page.solved_versions and not (ready or page.study.plans or page.busy):
        results.solve_again_button(page)


@lru_cache(maxsize=8)
def _part(case: Case, part: str, every_column: bool) -> tuple[str, list[Heading], pd.DataFrame]:
    sheet = part_page(case, part, every_column)
    numbered = as_text(sheet).set_axis(pd.RangeIndex(1, len(sheet.rows) + 1, name="row"))
    return sheet.title, list(sheet.headings), numbered


def _column(heading: Heading, first: bool) -> Any:
    note = f"{heading.note} Unit: {heading.unit}." if heading.unit else heading.note
    if heading.suggestions:
        note += f" Short names: `{'`, `'.join(heading.suggestions)}`."
    if heading.choices:
        return st.column_config.SelectboxColumn(
            help=note, options=["", *heading.choices], pinned=first
        )
    return st.column_config.TextColumn(help=note, pinned=first)


def compare(page: Page) -> None:
    text.headline("Which inputs differ?")
    others = [version for version in reversed(page.versions) if version != page.version]
    if not others:
        text.lead("There is only one case so far. Add or edit one, and see here what differs.")
        return
    others.sort(key=lambda version: version.name != page.version.name)
    titles = {version.address: version_title(version, page.versions) for version in others}
    text.lead("What differs between another case (before) and the one that is open (after).")
    address = link.select("Compared with", "before", titles, width=420)
    try:
        found = _diff(cached_store.case(address), page.case)
    except RobustGridError as problem:
        text.error(problem)
        return
    if found.empty:
        text.notice("They differ only in the order of rows, columns or uncertainties.")
        return
    _differences(found, "in " + ", ".join(found["table"].unique()))
    download("Download the differences", lambda: frame_csv(found), "differences.csv")


_diff = lru_cache(maxsize=8)(diff_cases)


def _differences(found: pd.DataFrame, words: str) -> None:
    text.subheading(f"{count(len(found), 'change')} {words}")
    rows = found.rename(columns=str.capitalize)
    if len(rows) <= 15:
        text.table(rows)
    else:
        st.dataframe(rows, hide_index=True)
