"""The Benders loop: the master proposes, the days price the proposal, and cuts go back."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robust.solve.master import Master, Part, Proposal

STEP = float(os.environ.get("STEP", 0.5))
BAND = float(os.environ.get("BAND", 1e9))
DELTA = float(os.environ.get("DELTA", 1e-3))
ZB = float(os.environ.get("ZB", 0.1))
LAZY = float(os.environ.get("LAZY", 0.1))
MIX = int(os.environ.get("MIX", 1))


@dataclass(frozen=True)
class Trial:
    """Values of the master's columns that the days have run at, and so a true upper bound."""

    values: np.ndarray
    days: dict[Part, dict[int, np.ndarray]]
    cost: float


class Search:
    """`cost` gives the true objective of the master's values; `pulse` is called every round."""

    def __init__(
        self, master: Master, cost: Callable[[np.ndarray], float], pulse: Callable[[], None]
    ) -> None:
        self.master, self._cost, self._pulse = master, cost, pulse
        self.rounds = 0
        self.restart()

    def restart(self, best: Trial | None = None, lower: float = -np.inf) -> None:
        self.best, self.lower = best, lower
        self.found: Proposal | None = None
        self.history = [best] if best else []

    @property
    def upper(self) -> float:
        return self.best.cost if self.best else np.inf

    def propose(self, gap: float) -> Proposal:
        scale = abs(self.upper if self.best else self.lower)
        distance = self.upper - self.lower if self.best else 0
        if scale == np.inf:
            scale = 1.0
        if distance == np.inf:
            distance = 0
        self.found = self.master.solve(LAZY * max(gap * scale, distance))
        self.lower = max(self.lower, self.found.bound)
        self._pulse()
        return self.found

    def converge(self, gap: float, enough: Callable[[], bool] = lambda: False) -> None:
        def done() -> bool:
            return self.upper - self.lower <= gap * abs(self.upper) < np.inf or enough()

        step = STEP
        while True:
            found = self.propose(gap)
            if done():
                return
            values = found.values
            if self.best:
                values = self.best.values + step * (values - self.best.values)
            trial = self.run(values, found)
            self.offer(trial)
            if os.environ.get("TRACE"):
                print(
                    f"   {self.rounds} lb {self.lower:.2f} ub {self.upper:.2f} trial {trial.cost if trial else 0:.2f} step {step} rows {len(found.row_duals)}"
                )
            if done():
                return
            if self.master.load_cuts(found.values, 0.05 * min(self.upper - self.lower, 1e9)):
                step = STEP
            else:
                step = 1.0

    def offer(self, trial: Trial | None) -> None:
        if trial is None:
            return
        if trial.cost < self.upper:
            self.best = trial

    def run(self, values: np.ndarray, found: Proposal) -> Trial | None:
        master, operations, values = self.master, self.master.operations, values.copy()
        self.rounds += 1
        days = {}
        for part in master.parts:
            if not part.solvers and master.split.days_of(part.stage):
                continue
            point = part.point(values)
            own = operations.run(part.stage, part.solvers, point, self._prices(part, found))
            days[part] = own if operations.settle(part.stage, point) else None
            part.write(point, values)
            self._pulse()
        if None in days.values():
            return None
        return Trial(values, days, self._cost(values))

    def widen(self) -> None:
        """Make room in the best values for columns that the master has gained."""
        if self.best:
            values = np.pad(self.best.values, (0, len(self.master.lower) - len(self.best.values)))
            self.best = Trial(values, self.best.days, self.best.cost)

    def _prices(self, part: Part, found: Proposal) -> tuple[np.ndarray, np.ndarray]:
        master, split = self.master, self.master.split
        least, most = master.operations.price_limits(part.stage)
        share = max(found.share(part), 1e-12)
        slacks = master.operations.slacks[part.stage]
        price = -found.duals(part.rows["annual"][slacks.rows]) / share
        k = slacks.kinds
        price = np.clip(price, least[k], most[k])
        soft = np.isfinite(most[k] - least[k])
        width = (most[k] - least[k]) * DELTA
        if BAND < 1e8:
            a, b = (
                np.minimum(price / BAND, price * BAND) - width,
                np.maximum(price / BAND, price * BAND) + width,
            )
            least[k] = np.where(soft, np.maximum(least[k], a), least[k])
            most[k] = np.where(soft, np.minimum(most[k], b), most[k])
        if part.future:
            fixed = split.total_prices @ part.future.levels
            least, most = least + fixed, most + fixed
            if part.cost_budget:
                z = found.duals(part.rows["adversary"]) / share
                tp = split.total_prices[:, split.problem.adversary]
                ends = tp * np.clip(z - ZB, 0, 1), tp * np.clip(z + ZB, 0, 1)
                least, most = (
                    least + np.minimum(*ends).sum(axis=1),
                    most + np.maximum(*ends).sum(axis=1),
                )
        return least, most
