"""The annual rows that the blocks share."""

import numpy as np

from robust.model.program import ABSENT
from robust.solve.benders.blocks import Rows


class Coupling:
    """The annual rows that take in blocks' totals, which are the first kinds of total. Arrays have
    a row for going over the upper limit and one for going under the lower.
    """

    def __init__(self, rows: Rows, kinds: int, slack_columns: np.ndarray, cost: np.ndarray) -> None:
        self.rows, self._kinds = rows, kinds
        entries = self.rows.matrix.tocoo()
        is_slack = np.isin(entries.col, slack_columns)
        row, column, value = (v[is_slack] for v in (*entries.coords, entries.data))
        self._slacks = np.full((2, len(rows.lower)), ABSENT)
        self._sizes, way = np.ones(self._slacks.shape), (value > 0).astype(int)
        self._slacks[way, row], self._sizes[way, row] = column, np.abs(value)
        self._soft = self._slacks != ABSENT
        self.penalties = np.full(self._slacks.shape, np.inf)
        self.penalties[self._soft] = cost[self._slacks[self._soft]] / self._sizes[self._soft]

    def misses(self, point: np.ndarray) -> np.ndarray:
        """Clear the point's slacks, and return how far each row is missed."""
        point[self._slacks[self._soft]] = 0
        activity = self.rows.matrix @ point
        return np.array([activity - self.rows.upper, self.rows.lower - activity])

    def settle(self, point: np.ndarray) -> bool:
        """Set the slacks to what the totals need. False if a row without one is broken."""
        misses = self.misses(point)
        # A miss that is only rounding would cost more than the gap at a penalty price.
        rounding = 1e-11 * (100 + abs(self.rows.matrix) @ np.abs(point))
        misses = np.where(misses > rounding, misses, 0)
        point[self._slacks[self._soft]] = (misses / self._sizes)[self._soft]
        return bool((misses <= 100 * rounding)[~self._soft].all())

    def price_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and most that a unit of each kind of total can be worth to a block."""
        least, most = np.zeros((2, self._kinds))
        (over, under), rows = self.penalties, len(self.rows.lower)
        most[:rows] = np.where(np.isfinite(self.rows.upper), over, 0)
        least[:rows] = np.where(np.isfinite(self.rows.lower), -under, 0)
        return least, most
