"""Annuities from overnight costs, and a year's weight from the years that it covers."""

from typing import Any

import numpy as np


def annuity(overnight: Any, rate: Any, life_yr: Any) -> Any:
    """The payment at the end of each year that repays a cost: r / (1 - (1 + r)^-n) of it."""
    rate, life_yr = np.asarray(rate, float), np.asarray(life_yr, float)
    with np.errstate(all="ignore"):
        factor = np.where(rate == 0, 1 / life_yr, rate / -np.expm1(-life_yr * np.log1p(rate)))
    return overnight * factor


def weight_years(first: int, last: int, start: int, rate: float) -> float:
    """The years from `first` to `last`, each discounted to `start`."""
    return sum((1 + rate) ** (start - year) for year in range(first, last + 1))
