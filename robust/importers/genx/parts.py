"""Plants of several parts: co-located solar, wind and storage, and storage with its own charger.

Each part is a resource in the plant's zone, and `connections` says which stand behind which.
"""

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust.files.reader import Sheet
from robust.importers.genx.columns import (
    MOST_AVAILABLE,
    amounts,
    refuse_rows,
    switches,
    with_a_column,
)
from robust.importers.genx.constraints import Constraint
from robust.importers.genx.sizing import (
    CHARGER,
    ENERGY,
    FREE_CHARGING,
    Sizing,
    of_part,
    sized,
)
from robust.importers.genx.timeline import Timeline

_WAYS = [f"{way}_{side}" for way in ("Discharge", "Charge") for side in ("DC", "AC")]
_SIZINGS = {part: of_part(part) for part in ("Inverter", "Solar", "Wind", *_WAYS)}
COLOCATED_COLUMNS = (
    "SOLAR", "WIND", "LDS_VRE_STOR", "EtaInverter", "Inverter_Ratio_Wind", "Inverter_Ratio_Solar",
    "Power_to_Energy_DC", "Power_to_Energy_AC", "Eff_Up_DC", "Eff_Down_DC", "Eff_Up_AC",
    "Eff_Down_AC", "STOR_DC_DISCHARGE", "STOR_DC_CHARGE", "STOR_AC_DISCHARGE", "STOR_AC_CHARGE",
    *(f"Var_OM_Cost_per_MWh_{part}" for part in ("Solar", "Wind", *_WAYS)),
    *(column for sizing in _SIZINGS.values() for column in sizing.columns),
)  # fmt: skip
_SHARED = ("zone", "region", "can_retire", "source", "status")
_RESERVES = ("regulation_share", "spinning_share", "regulation_usd_per_mwh", "spinning_usd_per_mwh")


class Part(NamedTuple):
    plant: str
    # Solar, Wind or Stor, as GenX's policy columns call it, or blank.
    role: str
    sizing: Sizing | None
    # Our MW for each unit of that sizing, and what a MW counts for in a capacity requirement.
    mw_per_unit: float = 1.0
    counts: float = 1.0


@dataclass
class Parts:
    rows: list[dict] = field(default_factory=list)
    connections: list[dict] = field(default_factory=list)
    ratios: list[Constraint] = field(default_factory=list)
    about: dict[str, Part] = field(default_factory=dict)

    def of_plant(self, plant: str, *roles: str) -> list[str]:
        return [
            name for name, own in self.about.items() if own.plant == plant and own.role in roles
        ]

    def add(self, plant: dict, word: str, part: Part, **cells: object) -> str:
        name = f"{plant['name']} {word}"
        self.rows.append({key: plant[key] for key in _SHARED} | {"name": name} | cells)
        self.about[name] = part
        return name

    def connect(self, connection: str, asset: str, per_output: float, per_charge: float) -> None:
        flows = {"per_output": per_output, "per_charge": per_charge}
        self.connections.append({"connection": connection, "asset": asset, **flows})

    def add_charger(
        self, plant: dict, storage: str, sizing: Sizing, size: dict, per: float
    ) -> None:
        part = Part(plant["name"], "", sizing)
        charger = self.add(plant, "charger", part, kind="connection", type="Charger", **size)
        self.connect(charger, storage, 0.0, per)


