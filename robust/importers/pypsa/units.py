"""Ramp limits and commitment, as rows of a case's units."""

from collections.abc import Callable
from math import inf

import numpy as np

from robust.importers.pypsa.capacity import Row
from robust.importers.pypsa.rules import Asset
from robust.importers.pypsa.series import Series

_RAMPS = {"up": "start_up", "down": "shut_down"}


def unit_row(series: Series, asset: Asset, cell: Callable[[str, np.ndarray], object]) -> Row | None:
    """None if it has neither. `cell` makes a cell of an attribute's values."""
    about = asset.about

    def values(attribute: str) -> np.ndarray:
        return series.values(asset.kind, asset.name, attribute)

    unlimited = about["p_nom"] == inf and not about["p_nom_extendable"]
    committed = about["committable"] and _can_commit(series, asset, unlimited)
    free = {
        way: np.isnan(values(f"ramp_limit_{way}")) & np.isnan(about[f"ramp_limit_{switch}"])
        for way, switch in _RAMPS.items()
    }
    if not committed and (unlimited or all(own.all() for own in free.values())):
        return None
    # A ramp that crosses its whole range is as good as none.
    whole = max(values("p_max_pu").max() - min(values("p_min_pu").min(), 0), 1)
    if committed and whole > 1 and any(own.any() for own in free.values()):
        problem = "with a range of over 1 per unit, it can be committed only with both ramp limits."
        series.source.refuse(asset.kind, [asset.name], "committable", problem, "Give them.")
    row: Row = {"asset": asset.called, "runs_on": len(series.years) > 1}
    for way, ours in zip(_RAMPS, list(_RAMPS)[:: 1 if asset.sign > 0 else -1], strict=True):
        ramp = np.where(free[way], whole, np.nan_to_num(values(f"ramp_limit_{way}"), nan=1))
        row[f"ramp_{ours}"] = cell(
            f"ramp_limit_{way}", ramp.clip(max=whole if not committed else 1e6)
        )
    if asset.serving[0] == series.years[0]:
        row["initial_mw"] = about["p_init"] * asset.sign
    return row | (_commitment(series, asset, cell) if committed else {})


def _can_commit(series: Series, asset: Asset, unlimited: bool) -> bool:
    about, least = asset.about, series.values(asset.kind, asset.name, "p_min_pu").min()
    if about["p_nom_mod"]:
        reason = "together with p_nom_mod, which PyPSA cannot linearize either"
    elif unlimited:
        reason = "with an infinite p_nom"
    elif asset.sign < 0 or series.values(asset.kind, asset.name, "p_max_pu").min() < 0:
        reason = "where it can only consume"
    elif about["p_nom_extendable"] and least < 0:
        reason = "where it is extendable and has a negative p_min_pu"
    else:
        return bool(about["p_nom_extendable"] or about["p_nom"] > 0)
    problem = f"commitment cannot carry over {reason}."
    series.source.refuse(asset.kind, [asset.name], "committable", problem, "Clear one of the two.")
    return False


def _commitment(series: Series, asset: Asset, cell: Callable[[str, np.ndarray], object]) -> Row:
    about, component = asset.about, series.network.c[asset.kind]

    def values(attribute: str) -> np.ndarray:
        return series.values(asset.kind, asset.name, attribute)

    size = about["p_nom"]
    if extendable := about["p_nom_extendable"]:
        own = component.static.index[component.static.index == asset.name]
        given = series.network._committable_big_m
        size = float(component.get_committable_big_m_values(own, committable_big_m=given).max())
    size_mw = size * asset.sign
    # PyPSA counts a start once, whatever the weights of its snapshot and period.
    years = series.period_weights("objective")
    with np.errstate(divide="ignore", invalid="ignore"):
        once = series.weights("stores") / (series.weights("objective") * years) / size_mw
    switches = {
        f"{ours}_usd_per_mw": cell(attribute, np.where(cost != 0, cost * once, 0))
        for ours, attribute in (("start", "start_up_cost"), ("stop", "shut_down_cost"))
        for cost in [values(attribute)]
    }
    return {
        "committed": True,
        "min_output": cell("p_min_pu", values("p_min_pu")),
        "start_ramp": np.nan_to_num(about["ramp_limit_start_up"], nan=1),
        "stop_ramp": np.nan_to_num(about["ramp_limit_shut_down"], nan=1),
        "min_up_steps": about["min_up_time"],
        "min_down_steps": about["min_down_time"],
        "online_before_steps": about["up_time_before"],
        "offline_before_steps": about["down_time_before"],
        **switches,
        "online_usd_per_mwh": cell("stand_by_cost", values("stand_by_cost") / size_mw),
        "tight": not extendable
        and bool((values("start_up_cost") == values("shut_down_cost")).all()),
        "bound_mw": size_mw if extendable else None,
    }
