"""A plan in one future, as the model's own PyPSA network with the solution on it.

Capacities are held at the plan's, so PyPSA's `optimize` solves the dispatch again. Where it would
solve another problem than ours, `network.meta["notes"]` says why.
"""

from typing import Any

import numpy as np
import pypsa

from robust.case.case import Case
from robust.model.inputs import Inputs
from robust.model.network import build_network, list_carriers
from robust.model.program import LinearProgram
from robust.quiet import quiet_pypsa
from robust.solve.readout.export.capacities import hold_capacities
from robust.solve.readout.export.dispatch import put_dispatch
from robust.solve.readout.export.limits import add_annual_limits
from robust.solve.readout.export.notes import costs_by_year, notes
from robust.solve.readout.export.solved import Solved
from robust.solve.readout.export.storage import put_storage


def solved_network(
    case: Case, program: LinearProgram, solution: np.ndarray, meta: dict[str, Any]
) -> pypsa.Network:
    """The case's tables and the program's ledger hold that future's inputs and prices."""
    inputs = Inputs(case, frozenset())
    with quiet_pypsa():
        network = build_network(inputs, periods=True)
        solved = Solved(network, inputs, program, solution)
        hold_capacities(solved)
        put_dispatch(solved)
        put_storage(solved)
        add_annual_limits(solved)
        costs = costs_by_year(solved)
        network.meta = meta | {"annual_costs_usd": costs, "notes": notes(solved, costs)}
        _remove_scaffolding(solved)
        list_carriers(network)
        network.c["Carrier"].assign_colors(palette="tab20")
    return network


def _remove_scaffolding(solved: Solved) -> None:
    """The loads already hold the future's, and a zone may have nothing to shed or throw away."""
    generators = solved.network.c["Generator"]
    of_zones = [name for fleet in solved.fleets("zones") for name in solved.names(fleet)]
    empty = [name for name in of_zones if not generators.static.at[name, "p_nom"]]
    generators.static = generators.static.drop(empty)
    for attribute, series in generators.dynamic.items():
        generators.dynamic[attribute] = series.drop(columns=empty, errors="ignore")
