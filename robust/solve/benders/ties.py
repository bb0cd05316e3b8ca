"""From the search's best point, which is a blend with a few MW of everything that was tried, to a
corner of the master with its ties broken.
"""

from contextlib import suppress

import numpy as np

from robust.solve.benders.plan_master import PlanMaster
from robust.solve.benders.search import Search
from robust.solve.benders.trust import boxed
from robust.solve.lp import Infeasible, NumericalError

# A corner that has failed this often is not tried again.
_MOST_MOVES = 4


def corner(plan: PlanMaster, search: Search, gap: float, retries: int) -> np.ndarray:
    """The master's values. Where the cuts are rough, what the blocks see may move only a little
    from the best point, and less after each corner that was not good enough.

    Blocks that are tied together are slow to settle anew, so they are left just as they were run.
    So are those of a plan with foresight, which is wanted for its cost.
    """
    master = plan.master
    with suppress(NumericalError):
        search.converge(gap)
    assert search.best
    for copy in master.copies:
        master.tighten(copy, np.zeros((2, 1)))
    tolerance, tied = gap * abs(search.upper) / 10, any(len(c.stage.states) for c in master.copies)
    if (tied or plan.request.is_foresight or retries >= _MOST_MOVES) and not plan.cap.margin:
        return _with_blocks_kept(search, tolerance)
    # Getting under a spending cap needs room to move.
    reach = 40 * max(gap, 1e-5) / 10 ** (retries if not plan.cap.margin else retries // 3)
    plan.aim_below_cap(plan.cap.margin)
    try:
        with boxed(master, search.best.values, reach, states=True):
            values = master.solve(tolerance).values.copy()
    except Infeasible:
        values, plan.cap.margin = search.best.values.copy(), 0.0
    finally:
        plan.aim_below_cap(0.0)
    links = np.clip(values[master.links], master.lower[master.links], master.upper[master.links])
    values[master.links] = np.where(np.abs(links) < 1e-9, 0, links)
    return values


def _with_blocks_kept(search: Search, tolerance: float) -> np.ndarray:
    master, best = search.master, search.best
    assert best
    run = [c.index[block.cut_columns[:-1]] for c in master.copies for block in c.stage.blocks]
    costs = [c.index[block.theta] for c in master.copies for block in c.stage.blocks]
    kept = np.unique(np.concatenate([np.empty(0, dtype=int), *run]))
    with suppress(Infeasible), master.within(kept, best.values[kept], best.values[kept]):
        values = master.solve(tolerance).values.copy()
        values[costs] = best.values[costs]
        search.adopt(values, tolerance)
    assert search.best
    return search.best.values
