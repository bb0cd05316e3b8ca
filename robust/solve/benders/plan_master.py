"""A plan's master problem: the first stage, and the scenarios that have been found to matter.

    minimize   w1 * C1 + w2 * (t + sum_s tail_weight[s] * beyond[s])
    such that  t + beyond[s]  >=  C2[s] - offset[s]              for each scenario that it holds

`beyond` is 0 but for CVaR. With probabilities alone there is no t, and each C2[s] is weighted.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.case.uncertainty import NOMINAL
from robust.solve.benders.blocks import Rows
from robust.solve.benders.master import Master, Proposal, StageCopy
from robust.solve.benders.pool import Pool
from robust.solve.request import NOMINAL_TIE_WEIGHT, SCENARIO_TIE_WEIGHT, ResolvedFormulation

_SLACK = 0.003


@dataclass
class SpendingCap:
    """Cuts understate the first stage's cost, so the master must aim a margin below its cap."""

    limit: float
    price: float = 0.0
    margin: float = 0.0

    def is_kept_by(self, cost: float) -> bool:
        excess = cost - self.limit
        if excess > 1e-9 * abs(cost):
            self.margin = 1.5 * (self.margin + excess)
            return False
        # What was left unspent is given back, should this plan not be good enough.
        self.margin = max(self.margin + 0.9 * excess, 0.0)
        return True


class PlanMaster:
    """Costs are in the money unit, and the stages' weights are scaled to sum to 1."""

    def __init__(self, pool: Pool, request: ResolvedFormulation, gap: float) -> None:
        self.problem, self.request, self.risk = pool.problem, request, request.risk
        weights, money = np.array(request.stage_weights), self.problem.money_unit_usd
        self.weights = weights / weights.sum()
        self.to_usd = money * (weights.sum() if request.scenarios else 1)
        self.cap = SpendingCap(request.max_first_stage_cost / money)
        # Ties' terms are multiplied by this. They are as large as the gap allows.
        self.tie_scale = max(gap / 20 / SCENARIO_TIE_WEIGHT, 1.0)
        self.master = master = Master(pool)
        self.first = master.add_copy(pool.stage(self.problem.nominal, 1))
        self.first.weight = self.weights[0]
        self.scenarios: dict[str, StageCopy] = {}
        # The nominal future, when it is held only to break ties.
        self.nominal: StageCopy | None = None
        self._worst = master.add_columns(np.array([-np.inf]), np.array([np.inf]))[0]
        self._beyond: dict[str, int] = {}
        self._dropped: set[str] = set()
        self._ties, self._charges = 0.0, np.zeros(len(master.links))
        built = self.first.stage.linear(request.limit_rows)
        least, most = request.limits_mw.T / self.problem.power_unit_mw - built.constant
        master.add_rows(master.placed(self.first, Rows(built.matrix, least, most)))
        if self.cap.limit < np.inf:
            self._cap_cost(self.first, self.cap.limit, [])

    def offset(self, future: str) -> float:
        return self.risk.offsets.get(future, 0) / self.problem.money_unit_usd

    def add_scenario(self, future: str) -> StageCopy:
        copy = self.scenarios[future] = self._add_copy(future, self.risk.cost_budget)
        if self.risk.has_tail:
            most = np.array([np.inf if self.risk.level else 0])
            self._beyond[future] = self.master.add_columns(np.zeros(1), most)[0]
            self._cap_cost(copy, self.offset(future), [self._worst, self._beyond[future]])
        return copy

    def turn_to(self, request: ResolvedFormulation) -> None:
        """From one future that is certain to another, in the same copy if its model serves."""
        self.request, self.risk = request, request.risk
        (future,), (_, copy) = request.risk.probabilities, self.scenarios.popitem()
        scenario = self.problem.scenario(future)
        if self.master.pool.stage(scenario.variant, 2) is copy.stage:
            self.master.set_scenario(copy, scenario)
            self.scenarios[future] = copy
        else:
            self.master.drop(copy)

    def add_nominal(self) -> StageCopy:
        self.nominal = self._add_copy(NOMINAL, 0.0)
        return self.nominal

    def _add_copy(self, future: str, cost_budget: float) -> StageCopy:
        scenario = self.problem.scenario(future)
        copy = self.master.add_copy(self.master.pool.stage(scenario.variant, 2), cost_budget)
        self.master.set_scenario(copy, scenario)
        return copy

    def _cap_cost(self, copy: StageCopy, limit: float, plus: list[int]) -> None:
        coefficients, constant = self.master.cost_of(copy)
        coefficients[plus] = -1
        least = np.array([constant - limit])
        row = Rows(sparse.csr_array(-coefficients[None]), least, least + np.inf)
        copy.rows["tail"] = self.master.add_rows(row)

    def aim_below_cap(self, margin: float) -> None:
        if self.cap.limit < np.inf:
            least = np.array([self.first.stage.cost_constant - self.cap.limit + margin])
            self.master.set_row_bounds(self.first.rows["tail"], least, least + np.inf)

    def drop_slack_scenarios(self, found: Proposal, spared: str = "") -> bool:
        """A scenario that is well short of binding leaves, but only once, lest it cycle."""
        costs, worst = self.scenario_costs(found.values), found.values[self._worst]
        slack = [
            future
            for future in self.scenarios
            if costs[future] < worst - _SLACK * abs(worst)
            and future not in {*self._dropped, spared}
        ][: len(self.scenarios) - 1]
        for future in slack:
            self.master.drop(self.scenarios.pop(future))
            self._dropped.add(future)
        return bool(slack)

    def set_objective(self, ties: bool = True) -> None:
        """The ties' weights are taken from t, which is at least what they are given to, so the
        master is a lower bound with them as well, but for their charges.
        """
        master, risk, later = self.master, self.risk, self.weights[1]
        scale = self.tie_scale * ties
        spread = SCENARIO_TIE_WEIGHT * scale if risk.has_tail else 1.0
        for future, copy in self.scenarios.items():
            copy.weight = later * spread * risk.probabilities.get(future, 1 / len(self.scenarios))
        self._ties = spread
        if self.nominal:
            self.nominal.weight = later * NOMINAL_TIE_WEIGHT * scale
            self._ties += NOMINAL_TIE_WEIGHT * scale
        others = np.zeros(len(master.lower))
        others[master.links] = self._charges = self.request.tie_charges * min(scale, 1)
        if risk.has_tail and self.scenarios:
            others[self._worst] = later * (1 - self._ties)
            for future in self.scenarios:
                others[self._beyond[future]] = others[self._worst] * risk.tail_weight(future)
        offsets = sum(copy.weight * self.offset(f) for f, copy in self.scenarios.items())
        master.set_objective(others, -offsets)

    def charges(self, values: np.ndarray) -> float:
        return float(self._charges @ values[self.master.links])

    def scenario_costs(self, values: np.ndarray) -> dict[str, float]:
        """Net of their offsets."""
        cost = self.master.true_cost
        return {f: cost(copy, values) - self.offset(f) for f, copy in self.scenarios.items()}

    def cost(self, values: np.ndarray) -> float:
        """The objective, ties included. Going over a spending cap is charged at twice its price."""
        first, second = self.master.true_cost(self.first, values), self.scenario_costs(values)
        cost = self.weights[0] * first + self.weights[1] * (1 - self._ties) * self.risk.value(
            second
        )
        cost += sum(self.scenarios[future].weight * own for future, own in second.items())
        if self.nominal:
            cost += self.nominal.weight * self.master.true_cost(self.nominal, values)
        over = max(first - self.cap.limit, 0) * (1 + 2 * self.cap.price)
        return cost + over + self.charges(values)
