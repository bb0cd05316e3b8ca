"""The unit and number format of a column of results, from its name."""

import re

from robust.solve.results import COST_KINDS

PER_YEAR, WEIGHTED, SHARE = "USD a year", "USD, stage-weighted", "share"
_PER_YEAR = (
    "cost", "spending", "first_stage_cost", "transmission_cost", "regret_per_year", *COST_KINDS
)  # fmt: skip
# The first that matches the whole name.
_UNITS = {
    "mw_in_.*": "MW",
    "(.*_)?level": "times the stated size",
    "|".join([*_PER_YEAR, ".*_usd_per_yr"]): PER_YEAR,
    "objective|regret|gap|total_cost|foresight_cost|.*_usd": WEIGHTED,
    "(.*_)?mw": "MW",
    "mwh": "MWh",
    ".*_mwh": "MWh a year",
    ".*_t": "metric tons a year",
    "probability.*|share_.*": SHARE,
    "relative_gap": "of the objective",
    "budget_spent": "of one risk",
    "latitude|longitude": "degrees",
    "seconds": "s",
    "size": "see unit",
    "scenarios|[Rr]ows|built_by": "count",
}


def unit_of(column: str) -> str:
    return next((unit for name, unit in _UNITS.items() if re.fullmatch(name, column)), "")


def number_format(unit: str, largest: float) -> str:
    """Excel's code for numbers up to this size. Cells hold every digit whatever it shows."""
    if unit in ("", "count"):
        return "#,##0" if unit else "0"
    if fixed := {SHARE: "0.00%", "of the objective": "0.0E+00", "degrees": "0.00"}.get(unit):
        return fixed
    if 0 < largest < 0.1:
        return "0.00E+00"
    digits = "#,##0" if largest >= 10_000 else "#,##0.0" if largest >= 100 else "#,##0.00"
    return f'"$"{digits};-"$"{digits}' if unit.startswith("USD") else digits
