"""Fuel, starts and other running costs, and the emissions that go with them."""

import numpy as np

from robust.model.builder import Builder, scaled
from robust.model.families.commitment import committed


def add(b: Builder) -> None:
    inputs = b.inputs
    fuel = inputs.names("fuels").get_indexer(inputs.fixed("resources", "fuel"))

    def of_fuel(column: str) -> np.ndarray:
        # The added last column is for resources with no fuel.
        return np.pad(inputs.hourly("fuels", column, 0.0), ((0, 0), (0, 1)))[:, fuel]

    def own(column: str) -> np.ndarray:
        return inputs.hourly("resources", column)

    no_load, per_start = own("no_load_mmbtu_per_mw_h"), 1 / inputs.hour_column("duration_h")
    heat_rate = own("heat_rate_mmbtu_per_mwh") + no_load * ~committed(inputs)
    burning = [(heat_rate, b["output"])]
    idling = [(no_load, b["online"]), (own("start_mmbtu_per_mw") * per_start, b["start"])]
    magnitude = magnitude_of(b, "output", "resources", own("floor") < 0)
    for kind in ("fuel", "carbon"):
        b.pay_hourly(kind, "resources", f"{kind}_usd_per_mmbtu", burning, magnitude)
        b.pay_hourly(kind, "resources", f"{kind}_usd_per_mmbtu", idling)
    shedding = inputs.of_kind("shedding")
    for kind, chosen in (("operations", ~shedding), ("unserved", shedding)):
        b.pay_hourly(kind, "resources", "variable_usd_per_mwh", [(chosen, b["output"])], magnitude)
    b.charge_hourly("unserved_mwh", [(shedding, b["output"])])
    b.pay_hourly("operations", "resources", "charge_usd_per_mwh", [(1, b["charge"])])
    b.pay_hourly("operations", "resources", "start_usd_per_mw", [(per_start, b["start"])])

    from_fuel = scaled(of_fuel("co2_t_per_mmbtu"), [*burning, *idling])
    b.terms["emissions"] = [(own("co2_t_per_mwh"), b["output"]), *from_fuel]
    b.charge_hourly("emissions_t", b.terms["emissions"])
    zone = inputs.zone_of("resources")
    b.pay_hourly("carbon", "zones", "carbon_usd_per_t", b.terms["emissions"], rows=zone)


def magnitude_of(b: Builder, name: str, table: str, signed: np.ndarray) -> np.ndarray:
    """The absolute value of a variable that can be negative, for pricing cost uncertainties."""
    magnitude = b.hourly(f"{name}_magnitude", b.inputs.names(table), signed)
    for sign in (1, -1):
        b.rows("magnitude", [(1, magnitude), (sign, b[name])], ">=", 0, signed)
    return magnitude
