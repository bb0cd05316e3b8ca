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
    for position in np.flatnonzero((reduced != 0) & (stage.columns != ABSENT)):
        side, column = int(reduced[position] < 0), stage.columns[position]
        at_bound = np.isclose(point[position], (stage.lower, stage.upper)[side][position])
        if at_bound and (row := int(lp.bound_rows[side, column])) != ABSENT:
            by_row[row] = abs(reduced[position] / lp.bound_factors[side, column])
    levers = stage.lever_records["column"].tolist()
    return by_row, dict(zip(levers, np.abs(reduced[stage.lever_columns]).tolist(), strict=True))
