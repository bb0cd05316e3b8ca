"""Which names a table's headers and cells may hold."""

from collections.abc import Iterable, Mapping

import pandas as pd

from robust.case.cells import PLAIN_NUMBER
from robust.case.names import Names, fold
from robust.case.schema import ASSET_TABLES, TABLES, Column, Table

REMARKS = ("remark", "remarks", "comment", "comments", "notes")
# No zone or profile can be called so, since it is also the header of a column.
RESERVED_HEADERS = ("day", "hour", "year", "", *REMARKS)


def known_names(tables: Mapping[str, pd.DataFrame], table: Table, column: Column) -> Names | None:
    """The names that a column's cells must be among, if there are such."""
    if column.name == "day" and table.name != "hours":
        owners: Iterable[str] = ("hours",)
    elif column.name == "policy":
        owners = ("shares", "reserve_margins")
    elif column.refers:
        owners = ASSET_TABLES if column.refers == "assets" else (column.refers,)
    else:
        return None
    keys = (tables[owner][TABLES[owner].key[0]] for owner in owners if owner in tables)
    return Names(name for cells in keys for name in cells.dropna().unique().tolist() if name)


def profiles_named(tables: Mapping[str, pd.DataFrame]) -> set[str]:
    """What the series cells hold besides numbers, folded."""
    return {
        fold(cell)
        for name, rows in tables.items()
        for column in TABLES[name].columns
        if column.type == "series" and column.name in rows
        for cell in rows[column.name].dropna().unique().tolist()
        if cell and not PLAIN_NUMBER.fullmatch(cell)
    }


def further_columns(table: Table, rows: pd.DataFrame) -> list[str]:
    """Those that the user named: the zones of load.csv, the series of profiles.csv."""
    own = {column.name for column in table.columns}
    return [name for name in rows.columns if name not in own]