def add_chargers(parts: Parts, sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """For storage of Model 2. Returns the storage's own rows."""
    apart = amounts(sheet, "Model", low=1, high=2) == 2
    if not apart.any():
        return rows
    sizes = sized(sheet, CHARGER)
    for at, plant in rows[apart].to_dict("index").items():
        parts.add_charger(plant, plant["name"], CHARGER, sizes.loc[at].to_dict(), 1.0)
    return rows.assign(
        shared_power=apart.map({True: False, False: None}),
        charge_availability=apart.map({True: FREE_CHARGING, False: None}),
    )


class Colocated:
    """The rows of Vre_stor.csv. A plant's own name goes to its grid connection."""

    def __init__(self, parts: Parts, timeline: Timeline, sheet: Sheet) -> None:
        self.parts, self.timeline, self.sheet = parts, timeline, sheet
        self.sizes = {part: sized(sheet, sizing) for part, sizing in _SIZINGS.items()}
        self.energy = sized(sheet, ENERGY, energy=True)
        self.energy_as_power = sized(sheet, ENERGY)
        # For each way of charging and discharging: 0 none, 1 rated with the other, 2 rated apart.
        self.ways = pd.DataFrame(
            {
                way: amounts(sheet, "STOR_{1}_{0}".format(*way.split("_")), 0, high=2)
                for way in _WAYS
            }
        )
        for way in ("Discharge", "Charge"):
            both = (self.ways[[f"{way}_DC", f"{way}_AC"]] > 0).all(axis=1)
            what = f"Co-located storage that can {way.lower()} by both DC and AC"
            refuse_rows(sheet, both, f"STOR_AC_{way.upper()}", what, "Keep one of the two.")
        self._columns: dict[str, pd.Series] = {}

    def _cell(self, column: str, at: int, default: float, high: float = inf) -> float:
        if column not in self._columns:
            low = -inf if high == inf else 0
            self._columns[column] = amounts(self.sheet, column, default, low, high)
        return float(self._columns[column][at])

    def add(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Returns the grid connections."""
        has = {part: switches(self.sheet, part) for part in ("Solar", "Wind")}
        for at, plant in rows.to_dict("index").items():
            name, inverter = plant["name"], ""
            eta = self._cell("EtaInverter", at, 1, high=1)
            if has["Solar"][at] or self.ways.loc[at, ["Discharge_DC", "Charge_DC"]].any():
                part, size = Part(name, "", _SIZINGS["Inverter"]), self.sizes["Inverter"].loc[at]
                inverter = self.parts.add(
                    plant, "inverter", part, kind="connection", type="Inverter", **size
                )
            if has["Solar"][at]:
                self.parts.connect(
                    inverter, self._renewable(plant, at, "Solar", eta, inverter), 1, 1
                )
            if has["Wind"][at]:
                self._renewable(plant, at, "Wind", 1.0, name)
            if self.ways.loc[at].any():
                self._storage(plant, at, eta, inverter)
        return rows.drop(columns=list(_RESERVES)).assign(kind="connection", type="Grid connection")

    def _renewable(self, plant: dict, at: int, part: str, eta: float, sized_by: str) -> str:
        """Solar is rated in MW of DC, and gives what comes out of the inverter."""
        name, word = plant["name"], part.lower()
        profiles = self.timeline.hourly(f"Vre_and_stor_{word}_variability.csv")
        if name in with_a_column(profiles, self.sheet.text("Resource")):
            available = eta * amounts(profiles, name, high=MOST_AVAILABLE).to_numpy()
        else:
            what = f"Co-located {word} with no hourly profile, which as in GenX gives nothing"
            self.timeline.source.warn(what, [name])
            available = np.zeros(1)
        own = self.parts.add(
            plant, word, Part(name, part, _SIZINGS[part], counts=eta), kind="renewable",
            labeled_as=name if part == "Wind" and "wind" in name.lower() else word,
            availability=self.timeline.cell(f"{name} {word} availability", available),
            variable_usd_per_mwh=self._cell(f"Var_OM_Cost_per_MWh_{part}", at, 0),
            **self.sizes[part].loc[at], **{column: plant[column] for column in _RESERVES},
        )  # fmt: skip
        self.parts.connect(name, own, 1, -1)
        if (ratio := self._cell(f"Inverter_Ratio_{part}", at, -1)) > 0:
            terms = {(own, "capacity_mw"): 1.0, (sized_by, "capacity_mw"): -ratio}
            rule = Constraint(f"{own} ratio", "equal", 0.0, self.sheet.file, terms, hard=True)
            self.parts.ratios.append(rule)
        return own

    def _storage(self, plant: dict, at: int, eta: float, inverter: str) -> None:
        """It is rated on its own side of the inverter, and its flows are counted on the grid's."""
        ways, name = self.ways.loc[at], plant["name"]
        out, into = ("DC" if ways[f"{way}_DC"] else "AC" for way in ("Discharge", "Charge"))
        eta_out, eta_in = (eta if side == "DC" else 1.0 for side in (out, into))
        discharge, charge = f"Discharge_{out}", f"Charge_{into}"
        together = out == into and ways[discharge] == ways[charge] == 1
        if together:
            if (ratio := self._cell(f"Power_to_Energy_{out}", at, 0)) <= 0:
                remedy, column = "Give its MW for each MWh.", f"Power_to_Energy_{out}"
                self.sheet.fault("This storage has no power.", remedy, at, column)
                return
            part, own = Part(name, "Stor", ENERGY, ratio), self.energy_as_power.loc[at]
            size = {
                key: cell / ratio if "usd" in key else cell * ratio for key, cell in own.items()
            }
            size["duration_h"] = 1 / ratio
        elif ways[discharge] == 2:
            part = Part(name, "Stor", _SIZINGS[discharge])
            size = {**self.sizes[discharge].loc[at], **self.energy.loc[at]}
        else:
            part = Part(name, "Stor", None, counts=0.0)
            size = {"existing_mw": 0.0, "max_new_mw": inf, "capital_usd_per_kw_yr": 0.0}
            size |= self.energy.loc[at].to_dict()
        storage = self.parts.add(
            plant, "storage", part, kind="storage", labeled_as="battery", **size,
            availability=eta_out * (ways[discharge] > 0),
            charge_availability=(1 / eta_in if together else FREE_CHARGING) * (ways[charge] > 0),
            shared_power=bool(together and eta_out == 1),
            charge_efficiency=eta_in * self._cell(f"Eff_Up_{into}", at, 1, high=1),
            discharge_efficiency=eta_out * self._cell(f"Eff_Down_{out}", at, 1, high=1),
            self_discharge_per_h=self._cell("Self_Disch", at, 0, high=1),
            variable_usd_per_mwh=self._cell(f"Var_OM_Cost_per_MWh_{discharge}", at, 0),
            charge_usd_per_mwh=self._cell(f"Var_OM_Cost_per_MWh_{charge}", at, 0),
            boundary="linked" if self._cell("LDS_VRE_STOR", at, 0, high=1) else None,
            **{column: plant[column] for column in _RESERVES},
        )  # fmt: skip
        self.parts.connect(name, storage, 1, -1)
        if "DC" in (out, into):
            self.parts.connect(inverter, storage, float(out == "DC"), float(into == "DC"))
        if together and eta_out != 1:
            self.parts.connect(storage, storage, 1 / eta_out, eta_in)
        if ways[charge] == 2:
            size = self.sizes[charge].loc[at].to_dict()
            self.parts.add_charger(plant, storage, _SIZINGS[charge], size, eta_in)
