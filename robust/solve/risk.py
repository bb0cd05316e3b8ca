"""How the scenarios' costs combine into the one second-stage cost that a plan minimizes."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Risk:
    """The worst of `cost - offset`; or with probabilities, the mean beyond the `level` quantile."""

    cost_budget: float = 0.0
    # In USD a year.
    offsets: dict[str, float] = field(default_factory=dict)
    probabilities: dict[str, float] = field(default_factory=dict)
    level: float = 0.0

    @property
    def has_tail(self) -> bool:
        """Whether the costliest scenarios count for more than their probability."""
        return not self.probabilities or self.level > 0

    def tail_weight(self, future: str) -> float:
        return self.probabilities.get(future, 0) / (1 - self.level)

    def weights(self, costs: dict[str, float]) -> dict[str, float]:
        """The adversary's weight on each scenario, given costs net of their offsets."""
        weights, left = {}, 1.0
        for future in sorted(costs, key=lambda future: -costs[future]):
            weights[future] = min(self.tail_weight(future) if self.probabilities else 1.0, left)
            left -= weights[future]
        return weights

    def value(self, costs: dict[str, float]) -> float:
        if np.inf in costs.values():
            return np.inf
        return sum(weight * costs[future] for future, weight in self.weights(costs).items())


def spend(budget: float, extra_costs: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """How far the adversary moves each cost uncertainty: the costliest first, one to a group, and
    none that helps. Those of group -1 are not its to move.
    """
    moves = np.zeros(len(extra_costs))
    if budget:
        order = np.argsort(-extra_costs, kind="stable")
        order = order[(groups[order] >= 0) & (extra_costs[order] > 0)]
        order = order[np.sort(np.unique(groups[order], return_index=True)[1])]
        moves[order] = np.clip(budget - np.arange(len(order)), 0, 1)
    return moves
