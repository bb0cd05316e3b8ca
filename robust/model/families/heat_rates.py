"""A plant can burn more for each further MWh as its output rises.

    extra  >=  sum over segments up to s of rise * (output - from_output * online)     heat_rate
    0  <=  extra  <=  output * the extra at full load

`rise` is a segment's heat rate less the one before it, and `extra` is fuel. The upper limit keeps a
plant that is paid to burn fuel from burning it without end. With commitment off, a committed plant
burns its full-load average. The shadow price is the cost of that fuel.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.commitment import online_capacity
from robust.model.inputs import Inputs, remembered


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("resources")
    b.terms["segment_fuel"] = []
    if not len(inputs.names("heat_rates")):
        return
    plant, (slope, offset) = inputs.named_in("heat_rates", "asset", "resources"), _lines(inputs)
    curved = names.isin(inputs.names("heat_rates")) & ~_is_averaged(inputs)
    extra = b.hourly("segment_fuel", names, curved)
    above = [(-slope, b["output"][:, plant]), (offset, online_capacity(b)[:, plant])]
    b.rows("heat_rate", [(1, extra[:, plant]), *above], ">=", 0, curved[plant])
    most = _average_at(inputs, np.maximum(inputs.hourly("resources", "availability"), 1))
    b.rows("heat_rate", [(1, extra), (-most, b["output"])], "<=", 0, curved)
    b.terms["segment_fuel"] = [(1, extra)]


@remembered
def averaged(inputs: Inputs) -> np.ndarray | float:
    """What the segments add to the heat rate of plant that would be committed, but is not."""
    if not len(inputs.names("heat_rates")):
        return 0.0
    full_load = np.ones((len(inputs.hours), len(inputs.names("resources"))))
    return _average_at(inputs, full_load) * _is_averaged(inputs)


def _is_averaged(inputs: Inputs) -> np.ndarray:
    return inputs.fixed("resources", "committed") & (not inputs.case.settings.operations.commitment)


def _average_at(inputs: Inputs, load: np.ndarray) -> np.ndarray:
    """Hours by resources: extra fuel for each MWh, at this output for each MW online."""
    plant, (slope, offset) = inputs.named_in("heat_rates", "asset", "resources"), _lines(inputs)
    most = np.zeros(load.shape)
    np.maximum.at(most.T, plant, (slope - offset / load[:, plant]).T)
    return most


@remembered
def _lines(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """Hours by segments: in each, extra fuel is `slope * output - offset * online`."""
    slopes, offsets = np.zeros((2, len(inputs.years), len(inputs.pairs("heat_rates"))))
    for year in range(len(inputs.years)):
        rows = inputs.rows("heat_rates", year).sort_values("from_output", kind="stable")
        own = inputs.rows("resources", year)["heat_rate_mmbtu_per_mwh"]
        slope = rows["heat_rate_mmbtu_per_mwh"] - own[rows.index.get_level_values(0)].to_numpy()
        rise = slope - slope.groupby(level=0).shift(fill_value=0)
        at = inputs.pairs("heat_rates").get_indexer(rows.index)
        slopes[year, at] = slope
        offsets[year, at] = (rise * rows["from_output"]).groupby(level=0).cumsum()
    return slopes[inputs.year_of_hour], offsets[inputs.year_of_hour]
