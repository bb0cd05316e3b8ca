"""Cuts bound a block's cost at any point, so they serve every future that has that block."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from robust.solve.benders.blocks import Block

# By each block's key: cuts by its cut columns and then the right-hand side.
Cuts = dict[str, np.ndarray]


def tightest(
    cuts: np.ndarray, at: np.ndarray, count: int, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """The cuts that these values break most, by more than `floor`, and by how much.

    One that the block needs to be feasible at all counts for far more than one on its cost.
    """
    violations = cuts[:, -1] - cuts[:, :-1] @ at
    violations[(cuts[:, -2] == 0) & (violations > 3e-7)] += 1e6
    worst = np.argsort(-violations, kind="stable")[:count]
    worst = worst[violations[worst] > floor]
    return cuts[worst], violations[worst]


def merged(pools: Iterable[Cuts]) -> Cuts:
    """The cuts of several solves of one case, each once."""
    pools = list(pools)
    keys = dict.fromkeys(key for cuts in pools for key in cuts)
    return {
        key: np.unique(np.vstack([cuts[key] for cuts in pools if key in cuts]), axis=0)
        for key in keys
    }


def range_cuts(block: Block) -> np.ndarray:
    """Cuts that keep each total within what the block's capacities could ever give.

    Without them the master books a year's clean energy to one day, and then to the next.
    """
    most, bounded = _upper_bounds(block)
    least = np.zeros_like(most)
    least[:, -1] = np.nan_to_num(block.lower, neginf=0)
    count, cuts = len(block.totals), [np.empty((0, len(block.cut_columns) + 1))]
    for sign in (1, -1):
        rising, falling = (
            (sign * block.total_matrix).maximum(0),
            (sign * block.total_matrix).minimum(0),
        )
        known = (rising @ np.isinf(block.lower) == 0) & (falling @ ~bounded == 0)
        floor = rising @ least + falling @ most
        rows = np.hstack(
            [-floor[:, :-1], sign * np.eye(count), np.zeros((count, 1)), floor[:, -1:]]
        )
        cuts.append(rows[known])
    return np.vstack(cuts)


def _upper_bounds(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """For each column that has one, a bound as slopes on the links and then a constant.

    Each pass takes the shortest row whose other columns are already bounded.
    """
    limits = np.append(block.row_upper, -block.row_lower)
    matrix = sparse.vstack([block.matrix, -block.matrix], "csr")[np.isfinite(limits)]
    links = sparse.vstack([block.link_matrix, -block.link_matrix], "csr")[np.isfinite(limits)]
    rising, falling, lower = (
        matrix.maximum(0),
        matrix.minimum(0),
        np.nan_to_num(block.lower, neginf=0),
    )
    room = np.column_stack([-links.toarray(), limits[np.isfinite(limits)] - rising @ lower])
    bounded, most = np.isfinite(block.upper), np.zeros((len(lower), room.shape[1]))
    most[bounded, -1] = block.upper[bounded]
    entries = rising.tocoo()
    order = np.argsort(np.diff(matrix.indptr)[entries.row], kind="stable")
    row, column, factor = entries.row[order], entries.col[order], entries.data[order]
    for _ in range(3):
        usable = (rising @ np.isinf(block.lower) == 0) & (falling @ ~bounded == 0)
        new = np.flatnonzero(usable[row] & ~bounded[column] & (factor > 0))
        new = new[np.unique(column[new], return_index=True)[1]]
        most[column[new]] = (room[row[new]] - falling[row[new]] @ most) / factor[new, None]
        most[column[new], -1] += lower[column[new]]
        bounded[column[new]] = True
    return most, bounded
