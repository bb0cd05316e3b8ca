"""A plan in one future as a solved PyPSA network.

Each planning year is an investment period with its own copy of every resource and path, because
capacity can fall as well as rise. What PyPSA has no attribute for is in `network.meta`.
"""

import numpy as np
import pandas as pd
import pypsa

from robust.case.case import ENERGY_SUFFIX
from robust.model.network import STORING, path_efficiency
from robust.model.program import LAST_COST_KIND, values_of
from robust.solve.planner import Planner, Start
from robust.solve.variant import Variant


def solved_network(planner: Planner, start: Start, future: str, gap: float) -> pypsa.Network:
    variant, solution, outcome = planner.solution_in(start, future, gap)
    export = _Export(planner, variant, future, solution)
    export.network.meta = {
        "case": planner.case.name,
        "case_digest": planner.case.digest,
        "screening": planner.case.settings.screening,
        "future": outcome.future,
        "second_stage_cost_usd": outcome.cost,
        "second_stage_cost_by_kind_usd": outcome.cost_by_kind,
    }
    return export.network


class _Export:
    def __init__(
        self, planner: Planner, variant: Variant, future: str, solution: np.ndarray
    ) -> None:
        self.problem, self.solution = variant, solution
        self.inputs = inputs = variant.inputs
        self.network = network = pypsa.Network(name=planner.case.name)
        periods = np.array(inputs.years)[inputs.year_of_hour]
        steps = inputs.hours.groupby("year").cumcount()
        network.set_snapshots(
            pd.MultiIndex.from_arrays([periods, steps], names=["period", "timestep"])
        )
        for name, column in (
            ("objective", "weight_h"),
            ("stores", "duration_h"),
            ("generators", "energy_weight_h"),
        ):
            network.snapshot_weightings[name] = inputs.hours[column].to_numpy()
        for name, column in (("objective", "weight_years"), ("years", "span_years")):
            network.investment_period_weightings[name] = planner.case.years[column].to_numpy()
        self.unit_costs = self._unit_costs(future)
        self._add_zones()
        for year in range(len(inputs.years)):
            self._add_resources(year)
            self._add_paths(year)
        network.add(
            "Carrier",
            sorted(
                {
                    "AC",
                    *network.generators.carrier,
                    *network.storage_units.carrier,
                    *network.links.carrier,
                }
            ),
        )

    def _unit_costs(self, future: str) -> np.ndarray:
        """USD for each unit of each column in that future, before weighting by hours."""
        ledger = self.problem.program.ledger
        amounts = np.where(
            ledger["kind"] <= LAST_COST_KIND,
            self.problem.ledger_in(self.problem.futures.named(future))["amount"],
            0,
        )
        return np.bincount(ledger["column"], amounts, len(self.solution))

    def _values(self, variable: str) -> np.ndarray:
        return values_of(self.problem.program.variables[variable], self.solution)

    def _marginal_cost(self, variable: str) -> np.ndarray:
        costs = values_of(self.problem.program.variables[variable], self.unit_costs)
        return costs / np.maximum(self.inputs.hour_column("weight_h"), 1e-12)

    def _add(
        self, component: str, names: pd.Index, hourly: dict[str, np.ndarray], **static: object
    ) -> None:
        if len(names):
            series = {
                key: pd.DataFrame(values, self.network.snapshots, names)
                for key, values in hourly.items()
            }
            self.network.add(component, names, **series, **static)

    def _add_in_year(
        self,
        component: str,
        table: str,
        year: int,
        chosen: np.ndarray,
        hourly: dict[str, np.ndarray],
        **static: np.ndarray,
    ) -> None:
        inputs, names = self.inputs, self.inputs.names(table)
        capacity = self._values("capacity")[year, inputs.asset_positions(names)]
        static = {"p_nom": capacity, "carrier": inputs.fixed(table, "technology")} | static
        static["p_nom_opt"] = static["p_nom"]
        during = (inputs.year_of_hour == year)[:, None]
        lifetime = np.diff(inputs.years, append=inputs.years[-1] + 1)[year]
        self._add(
            component,
            names[chosen] + f" {inputs.years[year]}",
            {key: (values * during)[:, chosen] for key, values in hourly.items()},
            build_year=inputs.years[year],
            lifetime=lifetime,
            **{key: values[chosen] for key, values in static.items()},
        )

    def _add_zones(self) -> None:
        inputs, zones = self.inputs, self.inputs.names("zones")
        x, y = (np.nan_to_num(inputs.fixed("zones", axis)) for axis in ("longitude", "latitude"))
        self._add("Bus", zones, {}, x=x, y=y)
        load_mw = inputs.load_mw + self._values("load_change")
        self._add("Load", zones, {"p_set": load_mw, "p": load_mw}, bus=zones.to_numpy())
        for variable, carrier, sign in (("shed", "Unserved", 1), ("surplus", "Surplus", -1)):
            used = self._values(variable)
            hourly = {"p": used, "marginal_cost": self._marginal_cost(variable)}
            size = used.max(axis=0)
            self._add(
                "Generator",
                f"{carrier} " + zones,
                hourly,
                bus=zones.to_numpy(),
                carrier=carrier,
                sign=sign,
                p_nom=size,
                p_nom_opt=size,
            )

    def _add_resources(self, year: int) -> None:
        inputs, storing = self.inputs, self.inputs.of_kind(*STORING)
        output, charge, bus = (
            self._values("output"),
            self._values("charge"),
            inputs.fixed("resources", "zone"),
        )
        hourly = {
            "p_max_pu": inputs.hourly("resources", "availability"),
            "marginal_cost": self._marginal_cost("output"),
        }
        self._add_in_year(
            "Generator", "resources", year, ~storing, {**hourly, "p": output}, bus=bus
        )
        names, capacity = inputs.names("resources"), self._values("capacity")[year]
        flow_mw = np.abs(output - charge)[inputs.year_of_hour == year].max(axis=0)
        power = np.where(inputs.of_kind("store"), flow_mw, capacity[inputs.asset_positions(names)])
        apart_h = capacity[inputs.asset_positions(names + ENERGY_SUFFIX)] / np.maximum(power, 1e-9)
        duration_h = inputs.yearly("resources", "duration_h")[year]
        hourly |= {
            "p": output - charge,
            "p_dispatch": output,
            "p_store": charge,
            "state_of_charge": self._values("level"),
        }
        apart_h *= ~inputs.of_kind("shiftable")
        self._add_in_year(
            "StorageUnit", "resources", year, storing, hourly, bus=bus, p_nom=power,
            max_hours=np.where(np.isnan(duration_h), apart_h, duration_h),
            efficiency_store=inputs.yearly("resources", "charge_efficiency")[year],
            efficiency_dispatch=inputs.yearly("resources", "discharge_efficiency")[year],
        )  # fmt: skip

    def _add_paths(self, year: int) -> None:
        """Each path is one link, whose two ends differ by the losses."""
        inputs, kind = self.inputs, self.inputs.fixed("paths", "kind")
        forward, reverse, arriving = (
            self._values("forward"),
            self._values("reverse"),
            path_efficiency(inputs),
        )
        hourly = {
            "p0": forward - arriving * reverse,
            "p1": reverse - arriving * forward,
            "efficiency": arriving,
            "p_max_pu": inputs.hourly("paths", "availability"),
            "p_min_pu": -inputs.hourly("paths", "reverse_availability"),
        }
        ends = {
            "bus0": inputs.fixed("paths", "from_zone"),
            "bus1": inputs.fixed("paths", "to_zone"),
        }
        self._add_in_year("Link", "paths", year, np.full(len(kind), True), hourly, **ends)
