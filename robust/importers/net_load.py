"""Load less wind, sun and water, under the mixes that a plan might come to.

Which days are scarce depends on what is built, and that is not known until the days are chosen.
So they are judged under many mixes at once.
"""

import numpy as np

from robust.case.case import Case
from robust.case.schema import STORING_KINDS

# Output that follows the weather, before curtailment, as a share of the year's load.
_SHARES = (0.5, 1.0, 1.5)
# Candidates are grouped by the shape of their output, as their labels may say nothing.
_FAMILIES = 3


def net_loads(case: Case, year: int) -> np.ndarray:
    """Mixes by hours, for all zones together, as a share of the mean load.

    The first mix is the existing plant. The others add candidates up to each of `_SHARES`: evenly
    among their families, and with half of the energy set aside for each family in turn.
    """
    load_mw = case.load_mw(year).sum(axis=1).to_numpy()
    rows, assets = case.table("resources", year), case.assets(year)
    rows = rows[~rows["kind"].isin(("shiftable", "shedding"))]
    storing = rows["kind"].isin(STORING_KINDS)
    per_mw = case.series(rows["inflow"].where(storing, rows["availability"]), year)
    weather = (np.ptp(per_mw, axis=0) > 0) & (rows["kind"] != "thermal").to_numpy()
    inflow_mw = case.series(rows["inflow_mw"][storing], year).sum(axis=1)
    existing_mw = per_mw[:, weather] @ rows["existing_mw"].to_numpy()[weather] + inflow_mw

    room = assets["max_new_mw"].where(assets["can_build"], 0)
    at_sites = room.groupby(assets["resource"]).sum().reindex(rows.index, fill_value=0)
    room_mw = (room[rows.index] + at_sites).to_numpy()
    candidates = weather & (room_mw > 0) & (per_mw.mean(axis=0) > 0)
    mixes = [np.zeros(len(load_mw))]
    if candidates.any():
        factors = per_mw[:, candidates].mean(axis=0)
        shapes, most_mean_mw = per_mw[:, candidates] / factors, room_mw[candidates] * factors
        family = ward_clusters(shapes.T, _FAMILIES)
        count = family.max() + 1
        leans = np.vstack([np.full(count, 1 / count), (np.eye(count) + 1 / count) / 2])
        for share in _SHARES:
            if (wanted_mw := share * load_mw.mean() - existing_mw.mean()) > 0:
                mixes += [shapes @ _allot(wanted_mw * lean, family, most_mean_mw) for lean in leans]
    return (load_mw - existing_mw - np.array(mixes)) / (np.abs(load_mw).mean() or 1)


def _allot(wanted_mw: np.ndarray, family: np.ndarray, most_mw: np.ndarray) -> np.ndarray:
    """Each family's mean output, shared among its members as far as they have room."""
    offered_mw = np.minimum(most_mw, wanted_mw[family])
    return offered_mw * np.minimum(wanted_mw / np.bincount(family, offered_mw), 1)[family]


def ward_clusters(rows: np.ndarray, count: int) -> np.ndarray:
    """Each row's cluster, from 0."""
    from sklearn.cluster import AgglomerativeClustering  # takes a second to import

    if len(rows) <= count:
        return np.arange(len(rows))
    return AgglomerativeClustering(count).fit_predict(rows)
