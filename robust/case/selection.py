"""Which rows an effect applies to."""

import numpy as np
import pandas as pd

from robust.case.case import ENERGY_SUFFIX, Case
from robust.case.schema import ASSET_TABLES, TABLES
from robust.case.uncertainty import SELECTORS, Effect, split_list

_OF_AN_ASSET = ("technology", "zone", "region", "tags", "fuel")


def candidates(case: Case, table: str, year: int) -> pd.DataFrame:
    """A table's rows, with a column for each selector that works on it."""
    if table == "assets" or table in ASSET_TABLES:
        rows = case.assets(year)
        rows = rows if table == "assets" else rows[rows["group"] == table]
        return rows.assign(name=rows.index)
    if TABLES[table].wide:
        return pd.DataFrame(index=[table])
    rows = case.table(table, year)
    keys = rows.index.to_frame()
    found = keys.assign(name=keys.iloc[:, 0])
    if "asset" in keys:
        about = case.assets(year).reindex(keys["asset"]).set_axis(rows.index)
        return found.assign(**about[list(_OF_AN_ASSET)].fillna(""))
    if table in ("zones", "fuels"):
        return found.assign(**{table.removesuffix("s"): found["name"]})
    return found.assign(zone=rows["zones"]) if "zones" in rows else found


def names_in(rows: pd.DataFrame, selector: str) -> list[list[str]] | None:
    """For each of the `candidates`, what a selector can find it by. None if it cannot be used."""
    column = SELECTORS[selector]
    if column not in rows:
        return None
    if column in ("tags", "zone"):
        return [split_list(cell) for cell in rows[column]]
    if column != "name":
        return [[cell] for cell in rows[column]]
    if rows.index.nlevels > 1:
        return [list(key) for key in rows.index]
    # A storage resource's name takes in its separately sized energy.
    return [list({name, name.removesuffix(ENERGY_SUFFIX)}) for name in rows[column]]


def selected(case: Case, effect: Effect, year: int | None = None) -> pd.Index:
    """The selected rows' keys, by default in the last year. Letter case is ignored."""
    rows = candidates(case, effect.table, year or int(case.years.index[-1]))
    chosen = np.full(len(rows), True)
    for selector in SELECTORS:
        if wanted := {name.casefold() for name in getattr(effect, selector)}:
            found = names_in(rows, selector) or [[]] * len(rows)
            chosen &= np.array([any(n.casefold() in wanted for n in own) for own in found], bool)
    return rows.index[chosen]
