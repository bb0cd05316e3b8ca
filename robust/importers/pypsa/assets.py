"""Generators, storage, links and lines as rows of a case's resources and paths."""

import re
from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from robust.case.names import fold, fold_header
from robust.case.schema import TABLES
from robust.importers.pypsa.capacity import Row, capacity_rows, existing_size
from robust.importers.pypsa.grid import is_on_a_loop, transmission_links
from robust.importers.pypsa.network import Source
from robust.importers.pypsa.refusals import SIZED

_SHEDDING = re.compile(r"(load)?shed(ding)?|load|lostload|voll|ens|unserved(energy|load)?")


class Assets:
    def __init__(self, source: Source, years: list[int], zones: dict[str, str]) -> None:
        self.source, self.network, self.years, self.zones = source, source.network, years, zones
        self.multi = len(self.network.periods) > 0
        # By their values, so that assets with one shape share one column.
        self.profiles: dict[bytes, tuple[str, np.ndarray]] = {}
        # The component and name behind each name in the case, by its folded spelling.
        self.origins: dict[str, tuple[str, str]] = {}
        # The case's name for the asset being converted, which its profiles are named after.
        self._current = ""
        self._transmission_links = transmission_links(self.network)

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
            self.source.refuse(kind, [name], attribute, problem, "Give finite numbers.")
        if (values == values[0]).all():
            return float(values[0])
        title = f"{self._current} {'minus ' if factor < 0 else ''}{attribute}".lstrip("# ")
        return self.profiles.setdefault(values.tobytes(), (title, values))[0]

    def rows(self, kind: str) -> Iterator[Row]:
        component, size = self.network.c[kind], SIZED[kind]
        rows = component.static
        if rows.empty:
            return
        try:
            annuity = component.periodized_cost.to_pandas() - rows["fom_cost"].fillna(0)
        except ValueError as error:
            self.source.refuse(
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
            self._current = self._claim(kind, name)
            own = getattr(self, f"_{kind.lower()}")(name, asset, serving)
            always, dated = capacity_rows(
                self.source, kind, name, asset | {"annuity": annuity[name]}, self.years, serving
            )
            defaults = TABLES["paths" if "from_zone" in own else "resources"]
            row = {
                "name": self._current,
                "technology": asset.get("carrier") or kind,
                **own,
                **always,
            }
            yield {
                k: v
                for k, v in row.items()
                if k in ("kind", "availability", "existing_mwh") or not _is_default(defaults, k, v)
            }
            yield from ({"name": self._current, **change} for change in dated)
        self.source.note("Left out, as they are never active", idle)
        grown = rows[f"{size}_extendable"]
        existing = existing_size(rows, size)
        self.source.note(
            f"Where {size} and {size}_min both cover it, an extendable {kind}'s capacity exists "
            "already. It is no build, but as in PyPSA it pays its capital cost",
            rows.index[grown & (existing > 0)],
        )
        self.source.note(
            f"As in PyPSA, an extendable {kind}'s {size} above {size}_min is no existing capacity",
            rows.index[grown & (rows[size] > existing)],
        )
        self.source.note(
            f"As in PyPSA, a {kind} of fixed size pays no capital or fixed cost",
            rows.index[~grown & (annuity + rows["fom_cost"] != 0)],
        )

    def _claim(self, kind: str, name: str) -> str:
        """PyPSA lets a link and a generator share a name, and a case does not."""
        free = str(name).strip()
        while fold(free) in self.origins:
            free = f"{free} ({kind})"
        self.origins[fold(free)] = kind, name
        if free != name:
            self.source.notes.append(f"Renamed: {kind} {name} to {free}.")
        return free

    def _generator(self, name: str, asset: Row, serving: list[int]) -> Row:
        sign = asset["sign"] or np.nan
        top, bottom = ("p_max_pu", "p_min_pu")[:: 1 if sign > 0 else -1]
        availability = self._series("Generator", name, top, 1 if sign > 0 else -1)
        kind = "renewable" if isinstance(availability, str) else "thermal"
        efficiency = self._values("Generator", name, "efficiency")
        co2 = self._co2(asset)
        if co2 and (len(set(efficiency)) > 1 or not efficiency[0] > 0):
            problem = "its emissions cannot carry over unless efficiency is one number above 0."
            self.source.refuse("Generator", [name], "efficiency", problem, "Give one value.")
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
            self.source.refuse(kind, [name], "carrier", problem, "Model the fuel as a generator.")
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
                self.source.refuse(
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
            "transmission": name in self._transmission_links,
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
            if is_on_a_loop(self.network, kind, name):
                attribute = attribute if size else "s_nom"
                problem = f"it lies on a loop, so the voltage law needs {attribute} above 0."
                self.source.refuse(kind, [name], attribute, problem, "Give it, or use a link.")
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


def _is_default(table: Any, column: str, value: object) -> bool:
    about = table.column(column)
    return bool(value == (float(about.default) if about.type == "series" else about.default))
