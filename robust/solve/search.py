"""The Benders loop: the master proposes, the days price the proposal, and cuts go back."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from robust.solve.lp import Lp, Infeasible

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

    def tolerance(self, gap: float) -> float:
        if self.lower == -np.inf:
            return gap
        scale = abs(self.lower)
        return LAZY * max(gap * scale, min(self.upper - self.lower, 0.02 * scale) if self.best else 0)

    def propose(self, gap: float) -> Proposal:
        self.found = self.master.solve(self.tolerance(gap))
        self.lower = max(self.lower, self.found.bound)
        self._pulse()
        return self.found

    def converge(self, gap: float, enough: Callable[[], bool] = lambda: False) -> None:
        def done() -> bool:
            return self.upper - self.lower <= gap * abs(self.upper) < np.inf or enough()

        step = STEP
        for _ in range(300):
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
            if self.master.load_cuts(found.values, self.tolerance(gap)):
                step = STEP
            else:
                step = 1.0

    def offer(self, trial: Trial | None) -> None:
        if trial is None:
            return
        if trial.cost < self.upper:
            self.best = trial
        self.history = [*self.history[-30:], trial]
        if MIX and len(self.history) > 1 and (blend := self._blend()) and blend.cost < self.upper:
            self.best = blend

    def _blend(self) -> Trial | None:
        master, operations = self.master, self.master.operations
        trials = [*self.history, *([self.best] if self.best else [])]
        parts = list(trials[0].days)
        costs, misses = [], []
        for trial in trials:
            if not hasattr(trial, "bare"):
                values, own = trial.values.copy(), []
                for part in parts:
                    point = part.point(values)
                    own.append(operations.misses(part.stage, point).ravel())
                    part.write(point, values)
                object.__setattr__(trial, "bare", (self._cost(values), np.concatenate(own)))
            costs.append(trial.bare[0]); misses.append(trial.bare[1])
        prices = []
        for part in parts:
            s = operations.slacks[part.stage]
            prices.append(np.where(s.columns >= 0, master.split.cost[part.stage - 1, s.columns] / s.sizes, np.inf).ravel())
        prices, misses = np.concatenate(prices), np.array(misses).T
        used = misses.max(axis=1) > 0
        if not used.any():
            return None
        prices, misses = prices[used], misses[used]
        lp = Lp()
        lp.add_columns(np.array(costs) - min(costs), 0, 1)
        lp.add_columns(np.where(np.isfinite(prices), prices, 0), 0, np.where(np.isfinite(prices), np.inf, 0))
        lp.add_rows(sparse.csr_array(np.hstack([misses, -np.eye(len(prices))])), -np.inf, 0)
        lp.add_rows(sparse.csr_array(np.ones((1, len(trials)))), 1, 1)
        try:
            shares = lp.solve().values[: len(trials)]
        except Infeasible:
            return None
        chosen = [(share, trial) for share, trial in zip(shares, trials) if share > 0]
        values = sum(share * trial.values for share, trial in chosen)
        days = {p: {d: sum(s * t.days[p][d] for s, t in chosen) for d in trials[0].days[p]} for p in parts}
        for part in parts:
            point = part.point(values)
            if not operations.settle(part.stage, point):
                return None
            part.write(point, values)
        return Trial(values, days, self._cost(values))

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
            self.history = []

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
