"""Solar, wind and storage can share a grid connection or an inverter that is smaller than they are
together, and a battery can have a charger of its own size.

    sent - drawn  =  sum of per_output * output + per_charge * charge               connection
    sent + drawn + reserves and pledges behind it  <=  availability * K

A connection pays its variable cost on what is sent. The shadow price is what one more MW of it
would earn in that hour.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.terms import Term, summed


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("resources")
    shared = names.isin(inputs.names("connections"))
    sent, drawn = (b.hourly(name, names, shared) for name in ("sent", "drawn"))
    if not shared.any():
        return
    own, behind = (inputs.named_in("connections", k, "resources") for k in ("connection", "asset"))
    per_output, per_charge = (
        inputs.by_pair("connections", f"per_{c}") for c in ("output", "charge")
    )

    def through(factor: np.ndarray, *variables: str) -> list[Term]:
        terms = [(factor, b[variable][:, behind]) for variable in variables]
        return summed(terms, thing=own, of=len(names))

    flow = [*through(per_output, "output"), *through(per_charge, "charge")]
    b.rows("connection", [*flow, (-1, sent), (1, drawn)], "=", 0, shared)
    held = [
        *through(abs(per_output), "regulation", "spinning", "pledged"),
        *through(abs(per_charge), "regulation_charging", "released"),
    ]
    # Any other resource lends its whole capacity, and has its own use for these two columns.
    plain = inputs.of_kind("connection")
    share = np.where(plain, inputs.hourly("resources", "availability"), 1)
    room = (-share, hourly_capacity(b, "resources"))
    b.rows("connection", [(1, sent), (1, drawn), *held, room], "<=", 0, shared)
    b.ledger.pay_hourly("operations", "resources", "variable_usd_per_mwh", [(plain, sent)])
