"""Points at which the days have been run. Any blend of them can be run too, at the blended cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.solve.benders.master import Master, Part
from robust.solve.lp import Infeasible, Lp

Days = dict[Part, dict[int, np.ndarray]]


@dataclass(frozen=True)
class Trial:
    """`cost` is a true upper bound: infinite if an annual row that has no slack is broken."""

    values: np.ndarray
    days: Days
    cost: float
    # The cost before annual slacks, and how far each side of each annual row is missed.
    bare_cost: float
    misses: np.ndarray


def settled(
    master: Master, cost: Callable[[np.ndarray], float], values: np.ndarray, days: Days
) -> Trial:
    """A trial from values whose days' costs and totals are true, with slacks set to match."""
    operations, bare, values = master.operations, values.copy(), values.copy()
    misses, feasible = [], True
    for part in days:
        point = part.point(values)
        misses.append(operations.misses(part.stage, point))
        part.write(point, bare)
        feasible &= operations.settle(part.stage, point)
        part.write(point, values)
    return Trial(values, days, cost(values) if feasible else np.inf, cost(bare), np.hstack(misses))


def best_blend(trials: Sequence[Trial], penalties: np.ndarray) -> tuple[np.ndarray, Days] | None:
    """One trial that emits too much and one that emits too little make one that is just right."""
    misses = np.array([trial.misses.ravel() for trial in trials]).T
    missed = misses.max(axis=1) > 0
    if len(trials) < 2 or not missed.any():
        return None
    costs, prices = np.array([trial.bare_cost for trial in trials]), penalties.ravel()[missed]
    lp, soft = Lp(), np.isfinite(prices)
    lp.add_columns(costs - costs.min(), 0, 1)
    lp.add_columns(np.where(soft, prices, 0), 0, np.where(soft, np.inf, 0))
    lp.add_rows(sparse.csr_array(np.hstack([misses[missed], -np.eye(len(prices))])), -np.inf, 0)
    lp.add_rows(sparse.csr_array(np.ones((1, len(trials)))), 1, 1)
    try:
        shares = np.maximum(lp.solve().values[: len(trials)], 0)
    except Infeasible:
        return None
    chosen = [
        (share / shares.sum(), trial) for share, trial in zip(shares, trials, strict=True) if share
    ]
    if len(chosen) < 2:
        return None

    def blended(parts: list[np.ndarray]) -> np.ndarray:
        return np.array([share for share, _ in chosen]) @ np.array(parts)

    days = {
        part: {day: blended([trial.days[part][day] for _, trial in chosen]) for day in own}
        for part, own in trials[0].days.items()
    }
    return blended([trial.values for _, trial in chosen]), days
