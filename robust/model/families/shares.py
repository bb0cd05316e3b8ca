"""A least share of retail sales must come from credited resources: renewable, clean and the like.

    sum_h weight[h] * (credit * output - surplus) + shortfall
        >=  sum_h weight[h] * share * (retail sales + losses of storage and paths, if counted)

Output that is thrown away earns nothing, and load that is cut off was not sold. The shadow price
is the price of a credit, in USD/MWh.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.paths import sent_per_mw
from robust.model.terms import Term, minus, scaled, summed


def add(b: Builder) -> None:
    inputs, policies = b.inputs, b.inputs.names("shares")
    if not len(policies):
        return
    year, weight_h = inputs.hour_column("year"), inputs.hour_column("weight_h")
    need_mwh = np.zeros((len(inputs.years), len(policies)))
    spare: list[Term] = []
    either_way = [*b.terms["forward_flow"], *b.terms["reverse_flow"]]
    for position, policy in enumerate(policies):
        share = inputs.of_policy("shares", policy, "share", "zones")
        of_load = share * inputs.hourly("zones", "retail_share")
        of_losses = share * inputs.of_policy("shares", policy, "storage_losses", "zones")
        of_paths = share * inputs.of_policy("shares", policy, "path_losses", "zones")
        ends = sum(of_paths[:, inputs.zone_of("paths", end)] for end in ("from_zone", "to_zone"))
        credit = inputs.of_policy("credits", policy, "credit", "resources")
        credited = [
            (credit, b["output"]),
            (credit * inputs.of_kind("connection"), b["sent"]),
            (-1.0 * (share > 0), b["surplus"]),
        ]
        needed = [
            *scaled(of_load, [*b.terms["load"], *minus(b.terms["lost_load"])]),
            *scaled(of_losses[:, inputs.zone_of("resources")], b.terms["storage_losses"]),
            *scaled(ends * (sent_per_mw(inputs) - 1), either_way),
        ]
        hourly = scaled(weight_h, [*credited, *minus(needed)])
        spare += summed(hourly, year, position, of=len(policies))
        need_mwh[:, position] = inputs.yearly_total(of_load * inputs.load_mw).sum(axis=1)
    price = inputs.case.settings.penalties.share_usd_per_mwh
    short = b.slack(
        "Energy share shortfall", policies, price, "MWh", need_mwh, need_mwh > 0,
        priced_in=("shares", "penalty_usd_per_mwh"),
    )  # fmt: skip
    b.rows("energy_share", [*spare, (1, short)], ">=", 0, need_mwh > 0, policies, "MWh")
