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
        terms = [*taken, *scaled(-1, added)]
        room_mw = inputs.yearly("areas", f"{condition}_mw", np.inf)
        b.rows(f"deliverability_{condition}", terms, "<=", room_mw, names=areas, unit="MW")
