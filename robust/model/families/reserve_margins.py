"""Hourly capacity margins, as GenX defines them."""

import numpy as np

from robust.model.builder import Builder, into, scaled
from robust.model.families.capacity import hourly_capacity
from robust.model.families.load import zone_total
from robust.model.families.shares import hourly_by


def add(b: Builder) -> None:
    inputs, hours = b.inputs, np.arange(len(b.inputs.hours))[:, None]
    for policy in inputs.names("reserve_margins"):
        margin = hourly_by(inputs, "reserve_margins", policy, "margin", "zones", np.nan)
        covered, needed = np.isfinite(margin), np.nan_to_num(1 + margin)
        credit = hourly_by(inputs, "credits", policy, "credit", "resources")
        # Thermal plant counts in full, renewables as available, and the rest as dispatched.
        thermal, variable = inputs.of_kind("thermal"), inputs.of_kind("renewable", "must_run")
        standing = thermal + variable * inputs.hourly("resources", "availability")
        offered = [
            (credit * standing, hourly_capacity(b, "resources")),
            *scaled(credit * ~(thermal | variable), [(1, b["output"]), (-1, b["charge"])]),
            *scaled(hourly_by(inputs, "credits", policy, "credit", "paths"), b.terms["net_flow"]),
        ]
        need_mwh = (inputs.hour_column("weight_h") * needed * inputs.load_mw).sum(axis=1)
        against = np.bincount(inputs.year_of_hour, need_mwh)[:, None]
        price = inputs.case.settings.penalties.reserve_margin_usd_per_mwh
        applies = covered.any(axis=1, keepdims=True)
        short = b.slack("Reserve margin shortfall", [policy], price, "MWh", against, applies, True)
        terms = [
            (1, short),
            *into(hours, offered),
            *zone_total(b, "demand_response", covered),
            *zone_total(b, "load", -needed),
        ]
        b.rows("reserve_margin", terms, ">=", 0, applies)
