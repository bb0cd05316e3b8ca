"""Which uncertainties can be proved never to lower the second stage's cost.

Few can. Load can soak up a surplus, capacity brings its floor and its fixed cost, a limit can
excuse a minimum, and a price can be earned as well as paid.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from robust.case.case import Case
from robust.case.changes import Change
from robust.case.figures import Figure, is_price, nominal
from robust.case.fitting import in_a_minimum
from robust.case.futures import futures_of

# The way that each of these must move to take options away, and do nothing else.
_TIGHTER = {
    "import_limit_mw": -1, "peak_import_limit_mw": -1, "export_limit_mw": -1, "limit_mt": -1,
    "firm_imports_mw": -1, "need_mw": 1, "firm_credit": -1, "contingency_mw": 1, "availability": -1,
}  # fmt: skip
# What decides whether the quantity under a price can be negative, or a minimum applies.
_SIGNS = {"floor", "reverse_availability"}
_MINIMUMS = {"min_mw", "limit", "sense", "coefficient"}


def only_hurts(case: Case, position: int, unless_minimums_yield: bool = False) -> bool:
    """Whatever else is in the future. A build limit may be let off for the minimums it excuses."""
    futures = futures_of(case)
    enabled = (k for k, u in enumerate(case.uncertainties) if u.enabled)
    uncertain = {change.figure.column for k in enabled for change in futures.changes(k)}
    for limit in (limit for limit in futures.limits if limit.uncertainty == position):
        excuses = any(in_a_minimum(case, year)[limit.assets].any() for year in limit.years)
        if not limit.on_builds or (
            (excuses or uncertain & _MINIMUMS) and not unless_minimums_yield
        ):
            return False
    return all(_hurts(case, change, uncertain) for change in futures.changes(position))


def _hurts(case: Case, change: Change, uncertain: set[str]) -> bool:
    table, column, year = change.figure

    def own(name: str) -> np.ndarray:
        return nominal(case, Figure(table, name, year))[..., change.rows]

    if change.is_step or (change.before * change.after < 0).any():
        return False
    if is_price(change.figure):
        # A short name's price moves against the plan where its quantity can be negative.
        may_earn = change.effect.column is not None or bool(uncertain & _SIGNS)
        if column == "level_usd_per_mwh":
            may_earn = bool((own("min_level") < 0).any() or "min_level" in uncertain)
        elif table == "resources" and may_earn:
            may_earn = bool((own("floor") < 0).any() or uncertain & _SIGNS)
        elif table == "paths" and may_earn:
            may_earn = bool((own("kind") != "path").any())
        elif column == "overrun":
            annuities = (case.assets(y)["capital_usd_per_kw_yr"] for y in case.years.index)
            may_earn = any((annuity.iloc[change.rows] < 0).any() for annuity in annuities)
        else:
            may_earn = table == "zones"
        return not may_earn and bool((change.amounts >= 0).all())
    if column == "availability":
        operations = case.settings.operations
        if table != "resources" or operations.reserves or uncertain & _SIGNS:
            return False
        if (own("floor") != 0).any() or (own("kind") == "must_run").any():
            return False
        if case.table("units", year)["tight"].any():
            return False
    return column in _TIGHTER and bool((_TIGHTER[column] * change.amounts >= 0).all())


def prices_that_stop(case: Case, budgets: Sequence[tuple[tuple[int, ...], float]]) -> list[int]:
    """Uncertainties that could carry a price across zero, were each budget spent on them."""
    futures = futures_of(case)
    pulls: dict[Figure, dict[int, np.ndarray]] = defaultdict(dict)
    for members, budget in budgets:
        for position in members if budget else ():
            prices = [c for c in futures.changes(position) if is_price(c.figure) and not c.is_step]
            for change in prices:
                usual = nominal(case, change.figure)
                pull = pulls[change.figure].setdefault(position, np.zeros(usual.shape))
                pull[..., change.rows] -= np.sign(change.before) * change.amounts
    found: set[int] = set()
    for figure, own in pulls.items():
        most = np.zeros(nominal(case, figure).shape)
        for members, budget in budgets:
            by_group: dict[str, np.ndarray] = {}
            for position in set(members) & set(own):
                key = case.uncertainties[position].group_key
                by_group[key] = np.maximum(by_group.get(key, 0), own[position])
            for rank, pull in enumerate(np.sort(list(by_group.values()), axis=0)[::-1]):
                most += np.clip(budget - rank, 0, 1) * pull
        crossed = most > np.abs(nominal(case, figure)) * (1 + 1e-9)
        touching = [k for k, pull in own.items() if pull[crossed].any()]
        # A `value` may lie beyond zero, and two never meet.
        lone_value = all(
            c.effect.value is not None
            for k in touching
            for c in futures.changes(k)
            if c.figure == figure
        )
        found.update(() if lone_value else touching)
    return sorted(found)
