"""Load in the future at hand, and output that has nowhere to go. The balance is PyPSA's.

    output - charge + inflows + shed - surplus  =  nominal load + load_change          balance
    nominal load + load_change  =  shape[h] * peak in this future                      load
    surplus  >=  0,  and = 0 if its price is inf                                       surplus

The balance's shadow price, over the hour's weight, is the zone's energy price in USD/MWh. That of
`load` is the same, and that of `surplus` is how far the price stands above its floor.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.inputs import Inputs, remembered
from robust.model.levers import lever


def add(b: Builder) -> None:
    inputs, price = b.inputs, b.inputs.case.settings.penalties.surplus_usd_per_mwh
    shape, unscaled_peak_mw = load_shape(inputs)
    # A zone without load has no rows that follow it.
    most = np.where(inputs.figure("zones", "load_scale") > 0, np.inf, 0)
    peak = lever(b, "zones", "load_scale", unscaled_peak_mw, holds=(0, most))
    load = b.terms["load"] = [(shape, peak[inputs.year_of_hour])]
    b.rows("load", [*load, (-1, b["load_change"])], "=", inputs.load_mw)

    b.limit("surplus", b["surplus"], ">=", 0)
    if np.isfinite(price):
        b.ledger.count_hourly("penalties", [(price, b["surplus"])])
        b.report_slack(
            "surplus", "Surplus energy", "MWh", inputs.yearly_total(inputs.load_mw), True
        )
    else:
        b.limit("surplus", b["surplus"], "<=", 0)


@remembered
def load_shape(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """Each hour's share of its year's peak, and those peaks before `load_scale`."""
    unscaled_mw, year = inputs.figure("zones", "load_mw", 0.0), inputs.year_of_hour
    peak_mw = np.zeros((len(inputs.years), unscaled_mw.shape[1]))
    np.maximum.at(peak_mw, year, np.abs(unscaled_mw))
    return unscaled_mw / np.where(peak_mw > 0, peak_mw, 1)[year], peak_mw
