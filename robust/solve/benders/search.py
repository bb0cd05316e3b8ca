"""The Benders loop: the master proposes, the days price the proposal, and cuts go back.

Three things make it converge in few rounds. None affects the validity of either bound.

- The days are run between the proposal and the best point so far.
- A day may miss its share of an annual row at about the master's own price for that row, rather
  than at the penalty, so cuts describe the prices that matter.
- The master aims a little inside the annual rows, so that some trials keep them, and a blend of
  trials can meet them exactly.
"""

from collections.abc import Callable

import numpy as np

from robust.errors import SolveError
from robust.solve.benders.iterate import Trial, best_blend, settled
from robust.solve.benders.master import Master, Part, Proposal
from robust.solve.lp import Unbounded

# How far from the best point towards the proposal the days are run.
_STEP = 0.7
# A day's price for missing its share is within this factor of the master's, give or take this
# share of the penalty. For a cost that the adversary moves, it is within this of its move.
_BAND = 1.5
_BAND_FLOOR = 1e-3
_MOVE_BAND = 0.1
# Cuts may stay out of the master while they add up to less than this share of the gap.
_LAZINESS = 0.1
# The master aims inside a row by this many times the last overshoot, but gives up no more than
# this share of the objective for it.
_AIM = 1.5
_MOST_AIM = 0.02
_HISTORY = 12
_MOST_ROUNDS = 3_000
_MOST_STALLS = 12


