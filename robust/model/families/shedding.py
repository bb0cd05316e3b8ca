"""Load can be shed at a price, so that every future is feasible for every first stage.

    0  <=  segment  <=  max_share * load               for each priced segment
    shed  =  sum of segments  <=  load

With no shedding table, one segment sheds everything at the value of lost load. The shadow price
is what one more MW of that demand response would save in that hour.
"""

from typing import NamedTuple

import numpy as np

from robust.model.builder import Builder
from robust.model.families.load import load_shape
from robust.model.inputs import Inputs, remembered


class Segment(NamedTuple):
    variable: str
    most_per_peak_mw: np.ndarray
    usd_per_mwh: np.ndarray
    # Below the full price it is demand response, and otherwise load that is cut off.
    voluntary: np.ndarray


def add(b: Builder) -> None:
    inputs, segments = b.inputs, shedding_segments(b.inputs)
    peak = b["lever_load_scale"][inputs.year_of_hour]
    for segment in segments:
        b.limit("shedding", b[segment.variable], ">=", 0)
        b.limit("shedding", b[segment.variable], "<=", segment.most_per_peak_mw, peak)
        b.ledger.count_hourly("unserved", [(segment.usd_per_mwh, b[segment.variable])])
    if len(segments) > 1:
        shed = b.hourly("shed", inputs.names("zones"))
        b.rows("shedding", [*((1, b[s.variable]) for s in segments), (-1, shed)], "=")
        b.limit("shedding", shed, "<=", load_shape(inputs)[0].clip(0), peak)
    b.terms["demand_response"] = [(s.voluntary, b[s.variable]) for s in segments]
    b.terms["lost_load"] = [(~s.voluntary, b[s.variable]) for s in segments]
    b.ledger.count_hourly("unserved_mwh", [(1, b["shed"])])
    b.report_slack("shed", "Unserved energy", "MWh", inputs.yearly_total(inputs.load_mw), True)


@remembered
def shedding_segments(inputs: Inputs) -> list[Segment]:
    price_share = inputs.hourly("shedding", "price_share", 0.0)
    max_share = inputs.hourly("shedding", "max_share", 0.0)
    if not price_share.size:
        price_share = max_share = np.ones((len(inputs.hours), 1))
    price = inputs.case.settings.penalties.lost_load_usd_per_mwh
    sheddable, count = load_shape(inputs)[0].clip(0) * np.isfinite(price), price_share.shape[1]
    return [
        Segment(
            "shed" if count == 1 else f"shed_{number}",
            max_share[:, [number]] * sheddable,
            price_share[:, [number]] * np.nan_to_num(price, posinf=0),
            price_share[:, [number]] < 1,
        )
        for number in range(count)
    ]
