"""Regulation, held both ways, and spinning reserve, held upwards, as GenX defines them."""

import numpy as np

from robust.model.builder import Builder, into, scaled
from robust.model.families.capacity import hourly_capacity
from robust.model.families.load import zone_total

PRODUCTS = ("regulation", "spinning")


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("resources")
    offered = inputs.names("reserves") if inputs.case.settings.operations.reserves else []
    able = inputs.of_kind("thermal", "renewable", "hydro", "reservoir", "storage")
    if len(offered):
        b.lever("reserves", "contingency_mw", family="reserve")
    for product in PRODUCTS:
        share = inputs.hourly("resources", f"{product}_share") * able * (product in offered)
        held = b.hourly(product, names, share > 0)
        # Storage also holds reserve by charging more or less.
        charging = b.hourly(f"{product}_charging", names, (share > 0) & inputs.of_kind("storage"))
        if product not in offered:
            continue
        both = [(1, held), (1, charging)]
        most = scaled(-share * headroom(b), b.terms["running_capacity"])
        b.rows("reserve_offer", [*both, *most], "<=", 0, share > 0)
        b.pay_hourly("operations", "resources", f"{product}_usd_per_mwh", both)
        _requirement(b, product, both)


def headroom(b: Builder) -> np.ndarray:
    """The share of running capacity that output and reserves may take together."""
    availability = b.inputs.hourly("resources", "availability")
    return np.where(b.inputs.of_kind("hydro"), np.maximum(availability, 1), availability)


def _requirement(b: Builder, product: str, held: list[tuple[int, np.ndarray]]) -> None:
    inputs, year = b.inputs, b.inputs.year_of_hour
    position = [inputs.names("reserves").get_loc(product)]

    def setting(column: str, absent: float = 0.0) -> np.ndarray:
        return inputs.hourly("reserves", column, absent)[:, position]

    cells = inputs.yearly("reserves", "zones", "")[:, position[0]]
    zones = np.array([inputs.in_zones(cell) for cell in cells])[year]
    renewable = inputs.of_kind("renewable") * zones[:, inputs.zone_of("resources")]
    available = renewable * inputs.hourly("resources", "availability")
    from_renewables = (-setting("renewable_share") * available, hourly_capacity(b, "resources"))
    need_mw = setting("load_share") * (inputs.load_mw * zones).sum(axis=1, keepdims=True)
    need_mwh = np.bincount(year, (need_mw * inputs.hour_column("weight_h")).ravel())[:, None]
    priced = np.isfinite(setting("shortfall_usd_per_mwh", np.inf))
    short = b.slack("Reserve shortfall", [product], 0.0, "MWh", need_mwh, priced, hourly=True)
    b.pay_hourly(
        "penalties", "reserves", "shortfall_usd_per_mwh", [(1, short)], rows=np.array(position)
    )
    terms = [
        (1, short),
        *into(np.arange(len(year))[:, None], [*held, from_renewables]),
        *zone_total(b, "load", -setting("load_share") * zones),
        (-1, b["lever_contingency_mw"][year][:, position]),
    ]
    b.rows(f"{product}_reserve", terms, ">=", np.zeros((len(year), 1)))
