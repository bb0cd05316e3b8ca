"""What a branch is in the electric grid: transmission or a converter, on a loop or not."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from robust.case.names import fold_header

_ELECTRICITY = re.compile(r"|(hv)?(ac|dc)|el(ec(tric(al|ity)?)?)?|power")
_NOT_A_WIRE = re.compile(
    r"electroly|fuelcell|charg(er|e$|ing)|heatpump|heater|boiler|turbine|[oc]cgt|chp$|pipeline"
)


def transmission_links(network: Any) -> set[str]:
    """The links that carry electricity from one bus to another.

    Buses are often left with PyPSA's default carrier, AC, whatever they hold. So a link's own
    carrier, or its name if it has none, can also mark it as a converter.
    """
    links, carriers = network.c["Link"].static, network.c["Bus"].static["carrier"]
    wired = carriers.index.isin(_wires(network)[["bus0", "bus1"]].to_numpy().ravel())
    electric = {c for c in carriers if _ELECTRICITY.fullmatch(fold_header(c))} | {*carriers[wired]}
    chosen = set()
    for name, link in links[links["active"]].iterrows():
        ends = {carriers[link["bus0"]], carriers[link["bus1"]]}
        # Where no carrier is known to be electricity, a link that keeps its carrier counts.
        carries_electricity = ends <= electric if electric else len(ends) == 1
        label = name if link["carrier"] in ("", carriers[link["bus0"]]) else link["carrier"]
        if carries_electricity and not _NOT_A_WIRE.search(fold_header(label)):
            chosen.add(name)
    return chosen


def is_on_a_loop(network: Any, kind: str, name: str) -> bool:
    buses, wires = network.c["Bus"].static.index, _wires(network)
    others = wires[wires["x_pu_eff"] < np.inf].drop((kind, name), errors="ignore")
    ends = tuple(buses.get_indexer(others[end]) for end in ("bus0", "bus1"))
    graph = coo_array((np.ones(len(others)), ends), shape=(len(buses), len(buses)))
    island = pd.Series(connected_components(graph, directed=False)[1], buses)
    return bool(island[wires.at[(kind, name), "bus0"]] == island[wires.at[(kind, name), "bus1"]])


def steering_transformers(network: Any) -> list[str]:
    """Those whose phase shift, their own or their type's, does not cancel around every loop."""
    buses, wires = network.c["Bus"].static.index, _wires(network)
    if not len(network.c["Transformer"].static):
        return []
    wires = wires[wires["x_pu_eff"] < np.inf]
    shifts = {"Transformer": network.get_switchable_as_dense("Transformer", "phase_shift").iloc[0]}
    degrees = pd.concat(shifts).reindex(wires.index).fillna(0)
    if not degrees.any():
        return []
    each = np.tile(np.arange(len(wires)), 2)
    ends = buses.get_indexer(pd.concat([wires["bus0"], wires["bus1"]]))
    signs = np.repeat([1.0, -1.0], len(wires))
    across = coo_array((signs, (each, ends)), shape=(len(wires), len(buses))).tocsr()
    # Shifts that cancel only move the buses' angles.
    angles = lsqr(across, degrees.to_numpy(), atol=1e-12, btol=1e-12, conlim=0)[0]
    steering = abs(degrees - across @ angles) > 1e-6
    limited = network.c["Transformer"].static["v_ang_max"] < np.inf
    return [name for (_, name), steers in steering[degrees != 0].items() if steers or limited[name]]


def _wires(network: Any) -> pd.DataFrame:
    """The lines and transformers in use."""
    columns = ["bus0", "bus1", "active", "x_pu_eff"]
    wires = pd.concat({kind: network.c[kind].static[columns] for kind in ("Line", "Transformer")})
    return wires[wires["active"].astype(bool)]
