"""A case as a PyPSA network, and the model that PyPSA and the constraint families build on it.

PyPSA writes the dispatch variables, each zone's balance, the limits on dispatch and the balance
of stored energy. The families, its `extra_functionality`, add what it cannot say.

With `periods`, each planning year is an investment period with its own copy of each component,
since capacity can fall as well as rise. Without, the years lie end to end and share components.
Both give the same program. The solver uses the second, which PyPSA builds in half the time, and
in memory that grows with the number of years and not with its square.
"""

import copy
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from robust.case.case import Case
from robust.case.figures import differing
from robust.model.builder import Builder
from robust.model.components import RATINGS, Fleet, fleets, positions
from robust.model.families import FAMILIES
from robust.model.inputs import Inputs
from robust.model.movable import Movable
from robust.model.program import ABSENT, LAST_COST_KIND, LinearProgram
from robust.model.sparse_rows import expression
from robust.quiet import quiet_pypsa

MODEL_OPTIONS: dict[str, Any] = {"include_objective_constant": False, "meshed_thresholds": []}
# PyPSA is slow to write the rows and costs that these call for, and the families replace them.
_ONLY_WITH_PERIODS = ("marginal_cost", "capital_cost", "ramp_limit")


def build_program(case: Case, movable: Movable | None = None) -> LinearProgram:
    inputs = Inputs(case, movable)
    with quiet_pypsa():
        network = build_network(inputs)
        network.optimize.create_model(consistency_check=False, **MODEL_OPTIONS)
        return _add_rows(network, inputs)


def build_network(inputs: Inputs, periods: bool = False) -> pypsa.Network:
    with quiet_pypsa():
        network = pypsa.Network() if periods else copy.deepcopy(_empty_network())
        network.name = inputs.case.name
        _set_time(network, inputs, periods)
        zones, every = inputs.names("zones"), fleets(inputs)
        x, y = positions(inputs)
        add_components(network, "Bus", zones, {"x": x, "y": y})
        add_components(network, "Load", zones, {"bus": zones}, {"p_set": inputs.load_mw})
        for component in dict.fromkeys(fleet.component for fleet in every):
            _add_fleets(network, inputs, [fleet for fleet in every if fleet.component == component])
        if periods:
            list_carriers(network)
    return network


def add_families(network: pypsa.Network, inputs: Inputs) -> LinearProgram:
    """The network's `extra_functionality`. The objective is the nominal future's cost."""
    program = _add_rows(network, inputs)
    paid = program.ledger[program.ledger["kind"] <= LAST_COST_KIND]
    weight_years = inputs.case.years["weight_years"].to_numpy()[paid["year"]]
    costs = np.bincount(paid["column"], paid["amount"] * weight_years, len(program.labels))
    network.model.add_objective(expression(network.model, program.labels, costs), overwrite=True)
    return program


def _add_rows(network: pypsa.Network, inputs: Inputs) -> LinearProgram:
    builder = Builder(inputs, network.model)
    _adopt_dispatch(builder, _periods(network, inputs))
    for family in FAMILIES:
        family(builder)
    return builder.finish()


@cache
def _empty_network() -> pypsa.Network:
    """A copy of this takes a tenth of the time that a new one does."""
    network = pypsa.Network(ignore_standard_types=True)
    network.set_snapshots([0])
    return network


def _periods(network: pypsa.Network, inputs: Inputs) -> list[Any]:
    """What goes into components' names in each year."""
    return inputs.years if network.has_periods else [None] * len(inputs.years)


def _set_time(network: pypsa.Network, inputs: Inputs, periods: bool) -> None:
    hours, years = inputs.hours, inputs.case.years
    if periods:
        levels = np.array(inputs.years)[inputs.year_of_hour], hours.groupby("year").cumcount()
        network.set_snapshots(pd.MultiIndex.from_arrays(levels))
        # A one-year case's results are annual.
        for name, column in (("objective", "weight_years"), ("years", "span_years")):
            weights = years[column].to_numpy() if len(years) > 1 else 1.0
            network.investment_period_weightings[name] = weights
    else:
        network.set_snapshots(pd.RangeIndex(len(hours)))
    for name, column in (
        ("objective", "weight_h"),
        ("stores", "duration_h"),
        ("generators", "energy_weight_h"),
    ):
        network.snapshot_weightings[name] = hours[column].to_numpy()


