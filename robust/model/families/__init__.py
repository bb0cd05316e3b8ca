"""The constraint families, in the order they are added: each may use what those above it define.

Each file opens with its reason, its equations and what their shadow prices mean. `b.limit` keeps
a row that PyPSA has written, and `b.rows` adds ours. Hours wrap around within their day.
"""

from robust.model.families import (
    capacity,
    capacity_costs,
    commitment,
    deliverability,
    derating,
    dispatch,
    emissions,
    interfaces,
    load,
    paths,
    projects,
    ramps,
    reliability,
    reserve_margins,
    reserves,
    rules,
    running_costs,
    shares,
    shedding,
    shifting,
    storage,
    voltage_law,
)

FAMILIES = (
    capacity.add,
    capacity_costs.add,
    derating.add,
    projects.add,
    load.add,
    shedding.add,
    paths.add,
    voltage_law.add,
    interfaces.add,
    commitment.add,
    reserves.add,
    dispatch.add,
    ramps.add,
    storage.add,
    shifting.add,
    running_costs.add,
    reliability.add,
    deliverability.add,
    emissions.add,
    shares.add,
    reserve_margins.add,
    rules.add,
)
