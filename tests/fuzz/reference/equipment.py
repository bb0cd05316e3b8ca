"""Connections, heat-rate segments, pledges and units, for a `YearModel`."""

from math import inf, isnan

import numpy as np

from tests.fuzz.reference.lp import ZERO, total


def connections(model):
    year = model.year
    for name in dict.fromkeys(name for name, _ in year["connections"]):
        behind = [row for row in year["connections"].values() if row.connection == name]
        flow = total(
            row.per_output * model.output[row.asset] + row.per_charge * model.charge[row.asset]
            for row in behind
        )
        held = total(
            abs(row.per_output) * model.upward[row.asset]
            + abs(row.per_charge) * model.downward[row.asset]
            for row in behind
        )
        sent, own = model.hourly(), year["resources"][name]
        model.hold(sent >= flow)
        share = own.availability if own.kind == "connection" else 1
        model.hold(2 * sent - flow + held <= share * model.running[name])
        if own.kind == "connection":
            model.credited[name] = sent
            model.pay_hourly("resources", name, "variable_usd_per_mwh", sent)


def segment_fuel(model, name, row, output, online):
    """Returns what the heat rate gains, and further fuel."""
    rows = [own for own in model.year["heat_rates"].values() if own.asset == name]
    if not rows:
        return 0, ZERO
    lines, slope, intercept = [], 0, 0
    for own in sorted(rows, key=lambda own: own.from_output):
        steeper = own.heat_rate_mmbtu_per_mwh - row.heat_rate_mmbtu_per_mwh
        slope, intercept = steeper, intercept - (steeper - slope) * own.from_output
        lines.append((slope, intercept))
    if row.committed and not model.year.operations.commitment:
        return max(0, *(slope + intercept for slope, intercept in lines)), ZERO
    extra, top = model.hourly(), np.maximum(row.availability, 1)
    for slope, intercept in lines:
        model.hold(extra >= slope * output + intercept * online)
    model.hold(extra <= np.max([0 * top, *(a + b / top for a, b in lines)], axis=0) * output)
    return 0, extra


def pledge(model, name, row, level, dates):
    """Returns what is pledged and released. `dates` are linked storage's opening levels."""
    year, hours = model.year, np.arange(len(model.year.weight_h))
    if not (row.pledges and row.kind == "storage" and year["reserve_margins"]):
        return ZERO, ZERO
    pledged, released, held = model.hourly(), model.hourly(), model.hourly()
    opening = {day: held[own[-1:]] for day, own in year.days.items()}
    if dates:
        opening |= {date["day"]: model.rows.variable(low=-inf) for date in year.calendar}
        starts = [model.rows.variable() for _ in dates]
        for n, (date, start) in enumerate(zip(year.calendar, starts, strict=True)):
            gain = held[year.days[date["day"]][-1:]] - opening[date["day"]]
            model.hold(starts[(n + 1) % len(starts)] == start + gain)
            model.hold(start == opening[date["day"]], date.get("anchor", False))
            model.hold(start <= dates[n])
    firsts = [(hours == own[0])[:, None] * opening[day] for day, own in year.days.items()]
    before = (year.later(-1) < hours)[:, None] * held[hours - 1] + total(firsts)
    moved = pledged * (1 / row.discharge_efficiency) - row.charge_efficiency * released
    model.hold(held == (1 - row.self_discharge_per_h) ** year.step_h * before + year.step_h * moved)
    model.hold(held <= level)
    model.pay_hourly("resources", name, "pledge_usd_per_mwh", pledged + released)
    return pledged, released


