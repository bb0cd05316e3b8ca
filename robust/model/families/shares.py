"""Least shares of retail sales from credited resources: renewable, zero-carbon and the like."""

import numpy as np

from robust.model.builder import Builder, Term, into, scaled
from robust.model.inputs import Inputs


def add(b: Builder) -> None:
    inputs, policies = b.inputs, b.inputs.names("shares")
    if not len(policies):
        return
    year, weight_h = inputs.year_of_hour, inputs.hour_column("weight_h")
    need_mwh = np.zeros((len(inputs.years), len(policies)))
    terms: list[Term] = []
    for position, policy in enumerate(policies):
        share = hourly_by(inputs, "shares", policy, "share", "zones")
        of_load = share * inputs.hourly("zones", "retail_share")
        losses = share * hourly_by(inputs, "shares", policy, "storage_losses", "zones")
        met = [
            (hourly_by(inputs, "credits", policy, "credit", "resources"), b["output"]),
            # Output thrown away earns nothing, and load that is cut off was not sold.
            (-1.0 * (share > 0), b["surplus"]),
            *scaled(of_load, b.terms["lost_load"]),
            *scaled(-of_load, b.terms["load"]),
            *scaled(-losses[:, inputs.zone_of("resources")], b.terms["storage_losses"]),
        ]
        terms += into(year[:, None] * len(policies) + position, scaled(weight_h, met))
        need_mwh[:, position] = np.bincount(year, (weight_h * of_load * inputs.load_mw).sum(axis=1))
    price = inputs.case.settings.penalties.share_usd_per_mwh
    short = b.slack("Energy share shortfall", policies, price, "MWh", need_mwh, need_mwh > 0)
    b.rows("energy_share", [(1, short), *terms], ">=", 0, need_mwh > 0, policies, "MWh")


def hourly_by(
    inputs: Inputs, table: str, policy: str, column: str, over: str, absent: float = 0.0
) -> np.ndarray:
    """One policy's column of a (policy, thing) table, as hours by the things in `over`."""
    values = []
    for year in range(len(inputs.years)):
        cells = inputs.rows(table, year)[column].astype(float)
        own = cells[cells.index.get_level_values(0) == policy].droplevel(0)
        values.append(own.reindex(inputs.names(over), fill_value=absent).to_numpy())
    return np.array(values)[inputs.year_of_hour]
