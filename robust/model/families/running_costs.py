"""What running costs each hour, and what it emits.

    fuel       =  heat_rate * output + no_load * online + segments' fuel + start_fuel * start
    captured   =  capture_share * co2_t_per_mmbtu * fuel,  with its own share for starts
    emissions  =  co2_t_per_mwh * output + charge_t_per_mwh * charge - captured
                  + co2_t_per_mmbtu * fuel,  unless that is biogenic
    cost       =  (fuel price + carbon) * fuel + variable * output + charging and start costs
                  + the zone's carbon price * emissions + disposal * captured

Without commitment, no-load fuel is part of the heat rate. These are costs and not limits, so they
have no shadow price.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.commitment import committed
from robust.model.families.heat_rates import averaged
from robust.model.inputs import Inputs
from robust.model.terms import scaled


def add(b: Builder) -> None:
    inputs, pay = b.inputs, b.ledger.pay_hourly

    def own(column: str) -> np.ndarray:
        return inputs.hourly("resources", column)

    per_start = 1 / inputs.hour_column("duration_h")
    burning = [(_heat_rate(inputs), b["output"])]
    idling = [(own("no_load_mmbtu_per_mw_h"), b["online"])] * int(committed(inputs).any())
    idling += b.terms["segment_fuel"]
    starting = [(own("start_mmbtu_per_mw") * per_start, b["start"])] * int(committed(inputs).any())
    magnitude = magnitude_of(b, "output", "resources", own("floor") < 0)
    for kind in ("fuel", "carbon"):
        pay(kind, "resources", f"{kind}_usd_per_mmbtu", burning, magnitude)
        pay(kind, "resources", f"{kind}_usd_per_mmbtu", [*idling, *starting])
    shedding = inputs.of_kind("shedding")
    for kind, chosen in (("operations", ~shedding), ("unserved", shedding)):
        pay(kind, "resources", "variable_usd_per_mwh", [(chosen, b["output"])], magnitude)
    b.ledger.count_hourly("unserved_mwh", [(shedding, b["output"])])
    pay("operations", "resources", "charge_usd_per_mwh", [(1, b["charge"])])
    pay("operations", "resources", "start_usd_per_mw", [(per_start, b["start"])])

    emissions = b.terms["emissions"] = [
        (co2_t_per_mwh(inputs), b["output"]),
        (own("charge_t_per_mwh"), b["charge"]),
        *scaled(_emitted_t_per_mmbtu(inputs, "capture_share"), idling),
        *scaled(_emitted_t_per_mmbtu(inputs, "start_capture_share"), starting),
    ]
    for column, fuel in (("capture_share", burning + idling), ("start_capture_share", starting)):
        captured = scaled(own(column) * _of_fuel(inputs, "co2_t_per_mmbtu"), fuel)
        pay("operations", "resources", "disposal_usd_per_t", captured)
    b.ledger.count_hourly("emissions_t", emissions)
    pay("carbon", "zones", "carbon_usd_per_t", emissions, rows=inputs.zone_of("resources"))


def co2_t_per_mwh(inputs: Inputs) -> np.ndarray:
    from_fuel = _emitted_t_per_mmbtu(inputs, "capture_share") * _heat_rate(inputs)
    return inputs.hourly("resources", "co2_t_per_mwh") + from_fuel


def _emitted_t_per_mmbtu(inputs: Inputs, captured: str) -> np.ndarray:
    share = 1.0 - inputs.hourly("resources", "biogenic") - inputs.hourly("resources", captured)
    return share * _of_fuel(inputs, "co2_t_per_mmbtu")


def running_usd_per_mwh(inputs: Inputs) -> np.ndarray:
    """All that one more MWh of output costs: PyPSA's marginal cost."""
    fuel = _of_fuel(inputs, "price_usd_per_mmbtu") + _of_fuel(inputs, "carbon_usd_per_mmbtu")
    captured = inputs.hourly("resources", "capture_share") * _of_fuel(inputs, "co2_t_per_mmbtu")
    fuel = fuel + captured * inputs.hourly("resources", "disposal_usd_per_t")
    carbon = inputs.hourly("zones", "carbon_usd_per_t")[:, inputs.zone_of("resources")]
    variable = inputs.hourly("resources", "variable_usd_per_mwh")
    return variable + fuel * _heat_rate(inputs) + carbon * co2_t_per_mwh(inputs)


def magnitude_of(b: Builder, name: str, table: str, signed: np.ndarray) -> np.ndarray:
    """A price that can be paid or earned may move against the plan either way, so an uncertainty
    about it is charged on the absolute value.

        magnitude  >=  quantity        magnitude  >=  -quantity

    The shadow price is the uncertainty's charge on one more MWh traded.
    """
    magnitude = b.hourly(f"{name}_magnitude", b.inputs.names(table), signed)
    for sign in (1, -1):
        b.rows("magnitude", [(1, magnitude), (sign, b[name])], ">=", 0, signed)
    return magnitude


def _heat_rate(inputs: Inputs) -> np.ndarray:
    no_load = inputs.hourly("resources", "no_load_mmbtu_per_mw_h") * ~committed(inputs)
    return inputs.hourly("resources", "heat_rate_mmbtu_per_mwh") + no_load + averaged(inputs)


def _of_fuel(inputs: Inputs, column: str) -> np.ndarray:
    """Hours by resources. The added last column is for those with no fuel."""
    fuel = inputs.names("fuels").get_indexer(inputs.fixed("resources", "fuel"))
    return np.pad(inputs.hourly("fuels", column, 0.0), ((0, 0), (0, 1)))[:, fuel]