def _add_fleets(network: pypsa.Network, inputs: Inputs, alike: list[Fleet]) -> None:
    """In one step, because each takes PyPSA a while."""
    component, years = alike[0].component, inputs.years if network.has_periods else [None]
    defaults = network.c[component].defaults["default"]
    copies = [(fleet, position) for fleet in alike for position in range(len(years))]

    def default(attribute: str) -> Any:
        """PyPSA knows a link's further ports only once it has them."""
        return defaults.get(attribute, "" if attribute.startswith("bus") else 1.0)

    def joined(kind: str, length: int) -> dict[str, list[np.ndarray]]:
        """Each attribute's values for each copy, as `length` years or hours by components."""
        given = dict.fromkeys(name for fleet in alike for name in getattr(fleet, kind))
        return {
            name: [
                np.broadcast_to(
                    getattr(fleet, kind).get(name, default(name)), (length, len(fleet.chosen))
                )[:, fleet.chosen]
                for fleet, _ in copies
            ]
            for name in given
            if network.has_periods or not name.startswith(_ONLY_WITH_PERIODS)
        }

    static: dict[str, Any] = {
        name: np.concatenate([own[year] for own, (_, year) in zip(parts, copies, strict=True)])
        for name, parts in joined("yearly", len(inputs.years)).items()
    }
    static[f"{alike[0].rating}_extendable"] = True
    hourly = joined("hourly", len(inputs.hours))
    if network.has_periods:
        position = np.concatenate([np.full(fleet.chosen.sum(), year) for fleet, year in copies])
        static["build_year"] = np.array(inputs.years)[position]
        static["lifetime"] = lifetimes(inputs)[position]
        # Outside its period a copy keeps its first hour's figures, so what is constant stays so.
        year, first = inputs.hour_column("year"), inputs.first_hours[position]
        series = {name: np.hstack(parts) for name, parts in hourly.items()}
        series = {
            name: np.where(year == position, values, values[first, np.arange(len(first))])
            for name, values in series.items()
        }
    else:
        # PyPSA builds no model that has no cost.
        static["capital_cost"] = float(component == "Generator")
        series = {name: np.hstack(parts) for name, parts in hourly.items()}
    names = np.concatenate([fleet.names(inputs, years[year]) for fleet, year in copies])
    add_components(network, component, names, static, series)


def lifetimes(inputs: Inputs) -> np.ndarray:
    """Each period's copy of a component lasts until the next period."""
    return np.diff(inputs.years, append=inputs.years[-1] + 1)


def add_components(
    network: pypsa.Network,
    component: str,
    names: Any,
    static: dict[str, Any],
    series: dict[str, np.ndarray] | None = None,
) -> None:
    """`series` are snapshots by names. Only those that change in time are kept as series."""
    names, series = pd.Index(names, dtype=object, name="name"), series or {}
    network.add(component, names, **static, **{name: own[0] for name, own in series.items()})
    for name, values in series.items():
        varies = differing(values, values[0])
        if varies.any():
            table = pd.DataFrame(values[:, varies], network.snapshots, names[varies])
            network.c[component].dynamic[name] = table


def list_carriers(network: pypsa.Network) -> None:
    """Make the table of carriers hold those that components name, and no others."""
    carriers, kinds = network.c["Carrier"], ("Bus", *RATINGS)
    named = sorted({carrier for kind in kinds for carrier in network.c[kind].static["carrier"]})
    if missing := [name for name in named if name not in carriers.names]:
        network.add("Carrier", missing)
    carriers.static = carriers.static.loc[named]


def _adopt_dispatch(builder: Builder, periods: list[Any]) -> None:
    """Give the families PyPSA's variables, as hours by zones, resources or paths."""
    inputs = builder.inputs
    tables = dict.fromkeys(("output", "net_output", "charge", "level"), "resources")
    tables |= dict.fromkeys(("forward", "reverse"), "paths")
    found: dict[str, np.ndarray] = {}

    def columns(name: str) -> np.ndarray:
        shape = len(inputs.hours), len(inputs.names(tables[name]))
        return found.setdefault(name, np.full(shape, ABSENT))

    for fleet in fleets(inputs):
        names = [fleet.names(inputs, period) for period in periods]
        for theirs, ours in fleet.variables.items():
            tables[ours], variable = fleet.table, f"{fleet.component}-{theirs}"
            own = builder.pypsa.columns(variable, names, inputs.year_of_hour)
            columns(ours)[:, fleet.chosen] = own
    # A PyPSA store has one signed flow, which the storage family ties to these two.
    signed = columns("net_output") != ABSENT
    for name in ("output", "charge"):
        found[name] = np.where(signed, builder.columns(signed.shape, signed), columns(name))
    for name, table in tables.items():
        builder.adopt(name, inputs.names(table), columns(name))