class Search:
    """`cost` gives the true objective of the master's values; `pulse` is called between solves."""

    def __init__(
        self, master: Master, cost: Callable[[np.ndarray], float], pulse: Callable[[], None]
    ) -> None:
        self.master, self.operations, self._cost, self._pulse = (
            master,
            master.operations,
            cost,
            pulse,
        )
        self._margins: dict[Part, np.ndarray] = {}
        # The size of the objective, remembered across restarts. A whole system costs about 1e4.
        self._scale = 1e4
        self.restart()

    def restart(self, known: list[Trial] | None = None, lower: float = -np.inf) -> None:
        """Begin again after the master has changed, from trials that are still feasible."""
        self.best: Trial | None = None
        self.found: Proposal | None = None
        self.lower = lower
        self._history: list[Trial] = []
        for trial in known or []:
            values = np.pad(trial.values, (0, len(self.master.lower) - len(trial.values)))
            days = {part: trial.days[part] for part in self._parts}
            self._offer(settled(self.master, self._cost, values, days), blend=False)

    def resume(self) -> None:
        """Carry on after the master has gained a tie-breaking part, or dropped a part."""
        found = self.found
        self.restart([*self._history, *([self.best] if self.best else [])], self.lower)
        self.found = found

    @property
    def upper(self) -> float:
        return self.best.cost if self.best else np.inf

    @property
    def _parts(self) -> list[Part]:
        return [part for part in self.master.parts if part.solvers is not None]

    def converge(
        self, gap: float, enough: Callable[[], bool] = lambda: False, rounds: float = np.inf
    ) -> None:
        def done() -> bool:
            return self.upper - self.lower <= gap * max(abs(self.upper), 1e-2) < np.inf or enough()

        stalls = 0
        for count in range(_MOST_ROUNDS):
            tolerance = self._tolerance(gap) / 4**stalls
            found = self._propose(tolerance)
            if done() or count >= rounds:
                return
            before = self.upper
            self._try(found, stalls)
            if done():
                return
            learnt = self.master.load_cuts(found.values, tolerance)
            stalls = 0 if learnt or self.upper < before - tolerance else stalls + 1
            if stalls > _MOST_STALLS:
                break
        if self.found and self.found.bound == -np.inf:
            raise Unbounded
        raise SolveError(
            f"The gap would not close below {gap:.2g}. Ask for a wider gap, or look for very large "
            "or very small numbers in the case."
        )

    def _tolerance(self, gap: float) -> float:
        if self.lower == -np.inf:
            return gap * min(abs(self.upper), self._scale) * _LAZINESS
        distance = (
            min((trial.bare_cost for trial in self._history), default=self.lower) - self.lower
        )
        return _LAZINESS * max(gap * abs(self.lower), min(distance, 0.01 * abs(self.lower)))

    def _propose(self, tolerance: float) -> Proposal:
        """The master's value is convex in its margins, so its duals give back their cost."""
        master = self.master
        for part in self._parts:
            master.tighten(part, self._margin(part))
        self.found = found = master.solve(tolerance)
        refund = sum(
            (self._row_prices(part, found) * self._margin(part)).sum() for part in self._parts
        )
        self.lower = max(self.lower, found.bound - refund)
        self._scale = abs(self.lower) if self.lower > -np.inf else self._scale
        self._pulse()
        return found

    def _margin(self, part: Part) -> np.ndarray:
        return self._margins.setdefault(part, np.zeros_like(self.operations.penalties[part.stage]))

    def _row_prices(self, part: Part, found: Proposal) -> np.ndarray:
        """What the master would pay for room above, and below, each annual row that has totals."""
        duals = found.duals(part.rows["annual"][self.operations.slacks[part.stage].rows])
        return np.maximum([-duals, duals], 0)

    def _try(self, found: Proposal, stalls: int) -> None:
        """After a stall, the proposal itself is run, and the days are held more strictly to it."""
        operations, parts = self.operations, self._parts
        prices = [self._prices(part, found, 2.0**stalls) for part in parts]
        worth = np.hstack(
            [self._worth(part, price) for part, price in zip(parts, prices, strict=True)]
        )
        weights = np.hstack([np.full(self._margin(p).shape, found.share(p)) for p in parts])

        def merit(trial: Trial) -> float:
            return trial.bare_cost + (worth * weights * np.maximum(trial.misses, 0)).sum()

        known = [trial for trial in (*self._history, self.best) if trial and trial.cost < np.inf]
        centre, values = min(known, key=merit, default=None), found.values.copy()
        if centre and not stalls:
            values += (1 - _STEP) * (centre.values - values)
        planned = np.hstack([operations.misses(part.stage, part.point(values)) for part in parts])
        days = {}
        for part, price in zip(parts, prices, strict=True):
            point = part.point(values)
            if (own := operations.run(part.solvers or {}, point, price)) is not None:
                days[part] = own
            part.write(point, values)
            self._pulse()
        if len(days) == len(parts):
            trial = settled(self.master, self._cost, values, days)
            self._offer(trial)
            self._aim(trial, planned, worth, stalls)

    def _aim(self, trial: Trial, planned: np.ndarray, worth: np.ndarray, stalls: int) -> None:
        """After a miss, aim inside by more than the days overshot their plan; else ease off."""
        parts = self._parts
        margins = np.hstack([self._margin(part) for part in parts])
        # Only a one-sided row with a slack can be tightened safely.
        soft = np.isfinite(np.hstack([self.operations.penalties[p.stage] for p in parts]))
        soft &= np.isfinite(planned) & ~np.isfinite(planned[::-1])
        misses = np.where(soft, trial.misses, 0)
        overshoot = np.maximum(misses - np.where(soft, planned, 0), 0)
        most = _MOST_AIM * abs(self.lower if self.lower > -np.inf else 0) / np.maximum(worth, 1e-12)
        wanted = np.where(
            misses > 0, _AIM * np.maximum(overshoot, margins), np.minimum(overshoot, margins) / 2
        )
        margins = np.minimum(wanted, most) * soft * (stalls < 3)
        ends = np.cumsum([self._margin(part).shape[1] for part in parts])
        self._margins = dict(zip(parts, np.hsplit(margins, ends[:-1]), strict=True))

    def _offer(self, trial: Trial, blend: bool = True) -> None:
        self._history = [*self._history[-_HISTORY:], trial]
        if trial.cost < self.upper:
            self.best = trial
        if blend:
            penalties = np.hstack([self.operations.penalties[part.stage] for part in self._parts])
            trials = [*self._history, *([self.best] if self.best else [])]
            if blended := best_blend(trials, penalties):
                mixed = settled(self.master, self._cost, *blended)
                self.best = mixed if mixed.cost < self.upper else self.best

    def _worth(self, part: Part, prices: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        kinds = self.operations.slacks[part.stage].kinds
        return np.nan_to_num(np.maximum([prices[1][kinds], -prices[0][kinds]], 0), posinf=0)

    def _prices(
        self, part: Part, found: Proposal, widening: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """What a day earns for each unit under its totals, and pays for each unit over."""
        split, kinds = self.master.split, self.operations.slacks[part.stage].kinds
        least, most = self.operations.price_limits(part.stage)
        share = max(found.share(part), 1e-12)
        above, below = self._row_prices(part, found) / share
        span = most[kinds] - least[kinds]
        price, soft = np.clip(above - below, least[kinds], most[kinds]), np.isfinite(span)
        ends = price / (_BAND * widening), price * _BAND * widening
        floor = _BAND_FLOOR * widening * span
        least[kinds] = np.maximum(least[kinds], np.where(soft, np.minimum(*ends) - floor, -np.inf))
        most[kinds] = np.minimum(most[kinds], np.where(soft, np.maximum(*ends) + floor, np.inf))
        if part.future:
            known = split.total_prices @ part.future.levels
            least, most = least + known, most + known
        if part.cost_budget:
            moves, exposed = (
                found.duals(part.rows["adversary"]) / share,
                split.total_prices[:, split.problem.adversary],
            )
            ends = tuple(
                exposed * np.clip(moves + way * _MOVE_BAND * widening, 0, 1) for way in (-1, 1)
            )
            least, most = (
                least + np.minimum(*ends).sum(axis=1),
                most + np.maximum(*ends).sum(axis=1),
            )
        return least, most
