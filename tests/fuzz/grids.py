"""Seeded tiny grids of about 100 MW, which between them use every table and column."""

import random
from collections import defaultdict
from math import inf

from robust.case.schema import BOUNDARIES, KINDS
from robust.case.settings import Operations, Penalties, Settings
from tests.fuzz.draft import Draft
from tests.fuzz.equipment import equip

_LOAD_MW = {"north": (50, 120), "south": [(10, 60)] * 9 + [0.0, (-10, 0)], "east": (0, 40)}
# How many years each stage has.
_STAGES = [(1, 1)] * 12 + [(1, 2), (2, 1), (2, 2)] * 2 + [(1, 0), (1, 3), (2, 0)]
_DISPATCHED = [kind for kind in KINDS if kind != "connection"]
_STATUSES = ["full", "optional", "energy_only"]


class Dice(random.Random):
    def chance(self, share):
        return self.random() < share

    def between(self, low, high):
        return float(f"{self.uniform(low, high):.4g}")

    def some(self, items, least=1, most=inf):
        return self.sample(list(items), self.randint(least, min(most, len(items))))

    def cells(self, share, /, **options):
        """Each with this chance: from a (low, high) range, one of a list, or as it is."""
        return {name: self._cell(cell) for name, cell in options.items() if self.chance(share)}

    def _cell(self, option):
        if isinstance(option, list):
            return self._cell(self.choice(option))
        return self.between(*option) if isinstance(option, tuple) else option


def draw_grid(dice, features):
    """A draft with no uncertainties."""
    grid = _Grid(dice, features)
    penalties = {}
    for name, usual in Penalties():
        low = [(usual / 50, usual)]
        penalties |= dice.cells(0.3, **{name: low + [inf, inf] * ("extremes" in features)})
    settings = Settings(name="fuzz", operations=grid.operations, penalties=Penalties(**penalties))
    return Draft(settings, dict(grid.tables), [])


