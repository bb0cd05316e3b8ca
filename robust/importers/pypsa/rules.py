"""PyPSA's limits on sums of capacity, output or stored energy, as the rules of a case."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from robust.case.names import fold
from robust.importers.pypsa.capacity import Row
from robust.importers.pypsa.series import Series

_SENSES = {"<=": "at_most", ">=": "at_least", "==": "equal", "=": "equal"}


class Asset(NamedTuple):
    """A component that is in the case."""

    kind: str
    name: str
    # Its name in the case, its attributes, and the years in which it is active.
    called: str
    about: Row
    serving: list[int]

    @property
    def sign(self) -> float:
        """A generator's is the MW in its unit of power."""
        return self.about["sign"] if self.kind == "Generator" else 1.0


# An asset, a quantity, and what it counts for in each snapshot.
Flow = tuple[Asset, str, np.ndarray]


class Rules:
    def __init__(self, series: Series) -> None:
        self.series, self.source = series, series.source
        self.rules: list[Row] = []
        self.terms: list[Row] = []

    def _add(self, title: str, sense: str, limit: float, terms: list[Row], **more: object) -> None:
        if not terms:
            self.source.note("Left out as in PyPSA, since nothing counts toward it", [title])
            return
        name, taken = title.strip(), {fold(rule["name"]) for rule in self.rules}
        while fold(name) in taken:
            name += "'"
        rule = {"name": name, "sense": _SENSES[sense], "limit": limit, "hard": True}
        self.rules.append(rule | more)
        self.terms += [{"rule": name, "year": more.get("year")} | term for term in terms]

    def on_capacity(
        self,
        title: str,
        sense: str,
        limit: float,
        weights: Iterable[tuple[Asset, float]],
        period: int | None = None,
    ) -> None:
        """With no period, each asset's size counts once, whenever it serves."""
        series, years = self.series, self.series.years
        counted = [(a, w) for a, w in weights if w and (period is None or period in a.serving)]
        terms: list[Row] = [
            {
                "asset": asset.called,
                "quantity": "capacity_mwh" if asset.kind == "Store" else "capacity_mw",
                "coefficient": weight / abs(asset.sign),
            }
            for asset, weight in counted
        ]
        together = [year for year in years if all(year in a.serving for a, _ in counted)]
        if period or together:
            year = (period or together[0]) if series.multi else None
            self._add(title, sense, limit, terms, year=year)
            return
        span = dict(zip(series.year, series.period_weights("years"), strict=True))
        for term, (asset, _) in zip(terms, counted, strict=True):
            first = asset.serving[0]
            term.update(year=first, coefficient=term["coefficient"] / span[first])
        self._add(title, sense, limit, terms, holds="all_years")

    def on_sum(
        self, title: str, sense: str, limit: float, flows: list[Flow], period: int | None = None
    ) -> None:
        """A sum over the snapshots of one period, or of all."""
        series = self.series
        over_all = series.multi and period is None
        own_weight = series.weights("objective") * (
            series.period_weights("years") if over_all else 1
        )
        counted = (series.year == period) | (period is None)
        terms = []
        for asset, quantity, weight in flows:
            if ((weight != 0) & (own_weight == 0) & counted).any():
                problem = f"'{title}' counts it in snapshots that have no weight in the objective."
                self.source.refuse(asset.kind, [asset.name], "", problem, "Give them a weight.")
            factor = np.divide(weight, own_weight, out=0 * own_weight, where=own_weight != 0)
            if factor[counted].any():
                factor = np.where(counted, factor, factor[counted][0])
                terms.append(self._term(title, asset, quantity, factor))
        self._add(title, sense, limit, terms, year=period, holds="all_years" if over_all else None)

    def fix(self, asset: Asset, attribute: str, signs: dict[str, float]) -> None:
        """Hold a sum of quantities to an attribute, in the snapshots in which that is given."""
        series = self.series
        values = series.values(asset.kind, asset.name, attribute)
        given = ~np.isnan(values) & np.isin(series.year, asset.serving)
        if not given.any():
            return
        title, values = f"{asset.called} {attribute}", np.where(given, values, 0)
        most = float(abs(values).max()) or 1.0
        terms = [
            self._term(title, asset, quantity, sign * given) for quantity, sign in signs.items()
        ]
        profile = series.cell(title, values / most)
        self._add(title, "==", most, terms, holds="each_hour", profile=profile)

    def _term(self, title: str, asset: Asset, quantity: str, factor: np.ndarray) -> Row:
        largest = float(factor[abs(factor).argmax()])
        profile = self.series.cell(f"{title} weight", factor / largest)
        term = {"asset": asset.called, "quantity": quantity, "coefficient": largest}
        return term | ({} if profile == 1 else {"profile": profile})
