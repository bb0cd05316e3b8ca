"""Which rows of a column the model reads, and why not the others.

The schema's READ_FOR names each column's conditions. A row counts as read if it meets them as the
case stands or as any uncertainty would have it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from robust.case.case import ENERGY_COLUMNS, ENERGY_SUFFIX, Case
from robust.case.changes import Change
from robust.case.conditions import CONDITIONS, SWITCHES, Reason
from robust.case.figures import Figure, in_any_hour, nominal
from robust.case.possible import RowsRead, YearRead
from robust.case.schema import ASSET_TABLES, READ_FOR, ReadFor

# Figures that no table has.
_READ_FOR = READ_FOR | {
    **{(table, "delivered"): ReadFor((), ("bought",)) for table in ASSET_TABLES},
    **{(table, "overrun"): ReadFor((), ("bought", "paid")) for table in ASSET_TABLES},
    ("resources", "fuel_usd_per_mmbtu"): ReadFor((), ("fuel", "burns", "capacity")),
    ("resources", "carbon_usd_per_mmbtu"): ReadFor((), ("fuel", "burns", "capacity")),
}


def may_surprise(table: str, column: str) -> bool:
    """Whether a cell of this column can be ignored for a surprising reason."""
    kinds, conditions = READ_FOR[table, column]
    return bool(kinds) or any(c in SWITCHES or CONDITIONS[c][1].surprising for c in conditions)


class Reading:
    def __init__(self, case: Case, changes: Iterable[Change] = ()) -> None:
        self.case = case
        self._changes: dict[Figure, list[Change]] = defaultdict(list)
        for change in changes:
            self._changes[change.figure].append(change)
        self._years = {int(year): YearRead(self, int(year)) for year in case.years.index}
        self._reasons: dict[Figure, np.ndarray] = {}

    def year(self, year: int) -> YearRead:
        return self._years[year]

    def may(self, figure: Figure, test: Callable[[np.ndarray], Any]) -> np.ndarray:
        """Which rows pass a test, in any hour, as they are or as an uncertainty has them."""
        passed = in_any_hour(test(nominal(self.case, figure)))
        for change in self._changes.get(figure, ()):
            passed[change.rows] |= in_any_hour(test(change.after))
        return passed

    def greatest(self, figure: Figure) -> np.ndarray:
        """The most that each row reaches in any hour, were all uncertainties to raise it."""
        most = np.atleast_2d(nominal(self.case, figure)).max(axis=0)
        for change in self._changes.get(figure, ()):
            rise = change.after if change.is_step else change.amounts
            most[change.rows] += np.atleast_2d(rise).max(axis=0).clip(0)
        return most

    def reasons(self, figure: Figure) -> np.ndarray:
        """For each of a figure's rows, the Reason that it is not read, or None."""
        if figure not in self._reasons:
            self._reasons[figure] = (self._of_assets if figure.table == "assets" else self._of)(
                figure
            )
        return self._reasons[figure]

    def is_read(self, figure: Figure) -> np.ndarray:
        return ~self.reasons(figure).astype(bool)

    def surprises(self, figure: Figure) -> np.ndarray:
        """As `reasons`, for a table's own column, but only the surprising ones."""
        return self._of(figure, every=False)

    def _of(self, figure: Figure, energy: bool = False, every: bool = True) -> np.ndarray:
        table, column, year = figure
        energy |= table == "resources" and column in ENERGY_COLUMNS.values()
        rows = RowsRead(self.year(year), table, column, energy)
        kinds, conditions = _READ_FOR.get((table, column), ReadFor())
        found, unread = np.full(len(rows.table), None), np.full(len(rows.table), False)

        def rule_out(holds: Any, reason: Reason) -> None:
            out = ~np.asarray(holds, bool) & ~unread
            found[out], unread[out] = reason, True

        # A switch that is off is the first thing to know, whatever the row.
        for name in (name for name in conditions if name in SWITCHES):
            rule_out(getattr(self.case.settings.operations, name), SWITCHES[name])
        if kinds:
            wanted = " or ".join(filter(None, (", ".join(kinds[:-1]), kinds[-1])))
            reason = Reason(f"is not of kind {wanted}", "Check its kind.", True)
            rule_out(rows.table["kind"].isin(kinds), reason)
        for name in conditions:
            if name in SWITCHES or unread.all():
                continue
            test, reason = CONDITIONS[name]
            if every or reason.surprising:
                rule_out(test(rows), reason)
        return found

    def _of_assets(self, figure: Figure) -> np.ndarray:
        assets = self.case.assets(figure.year)
        found = np.full(len(assets), None)
        for group in assets["group"].unique():
            own, energy = (assets["group"] == group).to_numpy(), group == "energy"
            table = "resources" if energy else group
            column = ENERGY_COLUMNS.get(figure.column, figure.column) if energy else figure.column
            reasons = self._of(Figure(table, column, figure.year), energy)
            names = self.case.table(table, figure.year).index + ENERGY_SUFFIX * energy
            found[own] = reasons[names.get_indexer(assets.index[own])]
        return found
