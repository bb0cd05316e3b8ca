"""What drives a plan's risk: each uncertainty alone, and what pairs add. Nothing here solves."""

from itertools import combinations
from math import isfinite, nan

import pandas as pd

from robust.case.uncertainty import NOMINAL
from robust.study.measures.amounts import cost_of, rank_key
from robust.study.study import Study


def tornado(study: Study, name: str) -> pd.DataFrame:
    """What each uncertainty adds to second-stage cost at its stated size, largest first."""
    outcomes, rows = study.outcomes[name], []
    for uncertainty in study.case.active_uncertainties:
        change = cost_of(outcomes[uncertainty.name]) - cost_of(outcomes[NOMINAL])
        rows.append((uncertainty.name, uncertainty.title, change.usd, change.gap, change.clear))
    columns = ["uncertainty", "description", "change_usd_per_yr", "gap_usd_per_yr", "clear"]
    return _largest_first(pd.DataFrame(rows, columns=columns), "change_usd_per_yr")


def interactions(study: Study, name: str) -> pd.DataFrame:
    """What each pair costs beyond the sum of its two alone. Blank if one alone is infeasible."""
    costs = {future: cost_of(outcome) for future, outcome in study.outcomes[name].items()}
    rows = []
    for first, second in combinations([u.name for u in study.case.active_uncertainties], 2):
        # Two of one group never come together, and a long list's pairs are not all tested.
        if not (both := costs.get(f"{first}+{second}")):
            continue
        extra = (both - costs[first]) - (costs[second] - costs[NOMINAL])
        known = all(isfinite(costs[future].usd) for future in (first, second, NOMINAL))
        together, usd = (both - costs[NOMINAL]).usd, extra.usd if known else nan
        rows.append((first, second, together, usd, extra.gap, known and extra.clear))
    columns = [
        "first", "second", "together_usd_per_yr", "interaction_usd_per_yr", "gap_usd_per_yr",
        "clear",
    ]  # fmt: skip
    return _largest_first(pd.DataFrame(rows, columns=columns), "interaction_usd_per_yr")


def _largest_first(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    sizes = (rows[column].abs() * rows["clear"]).map(rank_key)
    return rows.loc[sizes.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
