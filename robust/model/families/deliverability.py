"""Room behind each area's constraints: two on peak for counted capacity, one off peak for new."""

import numpy as np

from robust.model.builder import Builder, scaled
from robust.model.families.reliability import table_terms
from robust.model.program import ABSENT


def add(b: Builder) -> None:
    inputs, areas = b.inputs, b.inputs.names("areas")
    upgrade = inputs.fixed("assets", "group") == "upgrades"
    adding = np.where(upgrade, b["new"], ABSENT)
    for condition, taking in (
        ("peak", "counted"),
        ("secondary_peak", "counted"),
        ("off_peak", "new"),
    ):
        taken = table_terms(b, "area_use", "areas", condition, np.where(upgrade, ABSENT, b[taking]))
        added = table_terms(b, "area_use", "areas", condition, adding)
        room = b.lever("areas", f"{condition}_mw")
        terms = [*taken, *scaled(-1, added), (-1, room)]
        b.rows(f"deliverability_{condition}", terms, "<=", 0, room != ABSENT, areas, "MW")
