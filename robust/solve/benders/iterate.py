"""Points at which the blocks have been run. Any blend of them runs too, at the blended cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.solve.benders.master import StageCopy
from robust.solve.benders.pool import Operation
from robust.solve.lp import Infeasible, Lp, NumericalError

Operations = dict[StageCopy, Operation]


@dataclass(frozen=True)
class Iterate:
    """`cost` is a true upper bound: infinite if an annual row that has no slack is broken."""

    values: np.ndarray
    operations: Operations
    cost: float
    # The cost before annual slacks, and how far each side of each annual row is missed.
    bare_cost: float
    misses: np.ndarray


def settled(
    cost: Callable[[np.ndarray], float], values: np.ndarray, operations: Operations
) -> Iterate:
    """An iterate from values whose blocks' costs and totals are true, with slacks set to match."""
    bare, values = values.copy(), values.copy()
    misses, feasible = [], True
    for copy in operations:
        point = copy.point(values)
        misses.append(copy.stage.coupling.misses(point))
        bare[copy.index] = point
        feasible &= copy.stage.coupling.settle(point)
        values[copy.index] = point
    return Iterate(
        values, operations, cost(values) if feasible else np.inf, cost(bare), np.hstack(misses)
    )


def best_blend(
    iterates: Sequence[Iterate], penalties: np.ndarray
) -> tuple[np.ndarray, Operations] | None:
    """One iterate that emits too much and one that emits too little make one that is just right."""
    misses = np.array([iterate.misses.ravel() for iterate in iterates]).T
    missed = misses.max(axis=1) > 0
    if len(iterates) < 2 or not missed.any():
        return None
    costs, prices = np.array([each.bare_cost for each in iterates]), penalties.ravel()[missed]
    # Near the optimum the misses are as small as the solver's tolerance, so each row is scaled up.
    sizes = np.where(misses[missed] != 0, np.abs(misses[missed]), np.inf).min(axis=1)
    sizes = np.maximum(sizes, 1e-6 * np.abs(misses[missed]).max(axis=1))
    lp, soft = Lp(), np.isfinite(prices)
    lp.add_columns(costs - costs.min(), 0, 1)
    lp.add_columns(np.where(soft, prices * sizes, 0), 0, np.where(soft, np.inf, 0))
    rows = np.hstack([misses[missed] / sizes[:, None], -np.eye(len(prices))])
    lp.add_rows(sparse.csr_array(rows), -np.inf, 0)
    lp.add_rows(sparse.csr_array(np.ones((1, len(iterates)))), 1, 1)
    try:
        shares = np.maximum(lp.solve().values[: len(iterates)], 0)
    except (Infeasible, NumericalError):
        return None
    chosen = [iterates[number] for number in np.flatnonzero(shares).tolist()]
    if len(chosen) < 2:
        return None

    def blended(parts: Sequence[np.ndarray]) -> np.ndarray:
        return shares[shares > 0] / shares.sum() @ np.array(parts)

    operations = {
        copy: [
            blended(parts)
            for parts in zip(*(each.operations[copy] for each in chosen), strict=True)
        ]
        for copy in chosen[0].operations
    }
    return blended([each.values for each in chosen]), operations
