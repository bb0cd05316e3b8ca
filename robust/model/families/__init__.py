"""The constraint families, in the order they are added. docs/model.md gives their equations."""

from robust.model.families import (
    capacity,
    commitment,
    deliverability,
    dispatch,
    emissions,
    load,
    paths,
    ramps,
    reliability,
    reserve_margins,
    reserves,
    rules,
    running_costs,
    shares,
    shifting,
    storage,
)

FAMILIES = (
    capacity.add,
    load.add,
    paths.add,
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
