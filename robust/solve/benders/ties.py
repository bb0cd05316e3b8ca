"""From the search's best point, which is a blend with a few MW of everything that was tried, to a
corner of the master with its ties broken.
"""

from contextlib import suppress

import numpy as np

from robust.solve.benders.plan_master import PlanMaster
from robust.solve.benders.search import Search
from robust.solve.lp import Infeasible, NumericalError


def corner(plan: PlanMaster, search: Search, gap: float, retries: int) -> np.ndarray:
    """The linking variables. Where the cuts are rough, what the blocks see may move only a little
    from the best point, and less after each corner that was not good enough.
    """
    master = plan.master
    with suppress(NumericalError):
        search.converge(gap)
    assert search.best
    links = [copy.index[block.links] for copy in master.copies for block in copy.stage.blocks]
    boxed = np.unique(np.concatenate([np.empty(0, dtype=int), *links]))
    center, lower, upper = search.best.values[boxed], master.lower[boxed], master.upper[boxed]
    # Getting under a spending cap needs room to move.
    reach = 40 * max(gap, 1e-5) / 10 ** (retries if not plan.cap.margin else retries // 3)
    radius = reach * (np.abs(center) + 1)
    master.set_bounds(
        boxed, np.clip(center - radius, lower, upper), np.clip(center + radius, lower, upper)
    )
    plan.aim_below_cap(plan.cap.margin)
    for copy in master.copies:
        master.tighten(copy, np.zeros((2, 1)))
    try:
        values = master.solve(gap * abs(search.upper) / 10).values
    except Infeasible:
        values, plan.cap.margin = search.best.values, 0.0
    finally:
        plan.aim_below_cap(0.0)
        master.set_bounds(boxed, lower, upper)
    found = np.clip(values[master.links], master.lower[master.links], master.upper[master.links])
    return np.where(np.abs(found) < 1e-9, 0, found)
