"""Whole projects: an integer master, switched on once the linear one has learned its cuts.

The integer master gives a lower bound and a choice of projects. With that choice fixed, the rest is
linear again, and converging it gives an upper bound and the cuts that the choice was short of
(Pecci and Jenkins, "Regularized Benders decomposition for high performance capacity expansion
models").
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from robust.solve.benders.iterate import Iterate
from robust.solve.benders.search import Search
from robust.solve.lp import Infeasible, NumericalError

_MOST_CHOICES = 200


class IntegerSearch:
    def __init__(self, search: Search, units: np.ndarray) -> None:
        """`units` are what each linking variable is a multiple of, or 0."""
        self.search, self.master = search, search.master
        self.columns, self.units = self.master.links[units > 0], units[units > 0]
        self._bounds = self.master.lower[self.columns], self.master.upper[self.columns]
        self.lower = -np.inf
        # The last choice that the integer master made, and the best that has been costed.
        self.latest: np.ndarray | None = None
        self.best: Iterate | None = None

    def release(self) -> None:
        self.master.set_bounds(self.columns, *self._bounds)

    def fix(self, choice: np.ndarray) -> None:
        self.master.set_bounds(self.columns, choice, choice)

    def converge(self, gap: float) -> None:
        """Leaves the best choice fixed, and the linear search at its optimum."""
        search, start = self.search, None if self.best is None else self.best.values[self.columns]
        self.lower, self.best, tried = max(self.lower, search.lower), None, set()
        best_lower = -np.inf
        for _ in range(_MOST_CHOICES):
            self._choose(gap, start)
            assert self.latest is not None
            if self._is_within(gap) or self.latest.tobytes() in tried:
                break
            tried.add(self.latest.tobytes())
            if self._improves(self.latest, gap):
                self.best, best_lower, start = search.best, search.lower, self.latest
            if self._is_within(gap):
                break
        if not self.best:
            raise NumericalError("No choice of whole projects could be costed.")
        if self.lower - self.best.cost > 1e-6 * abs(self.best.cost) + search.rounding:
            raise NumericalError("The integer solver's bound is above a plan that was found.")
        self.fix(self.best.values[self.columns])
        search.restart([(self.best.values, self.best.operations)], best_lower)
        search.propose(gap * abs(self.best.cost) / 10, aim=False)

    def _is_within(self, gap: float) -> bool:
        return bool(
            self.best
            and self.best.cost - self.lower <= gap * abs(self.best.cost) + self.search.rounding
        )

    def _choose(self, gap: float, start: np.ndarray | None) -> None:
        def found(choice: np.ndarray, bound: float) -> None:
            self.latest, self.lower = choice, max(self.lower, bound + self.master.constant)

        self.master.keep_binding_cuts()
        self.release()
        for copy in self.master.copies:
            self.master.tighten(copy, np.zeros((2, 1)))
        self.master.lp.solve_in_units(
            self.columns, self.units, gap * abs(self.lower) / 2, start, found
        )

    def _improves(self, choice: np.ndarray, gap: float) -> bool:
        search, best = self.search, self.best.cost if self.best else np.inf
        self.fix(choice)
        search.restart()
        try:
            search.converge(gap / 3, lambda: search.lower >= best)
        except Infeasible:
            # The cuts that have just shown this must outlast it.
            self.master.keep_binding_cuts(every=True)
            return False
        search.propose(gap * abs(search.lower) / 30, aim=False)
        return search.upper < best

    def shed_free_units(self) -> None:
        """The integer master cannot see ties' charges, so it may take units that cost nothing."""
        first, best = self.master.copies[0], self.search.best
        assert best
        choice = best.values[self.columns]
        free = (first.stage.cost[self.columns] == 0) & (choice > 0)
        if free.any():
            self.master.set_bounds(self.columns[free], self._bounds[0][free], choice[free])
            needed = self.master.solve(self.search.rounding).values[self.columns]
            self.fix(np.minimum(np.ceil(needed / self.units - 1e-7) * self.units, choice))
            if not np.allclose(self.master.lower[self.columns], choice):
                self.search.restart()

    def completed(self, links: np.ndarray) -> Iterator[np.ndarray]:
        """Whole plans near a linear one, for when time is up before one has been costed."""
        counts = links[self.columns] / self.units
        most = np.floor(self._bounds[1] / self.units + 1e-9)
        rounded = (np.ceil(counts - 1e-9), np.round(counts), np.floor(counts + 1e-9))
        choices = [np.minimum(whole, most) * self.units for whole in rounded]
        for choice in [self.latest] * (self.latest is not None) + choices:
            self.fix(choice)
            self.search.restart()
            with suppress(Infeasible, NumericalError):
                self.search.converge(0.01)
                assert self.search.best
                yield self.search.best.values[self.master.links]
