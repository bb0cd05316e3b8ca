"""Which columns of a timestamped table are read, and their numbers."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from robust.case.cells import PLAIN_NUMBER
from robust.case.names import Names, fold_header
from robust.case.wording import some
from robust.errors import InputError
from robust.files.reader import Sheet
from robust.files.tables import users_columns
from robust.files.timestamped.stamps import StampColumns, fault_at


def numeric_columns(sheet: Sheet, stamps: StampColumns) -> list[str]:
    """Those that are mostly words, such as a category or a flag, are the user's own."""
    found = []
    for header in users_columns(sheet):
        cells = sheet.cells[header][sheet.cells[header] != ""]
        if header not in stamps.all and cells.str.match(r"[^\pL]{0,4}\d").sum() > len(cells) / 2:
            found.append(header)
    return found


def load_headers(sheet: Sheet, numeric: list[str], zones: Mapping[str, str]) -> dict[str, str]:
    """For each zone that has load, its header. Raises InputError if load could be lost unseen."""
    loose = {fold_header(h).removesuffix("mw"): h for h in numeric}
    found, faults = {}, []
    for zone, asked in zones.items():
        name = asked or zone
        if header := sheet.find(name) or loose.get(fold_header(name)) or Names(numeric).find(name):
            found[zone] = header
        elif asked:
            problem = (
                f"Zone '{zone}' has '{asked}' as its load_column, and there is no such column."
            )
            faults.append(fault_at(sheet, None, "", problem, Names(numeric).hint(asked)))
    if faults:
        raise InputError(faults)
    spare = [header for header in numeric if header not in found.values()]
    if not found and len(zones) == len(spare) == 1:
        problem = f"This was taken as the load of the only zone, '{next(iter(zones))}'."
        sheet.fault(
            problem, "To confirm it, give it as load_column in zones.", None, spare[0], True
        )
        return dict(zip(zones, spare, strict=True))
    if not found or (spare and not any(zones.values()) and len(found) < len(zones)):
        listed = some([f"'{header}'{_shortfall(sheet, header)}" for header in spare], 10)
        problem = f"No zone is named after {listed}." if spare else "No column holds load."
        remedy = (
            "In zones, give a zone's header as its load_column, or rename the column. The table "
            "needs a row for each time and a column for each zone."
        )
        raise InputError(fault_at(sheet, None, "", problem, remedy))
    return found


def _shortfall(sheet: Sheet, header: str) -> str:
    count = (~sheet.cells[header].str.contains(r"\d")).sum()
    return f" ({count:,} cells with no number)" if count else ""


def numbers(sheet: Sheet, headers: list[str], unit: str) -> pd.DataFrame:
    """A blank, or a word such as MISSING, is a gap. Any other cell must be a number."""
    cells = sheet.cells.copy()
    for header in headers:
        cells[header] = cells[header].where(cells[header].str.contains(r"^(?:[^#].*)?\d"), "")
    worded = replace(sheet, cells=cells)
    return pd.DataFrame({h: worded.numbers(h, unit=unit) for h in headers}, cells.index)


def as_given(sheet: Sheet, stamps: StampColumns, numeric: list[str]) -> pd.DataFrame:
    """The whole table, with its numbers freed of the file's own decimal mark."""
    read = numbers(replace(sheet, faults=[]), numeric, "")
    cells = sheet.cells.copy()
    for header in numeric:
        whole = read[header].notna().all()
        cells[header] = read[header] if whole else read[header].astype(object).fillna(cells[header])
    for header in stamps.all:
        if cells[header].str.fullmatch(PLAIN_NUMBER.pattern).all():
            cells[header] = cells[header].astype(float)
    return cells.reset_index(drop=True)
