"""One year's capacity, operation and requirements, as the equations of docs/model.md."""

from collections import defaultdict
from math import inf

import numpy as np

from tests.fuzz.reference import equipment
from tests.fuzz.reference.giving_way import CONDITIONS
from tests.fuzz.reference.lp import ZERO, total
from tests.fuzz.reference.tables import ENERGY, STORING, listed

KW_PER_MW = 1000
GENERATING = ("thermal", "renewable", "must_run", "hydro", "reservoir")
PRODUCTS = ("regulation", "spinning")


class YearModel:
    """Adds a year to `rows`, after the `earlier` ones.

    `decisions` gains the first-stage choices under the names that a plan gives them.
    """

    def __init__(self, rows, year, earlier, last_year, decisions):
        self.rows, self.hold, self.year, self.earlier = rows, rows.hold, year, earlier
        self.last_year, self.decisions = last_year, decisions
        # Quantities at a price in the tables, which an adversary may yet move; and all other cost.
        self.bill, self.other_cost = [], ZERO
        self.supply, self.emitted, self.losses = (defaultdict(lambda: ZERO) for _ in range(3))
        self.output, self.charge, self.flow, self.opening, self.closing = {}, {}, {}, {}, {}
        self.held = dict.fromkeys(PRODUCTS, ZERO)
        # Reserves and pledges by resource, and what else each is credited with.
        self.upward, self.downward, self.pledged, self.wasted = (
            defaultdict(lambda: ZERO) for _ in range(4)
        )
        self.credited, self.level, self.dates = {}, {}, {}
        self.capacities()
        for name, row in year["resources"].items():
            self.resource(name, row)
        self.paths()
        self.units = {name: equipment.Unit(self, name, row) for name, row in year["units"].items()}
        equipment.connections(self)
        self.balance()
        self.reliability()
        self.co2_caps()
        self.shares()
        self.margins()
        self.reserves()
        self.rules()

    def cost(self, years):
        """At the prices of `years`, which are by number."""
        parts = [self.other_cost]
        for number, table, key, column, quantity, two_way in self.bill:
            row = years[number][table][key]
            price = row[column]
            if two_way and (column, "two-way") in row:
                (signed, magnitude), (literal, swing) = two_way, row[column, "two-way"]
                price = np.where(signed, literal, price)
                parts.append((signed * swing * magnitude).over_hours())
            if np.any(price):
                parts.append((price * quantity).over_hours())
        return total(parts)

    def pay(self, table, key, column, quantity, two_way=None, year=None):
        self.bill.append(((year or self.year).number, table, key, column, quantity, two_way))

    def pay_hourly(self, table, key, column, quantity, signed=False):
        quantity, two_way = self.year.weight_h * quantity, None
        if np.any(signed):
            magnitude = self.year.weight_h * self.hourly()
            self.hold((magnitude - quantity) * (1 / self.year.weight_h.max()) >= 0)
            self.hold((magnitude + quantity) * (1 / self.year.weight_h.max()) >= 0)
            two_way = signed, magnitude
        self.pay(table, key, column, quantity, two_way)

    def hourly(self, low=0.0):
        return self.rows.variable(len(self.year.weight_h), low)

    def slack(self, price, hourly=False):
        if price == inf:
            return ZERO
        short = self.hourly() if hourly else self.rows.variable()
        self.other_cost += ((self.year.weight_h if hourly else 1) * price * short).over_hours()
        return short

    def miss(self, table, rows, column, usual, hourly=False):
        """At the first price that a policy's rows give, by key."""
        key = next((key for key, row in rows.items() if row[column] == row[column]), None)
        if key is None:
            return self.slack(usual, hourly)
        short = self.hourly() if hourly else self.rows.variable()
        (self.pay_hourly if hourly else self.pay)(table, key, column, short)
        return short

    def choice(self, kind, name, year=None, low=0.0):
        variable = self.rows.variable(low=low)
        if self.year.stage == 1:
            self.decisions[f"{kind}|{(year or self.year).number}|{name}"] = variable
        return variable

    def window(self, quantity, span_h, first, way):
        """The sum over so many hours' whole rows, and at most a day's."""
        year = self.year
        lengths = np.array([[len(hours)] for hours in year.days.values() for _ in hours])
        steps = np.minimum(np.floor(span_h / year.step_h), lengths)
        shifts = range(int(steps.max()))
        return total((n < steps) * quantity[year.later(first + way * n)] for n in shifts)

    def capacities(self):
        year, assets, models = self.year, self.year["assets"], [*self.earlier, self]
        self.build = {name: self.choice("build", name) for name in assets if year.buildable(name)}
        self.kept, self.closable, self.own_new, bought, sited = {}, set(), {}, {}, {}
        for name, row in assets.items():
            stages = {1: ZERO, 2: ZERO}
            for model in (model for model in models if name in model.build):
                then = model.year["assets"][name]
                if year.number - model.year.number >= then.lifetime_yr:
                    continue
                stages[model.year.stage] += model.build[name]
                kw = KW_PER_MW * model.build[name]
                if model.year.stage == 1:
                    self.pay(row.table, name, "overrun", then.capital_usd_per_kw_yr * kw)
                else:
                    self.pay(row.table, name, "capital_usd_per_kw_yr", kw, year=model.year)
            used = stages[1]
            if name in year.strandable:
                used = self.rows.variable()
                self.hold(used <= stages[1])
            bought[name], sited[name] = stages[1] + stages[2], used + stages[2]
            self.own_new[name] = row.delivered * used + stages[2]
            self.kept[name] = self.keep(name, row)
        self.new = {n: total(self.own_new[own] for own in year.with_sites(n)) for n in assets}
        self.capacity = {name: self.new[name] + self.kept[name] for name in assets}
        self.running = {
            name: self.rows.variable() if assets[name.removesuffix(ENERGY)].unlimited else size
            for name, size in self.capacity.items()
        }
        for name, row in assets.items():
            twins = [n for n, other in assets.items() if (other.shares_limit_with or n) == name]
            self.hold(total(sited[twin] for twin in twins) <= row.max_new_mw)
            self.hold(self.capacity[name] >= row.min_mw)
            paid_mw = self.kept[name] + total(bought[own] for own in year.with_sites(name))
            self.pay(row.table, name, "fixed_usd_per_kw_yr", KW_PER_MW * paid_mw)
            self.pay(row.table, name, "sunk_usd_per_kw_yr", ZERO + KW_PER_MW * row.existing_mw)
        for effect, names in year.limits:
            if effect["target"] == "capacity_limit":
                parts = [self.own_new[name] + self.kept[name] for name in names]
            else:
                capped = [m for m in models if any(e is effect for e, _ in m.year.limits)]
                parts = [model.build.get(name, ZERO) for model in capped for name in names]
            self.hold(total(parts) <= effect["limit_mw"])

    def keep(self, name, row):
        """What closes stays closed."""
        last, may_close = self.earlier[-1:], row.can_retire and row.existing_mw > 0
        if not may_close and not (last and name in last[0].closable):
            return ZERO + row.existing_mw
        self.closable.add(name)
        kept = self.choice("kept", name)
        self.hold(kept <= row.existing_mw)
        for model in last:
            change_mw = row.existing_mw - model.year["assets"][name].existing_mw
            self.hold(kept <= model.kept[name] + max(change_mw, 0))
            self.hold(kept >= model.kept[name] + change_mw, not may_close)
        return kept

    def resource(self, name, row):
        year, hold, size = self.year, self.hold, self.running[name]
        if row.kind == "connection":
            self.output[name] = self.charge[name] = ZERO
            return
        holds_energy = row.kind in (*STORING, "shiftable")
        p = self.output[name] = self.hourly(0.0 if holds_energy else -inf)
        charges = holds_energy and row.kind != "reservoir"
        c = self.charge[name] = self.hourly() if charges else ZERO
        self.supply[row.zone] += p - c
        committed = row.committed and row.kind == "thermal" and year.operations.commitment
        on, start, stop = self.commitment(row, size) if committed else (size, ZERO, ZERO)
        top = np.maximum(row.availability, 1) if row.kind == "hydro" else row.availability
        (r, r_charging), (s, s_charging) = (self.offer(name, row, k, top * on) for k in PRODUCTS)

        self.upward[name], self.downward[name] = r + s, r_charging
        if row.kind != "store":
            hold(p <= row.availability * on)
        if r.terms or s.terms:
            hold(p + r + s <= top * on)
        if not holds_energy:
            hold(p >= (row.availability if row.kind == "must_run" else row.floor) * size)
        if r.terms or (committed and row.min_output):
            hold(p - r >= committed * row.min_output * on)
        if r.terms and row.kind == "thermal" and not committed:
            hold(p - r >= row.floor * size, row.floor > 0)
        before, moving = year.later(-1), p + committed * r
        for ramp_per_h, change, joining, leaving in (
            (row.ramp_up_per_h, moving - moving[before] + committed * s, start, stop),
            (row.ramp_down_per_h, moving[before] - moving + committed * s[before], stop, start),
        ):
            if year.operations.ramps and ramp_per_h < inf:
                ramp = ramp_per_h * year.step_h
                jump = np.minimum(row.availability, np.maximum(row.min_output, ramp))
                hold(change <= ramp * (on - start) + jump * joining - row.min_output * leaving)
        if row.kind in STORING:
            self.storage(name, row, p + r + s, c + r_charging, r_charging + s_charging)
        if row.kind == "shiftable":
            backlog = self.hourly(-inf)
            hold(backlog == backlog[before] + year.step_h * (p - row.charge_efficiency * c))
            hold(c <= row.charge_availability * size)
            hold(backlog <= year.step_h * self.window(c, row.max_delay_h, 1, 1))
            hold(backlog >= -year.step_h * self.window(p, row.max_advance_h, 1, 1))

        starts = start * (1 / year.step_h)
        rate, idling = equipment.segment_fuel(self, name, row, p, on)
        rate += row.heat_rate_mmbtu_per_mwh + (not committed) * row.no_load_mmbtu_per_mw_h
        burning, starting = rate * p, row.start_mmbtu_per_mw * starts
        idling += committed * row.no_load_mmbtu_per_mw_h * on
        captured = row.co2_t_per_mmbtu * (
            row.capture_share * (burning + idling) + row.start_capture_share * starting
        )
        self.pay_hourly("resources", name, "disposal_usd_per_t", captured)
        idling += starting
        for column in ("price_usd_per_mmbtu", "carbon_usd_per_mmbtu") if row.fuel else ():
            self.pay_hourly("resources", name, column, burning, row.floor < 0)
            self.pay_hourly("resources", name, column, idling)
        self.pay_hourly("resources", name, "variable_usd_per_mwh", p, row.floor < 0)
        self.pay_hourly("resources", name, "charge_usd_per_mwh", c)
        self.pay_hourly("resources", name, "start_usd_per_mw", starts)
        if row.co2_t_per_mwh or row.co2_t_per_mmbtu or row.charge_t_per_mwh:
            from_fuel = (not row.biogenic) * row.co2_t_per_mmbtu * (burning + idling) - captured
            self.emitted[row.zone] += row.co2_t_per_mwh * p + row.charge_t_per_mwh * c + from_fuel

    def commitment(self, row, size):
        on, start, stop = self.hourly(), self.hourly(), self.hourly()
        for part in (on, start, stop):
            self.hold(part <= size)
        self.hold(on == on[self.year.later(-1)] + start - stop)
        self.hold(on >= self.window(start, row.min_up_h, 0, -1))
        self.hold(size - on >= self.window(stop, row.min_down_h, 0, -1))
        return on, start, stop

    def offer(self, name, row, product, available):
        """Reserve held in output, and by storage in its charging."""
        able = row.kind in ("thermal", "renewable", "hydro", "reservoir", "storage")
        wanted = self.year.operations.reserves and product in self.year["reserves"]
        if not (able and wanted and row[f"{product}_share"]):
            return ZERO, ZERO
        held, charging = self.hourly(), self.hourly() if row.kind == "storage" else ZERO
        self.hold(held + charging <= row[f"{product}_share"] * available)
        self.pay_hourly("resources", name, f"{product}_usd_per_mwh", held + charging)
        self.held[product] += held + charging
        return held, charging

    def storage(self, name, row, discharging, charging, given_up):
        """`discharging` and `charging` include the reserves that may be called."""
        year, hold, step_h, size = self.year, self.hold, self.year.step_h, self.running[name]
        p, c, level, spill = self.output[name], self.charge[name], self.hourly(), self.hourly()
        bounded, energy = row.duration_h != inf, self.running.get(name + ENERGY)
        if energy is None:
            energy = row.duration_h * size if bounded else ZERO
        elif row.kind != "store" and not row.unlimited:
            hold(energy >= row.min_duration_h * size)
            if row.max_duration_h < inf:
                hold(energy <= row.max_duration_h * size)
        hold(level <= row.max_level * energy, bounded)
        hold(level >= row.min_level * energy)
        previous = self.previous_level(name, row, level, energy if bounded else ZERO + inf)
        inflow, per_mwh_out = row.inflow * size + row.inflow_mw, 1 / row.discharge_efficiency
        gain = row.charge_efficiency * c - per_mwh_out * p + inflow - spill
        # As in PyPSA, an initial level loses nothing in its first hour.
        left = (1 - row.self_discharge_per_h) ** step_h * (previous - previous.constant)
        hold(level == left + previous.constant + step_h * gain)
        hold(p + spill >= row.floor * size if row.kind == "reservoir" else spill <= inflow)
        self.level[name] = level
        self.pay_hourly("resources", name, "level_usd_per_mwh", level)
        self.pay_hourly("resources", name, "spill_usd_per_mwh", spill)
        if row.kind == "storage":
            self.losses[row.zone] += c - p
            more, less = equipment.pledge(self, name, row, level, self.dates.get(name))
            self.upward[name] += more
            self.downward[name] += less
            self.pledged[name] = more - less
            hold(discharging + more <= row.availability * size)
            hold(charging + less <= row.charge_availability * size)
            hold(charging + less + discharging + more <= size, row.shared_power)
        if given_up.terms:
            hold(given_up <= c)
            hold(step_h * row.charge_efficiency * charging <= energy - previous, bounded)
        if given_up.terms or year.operations.discharge_from_level:
            hold(step_h * per_mwh_out * discharging <= previous)

    def previous_level(self, name, row, level, energy):
        """Storage with an initial level or a horizon boundary must have capacity in every year."""
        year, hours = self.year, np.arange(len(self.year.weight_h))
        if row.boundary.startswith("horizon"):
            cycles = row.boundary == "horizon_cycle"
            if self.earlier:
                opening = self.earlier[-1].closing[name]
                if self.earlier[-1].year.stage == 1:
                    opening = row.get("left", 1) * opening
            elif not cycles:
                opening = ZERO + row.initial_mwh
            elif year is self.last_year:
                opening = level[hours[-1:]]
            else:
                opening = self.choice("carried", name, self.last_year)
            self.opening[name], self.closing[name] = opening, level[hours[-1:]]
            if year.number != self.last_year.number:
                self.closing[name] = self.choice("carried", name)
            elif cycles:
                self.closing[name] = row.get("left", 1) * [*self.earlier, self][0].opening[name]
            self.hold(level[hours[-1:]] == self.closing[name])
            return (hours > 0)[:, None] * level[hours - 1] + (hours == 0)[:, None] * opening
        opening = {day: level[own[-1:]] for day, own in year.days.items()}
        if row.boundary == "day_start":
            opening = dict.fromkeys(year.days, ZERO + row.initial_mwh)
        if row.boundary == "linked" and year.operations.linked_storage:
            opening |= {date["day"]: self.rows.variable(low=-inf) for date in year.calendar}
            starts = self.dates[name] = [self.rows.variable() for _ in year.calendar]
            for date, start, end in zip(year.calendar, starts, starts[1:] + starts, strict=False):
                through = start + level[year.days[date["day"]]] - opening[date["day"]]
                self.hold(start <= energy)
                self.hold(through <= energy)
                self.hold(through >= 0)
                self.hold(end == through[[-1]])
                self.hold(start == opening[date["day"]], date.get("anchor", False))
        firsts = [(hours == own[0])[:, None] * opening[day] for day, own in year.days.items()]
        return (year.later(-1) < hours)[:, None] * level[hours - 1] + total(firsts)

    def paths(self):
        year, hold, self.imported_t = self.year, self.hold, defaultdict(lambda: ZERO)
        angle = defaultdict(lambda: self.hourly(-inf))
        for name, row in year["paths"].items():
            size, ahead, back = self.running[name], row.availability, row.reverse_availability
            if row.kind == "path":
                forward, reverse = self.hourly(), self.hourly()
                flow, lost = forward - reverse, row.loss_share / 2 * (forward + reverse)
                hold(reverse <= back * size)
                hold(forward + reverse <= np.maximum(ahead, back) * size, row.loss_share > 0)
                self.pay_hourly("paths", name, "reverse_usd_per_mwh", reverse)
                self.imported_t[row.to_zone] += row.forward_t_per_mwh * forward
                self.imported_t[row.from_zone] += row.reverse_t_per_mwh * reverse
            else:
                flow = forward = self.hourly(-inf)
                lost = ZERO
                hold(flow >= -back * size)
            hold(forward <= ahead * size)
            signed = (row.kind != "path") & (back > 0)
            self.pay_hourly("paths", name, "forward_usd_per_mwh", forward, signed)
            self.flow[name] = flow
            hold(flow <= row.max_flow_mw)
            hold(flow >= -row.max_flow_mw)
            for zone in (row.from_zone, row.to_zone):
                self.wasted[zone] += lost
            for port in (port for port in year["ports"].values() if port.asset == name):
                self.supply[port.zone] += port.efficiency * flow
            self.supply[row.from_zone] -= flow + lost
            self.supply[row.to_zone] += (row.efficiency if row.kind == "link" else 1) * flow - lost
            stands = (row.existing_mw > 0 or size.terms) and name not in year.lines_out
            if (row.kind == "line" or (row.voltage_law and row.kind == "path")) and stands:
                drop = angle[row.from_zone] - angle[row.to_zone]
                hold(row.reactance_pu * flow == drop, (ahead != 0) | (back != 0))
        for row in year["interfaces"].values():
            inside = listed(row.zones)
            imports = total(
                ((path.to_zone in inside) - (path.from_zone in inside)) * self.flow[name]
                for name, path in year["paths"].items()
            )
            hold(imports <= np.where(year.peak, row.peak_import_limit_mw, row.import_limit_mw))
            hold(imports >= -row.export_limit_mw)

    def balance(self):
        year, penalties = self.year, self.year.penalties
        segments = [(row.price_share, row.max_share) for row in year["shedding"].values()]
        self.surplus, self.cut_off, self.responding = {}, {}, {}
        for zone in year["zones"]:
            load, cut_off, responding = year.load_mw(zone), ZERO, ZERO
            for price_share, max_share in segments or [(1, 1)]:
                if penalties.lost_load_usd_per_mwh < inf:
                    shed = self.slack(price_share * penalties.lost_load_usd_per_mwh, hourly=True)
                    self.hold(shed <= max_share * load.clip(0))
                    cut_off += shed if price_share >= 1 else ZERO
                    responding += shed if price_share < 1 else ZERO
            self.cut_off[zone], self.responding[zone] = cut_off, responding
            self.surplus[zone] = self.slack(penalties.surplus_usd_per_mwh, hourly=True)
            self.hold(cut_off + responding <= load.clip(0))
            self.hold(self.supply[zone] + cut_off + responding - self.surplus[zone] == load)
            self.pay_hourly("zones", zone, "carbon_usd_per_t", self.emitted[zone])

    def reliability(self):
        year, assets, self.counted = self.year, self.year["assets"], {}
        for name, row in assets.items():
            own = self.own_new[name] + self.kept[name]
            self.counted[name] = own if row.deliverability == "full" else ZERO
            if row.deliverability == "optional":
                self.counted[name] = self.rows.variable()
                self.hold(self.counted[name] <= own)
        for name, area in year["areas"].items():
            for condition in CONDITIONS:
                taking = self.new if condition == "off_peak" else self.counted
                taken = total(
                    use[condition] * (-1 * self.new[n] if n in year["upgrades"] else taking[n])
                    for (where, n), use in year["area_use"].items()
                    if where == name
                )
                self.hold(taken <= area[f"{condition}_mw"])
        credits = defaultdict(lambda: self.rows.variable(low=-inf))
        for (surface, _), facet in year["elcc_facets"].items():
            sloped = total(
                (facet.slope_1 * on.axis_1 + facet.slope_2 * on.axis_2) * self.counted[on.asset]
                for on in year["elcc_weights"].values()
                if on.surface == surface
            )
            self.hold(credits[surface] <= facet.intercept_mw + sloped)
        for need in year["reliability"].values():
            firm = total(row.firm_credit * self.counted[name] for name, row in assets.items())
            short = self.slack(KW_PER_MW * year.penalties.reliability_usd_per_kw_yr)
            self.hold(firm + total(credits.values()) + need.firm_imports_mw + short >= need.need_mw)

    def co2_caps(self):
        year, self.over_rate_t = self.year, {}
        for name, cap in year["co2_caps"].items():
            zones = listed(cap.zones)
            if cap.rate_base == "load":
                base = total(
                    cap.storage_losses * self.losses[zone]
                    + year.load_mw(zone)
                    - (self.cut_off[zone] + self.responding[zone])
                    for zone in zones
                )
            else:
                plants = (row for row in year["resources"].values() if row.kind in GENERATING)
                base = total(self.output[row.name] for row in plants if row.zone in zones)
            hourly_t = total(self.emitted[z] + self.imported_t[z] for z in zones)
            tonnes = (year.energy_weight_h * (hourly_t - cap.limit_t_per_mwh * base)).over_hours()
            if cap.cumulative:
                tonnes = year.span * tonnes + total(m.over_rate_t[name] for m in self.earlier[-1:])
            if cap.cumulative and year.number != self.last_year.number:
                self.over_rate_t[name] = tonnes
                if year.ends_first_stage:
                    used = self.choice("co2_cap", name, self.last_year, -inf)
                    self.hold(tonnes <= used)
                    self.over_rate_t[name] = used
            else:
                over = self.miss(
                    "co2_caps", {name: cap}, "penalty_usd_per_t", year.penalties.co2_usd_per_t
                )
                self.hold(tonnes - over <= 1e6 * cap.limit_mt)

    def policies(self, table):
        """Each one's rows by zone, and its credits by asset."""
        for policy in dict.fromkeys(name for name, _ in self.year[table]):
            rows = {zone: row for (name, zone), row in self.year[table].items() if name == policy}
            credits = self.year["credits"].items()
            yield rows, {asset: row.credit for (name, asset), row in credits if name == policy}

    def miss_policy(self, table, rows, usual, hourly=False):
        keyed = {(row.name, zone): row for zone, row in rows.items()}
        return self.miss(table, keyed, "penalty_usd_per_mwh", usual, hourly)

    def shares(self):
        year = self.year
        for rows, credits in self.policies("shares"):
            earning = self.output | self.credited
            met, need_mwh = total(credit * earning[n] for n, credit in credits.items()), 0
            for zone, row in rows.items():
                of_load = row.share * year["zones"][zone].retail_share
                need_mwh += (year.weight_h * of_load * year.load_mw(zone)).sum()
                met += of_load * self.cut_off[zone] - (row.share > 0) * self.surplus[zone]
                met -= row.share * row.storage_losses * self.losses[zone]
                met -= row.share * row.path_losses * self.wasted[zone]
            short = self.miss_policy("shares", rows, year.penalties.share_usd_per_mwh)
            self.hold((year.weight_h * met).over_hours() + short >= need_mwh, need_mwh > 0)

    def margins(self):
        year = self.year
        for rows, credits in self.policies("reserve_margins"):
            price = year.penalties.reserve_margin_usd_per_mwh
            met = self.miss_policy("reserve_margins", rows, price, hourly=True)
            for name, credit in credits.items():
                row = year["assets"][name]
                if name in self.flow:
                    met += credit * self.flow[name]
                elif row.kind == "thermal":
                    met += credit * self.running[name]
                elif row.kind in ("renewable", "must_run"):
                    met += credit * row.availability * self.running[name]
                else:
                    met += credit * (self.output[name] - self.charge[name] + self.pledged[name])
            need_mw = sum((1 + row.margin) * year.load_mw(zone) for zone, row in rows.items())
            self.hold(met + total(self.responding[zone] for zone in rows) >= need_mw)

    def reserves(self):
        year = self.year
        for product, row in year["reserves"].items() if year.operations.reserves else ():
            zones, short = listed(row.zones), ZERO
            if row.shortfall_usd_per_mwh < inf:
                short = self.hourly()
                self.pay_hourly("reserves", product, "shortfall_usd_per_mwh", short)
            renewables = total(
                plant.availability * self.running[name]
                for name, plant in year["resources"].items()
                if plant.kind == "renewable" and plant.zone in zones
            )
            need_mw = row.load_share * sum(map(year.load_mw, zones)) + row.contingency_mw
            self.hold(self.held[product] + short >= row.renewable_share * renewables + need_mw)

    def rules(self):
        year, self.so_far = self.year, {}
        sizes = {"new_mw": self.new, "capacity_mw": self.capacity, "counted_mw": self.counted}
        sizes["built_mw"] = defaultdict(lambda: ZERO, self.build)
        sizes["capacity_mwh"] = {n.removesuffix(ENERGY): self.capacity[n] for n in year["energy"]}
        flows = {
            "output": self.output,
            "charge": self.charge,
            "level": self.level,
            "flow": self.flow,
        }
        for name, rule in year["rules"].items():
            hourly, amount = rule.holds == "each_hour", ZERO
            for term in (term for term in year["rule_terms"].values() if term.rule == name):
                if term.quantity in sizes:
                    own = sizes[term.quantity][term.asset] * (term.profile if hourly else 1)
                else:
                    own = term.profile * flows[term.quantity.removesuffix("_mwh")][term.asset]
                    own = own if hourly else (year.weight_h * own).over_hours()
                amount += term.coefficient * own
            if rule.holds == "all_years":
                amount = year.span * amount + total(m.so_far[name] for m in self.earlier[-1:])
                if year.number != self.last_year.number:
                    self.so_far[name] = self.hand_on(name, rule, amount)
                    continue
            usual, limit = year.penalties.rule_usd_per_unit_yr, rule.limit
            limit = limit * rule.profile if hourly and limit < inf else limit
            over, under = (
                ZERO
                if rule.hard
                else self.miss("rules", {name: rule}, "penalty_usd_per_unit", usual, hourly)
                for _ in range(2)
            )
            self.hold(amount - over <= limit, rule.sense != "at_least")
            self.hold(amount + under >= limit, rule.sense != "at_most")

    def hand_on(self, name, rule, amount):
        if not self.year.ends_first_stage:
            return amount
        used = self.choice("carried", f"rule {name}", self.last_year, -inf)
        self.hold(amount <= used, rule.sense != "at_least")
        self.hold(amount >= used, rule.sense != "at_most")
        return used
