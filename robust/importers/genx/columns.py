"""A GenX file's columns as checked numbers, switches and names."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from robust.case.names import Names, fold_header
from robust.files.reader import Sheet

# What GenX cases write for "no limit", besides -1.
NO_LIMIT_MW = 99_999.0
# A plant can pass its rating on a cold day. More than this is a percentage, or in MW.
MOST_AVAILABLE = 1.5


def amounts(
    sheet: Sheet, column: str, default: float | None = None, low: float = 0, high: float = np.inf
) -> pd.Series:
    """Numbers in a range. Only a column that is absent altogether takes the default."""
    if column not in sheet:
        if default is None:
            sheet.require(column)
        return pd.Series(default or 0.0, sheet.cells.index, dtype=float)
    values = sheet.numbers(column)
    if values.isna().any():
        _report(sheet, sheet.text(column) == "", column, "This cell is blank.", "Type a number.")
    span = f"from {low:g} to {high:g}" if high < np.inf else f"of at least {low:g}"
    outside = (values < low) | (values > high) | np.isinf(values)
    _report(sheet, outside, column, "This is out of range.", f"Type a number {span}.")
    return values.mask(outside).fillna(default or 0.0)


def signed(sheet: Sheet, column: str, default: float | None = None) -> pd.Series:
    return amounts(sheet, column, default, low=-np.inf)


def switches(sheet: Sheet, column: str) -> pd.Series:
    return sheet.flags(column).fillna(False).astype(bool)


def unique_names(sheet: Sheet, column: str) -> pd.Series:
    names = sheet.text(column)
    _report(sheet, names == "", column, "This name is blank.", "Type a name.")
    repeated = names.str.casefold().duplicated() & (names != "")
    _report(sheet, repeated, column, "This name is used twice.", "Rename or delete one.")
    return names


def numbered(sheet: Sheet, prefix: str) -> dict[int, str]:
    """The columns called prefix_1, prefix_2 and so on, by number."""
    pattern = re.compile(re.escape(fold_header(prefix)) + r"_?(\d+)")
    found = ((pattern.fullmatch(fold_header(column)), column) for column in sheet.columns)
    return dict(sorted((int(match[1]), column) for match, column in found if match))


def with_a_column(sheet: Sheet, names: Iterable[str]) -> set[str]:
    """Headers are matched loosely, but wind_11 must not take the column of wind_1_1."""
    known = Names(names := list(names))
    return {name for name in names if (own := sheet.find(name)) and known.find(own) in (None, name)}


def top_rows(sheet: Sheet, column: str) -> Sheet:
    """The rows in which a column is filled. GenX puts short lists beside long ones."""
    return rows_where(sheet, sheet.text(column) != "")


def rows_where(sheet: Sheet, chosen: pd.Series) -> Sheet:
    cells = sheet.cells[chosen]
    return Sheet(sheet.file, cells, sheet.faults, sheet.header_row, sheet.separator, sheet.unnamed)


def in_use(sheet: Sheet, column: str) -> pd.Series:
    """The rows that hold something other than a blank, a zero or a no."""
    return ~sheet.text(column).str.fullmatch(r"|0*[.,]?0*|none|false", case=False)


def refuse_rows(sheet: Sheet, rows: pd.Series, column: str, what: str, remedy: str) -> None:
    _report(sheet, rows, column, f"{what} is not modeled.", remedy)


def _report(sheet: Sheet, rows: pd.Series, column: str, problem: str, remedy: str) -> None:
    found = rows.index[rows.to_numpy(dtype=bool)]
    if len(found):
        more = f" So it is in {len(found) - 1:,} more rows." if len(found) > 1 else ""
        sheet.fault(problem + more, remedy, found[0], column)
