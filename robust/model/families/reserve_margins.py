"""Supply that could be called on must exceed load by a margin in every hour, as in GenX.

    sum of credit * offered + demand response + shortfall  >=  (1 + margin) * load

Thermal plant offers its capacity, renewables what is available, and the rest what they dispatch
and pledge. The shadow price is the hour's capacity price; summed over the hours, it is what one
more MW of need would cost in a year.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.levers import leeway
from robust.model.terms import scaled, summed


def add(b: Builder) -> None:
    inputs, price = b.inputs, b.inputs.case.settings.penalties.reserve_margin_usd_per_mwh
    thermal, variable = inputs.of_kind("thermal"), inputs.of_kind("renewable", "must_run")
    policies = inputs.names("reserve_margins")
    eased = leeway(b, "reserve_margin", policies)[inputs.year_of_hour]
    for position, policy in enumerate(policies):
        margin = inputs.of_policy("reserve_margins", policy, "margin", "zones", np.nan)
        covered, needed = np.isfinite(margin), np.nan_to_num(1 + margin)
        credit = inputs.of_policy("credits", policy, "credit", "resources")
        standing = thermal + variable * inputs.hourly("resources", "availability")
        offered = [
            (credit * standing, hourly_capacity(b, "resources")),
            *scaled(credit * ~(thermal | variable), [(1, b["output"]), (-1, b["charge"])]),
            *scaled(inputs.of_policy("credits", policy, "credit", "paths"), b.terms["net_flow"]),
            *scaled(credit, [(1, b["pledged"]), (-1, b["released"])]),
            *scaled(covered, b.terms["demand_response"]),
        ]
        need_mwh = inputs.yearly_total(needed * inputs.load_mw).sum(axis=1, keepdims=True)
        applies = covered.any(axis=1, keepdims=True)
        short = b.slack(
            "Reserve margin shortfall", [policy], price, "MWh", need_mwh, applies, True,
            ("reserve_margins", "penalty_usd_per_mwh"),
        )  # fmt: skip
        spare = summed([*offered, *scaled(-needed, b.terms["load"])])
        b.rows("reserve_margin", [*spare, (1, short), (1, eased[:, [position]])], ">=", 0, applies)
