"""Fuel, starts and other running costs, and the emissions that go with them."""

import numpy as np

from robust.model.builder import Builder, scaled
from robust.model.families.commitment import committed


def add(b: Builder) -> None:
    inputs = b.inputs
    assets = inputs.asset_positions(inputs.names("resources"))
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
    for kind, item, column in (
        ("fuel", "fuel", "price_usd_per_mmbtu"),
        ("carbon", "running", "carbon_usd_per_mmbtu"),
    ):
        b.charge_hourly(kind, scaled(of_fuel(column), burning), item, assets, magnitude)
        b.charge_hourly(kind, scaled(of_fuel(column), idling), item, assets)
    shedding = inputs.of_kind("shedding")
    variable = [(own("variable_usd_per_mwh"), b["output"])]
    b.charge_hourly("operations", scaled(~shedding, variable), "running", assets, magnitude)
    b.charge_hourly("unserved", scaled(shedding, variable), "running", assets)
    b.charge_hourly("unserved_mwh", [(shedding, b["output"])])
    others = [
        (own("charge_usd_per_mwh"), b["charge"]),
        (own("start_usd_per_mw") * per_start, b["start"]),
    ]
    b.charge_hourly("operations", others, "running", assets)

    from_fuel = scaled(of_fuel("co2_t_per_mmbtu"), [*burning, *idling])
    b.terms["emissions"] = [(own("co2_t_per_mwh"), b["output"]), *from_fuel]
    b.charge_hourly("emissions_t", b.terms["emissions"])


def magnitude_of(b: Builder, name: str, table: str, signed: np.ndarray) -> np.ndarray:
    """The absolute value of a variable that can be negative, for pricing cost uncertainties."""
    magnitude = b.hourly(f"{name}_magnitude", b.inputs.names(table), signed)
    for sign in (1, -1):
        b.rows("magnitude", [(1, magnitude), (sign, b[name])], ">=", 0, signed)
    return magnitude
