"""How the scenarios' costs combine into the one second-stage cost that a plan minimises."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Risk:
    """The worst of `cost - offset`; or with probabilities, the mean beyond the `level` quantile."""

    futures: tuple[str, ...]
    cost_budget: float = 0.0
    # In USD a year.
    offsets: dict[str, float] = field(default_factory=dict)
    probabilities: dict[str, float] = field(default_factory=dict)
    level: float = 0.0

    def weights(self, costs: dict[str, float]) -> dict[str, float]:
        """The adversary's weight on each scenario, given costs net of their offsets."""
        weights, left = {}, 1.0
        for future in sorted(costs, key=lambda future: -costs[future]):
            most = self.probabilities[future] / (1 - self.level) if self.probabilities else 1.0
            weights[future] = min(most, left)
            left -= weights[future]
        return weights

    def value(self, costs: dict[str, float]) -> float:
        if np.inf in costs.values():
            return np.inf
        return sum(weight * costs[future] for future, weight in self.weights(costs).items())


def spend(budget: float, extra_costs: np.ndarray) -> np.ndarray:
    """How far the adversary moves each cost uncertainty: the dearest first, none that helps."""
    moves = np.zeros(len(extra_costs))
    moves[np.argsort(-extra_costs, kind="stable")] = np.clip(budget - np.arange(len(moves)), 0, 1)
    return moves * (extra_costs > 0)
