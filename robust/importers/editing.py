"""Changing a case one table at a time, and opening whatever kind of file a user hands over."""

from pathlib import Path

import pandas as pd

from robust.case import limits
from robust.case.case import Case
from robust.case.checks import check_case
from robust.errors import Fault, InputError
from robust.files import archive, options
from robust.files.case_files import HEADERS, Source, assemble, kind_of
from robust.files.io import case_pages, inspect_case, read_uncertainties
from robust.files.reader import sheet_from_rows
from robust.files.tables import cell_text, table_page
from robust.files.workbook import Page


def part_page(case: Case, part: str, every_column: bool = False) -> Page:
    """A table, the settings or the uncertainties, as the workbook lays them out."""
    if part == "settings":
        return options.settings_page(case.settings)
    if part == "uncertainties":
        return options.uncertainties_page(case.uncertainties)
    return table_page(case, part, every_column)


def as_text(page: Page) -> pd.DataFrame:
    rows = [[cell_text(value) for value in row] for row in page.rows]
    return pd.DataFrame(rows, columns=[heading.name for heading in page.headings], dtype="str")


def edit_case(case: Case, part: str, cells: pd.DataFrame) -> tuple[Case | None, list[Fault]]:
    """As `inspect_case`, with one part replaced by typed text. Faults give its index as the row."""
    source = Source(case.name, "{}")
    frames = {name: as_text(page) for name, page in case_pages(case).items() if name != part}
    for name, frame in {**frames, part: cells.fillna("").astype("str")}.items():
        rows = [frame.columns.tolist(), *frame.to_numpy(object).tolist()]
        sheet = sheet_from_rows(name, rows, HEADERS[name], source.faults)
        sheet.cells.index, sheet.header_row = sheet.cells.index - 1, 0
        if name == part:
            sheet.cells.index = frame.index[sheet.cells.index - 1]
        source.add(name, sheet)
    return assemble(source)


def open_any(
    path: Path,
    uncertainties: Path | None = None,
    operations: str = "as-set",
    extend: str | None = None,
) -> tuple[Case | None, list[Fault]]:
    """As `inspect_case`, for an uploaded case, GenX case or PyPSA network.

    `uncertainties` replace the case's own. `operations` and `extend` are for GenX cases.
    """
    try:
        limits.require_within(path.name, path.stat().st_size, limits.MAX_UPLOAD_BYTES, "bytes")
        kind = "pypsa" if path.suffix.lower() == ".nc" else "case"
        if path.suffix.lower() == ".zip":
            with archive.unpacked(path) as folder:
                kind = kind_of(folder)
        if kind == "pypsa":
            from robust.importers.pypsa import import_pypsa

            case = import_pypsa(path, uncertainties)
            return case, check_case(case)
        if kind == "genx":
            from robust.importers.genx import import_genx

            case = import_genx(path, operations, extend)
        else:
            found, faults = inspect_case(path)
            if found is None or uncertainties is None:
                return found, faults
            case = found
        if uncertainties:
            case = case.replace(uncertainties=read_uncertainties(uncertainties))
    except InputError as error:
        return None, list(error.faults)
    faults = check_case(case)
    return (case if all(fault.warning for fault in faults) else None), faults
