"""A network's attributes as arrays over its snapshots, and arrays as the cells of a case."""

from functools import cached_property

import numpy as np

from robust.importers.pypsa.network import Source

# Solvers and aggregation leave figures this far on the wrong side of a bound.
ROUNDING = 1e-6


def without_noise(values: np.ndarray, low: object = -np.inf, high: object = np.inf) -> np.ndarray:
    """Values that only rounding has put out of bounds, put on them."""
    inside = np.clip(values, np.asarray(low, float), np.asarray(high, float))
    return np.where(np.isclose(values, inside, rtol=0, atol=ROUNDING), inside, values)


class Series:
    def __init__(self, source: Source, years: list[int]) -> None:
        self.source, self.network, self.years = source, source.network, years
        self.multi = len(self.network.periods) > 0
        # By their values, so that assets with one shape share one column.
        self.profiles: dict[bytes, tuple[str, np.ndarray]] = {}

    @cached_property
    def year(self) -> np.ndarray:
        """Of each snapshot."""
        snapshots = self.network.snapshots
        first = snapshots.get_level_values(0) if self.multi else self.years * len(snapshots)
        return np.asarray(first, int)

    def weights(self, kind: str) -> np.ndarray:
        return self.network.snapshot_weightings[kind].to_numpy(float)

    def period_weights(self, kind: str) -> np.ndarray:
        """For each snapshot, that of its period."""
        if not self.multi:
            return np.ones(len(self.year))
        return self.network.investment_period_weightings[kind].loc[self.year].to_numpy(float)

    def values(self, kind: str, name: str, attribute: str) -> np.ndarray:
        """One for each snapshot, or one for all."""
        component = self.network.c[kind]
        if name in component.dynamic.get(attribute, ()):
            return component.dynamic[attribute][name].to_numpy(float)
        return np.array([component.static.at[name, attribute]], float)

    def cell(self, title: str, values: np.ndarray) -> float | str:
        """A number, or the name of a new or equal profile."""
        values = np.asarray(values, float) + 0.0
        if np.allclose(values, values[0], rtol=1e-13, atol=0):
            return float(values[0])
        title, taken = title.lstrip("# "), {name for name, _ in self.profiles.values()}
        while title in taken and values.tobytes() not in self.profiles:
            title += "'"
        return self.profiles.setdefault(values.tobytes(), (title, values))[0]
