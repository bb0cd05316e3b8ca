"""Which rows an effect applies to."""

from collections import defaultdict

import numpy as np
import pandas as pd

from robust.case.case import ENERGY_SUFFIX, Case
from robust.case.names import fold
from robust.case.schema import ASSET_TABLES, TABLES
from robust.case.uncertainty import SELECTORS, Effect, split_list

_OF_AN_ASSET = ("technology", "zone", "region", "tags", "fuel")


def candidates(case: Case, table: str, year: int) -> pd.DataFrame:
    """A table's rows, with a column for each selector that works on it. Do not change them."""
    if (key := (candidates, table, year)) not in case.arrays:
        case.arrays[key] = _candidates(case, table, year)
    return case.arrays[key]


def _candidates(case: Case, table: str, year: int) -> pd.DataFrame:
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
        return found.assign(**about[[c for c in _OF_AN_ASSET if c not in keys]].fillna(""))
    if table in ("zones", "fuels"):
        return found.assign(**{table.removesuffix("s"): found["name"]})
    return found.assign(zone=rows["zones"]) if "zones" in rows else found


def names_in(rows: pd.DataFrame, selector: str) -> list[list[str]] | None:
    """For each of the `candidates`, what a selector can find it by. None if it cannot be used."""
    column = SELECTORS[selector]
    if column not in rows:
        return None
    if column in ("tags", "zone"):
        return [split_list(cell) for cell in rows[column].tolist()]
    if column != "name":
        return [[cell] for cell in rows[column].tolist()]
    if rows.index.nlevels > 1:
        return [list(key) for key in rows.index]
    # A storage resource's name takes in its separately sized energy.
    return [list({name, name.removesuffix(ENERGY_SUFFIX)}) for name in rows[column].tolist()]


def positions_by_name(
    case: Case, table: str, selector: str, year: int
) -> dict[str, list[int]] | None:
    """The `candidates` that each folded name finds. None if the selector does not work."""
    if (key := (positions_by_name, table, selector, year)) not in case.arrays:
        found, names = defaultdict(list), names_in(candidates(case, table, year), selector)
        for position, own in enumerate(names or ()):
            for name in own:
                found[fold(name)].append(position)
        case.arrays[key] = None if names is None else dict(found)
    return case.arrays[key]


def selected(case: Case, effect: Effect, year: int | None = None) -> pd.Index:
    """The selected rows' keys, by default in the last year. Case and spacing are ignored."""
    year = year or int(case.years.index[-1])
    keys = candidates(case, effect.table, year).index
    chosen = np.full(len(keys), True)
    for selector in SELECTORS:
        if wanted := getattr(effect, selector):
            found = positions_by_name(case, effect.table, selector, year) or {}
            positions = [at for name in wanted for at in found.get(fold(name), ())]
            chosen &= np.isin(np.arange(len(keys)), positions)
    return keys[chosen]
