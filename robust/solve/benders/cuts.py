"""The cuts found so far. They bound a day's cost at any point, so they serve every future."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from robust.solve.benders.blocks import Day, Split

# For each day, cuts by its cut columns and then the right-hand side.
Cuts = list[np.ndarray]


class Pool:
    def __init__(self, split: Split, cuts: Cuts) -> None:
        self.split = split
        self.cuts = list(cuts)

    def add(self, day: int, cut: np.ndarray) -> None:
        self.cuts[day] = np.vstack([self.cuts[day], cut])

    def tightest(
        self, day: int, point: np.ndarray, count: int, floor: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cuts that a point breaks most, by more than `floor`, and by how much.

        One that the day needs to be feasible at all counts for far more than one on its cost.
        """
        cuts = self.cuts[day]
        violations = cuts[:, -1] - cuts[:, :-1] @ point[self.split.days[day].cut_columns]
        violations[(cuts[:, -2] == 0) & (violations > 1e-6)] += 1e6
        worst = np.argsort(-violations, kind="stable")[:count]
        worst = worst[violations[worst] > floor]
        return cuts[worst], violations[worst]


def merged(pools: Iterable[Cuts]) -> Cuts:
    """The cuts of several solves of one case, each once."""
    days = zip(*filter(None, pools), strict=True)
    return [np.unique(np.vstack(cuts), axis=0) for cuts in days]


def range_cuts(day: Day) -> np.ndarray:
    """Cuts that keep each total within what the day's capacities could ever give.

    Without them the master books a year's clean energy to one day, and then to the next.
    """
    most, bounded = _upper_bounds(day)
    least = np.zeros_like(most)
    least[:, -1] = np.nan_to_num(day.lower, neginf=0)
    count, cuts = len(day.totals), [np.empty((0, len(day.cut_columns) + 1))]
    for sign in (1, -1):
        rising, falling = (sign * day.total_matrix).maximum(0), (sign * day.total_matrix).minimum(0)
        known = (rising @ np.isinf(day.lower) == 0) & (falling @ ~bounded == 0)
        floor = rising @ least + falling @ most
        rows = np.hstack(
            [-floor[:, :-1], sign * np.eye(count), np.zeros((count, 1)), floor[:, -1:]]
        )
        cuts.append(rows[known])
    return np.vstack(cuts)


def _upper_bounds(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """For each column that has one, a bound as slopes on the links and then a constant.

    Each pass takes the shortest row whose other columns are already bounded.
    """
    limits = np.append(day.row_upper, -day.row_lower)
    matrix = sparse.vstack([day.matrix, -day.matrix], "csr")[np.isfinite(limits)]
    links = sparse.vstack([day.link_matrix, -day.link_matrix], "csr")[np.isfinite(limits)]
    rising, falling, lower = (
        matrix.maximum(0),
        matrix.minimum(0),
        np.nan_to_num(day.lower, neginf=0),
    )
    room = np.column_stack([-links.toarray(), limits[np.isfinite(limits)] - rising @ lower])
    bounded, most = np.isfinite(day.upper), np.zeros((len(lower), room.shape[1]))
    most[bounded, -1] = day.upper[bounded]
    entries = rising.tocoo()
    order = np.argsort(np.diff(matrix.indptr)[entries.row], kind="stable")
    row, column, factor = entries.row[order], entries.col[order], entries.data[order]
    for _ in range(3):
        usable = (rising @ np.isinf(day.lower) == 0) & (falling @ ~bounded == 0)
        new = np.flatnonzero(usable[row] & ~bounded[column] & (factor > 0))
        new = new[np.unique(column[new], return_index=True)[1]]
        most[column[new]] = (room[row[new]] - falling[row[new]] @ most) / factor[new, None]
        most[column[new], -1] += lower[column[new]]
        bounded[column[new]] = True
    return most, bounded
