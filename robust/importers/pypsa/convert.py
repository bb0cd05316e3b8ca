"""From PyPSA's components to a case's tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from robust.case.case import Case
from robust.case.checks import check_case
from robust.case.headers import RESERVED_HEADERS
from robust.case.names import fold, fold_header
from robust.case.schema import LIST_SEPARATOR, TABLES
from robust.case.settings import Penalties, Settings
from robust.case.uncertainty import Uncertainty, join_list
from robust.errors import Fault
from robust.importers.pypsa.loading import Loaded
from robust.importers.pypsa.refusals import SIZED, hourly, refuse_the_rest

KW_PER_MW = 1_000
T_PER_MT = 1e6
# A case needs a year, and a network without periods or dates names none.
_UNNAMED_YEAR = 2030
_SHEDDING = re.compile(r"(load)?shed(ding)?|load|lostload|voll|ens|unserved(energy|load)?")
_ENERGY = {
    "existing_mw": "existing_mwh", "max_new_mw": "max_new_mwh", "min_mw": "min_mwh",
    "capital_usd_per_kw_yr": "capital_usd_per_kwh_yr",
    "fixed_usd_per_kw_yr": "fixed_usd_per_kwh_yr",
}  # fmt: skip
Row = dict[str, Any]


def convert(loaded: Loaded, uncertainties: tuple[Uncertainty, ...], their_file: str) -> Case:
    refuse_the_rest(loaded)
    loaded.stop_if_faulty()
    converter = _Converter(loaded)
    tables = converter.tables()
    loaded.stop_if_faulty()
    loaded.notes.append(
        "As in PyPSA, no shortfall is allowed, so a future can be infeasible. To price one "
        "instead, give lost_load_usd_per_mwh and the other penalties finite values."
    )
    named = loaded.network.name not in ("", "Unnamed Network")
    settings = Settings.model_validate({
        "name": loaded.network.name if named else Path(loaded.name).stem,
        "description": "Imported from a PyPSA network.",
        "notes": [*loaded.notes, *map(str, loaded.faults)],
        "penalties": dict.fromkeys(Penalties.model_fields, inf),
        "partial_year": any(abs(hours / 8760 - 1) > 0.02 for hours in converter.hours_in_years()),
    })  # fmt: skip
    case = Case.of(settings, tables, uncertainties)
    for fault in check_case(case):
        if not fault.warning:
            converter.trace_back(case, fault, their_file)
    loaded.stop_if_faulty()
    return case


class _Converter:
    def __init__(self, loaded: Loaded) -> None:
        self.loaded, self.network = loaded, loaded.network
        self.multi = len(self.network.periods) > 0
        self.years = [int(year) for year in self.network.periods] or [loaded.year or _UNNAMED_YEAR]
        # By their values, so that assets with one shape share one column.
        self.profiles: dict[bytes, tuple[str, np.ndarray]] = {}
        # The component and name behind each name in the case, by its folded spelling.
        self.assets: dict[str, tuple[str, str]] = {}
        # The case's name for the asset being converted, which its profiles are named after.
        self.current = ""

    def tables(self) -> dict[str, Any]:
        self.network.calculate_dependent_values()
        if not self.multi and not self.loaded.year:
            self.loaded.notes.append(f"The network names no year, so it is called {_UNNAMED_YEAR}.")
        if self.multi and len(self.years) == 1:
            self.loaded.notes.append("With one period the objective is annual, without its weight.")
        rows = {kind: list(self._sized(kind)) for kind in SIZED}
        shedding = (row["name"] for row in rows["Generator"] if row.get("kind") == "shedding")
        self.loaded.note("Counted as unserved energy, going by their carrier", shedding)
        weights = self.network.snapshot_weightings
        profiles = pd.DataFrame(dict(self.profiles.values()))
        return {
            "years": self._years(),
            "zones": self._zone_rows(),
            "hours": self.time.assign(
                weight_h=weights["objective"].to_numpy(),
                duration_h=weights["stores"].to_numpy(),
                energy_weight_h=weights["generators"].to_numpy(),
            ),
            "load": pd.concat([self.time, self._load()], axis=1),
            "profiles": pd.concat([self.time, profiles], axis=1) if self.profiles else [],
            "resources": rows["Generator"] + rows["StorageUnit"] + rows["Store"],
            "paths": rows["Link"] + rows["Line"] + rows["Transformer"],
            "co2_caps": list(self._caps()),
        }

    @cached_property
    def time(self) -> pd.DataFrame:
        """Each period is one "day", since PyPSA's storage runs on through all of it."""
        snapshots = self.network.snapshots
        years = pd.Series(snapshots.get_level_values(0) if self.multi else 0, range(len(snapshots)))
        time = pd.DataFrame({"day": "all", "hour": years.groupby(years).cumcount() + 1})
        return time.assign(year=years) if self.multi else time

    def hours_in_years(self) -> pd.Series:
        weights = self.network.snapshot_weightings["objective"]
        return weights.groupby(level=0).sum() if self.multi else pd.Series([weights.sum()])

    def _years(self) -> list[Row]:
        if not self.multi:
            return [{"year": self.years[0], "stage": 1, "weight_years": 1}]
        return [
            {
                "year": year,
                "stage": 1 + (year != self.years[0]),
                "weight_years": row["objective"],
                "span_years": row["years"],
            }
            for year, row in self.network.investment_period_weightings.iterrows()
        ]

    @cached_property
    def zones(self) -> dict[str, str]:
        """Each bus's name as a zone, which must also serve as a column's header."""
        zones: dict[str, str] = {}
        taken = set()
        for bus in self.network.c["Bus"].static.index:
            name = str(bus).replace(LIST_SEPARATOR, "/").lstrip("# ").strip()
            while fold(name) in taken or fold_header(name) in RESERVED_HEADERS:
                name = f"{name} (bus)".strip()
            taken.add(fold(name))
            zones[bus] = name
        self.loaded.note("Renamed", (f"bus {bus} to {z}" for bus, z in zones.items() if bus != z))
        return zones

    def _zone_rows(self) -> pd.DataFrame:
        buses = self.network.c["Bus"].static
        rows = pd.DataFrame({"name": list(self.zones.values())})
        placed = (buses["x"] != 0) | (buses["y"] != 0)
        if (buses["x"].abs() <= 180).all() and (buses["y"].abs() <= 90).all():
            rows["longitude"], rows["latitude"] = (buses[a].where(placed).to_numpy() for a in "xy")
        else:
            self.loaded.notes.append("The buses' positions are not in degrees, and were left out.")
        return rows

    def _load(self) -> pd.DataFrame:
        loads = self.network.c["Load"].static
        self.loaded.note("Left out, as they are not active", loads.index[~loads["active"]])
        loads = loads[loads["active"]]
        mw = hourly(self.network, "Load", "p_set")[loads.index] * -loads["sign"]
        self.loaded.refuse(
            "Load", mw.columns[mw.isna().any()], "p_set", "p_set has gaps.", "Fill them in."
        )
        self.loaded.note("Loads that are 0 throughout", mw.columns[(mw == 0).all()])
        return mw.T.groupby(loads["bus"].map(self.zones), sort=False).sum().T.reset_index(drop=True)

    def _values(self, kind: str, name: str, attribute: str) -> np.ndarray:
        varying = self.network.c[kind].dynamic[attribute]
        if name in varying.columns:
            return varying[name].to_numpy(float)
        return np.array([self.network.c[kind].static.at[name, attribute]], float)

    def _series(self, kind: str, name: str, attribute: str, factor: float = 1) -> float | str:
        """A number, or the name of a new or equal profile."""
        values = self._values(kind, name, attribute) * factor + 0.0
        if not np.isfinite(values).all():
            problem = f"{attribute} has gaps, or is infinite."
            self.loaded.refuse(kind, [name], attribute, problem, "Give finite numbers.")
        if (values == values[0]).all():
            return float(values[0])
        title = f"{self.current} {'minus ' if factor < 0 else ''}{attribute}".lstrip("# ")
        return self.profiles.setdefault(values.tobytes(), (title, values))[0]

    def _sized(self, kind: str) -> Iterator[Row]:
        component, size = self.network.c[kind], SIZED[kind]
        rows = component.static
        if rows.empty:
            return
        try:
            annuity = component.periodized_cost.to_pandas() - rows["fom_cost"].fillna(0)
        except ValueError as error:
            self.loaded.refuse(
                kind, rows.index[rows["overnight_cost"].notna()], "overnight_cost", str(error), ""
            )
            return
        idle = []
        for name, asset in rows.to_dict("index").items():
            ends = asset["build_year"] + asset["lifetime"]
            serving = [y for y in self.years if not self.multi or asset["build_year"] <= y < ends]
            if not (asset["active"] and serving):
                idle.append(name)
                continue
            self.current = self._claim(kind, name)
            own = getattr(self, f"_{kind.lower()}")(name, asset, serving)
            always, dated = self._capacity(asset, size, annuity[name], serving)
            if kind == "Store":
                always, *dated = (
                    {_ENERGY.get(k, k): v for k, v in r.items()} for r in (always, *dated)
                )
            defaults = TABLES["paths" if "from_zone" in own else "resources"]
            row = {
                "name": self.current,
                "technology": asset.get("carrier") or kind,
                **own,
                **always,
            }
            yield {
                k: v
                for k, v in row.items()
                if k in ("kind", "availability", "existing_mwh") or not _is_default(defaults, k, v)
            }
            yield from ({"name": self.current, **change} for change in dated)
        self.loaded.note("Left out, as they are never active", idle)
        grown = rows[f"{size}_extendable"]
        self.loaded.note(
            f"As in PyPSA, {size} of an extendable {kind} is no existing capacity",
            rows.index[grown & (rows[size] > 0)],
        )
        self.loaded.note(
            f"As in PyPSA, a {kind} of fixed size pays no capital or fixed cost",
            rows.index[~grown & (annuity + rows["fom_cost"] != 0)],
        )

    def _claim(self, kind: str, name: str) -> str:
        """PyPSA lets a link and a generator share a name, and a case does not."""
        free = str(name).strip()
        while fold(free) in self.assets:
            free = f"{free} ({kind})"
        self.assets[fold(free)] = kind, name
        if free != name:
            self.loaded.notes.append(f"Renamed: {kind} {name} to {free}.")
        return free

    def _capacity(
        self, asset: Row, size: str, annuity: float, serving: list[int]
    ) -> tuple[Row, list[Row]]:
        """The undated cells, and the dated rows."""
        unit = abs(asset.get("sign", 1)) or 1
        if not asset[f"{size}_extendable"]:
            absent = [{"year": y, "existing_mw": 0} for y in self.years if y not in serving]
            return {"existing_mw": asset[size] * unit}, absent
        least, most = asset[f"{size}_min"], asset[f"{size}_max"]
        if not np.isnan(exactly := asset[f"{size}_set"]):
            least, most = max(least, exactly), min(most, exactly)
        life = asset["build_year"] + asset["lifetime"] - serving[0] if self.multi else inf
        always = {
            "existing_mw": 0,
            "max_new_mw": most * unit,
            "min_mw": least * unit,
            "capital_usd_per_kw_yr": annuity / unit / KW_PER_MW,
            "fixed_usd_per_kw_yr": asset["fom_cost"] / unit / KW_PER_MW,
            "lifetime_yr": life,
        }
        dated = [
            {"year": year, "can_build": False}
            | ({"min_mw": 0} if least and year not in serving else {})
            for year in self.years
            if year != serving[0]
        ]
        return always, dated

    def _generator(self, name: str, asset: Row, serving: list[int]) -> Row:
        sign = asset["sign"] or np.nan
        top, bottom = ("p_max_pu", "p_min_pu")[:: 1 if sign > 0 else -1]
        availability = self._series("Generator", name, top, 1 if sign > 0 else -1)
        kind = "renewable" if isinstance(availability, str) else "thermal"
        efficiency = self._values("Generator", name, "efficiency")
        co2 = self._co2(asset)
        if co2 and (len(set(efficiency)) > 1 or not efficiency[0] > 0):
            problem = "its emissions cannot carry over unless efficiency is one number above 0."
            self.loaded.refuse("Generator", [name], "efficiency", problem, "Give one value.")
        return {
            "kind": "shedding"
            if sign > 0 and _SHEDDING.fullmatch(fold_header(asset["carrier"]))
            else kind,
            "zone": self.zones[asset["bus"]],
            "availability": availability,
            "floor": self._series("Generator", name, bottom, 1 if sign > 0 else -1),
            "variable_usd_per_mwh": self._series("Generator", name, "marginal_cost", 1 / sign),
            "co2_t_per_mwh": co2 and co2 / (efficiency[0] or 1) / sign,
        }

    def _co2(self, asset: Row) -> float:
        return float(self.network.c["Carrier"].static["co2_emissions"].get(asset["carrier"], 0))

    def _stored(
        self, kind: str, name: str, asset: Row, serving: list[int], cyclic: str, initial: str
    ) -> Row:
        """What storage units and stores have in common."""
        if (
            self._co2(asset)
            and not asset[cyclic]
            and len(self.network.c["GlobalConstraint"].static)
        ):
            problem = "emissions from the change in its level cannot carry over."
            self.loaded.refuse(kind, [name], "carrier", problem, "Model the fuel as a generator.")
        if self.multi and (asset[f"{cyclic}_per_period"] or asset[f"{initial}_per_period"]):
            span, cycles = "day", asset[f"{cyclic}_per_period"]
        else:
            span, cycles = "horizon" if len(serving) > 1 else "day", asset[cyclic]
        return {
            "zone": self.zones[asset["bus"]],
            "variable_usd_per_mwh": self._series(kind, name, "marginal_cost"),
            "self_discharge_per_h": self._values(kind, name, "standing_loss")[0],
            "shared_power": False,
            "boundary": f"{span}_{'cycle' if cycles else 'start'}",
            "initial_mwh": 0 if cycles else asset[initial],
        }

    def _storageunit(self, name: str, asset: Row, serving: list[int]) -> Row:
        kind = "StorageUnit"
        for attribute, sign in (("inflow", 1), ("p_min_pu", -1)):
            if (self._values(kind, name, attribute) * sign < 0).any():
                problem = (
                    f"a {'negative' if sign > 0 else 'positive'} {attribute} cannot carry over."
                )
                self.loaded.refuse(
                    kind, [name], attribute, problem, "Use a load or a generator for it."
                )
        return {
            "kind": "storage",
            **self._stored(
                kind, name, asset, serving, "cyclic_state_of_charge", "state_of_charge_initial"
            ),
            "availability": self._series(kind, name, "p_max_pu"),
            "charge_availability": self._series(kind, name, "p_min_pu", -1),
            "duration_h": asset["max_hours"],
            "charge_efficiency": self._values(kind, name, "efficiency_store")[0],
            "discharge_efficiency": self._values(kind, name, "efficiency_dispatch")[0],
            "inflow_mw": self._series(kind, name, "inflow"),
        }

    def _store(self, name: str, asset: Row, serving: list[int]) -> Row:
        return {
            "kind": "store",
            **self._stored("Store", name, asset, serving, "e_cyclic", "e_initial"),
            "charge_usd_per_mwh": self._series("Store", name, "marginal_cost", -1),
            "min_level": self._series("Store", name, "e_min_pu"),
            "max_level": self._series("Store", name, "e_max_pu"),
        }

    def _branch(self, asset: Row, serving: list[int]) -> Row:
        ends = {"from_zone": self.zones[asset["bus0"]], "to_zone": self.zones[asset["bus1"]]}
        return {**ends, "second_stage": serving[0] != self.years[0]}

    def _link(self, name: str, asset: Row, serving: list[int]) -> Row:
        return {
            "kind": "link",
            **self._branch(asset, serving),
            "availability": self._series("Link", name, "p_max_pu"),
            "reverse_availability": self._series("Link", name, "p_min_pu", -1),
            "efficiency": self._series("Link", name, "efficiency"),
            "forward_usd_per_mwh": self._series("Link", name, "marginal_cost"),
        }

    def _line(self, name: str, asset: Row, serving: list[int], kind: str = "Line") -> Row:
        alternating = self.network.c["Bus"].static.at[asset["bus0"], "carrier"] == "AC"
        attribute = "x" if alternating else "r"
        reactance = asset[f"{attribute}_pu_eff"]
        size = asset["s_nom_max" if asset["s_nom_extendable"] else "s_nom"]
        if not (0 < reactance < inf and size != 0):
            if self._is_in_a_loop(kind, name, asset):
                attribute = attribute if size else "s_nom"
                problem = f"it lies on a loop, so the voltage law needs {attribute} above 0."
                self.loaded.refuse(kind, [name], attribute, problem, "Give it, or use a link.")
            # On no loop there is no voltage law, and that is all that a link lacks.
            reactance = None
        rating = self._series(kind, name, "s_max_pu")
        return {
            "kind": "line" if reactance else "link",
            **self._branch(asset, serving),
            "availability": rating,
            "reverse_availability": rating,
            "reactance_pu": reactance,
        }

    def _transformer(self, name: str, asset: Row, serving: list[int]) -> Row:
        return self._line(name, asset, serving, "Transformer")

    def _is_in_a_loop(self, kind: str, name: str, asset: Row) -> bool:
        buses = self.network.c["Bus"].static.index
        others = pd.concat(
            {
                k: self.network.c[k].static[["bus0", "bus1", "active"]]
                for k in ("Line", "Transformer")
            }
        )
        others = others[others["active"].astype(bool)].drop((kind, name))
        ends = tuple(buses.get_indexer(others[end]) for end in ("bus0", "bus1"))
        graph = coo_array((np.ones(len(others)), ends), shape=(len(buses), len(buses)))
        island = connected_components(graph, directed=False)[1]
        return bool(island[buses.get_loc(asset["bus0"])] == island[buses.get_loc(asset["bus1"])])

    def _caps(self) -> Iterator[Row]:
        for name, cap in self.network.c["GlobalConstraint"].static.iterrows():
            row = {"name": name, "zones": join_list(self.zones.values())}
            limit_mt, period = cap["constant"] / T_PER_MT, cap["investment_period"]
            if pd.isna(period):
                yield {**row, "limit_mt": limit_mt, "cumulative": self.multi or None}
            elif self.multi and period in self.years:
                span = self.network.investment_period_weightings.at[int(period), "years"]
                yield {**row, "year": int(period), "limit_mt": limit_mt / span if span else inf}
            else:
                problem = f"{period:g} is not one of the investment periods."
                self.loaded.refuse(
                    "GlobalConstraint", [name], "investment_period", problem, "Correct or clear it."
                )

    def trace_back(self, case: Case, fault: Fault, uncertainties_file: str) -> None:
        """Report a fault of the new case against the component that it came from."""
        table = Path(fault.file).stem
        if table in ("resources", "paths") and fault.row and fault.row > 1:
            kind, name = self.assets[fold(case.tables[table].at[fault.row - 2, "name"])]
            value = f" {fault.value}" if fault.value else ""
            problem = f"it would have {fault.column}{value} in the case. {fault.problem}"
            self.loaded.refuse(kind, [name], "", problem, fault.remedy)
        elif table == "uncertainties":
            self.loaded.faults.append(replace(fault, file=uncertainties_file))
        else:
            self.loaded.faults.append(replace(fault, file=f"{self.loaded.name}, as {fault.file}"))


def _is_default(table: Any, column: str, value: object) -> bool:
    about = table.column(column)
    return bool(value == (float(about.default) if about.type == "series" else about.default))