class _Grid:
    def __init__(self, dice, features):
        self.dice, self.cells, self.features = dice, dice.cells, features
        self.tables = defaultdict(list)
        self.operations = Operations(**{name: dice.chance(0.5) for name in Operations.model_fields})
        self.zones = list(_LOAD_MW)[: dice.choice([1, 2, 2, 3, 3])]
        # An asset gets no minimum if it takes room, or if it is unsure what it can reach.
        self.assets, self.taking_room, self.unsure = {}, set(), set()
        self.time()
        self.resources()
        for share, part in (
            (0.4, self.sites), (1, self.paths), (0.5, self.reliability), (0.45, self.areas),
            (0.35, self.co2_caps), (0.3, self.shares), (0.2, self.margins), (0.6, self.reserves),
            (0.25, self.shedding), (0.35, self.rules), (0.4, self.minimums),
            (0.2 * ("projects" in features), self.units),
        ):  # fmt: skip
            if dice.chance(share):
                part()
        if dice.chance(0.4):
            equip(self, dice)
        self.add("sources", item="all figures", value="drawn at random")

    def add(self, table, /, *parts, **cells):
        self.tables[table].append(row := cells | {c: v for part in parts for c, v in part.items()})
        return row

    def in_stage(self, stage, table, **cells):
        for year in self.stages[stage]:
            self.dated(table, year, **cells)

    def dated(self, table, year, name, **cells):
        known = [r for r in self.tables[table] if (r["name"], r.get("year")) == (name, year)]
        (known[0] if known else self.add(table, name=name, year=year)).update(cells)

    def some_zones(self):
        return "|".join(self.dice.some(self.zones))

    def of(self, *tables):
        return [name for name, (table, _) in self.assets.items() if table in tables]

    def time(self):
        dice, cells = self.dice, self.cells
        first, later = dice.choice(_STAGES)
        years = [2030 + 5 * n for n in range(first + later)]
        self.stages = {1: years[:first], 2: years[first:]}
        for year in years:
            more = cells(1, weight_years=(1, 9)), cells(0.5, span_years=(1, 5))
            self.add("years", *more, year=year, stage=1 + (year in self.stages[2]))
        days = {
            day: dice.choice([2, 2, 3, 4])
            for day in ["wet", "dry", "hot"][: dice.choice([2, 2, 3])]
        }
        for dated in [{}] + [{"year": years[-1]}] * (len(years) > 1 and dice.chance(0.15)):
            shares = {day: dice.uniform(0.2, 1) for day in days}
            for day, length in days.items():
                weight_h = round(8760 * shares[day] / sum(shares.values()) / length, 1)
                own = cells(0.15, duration_h=[0.5, 2], energy_weight_h=(500, 2000))
                for hour in range(1, length + 1):
                    time = {"day": day, "hour": hour, **dated}
                    self.add("hours", time, own, weight_h=weight_h, peak=dice.chance(0.3))
                    self.add(
                        "load", time, cells(1, **{zone: _LOAD_MW[zone] for zone in self.zones})
                    )
                    profiles = cells(
                        1, sun=[0.0, (0, 1), (0.5, 1)], breeze=(0.1, 0.9), outages=(0.6, 1),
                        market_usd=(-20, 90), gas_usd=(2, 8), river_mw=(0, 25),
                    )  # fmt: skip
                    self.add("profiles", time, profiles)
        dates = [*days, *dice.choices(list(days), k=dice.randint(0, 3))]
        dice.shuffle(dates)
        for at, day in enumerate(dates):
            self.add(
                "calendar",
                position=at + 1,
                day=day,
                anchor=dates.index(day) == at and dice.chance(0.7),
            )
        for zone in self.zones:
            carbon = cells(0.2 * ("risks" in self.features), carbon_usd_per_t=(0, 80))
            self.add("zones", cells(0.3, retail_share=[0, (0.8, 1)]), carbon, name=zone)
            for year in years[1:]:
                self.add("zones", name=zone, year=year, load_scale=dice.between(0.9, 1.6))

    def asset(self, table, name, *parts, **cells):
        labels = self.cells(0.5, region=["coast", "inland"], tags=["local", "local|favored"])
        self.assets[name] = table, self.add(table, labels, *parts, name=name, **cells)
        return self.assets[name][1]

    def building(self, table, name, low, high, unlimited=0.4):
        """Makes an asset a candidate, at an annuity in this range."""
        dice, row = self.dice, self.assets[name][1]
        row["max_new_mw"] = inf if dice.chance(unlimited) else dice.between(10, 120)
        odd = [0.0, 0.0, (-10, 0)] * ("extremes" in self.features)
        row |= self.cells(1, capital_usd_per_kw_yr=[(low, high)] * 60 + odd)
        row |= self.cells(0.3, fixed_usd_per_kw_yr=(0, low / 2))
        row |= self.cells(0.1, lifetime_yr=[7, 10, 30])
        if dice.chance(0.3):
            self.in_stage(2, table, name=name, capital_usd_per_kw_yr=dice.between(low / 2, high))
        if dice.chance(0.15):
            self.in_stage(2, table, name=name, max_new_mw=row["max_new_mw"] * 2)
        if dice.chance(0.2):
            self.in_stage(stage := dice.choice([1, 2, 2]), table, name=name, can_build=False)
            self.unsure |= {name} if stage == 1 else set()

    def resources(self):
        dice, cells = self.dice, self.cells
        price = cells(1, price_usd_per_mmbtu=[(2, 8), "gas_usd"])
        self.add(
            "fuels",
            price,
            cells(0.4, carbon_usd_per_mmbtu=(0, 2)),
            name="gas",
            co2_t_per_mmbtu=0.053,
        )
        kinds = [
            "thermal",
            "thermal",
            "renewable",
            *dice.choices([*_DISPATCHED, "storage", "trade"], k=dice.randint(1, 3)),
        ]
        for number, kind in enumerate(kinds):
            name, zone = f"{kind} {number}", dice.choice(self.zones) if number > 1 else "north"
            row = self.asset("resources", name, kind=kind, technology=f"{kind} plant", zone=zone)
            row |= cells(0.7, firm_credit=(0, 1), existing_mw=(5, 50))
            row |= cells(0.3, deliverability=_STATUSES)
            row |= cells(0.4, regulation_share=(0, 0.3), spinning_share=(0, 0.6))
            row |= cells(0.3, regulation_usd_per_mwh=(0, 8), spinning_usd_per_mwh=(0, 5))
            row |= self.of_kind(kind)
            if number < 2:
                row["existing_mw"] = dice.between(60, 150) if number == 0 else 0.0
            if number == 1 or (kind != "store" and dice.chance(0.6 if number else 0.1)):
                unlimited = 0.7 if number == 1 else 0.3 * (kind != "trade")
                self.building("resources", name, 30, 160, unlimited)
            tied = row.get("boundary", "day_cycle") not in ("day_cycle", "linked")
            if row.get("existing_mw") and not tied:
                row |= cells(0.35, can_retire=True, fixed_usd_per_kw_yr=(10, 70))
                row |= cells(0.15, sunk_usd_per_kw_yr=(0, 30))
                if dice.chance(0.2):
                    existing_mw = row["existing_mw"] * dice.choice([0, 0.5, 1.5])
                    self.in_stage(2, "resources", name=name, existing_mw=existing_mw)
                    self.unsure.add(name)

    def of_kind(self, kind):
        cells = self.cells
        ramps = cells(0.4, ramp_up_per_h=(0.1, 1.2), ramp_down_per_h=(0.1, 1.2))
        match kind:
            case "thermal":
                row = cells(
                    1, fuel="gas", heat_rate_mmbtu_per_mwh=(6, 11), variable_usd_per_mwh=(0, 9)
                )
                row |= cells(
                    0.25, availability=[(0.7, 1), "outages"], floor=(0, 0.3), co2_t_per_mwh=(0, 0.2)
                )
                return row | ramps | cells(
                    0.6, committed=True, min_output=(0, 0.6), start_usd_per_mw=(0, 60),
                    start_mmbtu_per_mw=(0, 3), no_load_mmbtu_per_mw_h=(0, 1.5),
                    min_up_h=[1, 2, 6], min_down_h=[1, 2, 6],
                )  # fmt: skip
            case "trade":
                price = [(20, 70), "market_usd"]
                row = cells(1, kind="thermal", floor=(-1, -0.2), variable_usd_per_mwh=price)
                return row | ramps | cells(0.3, co2_t_per_mwh=(0, 0.4))
            case "renewable":
                row = cells(1, availability=["sun", "breeze", "breeze", (0.2, 0.9)])
                return row | cells(0.3, variable_usd_per_mwh=(-25, 3))
            case "must_run":
                return cells(1, availability=["breeze", (0.3, 1)], variable_usd_per_mwh=(0, 15))
            case "hydro":
                return ramps | cells(1, availability="breeze", floor=[0.0, 0.1])
            case "shedding":
                return cells(1, variable_usd_per_mwh=(100, 900))
            case "shiftable":
                return cells(
                    0.5, availability="breeze", charge_availability=(0.3, 1), max_delay_h=[0, 1, 2],
                    max_advance_h=[0, 1, 2], charge_efficiency=(0.8, 1),
                    variable_usd_per_mwh=(0, 5),
                )  # fmt: skip
        return self.storage(kind) | (ramps if kind == "reservoir" else {})

    def storage(self, kind):
        dice, cells = self.dice, self.cells
        row = cells(1, boundary=list(BOUNDARIES), existing_mw=0.0 if kind == "store" else (10, 40))
        row |= cells(0.6, charge_efficiency=(0.7, 1), discharge_efficiency=(0.7, 1))
        row |= cells(0.2, self_discharge_per_h=(0, 0.05), max_level=["outages", (0.7, 1)])
        row |= cells(0.2, inflow_mw=["river_mw", (0, 9)], variable_usd_per_mwh=(0, 4))
        if row["boundary"].endswith("start"):
            row |= cells(0.8, initial_mwh=(0, 5))
        if kind == "reservoir":
            row |= cells(1, inflow=["breeze", (0.1, 0.6)]) | cells(0.5, floor=(0, 0.09))
        else:
            row |= cells(0.25, charge_usd_per_mwh=(-2, 4), min_level=(0, 0.1))
            row |= cells(0.25, shared_power=False, charge_availability=(0.5, 1))
        if kind != "store" and dice.chance(0.6):
            return row | cells(1, duration_h=[(1, 4)] * 9 + [inf])
        row["existing_mwh"] = round((row["existing_mw"] or 20) * dice.uniform(1, 2), 1)
        if dice.chance(0.7):
            row |= cells(1, max_new_mwh=[inf, (20, 200)], capital_usd_per_kwh_yr=(3, 30))
        row |= cells(0.3, fixed_usd_per_kwh_yr=(0, 3), sunk_usd_per_kwh_yr=(0, 3))
        return row | cells(0.4 * (kind != "store"), min_duration_h=(0, 1), max_duration_h=(2, 4))

    def sites(self):
        dice = self.dice
        for number in range(dice.randint(1, 3)):
            name = f"site {number}"
            owner = self.cells(0.9, resource=["renewable 2", "renewable 2", "thermal 1"])
            row = self.asset("sites", name, owner, self.cells(0.2, technology="pilot"))
            row |= self.cells(0.6, firm_credit=(0, 0.8), deliverability=_STATUSES)
            row |= self.cells(0.3 * (number > 0), shares_limit_with="site 0")
            self.building("sites", name, 30, 140, 0.2)
            self.unsure |= {row.get("resource")}
            self.unsure |= {name, "site 0"} if "shares_limit_with" in row else set()

    def paths(self):
        dice, cells = self.dice, self.cells
        ends = [("south", "north"), ("east", "south"), ("north", "east")][
            : [0, 1, 3][len(self.zones) - 1]
        ]
        meshed = dice.chance(0.4)
        for number, (start, end) in enumerate(ends + ends[:1] * dice.chance(0.3)):
            name, kind = (
                f"tie {number}",
                "line" if meshed else dice.choice(["path", "path", "link", "line"]),
            )
            row = self.asset("paths", name, from_zone=start, to_zone=end, kind=kind)
            row |= cells(0.9, existing_mw=(20, 90))
            row |= cells(
                0.25, availability=["outages", (0.5, 1)], reverse_availability=[0.0, (0, 1)]
            )
            row |= cells(0.3, forward_usd_per_mwh=[(0, 6), (-3, 0)], sunk_usd_per_kw_yr=(0, 9))
            if kind == "path":
                row |= cells(0.5, loss_share=(0, 0.1), reverse_usd_per_mwh=(0, 6))
                row |= cells(0.4, forward_t_per_mwh=(0, 0.4), reverse_t_per_mwh=(0, 0.4))
            elif kind == "link":
                row |= cells(
                    0.5,
                    efficiency=["outages", (0.6, 1)],
                    transmission=False,
                    technology="converter",
                )
            else:
                row |= cells(1, reactance_pu=(0.05, 0.5))
            if dice.chance(0.6):
                self.building("paths", name, 5, 50)
                row |= cells(0.3, second_stage=True)
        if ends and dice.chance(0.6):
            limits = cells(0.8, import_limit_mw=[(10, 70)] * 6 + [0.0], export_limit_mw=(0, 40))
            limits |= cells(0.2 * ("risks" in self.features), peak_import_limit_mw=(0, 50))
            self.add(
                "interfaces",
                limits,
                name="border",
                zones="|".join(dice.some(self.zones, 1, len(self.zones) - 1)),
            )

    def reliability(self):
        dice, cells = self.dice, self.cells
        need = cells(1, need_mw=(60, 160)) | cells(0.7, firm_imports_mw=(0, 40))
        self.add("reliability", need, name="adequacy", zones=self.some_zones())
        if dice.chance(0.5):
            for facet, intercept, slope in (
                ("steep", 0.0, (0.3, 0.8)),
                ("flat", (5, 25), (0, 0.2)),
            ):
                plane = cells(1, intercept_mw=intercept, slope_1=slope, slope_2=slope)
                self.add("elcc_facets", plane, surface="credit", facet=facet)
            for name in dice.some(self.of("resources", "sites")[2:], 1, 3):
                self.add(
                    "elcc_weights",
                    cells(0.8, axis_1=(0, 1), axis_2=(0, 1)),
                    surface="credit",
                    asset=name,
                )

    def areas(self):
        dice, cells = self.dice, self.cells
        users = dice.some(self.of("resources", "sites")[1:], 1, 4)
        # Existing plant that must be counted always fits.
        rows = [self.assets[name][1] for name in users]
        taken_mw = 1.5 * sum(
            r.get("existing_mw", 0) for r in rows if r.get("deliverability") == "full"
        )
        on_peak = [taken_mw, (taken_mw, taken_mw + 30)]
        room = cells(0.7, peak_mw=on_peak, secondary_peak_mw=on_peak, off_peak_mw=[0.0, (0, 30)])
        self.add("areas", room, name="valley")
        for name, row in zip(users, rows, strict=True):
            off_peak = (-1, 0) if row.get("kind") == "storage" else (0.3, 1)
            use = cells(0.8, peak=(0.3, 1), secondary_peak=(0, 1), off_peak=off_peak)
            self.add("area_use", use, area="valley", asset=name)
        self.taking_room.update(users)
        ordered = "projects" in self.features and dice.chance(0.5)
        for number in range(dice.randint(1 + ordered, 3)):
            name = f"upgrade {number}"
            row = self.asset("upgrades", name)
            self.building("upgrades", name, 2, 40, 0 if ordered else 0.2)
            row |= cells(0.15, capital_usd_per_kw_yr=0.0)
            row |= cells(0.6 * ordered * (number > 0), needs=f"upgrade {number - 1}")
            row |= cells(0.8 * ordered * ("needs" not in row), alternatives="route")
            use = cells(0.9, peak=(0.5, 1), secondary_peak=(0.5, 1), off_peak=(0.5, 1))
            self.add("area_use", use, area="valley", asset=name)

    def co2_caps(self):
        row = self.add("co2_caps", name="carbon", zones=self.some_zones())
        row |= self.cells(
            0.35, cumulative=True, storage_losses=True, rate_base=["load", "generation"]
        )
        row |= self.cells(0.4, limit_t_per_mwh=(0, 0.3))
        row |= self.cells(1, limit_mt=[(0.05, 0.5)] * 6 + [0.0, inf, (-0.02, 0)])
        row["limit_mt"] *= 6 if row.get("cumulative") else 1

    def shares(self):
        dated = self.cells(0.3 * len(self.stages[2]), year=self.stages[2])
        for zone in self.dice.some(self.zones):
            row = self.cells(1, share=(0.05, 0.5)) | self.cells(0.4, storage_losses=True)
            self.add("shares", row, dated, name="clean", zone=zone)
        for name in ["renewable 2", *self.dice.some(self.of("resources")[3:], 0, 1)]:
            self.add("credits", self.cells(0.3, credit=(0.5, 1.2)), policy="clean", asset=name)

    def margins(self):
        for zone in self.dice.some(self.zones):
            self.add("reserve_margins", name="spare", zone=zone, margin=self.dice.between(0, 0.2))
        for name in ["thermal 0", "thermal 1", *self.dice.some(self.of("resources", "paths")[2:])]:
            credit = (-1, 1) if name.startswith("tie") else (0.6, 1)
            self.add("credits", self.cells(0.8, credit=credit), policy="spare", asset=name)

    def reserves(self):
        for product in self.dice.some(["regulation", "spinning"]):
            row = self.cells(
                0.6, load_share=(0, 0.08), renewable_share=(0, 0.1), contingency_mw=(0, 6)
            )
            row |= self.cells(
                1, shortfall_usd_per_mwh=[(20, 900)] * 6 + [inf] * ("extremes" in self.features)
            )
            self.add("reserves", row, product=product, zones=self.some_zones())

    def shedding(self):
        self.add(
            "shedding",
            self.cells(1, price_share=(0.01, 0.2), max_share=(0, 0.2)),
            segment="willing",
        )
        self.add("shedding", self.cells(0.2, max_share=(0.3, 1)), segment="forced", price_share=1.0)

    def rules(self):
        dice = self.dice
        row = self.add("rules", self.cells(0.3, hard=True), name="quota", sense="at_most")
        if dice.chance(0.35):
            row |= self.cells(1, sense=["at_most", "at_least", "equal"], limit=(2e4, 2e5))
            self.add(
                "rule_terms",
                rule="quota",
                asset=dice.choice(self.of("resources")[:3]),
                quantity="output_mwh",
            )
            return
        row |= self.cells(1, limit=[(20, 120)] * 6 + [0.0, inf])
        for name in dice.some(list(self.assets)[1:], 1, 3):
            counts = ["counted_mw"] * (self.assets[name][0] in ("resources", "sites"))
            term = self.cells(1, quantity=["new_mw", "capacity_mw", *counts])
            self.add(
                "rule_terms", term, self.cells(0.4, coefficient=(-1, 2)), rule="quota", asset=name
            )
            self.taking_room.add(name)

    def minimums(self):
        dice, stores = self.dice, [r for _, r in self.assets.values() if r.get("kind") == "store"]
        for row in stores:
            row["min_mwh"] = row["existing_mwh"] + 10 * ("max_new_mwh" in row)
        free = [
            name
            for name, (table, row) in self.assets.items()
            if row.get("max_new_mw") and not {name, row.get("resource", name)} & self.taking_room
            if not {"existing_mwh", "lifetime_yr"} & row.keys() and name not in self.unsure
        ]
        for name in dice.some(free, 0, 2) if free else ():
            table, row = self.assets[name]
            least_mw = row.get("existing_mw", 0) + dice.between(2, 10)
            if table == "resources" and self.stages[2] and dice.chance(0.3):
                rule = f"target for {name}"
                self.in_stage(
                    2, "rules", name=rule, sense="at_least", limit=least_mw, hard=dice.chance(0.5)
                )
                for year in self.stages[2]:
                    self.add("rule_terms", rule=rule, asset=name, quantity="capacity_mw", year=year)
            elif dice.chance(0.5):
                self.in_stage(2, table, name=name, min_mw=least_mw)
            else:
                row["min_mw"] = least_mw

    def units(self):
        sized = [row for _, row in self.assets.values() if 0 < row.get("max_new_mw", 0) < inf]
        for row in self.dice.some(sized, 1, 2) if sized else ():
            if "shares_limit_with" not in row:
                row["unit_mw"] = round(row["max_new_mw"] / self.dice.choice([1.3, 2, 2.4]), 4)
