"""CO2 caps, energy shares, reserve margins, capacity requirements, reserves and reliability."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from robust.case.names import Names
from robust.case.uncertainty import join_list
from robust.files.reader import Sheet
from robust.importers.genx.assignments import ASSIGNMENTS, note_dormant_columns, read_with_parts
from robust.importers.genx.columns import amounts, numbered, refuse_rows, signed, unique_names
from robust.importers.genx.constraints import Constraint
from robust.importers.genx.folder import Source
from robust.importers.genx.network import Network, charge_imports
from robust.importers.genx.parts import Parts


@dataclass
class Policies:
    """Reads each policy that is on into `tables`, `constraints` and the assets' own columns."""

    source: Source
    network: Network
    assets: dict[str, dict]
    parts: Parts
    lost_load_usd_per_mwh: float
    tables: dict[str, list[dict]] = field(default_factory=dict)
    constraints: list[Constraint] = field(default_factory=list)
    credited: set[str] = field(default_factory=set)

    def read(self) -> None:
        readers = {
            "CO2Cap": self._co2_caps,
            "EnergyShareRequirement": self._shares,
            "CapacityReserveMargin": self._reserve_margins,
            "MinCapReq": lambda: self._capacity_requirements("Min", "at_least"),
            "MaxCapReq": lambda: self._capacity_requirements("Max", "at_most"),
            "OperationalReserves": self._reserves,
            "CapResELCC": self._reliability,
        }
        for setting, reader in readers.items():
            if self.source.options[setting]:
                reader()
        note_dormant_columns(self.source)

    def _add(self, table: str, sheet: Sheet, **row: object) -> None:
        self.tables.setdefault(table, []).append({**row, "source": sheet.file, "status": "read"})

    def _by_zone(self, file: str, setting: str, prefix: str) -> tuple[Sheet, dict[int, str]]:
        """A policy file, whose rows are the zones in order, and its numbered columns."""
        sheet = self.source.sheet(f"policies/{file}", f"{prefix}_1", setting=setting)
        if len(sheet) != len(self.network.zones):
            problem = f"It has {len(sheet)} rows for {len(self.network.zones)} zones."
            sheet.fault(problem, "Give each zone one row, in order.")
            self.source.stop_if_faulty()
        listed = sheet.text("Network_zones").str.extract(r"^[zZ](\d+)$")[0].astype(float)
        misplaced = listed.notna() & (listed != np.arange(1, len(sheet) + 1))
        refuse_rows(sheet, misplaced, "Network_zones", "A zone out of order", "Sort the rows.")
        return sheet, numbered(sheet, prefix)

    def _zoned(self, values: pd.Series) -> pd.Series:
        return values.set_axis(list(self.network.zones.values()))

    def _assigned(self, sheet: Sheet, *columns: pd.Series) -> Iterator[tuple]:
        """The rows that name an asset of the case, in its spelling."""
        written = sheet.text("Resource")
        names = written.map(Names(self.assets).find)
        self.source.note(f"Names in {sheet.file} that are absent, left out", written[names.isna()])
        return (row for row in zip(names, *columns, strict=True) if not pd.isna(row[0]))

    def _prices(self, file: str, numbers: Iterable[int]) -> dict[int, float | None]:
        """What a miss of each policy costs, if a file says. Its rows are the policies in order."""
        sheet = self.source.optional(f"policies/{file}_slack.csv", "PriceCap")
        prices = [] if sheet is None else amounts(sheet, "PriceCap").tolist()
        if sheet is not None and len(prices) < max(numbers, default=0):
            sheet.fault(f"It has {len(prices)} rows.", "Give one to each policy, in order.")
        return dict.fromkeys(numbers) | dict(enumerate(prices, 1))

    def _co2_caps(self) -> None:
        mode = self.source.options["CO2Cap"]
        sheet, columns = self._by_zone("CO2_cap.csv", "CO2Cap", "CO_2_Cap_Zone")
        caps, prices = {}, self._prices("CO2_cap", columns)
        for number, column in columns.items():
            covered = amounts(sheet, column, high=1) == 1
            zones = list(self._zoned(covered).loc[lambda inside: inside].index)
            if not zones:
                continue
            caps[number] = zones
            limit = f"CO_2_Max_{'Mtons' if mode == 1 else 'tons_MWh'}_{number}"
            values = signed(sheet, limit)[covered]
            size: dict[str, object] = {"limit_mt": values.sum()}
            if mode > 1:
                what = "A cap whose rate differs between its zones"
                refuse_rows(sheet, values != values.iloc[0], limit, what, "Give them one rate.")
                size = {
                    "limit_t_per_mwh": values.iloc[0],
                    "rate_base": "load" if mode == 2 else "generation",
                    "storage_losses": mode == 2 and bool(self.source.options["StorageLosses"]),
                }
            name = "CO2 cap" if len(columns) == 1 else f"CO2 cap {number}"
            self._add(
                "co2_caps",
                sheet,
                name=name,
                zones=join_list(zones),
                **size,
                penalty_usd_per_t=prices[number],
            )
        # GenX counts imports against caps by mass only.
        charge_imports(self.network, caps if mode == 1 else {})

    def _shares(self) -> None:
        setting = "EnergyShareRequirement"
        sheet, columns = self._by_zone("Energy_share_requirement.csv", setting, "ESR")
        weights = read_with_parts(self.source, self.assets, self.parts, "ESR", columns)
        prices = self._prices("Energy_share_requirement", columns)
        losses = dict.fromkeys(
            ("storage_losses", "path_losses"),
            bool(self.source.options["IncludeLossesInESR"]) or None,
        )
        for number, column in columns.items():
            name = f"Energy share {number}"
            shares = self._zoned(amounts(sheet, column, high=1)).loc[lambda share: share > 0]
            for zone, share in shares.items():
                self._add(
                    "shares",
                    sheet,
                    name=name,
                    zone=zone,
                    share=share,
                    **losses,
                    penalty_usd_per_mwh=prices[number],
                )
            for asset, credit in weights[number].items():
                if credit > 0 and len(shares):
                    # GenX credits flexible demand for catching up, which is the more by its losses.
                    shiftable = self.assets[asset].get("kind") == "shiftable"
                    credit /= self.assets[asset]["charge_efficiency"] if shiftable else 1
                    self._add("credits", sheet, policy=name, asset=asset, credit=credit)

    def _reserve_margins(self) -> None:
        setting = "CapacityReserveMargin"
        sheet, columns = self._by_zone("Capacity_reserve_margin.csv", setting, "CapRes")
        weights = read_with_parts(self.source, self.assets, self.parts, "Derating_factor", columns)
        prices, options = self._prices("Capacity_reserve_margin", columns), self.source.options
        for asset in (asset for each in weights.values() for asset in each):
            if self.assets[asset].get("kind") == "storage" and options["StorageVirtualDischarge"]:
                cost = options["VirtualChargeDischargeCost"]
                self.assets[asset].update(pledges=True, pledge_usd_per_mwh=cost)
        for number, column in columns.items():
            name = f"Reserve margin {number}"
            margins = self._zoned(amounts(sheet, column)).loc[lambda margin: margin > 0]
            credits = weights[number]
            if lines := self.network.lines:
                flow = -signed(lines, f"CapRes_Excl_{number}")
                flow *= amounts(lines, f"DerateCapRes_{number}")
                paths = self.network.paths
                credits |= dict(zip(paths["name"], flow[paths.index], strict=True))
            for zone, margin in margins.items():
                self._add(
                    "reserve_margins",
                    sheet,
                    name=name,
                    zone=zone,
                    margin=margin,
                    penalty_usd_per_mwh=prices[number],
                )
            for asset, credit in credits.items():
                if credit and len(margins):
                    self._add("credits", sheet, policy=name, asset=asset, credit=credit)

    def _capacity_requirements(self, side: str, sense: str) -> None:
        setting, stem = f"{side}CapReq", f"{side}imum_capacity_requirement.csv"
        sheet = self.source.sheet(f"policies/{stem}", f"{side}_MW", setting=setting)
        weights = read_with_parts(
            self.source, self.assets, self.parts, f"{side}_Cap", range(1, len(sheet) + 1)
        )
        described = zip(
            sheet.text("ConstraintDescription"), amounts(sheet, f"{side}_MW"), strict=True
        )
        for number, (label, limit_mw) in enumerate(described, 1):
            name = f"{side}imum capacity {number} {label}".strip()
            terms = {
                (asset, "capacity_mw"): self.parts.about[asset].counts
                if asset in self.parts.about
                else 1.0
                for asset, mark in weights[number].items()
                if mark > 0
            }
            if terms:
                price = amounts(sheet, "PriceCap").iloc[number - 1] if "PriceCap" in sheet else None
                self.constraints.append(Constraint(name, sense, limit_mw, sheet.file, terms, price))
            elif sense == "at_least" and limit_mw > 0:
                remedy = f"Mark some under {side}_Cap_{number} in Resource_{stem.lower()}."
                sheet.fault("No resource counts toward it.", remedy, sheet.cells.index[number - 1])

    def _reserves(self) -> None:
        file = self.source.named("system/Operational_reserves.csv", "system/Reserves.csv")
        sheet = self.source.sheet(file, "Reg_Req_Percent_VRE", setting="OperationalReserves")
        if len(sheet) != 1:
            sheet.fault(f"It has {len(sheet)} rows.", "Give it one.")
            return
        if self.source.options["UCommit"] and not self.source.simple:
            dynamic = amounts(sheet, "Dynamic_Contingency", 0) > 0
            remedy = "Set it to 0 and give Static_Contingency_MW."
            refuse_rows(sheet, dynamic, "Dynamic_Contingency", "A dynamic contingency", remedy)
        zones = list(self.network.zones.values())
        if "OpRsv_Zone" in sheet:
            zones = list(self.network.zone_names(sheet, "OpRsv_Zone"))
        unmet = amounts(sheet, "Unmet_Rsv_Penalty_Dollar_per_MW").iloc[0]
        contingency_mw = amounts(sheet, "Static_Contingency_MW", 0).iloc[0]
        # GenX forbids a shortfall of regulation. At this price shedding load comes first.
        forbidding = 2 * max(self.lost_load_usd_per_mwh, unmet)
        products = {
            "regulation": ("Reg", forbidding, 0.0),
            "spinning": ("Rsv", unmet, contingency_mw * bool(self.source.options["UCommit"])),
        }
        for product, (prefix, price, extra_mw) in products.items():
            # GenX has no requirement for a product that nothing can supply.
            if any(row.get(f"{product}_share", 0) > 0 for row in self.assets.values()):
                of_load = [f"{prefix}_Req_Percent_{word}" for word in ("Demand", "Load")]
                column = next(filter(sheet.find, of_load), of_load[0])
                self._add(
                    "reserves", sheet, product=product, zones=join_list(zones),
                    load_share=amounts(sheet, column, high=1).iloc[0],
                    renewable_share=amounts(sheet, f"{prefix}_Req_Percent_VRE", high=1).iloc[0],
                    contingency_mw=extra_mw, shortfall_usd_per_mwh=price,
                )  # fmt: skip

    def _reliability(self) -> None:
        def read(name: str, *columns: str) -> Sheet:
            return self.source.sheet(name, *columns, setting="CapResELCC")

        target = read("policies/Capres_ELCC.csv", "CapRes_ELCC")
        firm = read(f"{ASSIGNMENTS}/Resource_NQC_derate.csv", "Resource", "NQC_derate")
        facets = read(f"{ASSIGNMENTS}/ELCC_facets.csv", "ELCC_Surface", "Facet", "Axis_0")
        weights = read(f"{ASSIGNMENTS}/ELCC_multipliers.csv", "ELCC_Surface", "Resource")
        unique_names(firm, "Resource")
        for asset, credit in self._assigned(firm, amounts(firm, "NQC_derate")):
            if credit:
                self.assets[asset]["firm_credit"] = credit
                self.credited.add(asset)

        surfaces = facets.text("ELCC_Surface")
        planes = [signed(facets, f"Axis_{axis}") for axis in range(3)]
        for surface, facet, base, first, second in zip(
            surfaces, facets.text("Facet"), *planes, strict=True
        ):
            self._add(
                "elcc_facets", facets, surface=surface, facet=facet,
                intercept_mw=base, slope_1=first, slope_2=second,
            )  # fmt: skip
        axes = amounts(weights, "ELCC_Axis_Index", low=1, high=2)
        repeated = pd.concat(
            [weights.text("ELCC_Surface"), weights.text("Resource"), axes], axis=1
        ).duplicated()
        refuse_rows(weights, repeated, "Resource", "A multiplier given twice", "Keep one.")
        merged: dict[tuple[str, str], dict] = {}
        for asset, surface, axis, weight in self._assigned(
            weights,
            weights.names("ELCC_Surface", surfaces, "surface"),
            axes,
            signed(weights, "ELCC_Axis_Multiplier"),
        ):
            merged.setdefault((surface, asset), {})[f"axis_{axis:.0f}"] = weight
            self.credited.add(asset)
        for (surface, asset), row in merged.items():
            self._add("elcc_weights", weights, surface=surface, asset=asset, **row)

        if len(target) != 1:
            target.fault(f"It has {len(target)} rows.", "Give it one.")
            return
        served = {self.assets[asset].get("zone") for asset in self.credited}
        everywhere = list(self.network.zones.values())
        zones = [zone for zone in everywhere if zone in served] or everywhere
        need_mw = amounts(target, "CapRes_ELCC").iloc[0]
        self._add(
            "reliability", target, name="Reliability", zones=join_list(zones), need_mw=need_mw
        )
