"""A resource counts for reliability only as far as each constraint area it sits behind has room.

    sum of use * counted  <=  room + sum of gain * upgrades    deliverability_peak, _secondary_peak
    sum of use * new      <=  room + sum of gain * upgrades    deliverability_off_peak

Off-peak room limits energy-only builds too. The shadow price is what one more MW of room in the
area would save, in USD a year: the most that an upgrade there is worth.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.reliability import weighted_sums
from robust.model.levers import lever
from robust.model.program import ABSENT
from robust.model.terms import minus

_TAKING_ROOM = {"peak": "counted", "secondary_peak": "counted", "off_peak": "new"}


def add(b: Builder) -> None:
    inputs, areas = b.inputs, b.inputs.names("areas")
    if not len(areas):
        return
    is_upgrade = inputs.fixed("assets", "group") == "upgrades"
    upgrades = np.where(is_upgrade, b["new"], ABSENT)
    for condition, variable in _TAKING_ROOM.items():
        plant = np.where(is_upgrade, ABSENT, b[variable])
        taken = weighted_sums(inputs, "area_use", condition, plant, per="areas")
        added = weighted_sums(inputs, "area_use", condition, upgrades, per="areas")
        room = lever(b, "areas", f"{condition}_mw")
        terms = [*taken, *minus(added), (-1, room)]
        b.rows(f"deliverability_{condition}", terms, "<=", 0, room != ABSENT, areas, "MW")
