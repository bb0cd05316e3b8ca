"""The cuts found so far. They bound a day's cost at any point, so they serve every future."""

import numpy as np

from robust.solve.split import Split


class Pool:
    def __init__(self, split: Split, cuts: list[np.ndarray] | None = None) -> None:
        self.split = split
        # For each day, cuts by its cut columns and then the right-hand side.
        self.cuts = list(cuts or (np.empty((0, len(d.cut_columns) + 1)) for d in split.days))

    def add(self, day: int, cut: np.ndarray) -> None:
        self.cuts[day] = np.vstack([self.cuts[day], cut])

    def most_violated(self, day: int, point: np.ndarray) -> tuple[np.ndarray, float]:
        """A cut and by how much the point breaks it. One that the day needs to be feasible at
        all counts for far more than one on its cost.
        """
        cuts = self.cuts[day]
        if not len(cuts):
            return cuts, 0.0
        violations = cuts[:, -1] - cuts[:, :-1] @ point[self.split.days[day].cut_columns]
        violations[(cuts[:, -2] == 0) & (violations > 1e-6)] += 1e6
        worst = violations.argmax()
        return cuts[worst], float(violations[worst])
