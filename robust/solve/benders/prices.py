"""Shadow prices of the program's own rows and levers, from the master's duals."""

import numpy as np

from robust.model.program import ABSENT
from robust.solve.benders.master import Proposal, StageCopy


def shadow_prices(
    found: Proposal, copy: StageCopy, price_unit_usd: float, weight: float = 1.0
) -> tuple[dict[int, float], dict[int, float]]:
    """USD a year for each unit of room: by row, and by lever column."""
    stage, lp = copy.stage, copy.stage.presolved
    scale = price_unit_usd / max(weight, 1e-12)
    duals = found.duals(copy.rows["annual"][: len(stage.row_scales)]) * stage.row_scales * scale
    by_row = dict(zip(stage.row_numbers.tolist(), np.abs(duals).tolist(), strict=True))
    reduced, point = copy.point(found.solution.reduced_costs) * scale, copy.point(found.values)
    # Presolve made some rows into bounds, whose price is then a reduced cost.
    priced = np.flatnonzero((reduced != 0) & (stage.columns != ABSENT))
    side, column = (reduced[priced] < 0).astype(int), stage.columns[priced]
    at_bound = np.isclose(point[priced], np.array([stage.lower, stage.upper])[side, priced])
    rows, prices = lp.bound_rows[side, column], reduced[priced] / lp.bound_factors[side, column]
    own = at_bound & (rows != ABSENT)
    by_row |= zip(rows[own].tolist(), np.abs(prices[own]).tolist(), strict=True)
    levers = stage.lever_records["column"].tolist()
    return by_row, dict(zip(levers, np.abs(reduced[stage.lever_columns]).tolist(), strict=True))
