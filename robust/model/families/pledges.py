"""Storage counts toward a reserve margin with output that it could give, but need not. It must keep
that energy in hand until it could have charged again. GenX calls this virtual discharge.

    held[h]  =  retained * held[h-1] + step * (pledged / eta_out - eta_in * released)   pledge
    held  <=  level
    pledged adds to output, and released to charging, in the limits on power

What is held cycles within each day, or follows the calendar as linked storage does. The shadow
price is the value of one more MWh in hand toward the margin.
"""

from robust.model.builder import Builder
from robust.model.families.capacity import hourly_capacity
from robust.model.families.storage import efficiency
from robust.model.families.storage_boundaries import is_linked, link_days
from robust.model.program import ABSENT
from robust.model.terms import Term, minus, scaled


def add(b: Builder) -> None:
    inputs, names, step_h = (
        b.inputs,
        b.inputs.names("resources"),
        b.inputs.hour_column("duration_h"),
    )
    able = inputs.yearly("resources", "pledges") & inputs.of_kind("storage")
    able &= len(inputs.names("reserve_margins")) > 0
    pledging = able[inputs.year_of_hour]
    pledged, released, held = (
        b.hourly(v, names, pledging) for v in ("pledged", "released", "held")
    )
    if not able.any():
        return
    previous: list[Term] = [(1, held[inputs.shifted(-1)])]
    if (linked := is_linked(inputs) & able).any():
        gain, opening = link_days(b, held, linked)
        previous.append((-1.0 * inputs.opens_day, gain))
        in_hand = [(1, opening), *minus(b.terms["level_on_each_date"])]
        b.rows("pledge", in_hand, "<=", 0, opening != ABSENT)
    retained = (1 - inputs.hourly("resources", "self_discharge_per_h")) ** step_h
    moved = [
        (1 / efficiency(inputs, "discharge"), pledged),
        (-efficiency(inputs, "charge"), released),
    ]
    balance = [(1, held), *scaled(-retained, previous), *scaled(-step_h, moved)]
    b.rows("pledge", balance, "=", 0, pledging)
    b.rows("pledge", [(1, held), (-1, b["level"])], "<=", 0, pledging)

    power, shared = hourly_capacity(b, "resources"), inputs.hourly("resources", "shared_power")
    out, into = [*b.terms["discharging"], (1, pledged)], [*b.terms["charging"], (1, released)]
    b.rows("pledge", [*out, *into, (-1, power)], "<=", 0, pledging & shared)
    for terms, column in ((out, "availability"), (into, "charge_availability")):
        most = inputs.hourly("resources", column)
        b.rows("pledge", [*terms, (-most, power)], "<=", 0, pledging & (~shared | (most < 1)))
    either = [(1, pledged), (1, released)]
    b.ledger.pay_hourly("operations", "resources", "pledge_usd_per_mwh", either)
