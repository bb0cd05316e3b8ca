"""A case as one PyPSA network, its planning years end to end, and the model built on it.

PyPSA gives the dispatch variables and each zone's balance. Its limits assume one capacity for
all years and storage that runs on across days, so the constraint families replace them.
"""

import numpy as np
import pandas as pd
import pypsa

from robust.case.case import Case
from robust.model.builder import Builder
from robust.model.families import FAMILIES
from robust.model.inputs import Inputs
from robust.model.library import without_own_limits
from robust.model.movable import Movable
from robust.model.program import ABSENT, LinearProgram

STORING = ("storage", "store", "reservoir", "shiftable")
MODEL_OPTIONS = {"include_objective_constant": False}
# Zone-level quantities that enter the balance as generators, with their signs.
_ZONE_TERMS = {"shed": 1, "surplus": -1, "load_change": -1}


def build_network(inputs: Inputs) -> pypsa.Network:
    network = pypsa.Network()
    network.set_snapshots(pd.RangeIndex(len(inputs.hours), name="snapshot"))
    zones = inputs.names("zones")
    network.add("Bus", zones)
    load = pd.DataFrame(inputs.load_mw, network.snapshots, zones)
    network.add("Load", zones, bus=zones.to_numpy(), p_set=load)
    for name, sign in _ZONE_TERMS.items():
        # PyPSA needs some cost to build a model. The ledger's costs replace it.
        network.add(
            "Generator", f"{name} " + zones, bus=zones.to_numpy(), sign=sign, marginal_cost=1
        )
    resources, storing = "resource " + inputs.names("resources"), inputs.of_kind(*STORING)
    for component, chosen in (("Generator", ~storing), ("StorageUnit", storing)):
        if chosen.any():
            network.add(component, resources[chosen], bus=inputs.fixed("resources", "zone")[chosen])
    _add_paths(network, inputs)
    return network


def path_efficiency(inputs: Inputs) -> np.ndarray:
    """MW that arrive for each MW that leaves, hours by paths."""
    kind, half_loss = inputs.fixed("paths", "kind"), inputs.hourly("paths", "loss_share") / 2
    choices = (1 - half_loss) / (1 + half_loss), inputs.hourly("paths", "efficiency")
    return np.select([kind == "path", kind == "link"], choices, 1.0)


def _add_paths(network: pypsa.Network, inputs: Inputs) -> None:
    """Every path is a link, and one with losses or hurdle rates each way is two."""
    paths, kind = inputs.names("paths"), inputs.fixed("paths", "kind")
    ends = inputs.fixed("paths", "from_zone"), inputs.fixed("paths", "to_zone")
    efficiency = path_efficiency(inputs)
    for prefix, chosen, (start, end) in (
        ("forward ", np.full(len(paths), True), ends),
        ("reverse ", kind == "path", ends[::-1]),
    ):
        if chosen.any():
            names = prefix + paths[chosen]
            hourly = pd.DataFrame(efficiency[:, chosen], network.snapshots, names)
            network.add("Link", names, bus0=start[chosen], bus1=end[chosen], efficiency=hourly)


def add_families(network: pypsa.Network, inputs: Inputs) -> LinearProgram:
    """The network's `extra_functionality`."""
    model = network.model
    model.remove_constraints([name for name in model.constraints if "nodal_balance" not in name])
    builder = Builder(inputs, model)

    def labels(variable: str, prefix: str, names: pd.Index) -> np.ndarray:
        if variable not in model.variables:
            return np.full((len(inputs.hours), len(names)), ABSENT)
        table = model[variable].labels.transpose("snapshot", "name").to_pandas()
        return table.reindex(columns=f"{prefix} " + names, fill_value=ABSENT).to_numpy(dtype=int)

    zones, resources, paths = (inputs.names(table) for table in ("zones", "resources", "paths"))
    for name in _ZONE_TERMS:
        builder.adopt(name, zones, labels("Generator-p", name, zones))
    for name in ("forward", "reverse"):
        builder.adopt(name, paths, labels("Link-p", name, paths))
    outputs = (
        labels(name, "resource", resources) for name in ("Generator-p", "StorageUnit-p_dispatch")
    )
    builder.adopt("output", resources, np.maximum(*outputs))
    builder.adopt("charge", resources, labels("StorageUnit-p_store", "resource", resources))
    builder.adopt("level", resources, labels("StorageUnit-state_of_charge", "resource", resources))
    for family in FAMILIES:
        family(builder)
    return builder.finish()


def build_program(case: Case, movable: Movable | None = None) -> LinearProgram:
    inputs = Inputs(case, movable)
    network = build_network(inputs)
    with without_own_limits(network):
        network.optimize.create_model(consistency_check=False, **MODEL_OPTIONS)
    return add_families(network, inputs)
