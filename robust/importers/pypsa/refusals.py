"""What PyPSA's optimization would use and a case cannot say.

Attributes are listed by what is understood, so that one added in a later PyPSA is refused.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from robust.case import limits
from robust.case.names import Names
from robust.errors import Fault
from robust.importers.pypsa.network import Source

# Each component that has a capacity, and the attribute that holds it.
SIZED = {
    "Generator": "p_nom", "StorageUnit": "p_nom", "Store": "e_nom",
    "Link": "p_nom", "Process": "p_nom", "Line": "s_nom", "Transformer": "s_nom",
}  # fmt: skip
_SIZING = "active build_year lifetime capital_cost overnight_cost discount_rate fom_cost carrier"
_IMPEDANCE = (
    "bus0 bus1 x r g b s_max_pu~ length num_parallel model tap_ratio tap_side tap_position "
    "v_ang_max"
)
_UNIT = (
    "p_min_pu~ p_max_pu~ marginal_cost~ p_set~ p_init committable start_up_cost~ shut_down_cost~ "
    "stand_by_cost~ min_up_time min_down_time up_time_before down_time_before ramp_limit_up~ "
    "ramp_limit_down~ ramp_limit_start_up ramp_limit_shut_down"
)
# A ~ marks those that may vary in time.
_CARRIED = {
    "Bus": "v_nom x y carrier",
    "Carrier": "co2_emissions max_growth max_relative_growth",
    "Load": "bus p_set~ sign active carrier",
    "Generator": f"bus efficiency~ sign e_sum_min e_sum_max {_UNIT}",
    "StorageUnit": "bus p_min_pu~ p_max_pu~ marginal_cost~ inflow~ max_hours standing_loss "
    "efficiency_store efficiency_dispatch state_of_charge_initial cyclic_state_of_charge "
    "state_of_charge_initial_per_period cyclic_state_of_charge_per_period p_set~ "
    "p_dispatch_set~ p_store_set~ state_of_charge_set~ marginal_cost_storage~ spill_cost~",
    "Store": "bus e_min_pu~ e_max_pu~ marginal_cost~ standing_loss e_initial e_cyclic "
    "e_initial_per_period e_cyclic_per_period p_set~ e_set~ marginal_cost_storage~",
    "Link": f"efficiency~ {_UNIT}",
    "Process": _UNIT,
    "Line": _IMPEDANCE,
    "Transformer": f"{_IMPEDANCE} phase_shift",
}
# For power flow or display, or in force only with another attribute that is itself refused.
_IDLE = re.compile(
    r"name|type|control|unit|location|color|nice_name|weight|length|terrain_factor|q_set|v_mag_.*"
    r"|v_ang_min|maintenance_.*|cyclic_delay\d*"
)
# A link or a process has as many of these as it likes.
PORT = re.compile(r"(bus|efficiency|rate)\d+")
_REMEDIES = {
    "marginal_cost_quadratic": "Split the asset into parts with rising marginal costs.",
    "maintainable": "Clear it, and lower p_max_pu for the time of the maintenance.",
}


def refuse_the_rest(source: Source) -> None:
    network = source.network
    if network.c["Bus"].static.empty:
        source.faults.append(Fault("The network has no buses.", "Export it again.", source.name))
    hours = len(network.snapshots) // max(len(network.periods), 1)
    limits.require_within(source.name, hours, limits.MAX_HOURS, "hours in a year")
    for component in network.components.values():
        if component.name in _CARRIED and len(component.static):
            _attributes(source, component)
        elif component.name in ("ShuntImpedance", "Shape"):
            words = f"Left out, as PyPSA's optimization does not use a {component.name}"
            source.note(words, component.static.index)
        elif component.name not in (
            "GlobalConstraint",
            "SubNetwork",
            "LineType",
            "TransformerType",
        ):
            problem = "this kind of component cannot carry over."
            source.refuse(component.name, component.static.index, "", problem, "Use links instead.")


def _attributes(source: Source, component: Any) -> None:
    kind, rows = component.name, component.static
    rows = rows[rows["active"]] if "active" in rows else rows
    carried = _CARRIED[kind].split()
    if size := SIZED.get(kind):
        carried += [
            *_SIZING.split(),
            *(size + end for end in ("", "_extendable", "_min", "_max", "_set", "_mod")),
        ]
    for attribute, about in component.defaults.iterrows():
        if not about["status"].startswith("Input") or _IDLE.fullmatch(attribute):
            continue
        if PORT.fullmatch(attribute):
            continue
        series = component.dynamic[attribute] if attribute in component.dynamic else pd.DataFrame()
        series = series[series.columns.intersection(rows.index)]
        if attribute in carried and not series.empty:
            problem = f"{attribute} cannot carry over where it varies in time."
            source.refuse(
                kind, series.columns[series.nunique() > 1], attribute, problem, "Give one value."
            )
        elif attribute not in carried and f"{attribute}~" not in carried:
            changed = _differs(rows[attribute], about["default"]).mask(
                rows.index.isin(series.columns), False
            )
            changed |= (
                _differs(series, about["default"]).any().reindex(rows.index, fill_value=False)
            )
            remedy = _REMEDIES.get(attribute, "Clear it, and import again.")
            source.refuse(
                kind, rows.index[changed], attribute, f"{attribute} cannot carry over.", remedy
            )
    for attribute, curves in component.piecewise.items():
        names = curves.columns.get_level_values(0).unique()
        problem = f"a piecewise {attribute} cannot carry over."
        source.refuse(kind, names, attribute, problem, "Use one asset for each piece.")
    buses = Names(source.network.c["Bus"].static.index)
    for attribute in rows.columns[rows.columns.str.fullmatch(r"bus\d*")]:
        named = rows[attribute]
        if attribute not in ("bus", "bus0", "bus1"):
            named = named[named.notna() & (named != "") & (kind in ("Link", "Process"))]
        for name, bus in named[~named.isin(source.network.c["Bus"].static.index)].items():
            source.refuse(kind, [name], attribute, f"there is no bus '{bus}'.", buses.hint(bus))
    custom = rows.columns.difference(component.defaults.index)
    used = [name for name in custom if re.fullmatch(r"nom_(min|max)_.*", name)]
    if kind == "Carrier":
        used += source.network.c["GlobalConstraint"].static["carrier_attribute"].tolist()
    known = Names(component.defaults.index)
    source.note(
        f"Not read, as they are no attributes of a {kind}",
        (
            name + (f" (meant for {near}?)" if (near := known.near(name, 0.8)) else "")
            for name in custom.difference([*used, "v_nom"])
        ),
    )


def _differs(values: Any, default: Any) -> Any:
    if isinstance(default, float) and np.isnan(default):
        return values.notna()
    return (values != default) & values.notna()
