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
from robust.importers.pypsa.rules import Asset
from robust.importers.pypsa.series import Series, without_noise
from robust.importers.pypsa.units import unit_row

_SHEDDING = re.compile(r"(load)?shed(ding)?|load|lostload|voll|ens|unserved(energy|load)?")
# The attributes that say whether each kind of storage cycles, and where it starts.
STORING = {
    "StorageUnit": ("cyclic_state_of_charge", "state_of_charge_initial"),
    "Store": ("e_cyclic", "e_initial"),
}


class Assets:
    def __init__(self, source: Source, years: list[int], zones: dict[str, str]) -> None:
        self.source, self.network, self.years, self.zones = source, source.network, years, zones
        self.series = Series(source, years)
        self.multi = self.series.multi
        # The component and name behind each name in the case, by its folded spelling.
        self.origins: dict[str, tuple[str, str]] = {}
        self.converted: list[Asset] = []
        self.ports: list[Row] = []
        self.units: list[Row] = []
        # Those whose emissions are no fixed amount for each MWh.
        self.uneven_emitters: list[str] = []
        # Lines of infinite reactance, which PyPSA leaves out of its loops.
        self.steerable: list[str] = []
        self._transmission_links = transmission_links(self.network)

    def _values(self, attribute: str) -> np.ndarray:
        """Of the asset that is being converted."""
        kind, name, *_ = self.converted[-1]
        return self.series.values(kind, name, attribute)

    def _cell(self, attribute: str, values: np.ndarray) -> float | str:
        asset = self.converted[-1]
        if not np.isfinite(values).all():
            attribute = attribute.removeprefix("minus ")
            problem = f"{attribute} has gaps, or is infinite."
            self.source.refuse(asset.kind, [asset.name], attribute, problem, "Give finite numbers.")
        return self.series.cell(f"{asset.called} {attribute}", values)

    def _series(self, attribute: str, factor: float = 1) -> float | str:
        return self._cell("minus " * (factor < 0) + attribute, self._values(attribute) * factor)

    def _range(self, stem: str) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most for each unit of size. Only a committed asset can go below."""
        least, most = (self._values(f"{stem}_{end}_pu") for end in ("min", "max"))
        most = without_noise(most, low=0)
        least = without_noise(least, high=most)
        return least.clip(max=0) if self.converted[-1].about.get("committable") else least, most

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
            asset = _tidied(kind, asset) | {"annuity": annuity[name]}
            called = self._claim(kind, name)
            self.converted.append(Asset(kind, name, called, asset, serving))
            own = getattr(self, f"_{kind.lower()}")(name, asset, serving)
            always, dated = capacity_rows(self.source, kind, name, asset, self.years, serving)
            if "committable" in asset and (
                unit := unit_row(self.series, self.converted[-1], self._cell)
            ):
                self.units.append(
                    {k: v for k, v in unit.items() if not _is_default(TABLES["units"], k, v)}
                )
            defaults = TABLES["paths" if "from_zone" in own else "resources"]
            row = {
                "name": called,
                "technology": asset.get("carrier") or kind,
                **own,
                **always,
            }
            yield {
                k: v
                for k, v in row.items()
                if k in ("kind", "availability", "existing_mwh") or not _is_default(defaults, k, v)
            }
            yield from ({"name": called, **change} for change in dated)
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
        least, most = self._range("p")
        top, bottom = [("p_max_pu", most), ("p_min_pu", least)][:: 1 if sign > 0 else -1]
        availability, floor = (
            self._cell("minus " * (sign < 0) + attribute, values * np.sign(sign))
            for attribute, values in (top, bottom)
        )
        kind = "renewable" if isinstance(availability, str) else "thermal"
        efficiency, co2 = self._values("efficiency"), self._co2(asset)
        if co2 and not (efficiency > 0).all():
            problem = "its emissions cannot carry over unless efficiency is above 0."
            self.source.refuse("Generator", [name], "efficiency", problem, "Correct it.")
            co2 = 0
        elif co2 and np.ptp(efficiency):
            self.uneven_emitters.append(name)
        return {
            "kind": "shedding"
            if sign > 0 and _SHEDDING.fullmatch(fold_header(asset["carrier"]))
            else kind,
            "zone": self.zones[asset["bus"]],
            "availability": availability,
            "floor": floor,
            "variable_usd_per_mwh": self._series("marginal_cost", 1 / sign),
            "co2_t_per_mwh": co2 and co2 / efficiency.mean() / sign,
        }

    def _co2(self, asset: Row) -> float:
        return float(self.network.c["Carrier"].static["co2_emissions"].get(asset["carrier"], 0))

    def _stored(self, kind: str, name: str, asset: Row, serving: list[int]) -> Row:
        """What storage units and stores have in common."""
        cyclic, initial = STORING[kind]
        per_period = self.multi and (
            asset[f"{cyclic}_per_period"] or asset[f"{initial}_per_period"]
        )
        if per_period:
            span, cycles = "day", asset[f"{cyclic}_per_period"]
        else:
            span, cycles = "horizon" if len(serving) > 1 else "day", asset[cyclic]
        loss = self._values("standing_loss")[0]
        row = {
            "zone": self.zones[asset["bus"]],
            "variable_usd_per_mwh": self._series("marginal_cost"),
            "level_usd_per_mwh": self._series("marginal_cost_storage"),
            "self_discharge_per_h": loss,
            "shared_power": False,
            "boundary": f"{span}_{'cycle' if cycles else 'start'}",
            "initial_mwh": 0 if cycles else asset[initial],
        }
        if not (co2 := self._co2(asset)) or asset[cyclic]:
            return row
        # PyPSA counts the fall in its level, which with no losses follows from its flows.
        even = np.array_equal(self.series.weights("stores"), self.series.weights("generators"))
        even &= not (loss or cycles or (self.multi and not per_period))
        if not even or (kind == "StorageUnit" and self._values("inflow").any()):
            self.uneven_emitters.append(name)
        ways = ("efficiency_store", "efficiency_dispatch")
        into, out = (self._values(way)[0] for way in ways) if kind == "StorageUnit" else (1, 1)
        return row | {"co2_t_per_mwh": co2 / (out or 1), "charge_t_per_mwh": -co2 * into}

    def _storageunit(self, name: str, asset: Row, serving: list[int]) -> Row:
        least, most = self._range("p")
        if ((least := without_noise(least, high=0)) > 0).any():
            problem = "a positive p_min_pu cannot carry over."
            remedy = "Use a load or a generator for it."
            self.source.refuse("StorageUnit", [name], "p_min_pu", problem, remedy)
        into, out = (
            float(without_noise(self._values(f"efficiency_{way}"), 0, 1)[0])
            for way in ("store", "dispatch")
        )
        inflow = without_noise(self._values("inflow"), low=0)
        return {
            "kind": "storage",
            **self._stored("StorageUnit", name, asset, serving),
            "availability": self._cell("p_max_pu", most),
            "charge_availability": self._cell("minus p_min_pu", -least),
            "duration_h": asset["max_hours"],
            "charge_efficiency": into,
            "discharge_efficiency": out,
            "inflow_mw": self._cell("inflow", inflow * np.isin(self.series.year, serving)),
            "spill_usd_per_mwh": self._series("spill_cost") if inflow.any() else 0,
        }

    def _store(self, name: str, asset: Row, serving: list[int]) -> Row:
        least, most = self._range("e")
        return {
            "kind": "store",
            **self._stored("Store", name, asset, serving),
            "charge_usd_per_mwh": self._series("marginal_cost", -1),
            "min_level": self._cell("e_min_pu", least),
            "max_level": self._cell("e_max_pu", most),
        }

    def _branch(self, asset: Row, serving: list[int]) -> Row:
        ends = {"from_zone": self.zones[asset["bus0"]], "to_zone": self.zones[asset["bus1"]]}
        return {**ends, "second_stage": serving[0] != self.years[0]}

    def _link(self, name: str, asset: Row, serving: list[int], rate: str = "efficiency") -> Row:
        is_link = rate == "efficiency"
        # A link takes 1 from its first bus, and a process what it likes.
        gains = {} if is_link else {asset["bus0"]: self._values("rate0") + 1}
        for port in (key[3:] for key in asset if re.fullmatch(r"bus([2-9]|\d\d+)", key)):
            if isinstance(bus := asset[f"bus{port}"], str) and bus:
                gains[bus] = gains.get(bus, 0) + self._values(rate + port)
        for bus, gain in gains.items():
            if gain.any():
                cell = self._cell(f"{rate} at {self.zones[bus]}", gain)
                called = self.converted[-1].called
                self.ports.append({"asset": called, "zone": self.zones[bus], "efficiency": cell})
        least, most = self._range("p")
        return {
            "kind": "link",
            "transmission": is_link and name in self._transmission_links,
            **self._branch(asset, serving),
            "availability": self._cell("p_max_pu", most),
            "reverse_availability": self._cell("minus p_min_pu", -least),
            "efficiency": self._series(rate if is_link else "rate1"),
            "forward_usd_per_mwh": self._series("marginal_cost"),
        }

    def _process(self, name: str, asset: Row, serving: list[int]) -> Row:
        return self._link(name, asset, serving, "rate")

    def _line(self, name: str, asset: Row, serving: list[int], kind: str = "Line") -> Row:
        alternating = self.network.c["Bus"].static.at[asset["bus0"], "carrier"] == "AC"
        attribute = "x" if alternating else "r"
        reactance = asset[f"{attribute}_pu_eff"]
        size = asset["s_nom_max" if asset["s_nom_extendable"] else "s_nom"]
        if not (0 < reactance < inf and size != 0):
            if reactance == inf:
                self.steerable.append(name)
            elif is_on_a_loop(self.network, kind, name):
                attribute = attribute if size else "s_nom"
                problem = f"it lies on a loop, so the voltage law needs {attribute} above 0."
                self.source.refuse(kind, [name], attribute, problem, "Give it, or use a link.")
            # On no loop there is no voltage law, and that is all that a link lacks.
            reactance = None
        rating = self._cell("s_max_pu", without_noise(self._values("s_max_pu"), low=0))
        angled = asset.get("carrier", "AC") == "AC" or kind == "Transformer"
        angled &= asset["v_ang_max"] < inf and asset["x_pu_eff"] > 0
        return {
            "kind": "line" if reactance else "link",
            **self._branch(asset, serving),
            "availability": rating,
            "reverse_availability": rating,
            "reactance_pu": reactance,
            "max_flow_mw": np.radians(asset["v_ang_max"]) / asset["x_pu_eff"] if angled else inf,
        }

    def _transformer(self, name: str, asset: Row, serving: list[int]) -> Row:
        return self._line(name, asset, serving, "Transformer")


def _tidied(kind: str, asset: Row) -> Row:
    """Without sizes and levels that are negative, or out of order, only by rounding."""
    size = SIZED[kind]
    amounts = [
        size,
        f"{size}_min",
        *STORING.get(kind, ())[1:],
        *["max_hours"] * (kind == "StorageUnit"),
    ]
    tidy = {name: float(without_noise(asset[name], low=0)) for name in amounts}
    most = without_noise(asset[f"{size}_max"], low=tidy[f"{size}_min"])
    return asset | tidy | {f"{size}_max": float(most)}


def _is_default(table: Any, column: str, value: object) -> bool:
    about = table.column(column)
    return bool(value == (float(about.default) if about.type == "series" else about.default))
