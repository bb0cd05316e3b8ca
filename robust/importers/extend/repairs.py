"""The rule that mends a solar or wind profile."""

import numpy as np

from robust.case.checks.holes import HIGH, zero_runs


def repaired(
    values: np.ndarray,
    days: np.ndarray,
    weight_h: np.ndarray,
    through_midnight: bool,
    mean: float | None,
) -> np.ndarray:
    """Holes are filled. To reach `mean`, whole days of zero are then given one level, and if that
    will not do, every hour is scaled, to at most 1.
    """
    values = _filled(values, days, through_midnight)
    if mean is None:
        return values
    shares = weight_h / weight_h.sum()
    blank = ~np.isin(days, days[values > 0])
    if shares @ blank:
        values[blank] = np.clip((mean - shares @ values) / (shares @ blank), 0, 1)
    if shares @ (values > 0) <= mean:
        raise ValueError(f"a profile is zero too often to reach a mean of {mean:g}")
    # Scaling up makes new holes of zeros beside what was low output.
    while abs(shares @ values - mean) > 1e-8:
        values = _filled(np.minimum(values * mean / (shares @ values), 1), days, through_midnight)
    return values.round(7)


def _filled(values: np.ndarray, days: np.ndarray, through_midnight: bool) -> np.ndarray:
    """A straight line joins a hole's two sides. One that reaches midnight holds its one side."""
    values = values.copy()
    for start, stop, *ends in zero_runs(values, days).itertuples(index=False):
        sides = [side for side in ends if not np.isnan(side)]
        if len(sides) >= (1 if through_midnight else 2) and max(sides) >= HIGH:
            values[start:stop] = np.linspace(sides[0], sides[-1], stop - start + 2)[1:-1]
    return values
