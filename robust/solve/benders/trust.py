"""A trust region: trials stay near a good point until the cuts say enough of what lies beyond."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from robust.solve.benders.master import Master, Proposal, StageCopy
from robust.solve.benders.pool import Operation
from robust.solve.lp import Infeasible

# Shares of a capacity, plus 1 power unit.
_RADIUS, _WIDEST = 0.1, 100


@dataclass
class Guide:
    """A likely point, NaN where unknown, and the likely price of each row that takes in totals."""

    point: np.ndarray
    prices: np.ndarray
    radius: float = _RADIUS
    # The blocks' values, if they have been run at this very point.
    operation: Operation | None = None
    is_tried: bool = False


class Guidance(Protocol):
    def guide(self, copy: StageCopy, links: np.ndarray) -> Guide | None: ...

    def unload(self) -> None: ...


def boxed(
    master: Master, center: np.ndarray, radius: float, states: bool
) -> AbstractContextManager[None]:
    """Keep what the blocks see near the master's values given, where these are not NaN."""
    seen = [copy.index[copy.stage.seen_by_blocks(states)] for copy in master.copies]
    columns = np.unique(np.concatenate([np.empty(0, dtype=int), *seen]))
    columns = columns[~np.isnan(center[columns])]
    reach = radius * (np.abs(center[columns]) + 1)
    return master.within(columns, center[columns] - reach, center[columns] + reach)


class TrustRegion:
    """There is none until a copy is guided, or once it has grown past all use."""

    def __init__(self, master: Master) -> None:
        self._master, self.radius = master, np.inf
        self._guides: dict[StageCopy, Guide] = {}

    def guide(self, copy: StageCopy, guide: Guide | None) -> None:
        self._guides.pop(copy, None)
        if guide:
            self._guides[copy], self.radius = guide, guide.radius

    def of(self, copy: StageCopy) -> Guide | None:
        return self._guides.get(copy) if self.radius < _WIDEST else None

    @property
    def is_active(self) -> bool:
        return any(map(self.of, self._master.copies))

    def widen(self) -> None:
        self.radius *= 2 if self.radius >= _RADIUS else 10

    def propose(self, best: np.ndarray | None, tolerance: float) -> Proposal | None:
        """Around the best of the master's values, or else closely around the guides."""
        center = np.full(len(self._master.lower), np.nan)
        for copy in self._master.copies:
            if guide := self.of(copy):
                guide.point = guide.point if best is None else copy.point(best)
                known = center[copy.index]
                center[copy.index] = np.where(np.isnan(known), guide.point, known)
        radius = self.radius / (10 if best is None else 1)
        while radius < _WIDEST:
            try:
                with boxed(self._master, center, radius, states=best is None):
                    return self._master.solve(tolerance)
            except Infeasible:
                radius *= 5
                self.radius = max(self.radius, radius)
        return None
