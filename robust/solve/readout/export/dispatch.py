"""Output, flows and load."""

import numpy as np
import pandas as pd

from robust.solve.readout.export.solved import Solved


def put_dispatch(solved: Solved) -> None:
    network, zones = solved.network, solved.inputs.names("zones")
    network.c["Load"].dynamic["p"] = pd.DataFrame(
        solved.inputs.load_mw.copy(), network.snapshots, pd.Index(zones, dtype=object, name="name")
    )
    for fleet in solved.fleets("Generator"):
        solved.put_hourly(fleet, p=solved[fleet.variables["p"]])
    for fleet in solved.fleets("Link"):
        sent = solved[fleet.variables["p"]]
        solved.put_hourly(fleet, p=sent, p0=sent, p1=-sent * fleet.hourly["efficiency"])
        for bus in (name for name in fleet.yearly if name not in ("bus0", "bus1")):
            if bus.startswith("bus"):
                gain = fleet.hourly[f"efficiency{bus[3:]}"] * (fleet.yearly[bus] != "")
                solved.put_hourly(fleet, **{f"p{bus[3:]}": -sent * gain})
    # PyPSA's statistics would count what a copy could give in other periods as curtailed.
    for fleet in solved.fleets("Generator", "StorageUnit", "Link"):
        limits = {"p_max_pu": fleet.hourly.get("p_max_pu", 1.0)}
        if np.any(fleet.hourly.get("p_min_pu", 0) > 0):
            limits["p_min_pu"] = fleet.hourly["p_min_pu"]
        solved.put_hourly(fleet, **limits)
    for fleet in solved.fleets("Line"):
        solved.put_hourly(fleet, p0=solved["forward"], p1=-solved["forward"])