class Unit:
    def __init__(self, model, name, row):
        self.model, self.name, self.row, year = model, name, row, model.year
        self.last = model.earlier[-1].units.get(name) if model.earlier and row.runs_on else None
        self.hours = np.arange(len(year.weight_h))
        in_day = np.concatenate([np.arange(len(own)) for own in year.days.values()])
        self.step = self.hours + (self.last.step[-1] + 1 if self.last else 0)
        self.step, self.handed = self.step if row.runs_on else in_day, {}
        self.first = (self.step == 0)[:, None]
        self.p = model.flow[name] if name in model.flow else model.output[name]
        self.size, self.most = model.running[name], year["assets"][name].availability
        self.committed = row.committed and year.operations.commitment
        self.was_on = row.offline_before_steps == 0 and row.online_before_steps > 0
        initial = 0.0 if self.committed and not self.was_on else row.initial_mw
        self.known = ~self.first | (not isnan(initial))
        self.tight = self.committed and row.tight and isnan(row.bound_mw)
        (self.p_before,) = self.history("output", self.p, 1, self.tight, -inf)
        self.p_before += self.first * np.nan_to_num(initial)
        self.on = self.on_before = self.size
        if self.committed:
            self.commit()
        if year.operations.ramps:
            self.ramp()

    def history(self, kind, hourly, steps, carried=True, low=0.0):
        """The quantity 1 to so many steps before."""
        model, hours, found = self.model, self.hours, []
        before = self.last.handed.get(kind, []) if self.last else []
        for back in range(1, steps + 1):
            here = ((hours >= back) & (self.step >= back))[:, None] * hourly[
                hours - back % len(hours)
            ]
            then = ((hours == back - 1 - n)[:, None] * own for n, own in enumerate(before))
            found.append(here + total(then))
        if carried and self.row.runs_on and model.year.number != model.last_year.number:
            copies = []
            for back in range(1, min(steps, len(hours)) + 1):
                copies.append(model.choice("carried", f"{self.name}: {kind} {back}", low=low))
                model.hold(copies[-1] == hourly[hours[[-back]]])
            self.handed[kind] = [*copies, *before][:steps]
        return found

    def commit(self):
        model, row, hold, p = self.model, self.row, self.model.hold, self.p
        on, start, stop = self.on, self.start, self.stop = [model.hourly() for _ in range(3)]
        whole = self.whole = self.size if isnan(row.bound_mw) else ZERO + row.bound_mw
        self.on_before = self.history("online", on, 1)[0] + self.first * self.was_on * whole
        hold(on <= whole)
        hold(start <= whole)
        hold(start >= on - self.on_before)
        hold(stop >= self.on_before - on)
        for kind, switch, state, steps, since in (
            ("start", start, on, row.min_up_steps, row.online_before_steps if self.was_on else inf),
            ("stop", stop, whole - on, row.min_down_steps, row.offline_before_steps or inf),
        ):
            recent = switch + total(self.history(kind, switch, int(steps) - 1))
            hold(recent + (self.step + since < int(steps))[:, None] * whole <= state, steps >= 1)
        if isnan(row.bound_mw):
            hold(p <= self.most * on)
            hold(p >= row.min_output * on)
        else:
            hold(p <= on)
            hold(p >= row.min_output * self.size - (whole - on))
        for column, quantity in (("start", start), ("stop", stop)):
            model.pay_hourly(
                "units", self.name, f"{column}_usd_per_mw", quantity * (1 / model.year.step_h)
            )
        model.pay_hourly("units", self.name, "online_usd_per_mwh", on)
        if self.tight:
            least, up, down, was = row.min_output, row.start_ramp, row.stop_ramp, self.on_before
            hold(p <= self.most * on - (self.most - up) * start)
            hold(self.p_before <= down * was + (self.most - down) * (on - start), self.known)
            rise = (least + row.ramp_up) * on - least * was - (least + row.ramp_up - up) * start
            hold(p - self.p_before <= rise, self.known)
            fall = down * was - (down - row.ramp_down) * on + (least + row.ramp_down - down) * start
            hold(self.p_before - p <= fall, self.known)

    def ramp(self):
        row, on, was, rise = self.row, self.on, self.on_before, self.p - self.p_before
        rooms = [
            (rise, row.ramp_up * was + row.start_ramp * (on - was)),
            (-1 * rise, row.ramp_down * on + row.stop_ramp * (was - on)),
        ]
        if self.committed and not isnan(row.bound_mw):
            rooms = [
                (change, share * self.size + self.whole - state)
                for change, share, state in (
                    (rise, row.ramp_up, was),
                    (rise, row.start_ramp, self.start),
                    (-1 * rise, row.ramp_down, on),
                    (-1 * rise, row.stop_ramp, self.stop),
                )
            ]
        for change, room in rooms:
            self.model.hold(change <= room, self.known & ((self.hours > 0)[:, None] | self.first))
