"""A case's tables as arrays over all its years, or over all their hours end to end."""

from functools import cached_property

import numpy as np
import pandas as pd

from robust.case.case import Case
from robust.case.figures import Figure, nominal
from robust.case.schema import TABLES
from robust.case.uncertainty import split_list
from robust.model.movable import Movable, movable_in


class Inputs:
    def __init__(self, case: Case, movable: Movable | None = None) -> None:
        self.case, self._movable = case, movable
        self.years = [int(year) for year in case.years.index]
        self.stage = case.years["stage"].to_numpy()
        self._names: dict[str, pd.Index] = {}

    @cached_property
    def hours(self) -> pd.DataFrame:
        """With `year` as a position in `years`, and `day_number` counting days over all years."""
        tables = [self.case.table("hours", year).reset_index() for year in self.years]
        hours = pd.concat([t.assign(year=y) for y, t in enumerate(tables)], ignore_index=True)
        hours["energy_weight_h"] = hours["energy_weight_h"].fillna(hours["weight_h"])
        hours["day_number"] = hours.groupby(["year", "day"], sort=False).ngroup()
        return hours

    @cached_property
    def year_of_hour(self) -> np.ndarray:
        return self.hours["year"].to_numpy()

    @cached_property
    def load_mw(self) -> np.ndarray:
        zones = self.names("zones")
        return np.vstack([self.case.load_mw(year)[zones].to_numpy() for year in self.years])

    @cached_property
    def stage_weights(self) -> tuple[float, float]:
        weights = self.case.years["weight_years"].to_numpy()
        return float(weights[self.stage == 1].sum()), float(weights[self.stage == 2].sum())

    @cached_property
    def year_share(self) -> np.ndarray:
        """Each year's share of its stage's weight."""
        weights = self.case.years["weight_years"].to_numpy()
        return weights / np.array(self.stage_weights)[self.stage - 1]

    def hour_column(self, column: str) -> np.ndarray:
        """A column of the hours table, shaped to broadcast against hours by things."""
        return self.hours[column].to_numpy()[:, None]

    def shifted(self, steps: int) -> np.ndarray:
        """For each hour, the hour so many steps later, wrapping round within its day."""
        day = self.hours["day_number"].to_numpy()
        first, length = np.searchsorted(day, day), np.bincount(day)[day]
        return first + (np.arange(len(day)) - first + steps) % length

    def rows(self, table: str, year: int) -> pd.DataFrame:
        """`year` is a position. "assets" counts as a table."""
        if table == "assets":
            return self.case.assets(self.years[year])
        return self.case.table(table, self.years[year])

    def names(self, table: str) -> pd.Index:
        """What the table's first key column names in any year."""
        if table not in self._names:
            found = [self.rows(table, y).index.get_level_values(0) for y in range(len(self.years))]
            self._names[table] = found[0].append(found[1:]).unique()
        return self._names[table]

    def yearly(self, table: str, column: str, absent: object = np.nan) -> np.ndarray:
        """Years by names."""
        columns = (self.rows(table, year)[column] for year in range(len(self.years)))
        names = self.names(table)
        return np.array([cells.reindex(names, fill_value=absent).to_numpy() for cells in columns])

    def fixed(self, table: str, column: str) -> np.ndarray:
        """A column that is the same in every year."""
        return self.rows(table, 0)[column].reindex(self.names(table)).to_numpy()

    def hourly(self, table: str, column: str, absent: object = np.nan) -> np.ndarray:
        """Hours by names."""
        if TABLES[table].column(column).type != "series":
            return self.yearly(table, column, absent)[self.year_of_hour]
        names = self.names(table)
        cells = [
            self.case.table(table, year)[column].reindex(names).fillna("0") for year in self.years
        ]
        return np.vstack(
            [self.case.series(c, year) for c, year in zip(cells, self.years, strict=True)]
        )

    def positions(self, table: str) -> np.ndarray:
        """Years by names: where each name stands among that year's rows, or -1."""
        names = self.names(table)
        return np.array(
            [self.rows(table, y).index.get_indexer(names) for y in range(len(self.years))]
        )

    def figure(self, table: str, column: str, absent: float = np.nan) -> np.ndarray:
        """An input as futures know it: years by names, or for a series hours by names."""
        parts = []
        for year, at in zip(self.years, self.positions(table), strict=True):
            values = np.atleast_2d(nominal(self.case, Figure(table, column, year)))
            parts.append(np.pad(values, ((0, 0), (0, 1)), constant_values=absent)[:, at])
        return np.vstack(parts)

    @cached_property
    def movable(self) -> Movable:
        return movable_in(self.case) if self._movable is None else self._movable

    def may_move(self, table: str, column: str) -> np.ndarray:
        """Years by names: whether the model must make room for a future to change an input."""
        names = [name for *figure, name in self.movable if figure == [table, column]]
        return (self.stage == 2)[:, None] & self.names(table).isin(names)

    def of_kind(self, *kinds: str) -> np.ndarray:
        return np.isin(self.fixed("resources", "kind"), kinds)

    def zone_of(self, table: str, column: str = "zone") -> np.ndarray:
        return self.names("zones").get_indexer(self.fixed(table, column))

    def in_zones(self, cell: str) -> np.ndarray:
        """Which zones a list cell names."""
        return self.names("zones").isin(split_list(cell))

    def asset_positions(self, names: pd.Index) -> np.ndarray:
        return self.names("assets").get_indexer(names)
