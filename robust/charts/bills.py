"""What a case's costs cover, and what they come to for a household."""

import re
from math import isfinite

from robust.case.case import Case
from robust.case.uncertainty import NOMINAL
from robust.charts import compare
from robust.charts.words import cents_per_kwh, count, energy, listed, sentences
from robust.study.study import Study

# Items of a case's sources table that are read here.
DOLLAR_YEAR, HOUSEHOLD_USE = "dollar year", "household use"
# The mean of US residential customers in 2022, from the Energy Information Administration.
US_HOUSEHOLD_KWH_PER_MONTH = 899.0
_COVERED = {
    "investment": "new plants and storage",
    "transmission": "new transmission",
    "fixed": "fixed costs",
    "fuel": "fuel",
    "carbon": "carbon",
    "operations": "other running costs",
    "hurdles": "trade charges",
}


def _stated(case: Case, item: str) -> str:
    rows = case.tables["sources"].dropna(subset=["item", "value"])
    return next(iter(rows.loc[rows["item"].str.casefold() == item, "value"]), "")


def dollar_year(case: Case) -> str:
    """Blank if the case states none."""
    return _stated(case, DOLLAR_YEAR)


def _stated_kwh_per_month(case: Case) -> float | None:
    """None unless it is a bare number or in kWh a month, so that no other unit is mistaken."""
    words = _stated(case, HOUSEHOLD_USE)
    found = re.fullmatch(r"(?i)([1-9]\d*(?:,\d{3})*(?:\.\d+)?) *(\(?kWh (a|per) month\)?)?", words)
    return float(found[1].replace(",", "")) if found else None


def for_a_household(case: Case, usd: float, sales_mwh: float) -> str:
    """A yearly amount's size, without its sign. Blank if there are no sales to spread it over."""
    if sales_mwh <= 0 or not isfinite(usd):
        return ""
    kwh = _stated_kwh_per_month(case) or US_HOUSEHOLD_KWH_PER_MONTH
    monthly = abs(usd) / sales_mwh / 1000 * kwh
    amount = f"${monthly:,.2f}" if monthly >= 0.005 else "under a cent"
    return f"{cents_per_kwh(abs(usd), sales_mwh)}, or {amount} a month for a household"


def small_print(study: Study, name: str) -> str:
    """What a plan's costs cover, in which dollars, and what cents per kWh are spread over."""
    case, first = study.case, study.plans[name].first_stage
    stages = {1: first, 2: study.outcomes[name].get(NOMINAL)}
    outcomes = [first, *study.outcomes[name].values()]
    kinds = [w for kind, w in _COVERED.items() if any(o.cost_by_kind.get(kind) for o in outcomes)]
    zones = case.table("zones", int(case.years.index[0]))
    where = zones.index[0] if len(zones) == 1 else f"all {count(len(zones), 'zone')}"
    sold = [
        f"{energy(outcome.sales_mwh)} in {compare.years(case, stage)}"
        for stage, outcome in stages.items()
        if outcome and outcome.sales_mwh > 0
    ]
    buyers, own_kwh = list(zones.index[zones["retail_share"] > 0]), _stated_kwh_per_month(case)
    return sentences(
        f"Costs cover {listed(kinds)} in {where}, and any shortfall at its penalty price."
        * bool(kinds),
        "Whatever the case does not price, such as distribution, is left out.",
        f"They are in {year} dollars."
        if (year := dollar_year(case))
        else "The case states no dollar year: amounts are in the money of its inputs, shown as $.",
        sentences(
            f"Cents per kWh are spread over retail sales in {listed(buyers, 3)}: {listed(sold)},",
            "or a future's own. A household uses",
            f"{own_kwh:,.0f} kWh a month."
            if own_kwh
            else f"{US_HOUSEHOLD_KWH_PER_MONTH:.0f} kWh a month, the US average (EIA, 2022).",
            "This is no forecast of rates.",
        )
        if sold and buyers
        else "The case has no retail sales, so there is no figure for a kWh or a household.",
    )
