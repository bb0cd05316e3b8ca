"""GenX's stages as the years of one case. The first is our first stage, and the rest our second."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, PositiveInt, model_validator

from robust.case.case import ENERGY_COLUMNS, Case
from robust.case.schema import ASSET_TABLES, IN_EVERY_YEAR, PROVENANCE, TABLES
from robust.errors import Fault, InputError
from robust.files.reader import Sheet
from robust.importers.genx.assignments import resource_files
from robust.importers.genx.columns import amounts, top_rows
from robust.importers.genx.constraints import Constraint
from robust.importers.genx.folder import Source
from robust.importers.genx.network import Network
from robust.importers.genx.parts import Part, Parts
from robust.importers.genx.sizing import ENERGY, POWER, Sizing, limits

SETTINGS = "settings/multi_stage_settings.yml"
DATA = "resources/Resource_multistage_data.csv"
# What GenX takes for a resource that the file leaves out. Storage lasts half as long.
_UNSTATED = {"WACC": 0.0, "Lifetime": 30.0, "Capital_Recovery_Period": 30.0}


class Horizon(BaseModel):
    """The defaults are GenX's."""

    NumStages: PositiveInt = 3
    StageLengths: list[PositiveInt] = [10, 10, 10]
    WACC: float = Field(0.045, ge=0, lt=1)
    Myopic: bool = True

    @model_validator(mode="after")
    def _has_every_length(self) -> Self:
        if len(self.StageLengths) < self.NumStages:
            raise ValueError("StageLengths must give the years of each stage")
        return self

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.array(self.StageLengths[: self.NumStages])

    @cached_property
    def ends(self) -> np.ndarray:
        """Years from the start. GenX counts a build's life from the end of its stage."""
        return self.lengths.cumsum()

    @cached_property
    def discounts(self) -> np.ndarray:
        return (1 + self.WACC) ** -(self.ends - self.lengths).astype(float)

    @cached_property
    def weights(self) -> np.ndarray:
        years = [((1 + self.WACC) ** -np.arange(float(length))).sum() for length in self.lengths]
        return self.discounts * years

    def annuity_factor(self, stage: int, life: float, recovery: float, wacc: float) -> float:
        """What makes an annuity, paid while a build serves, come to GenX's present cost of it."""
        if self.Myopic:
            return 1.0
        payments = np.arange(1.0, min(recovery, self.lengths[stage:].sum()) + 1)
        serving = self.weights[stage:][self.ends[stage:] - self.ends[stage] < life]
        return float(self.discounts[stage] * ((1 + wacc) ** -payments).sum() / serving.sum())


class Stages:
    """Restates each stage's assets, in turn, as what they are given the stages before."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon = horizon
        # By asset and column: what still exists, and the most new capacity allowed so far.
        self._existing: dict[tuple[str, str], float] = {}
        self._room: dict[tuple[str, str], float] = defaultdict(float)

    def restate(
        self, source: Source, assets: dict[str, dict], parts: Parts, network: Network
    ) -> list[Constraint]:
        """In place. Returns the rules for limits that max_new_mw cannot hold alone."""
        if sheet := source.optional(DATA, "Resource"):
            sheet.names("Resource", assets, "resource")
        figures, rules = _Figures(source, assets), []
        for name, row in assets.items():
            part = parts.about.get(name, Part(name, "", POWER))
            sizes = [(part.sizing, part.mw_per_unit, False)] if part.sizing else []
            sizes += [(ENERGY, 1.0, True)] * pd.notna(row.get("existing_mwh", np.nan))
            builds = any(row[_column("max_new_mw", energy)] > 0 for *_, energy in sizes)
            # GenX ends the life only of what can retire.
            life = (
                figures.get(part.plant, "Lifetime") if builds and row.get("can_retire") else np.inf
            )
            row.update(can_build=bool(builds and life > 0), lifetime_yr=life or np.inf)
            for sizing, scale, energy in sizes:
                closing, most = 0.0, np.inf
                if row.get("can_retire"):
                    # Before any limit has closed some, since what must close counts toward that.
                    stated = figures.get(part.plant, sizing.existing, 0.0)
                    row[_column("existing_mw", energy)] = scale * stated
                    closing = scale * figures.get(part.plant, sizing.closing, 0.0)
                    most = scale * figures.get(part.plant, sizing.most, np.inf, limits) or np.inf
                rules += self._limit(source, row, energy, closing, most)
                self._finance(source, figures, part.plant, row, sizing, energy)
        source.warn(f"GenX's defaults for what {source.place(DATA)} lacks", figures.unstated)
        return rules + self._paths(source, network)

    def _limit(
        self, source: Source, row: dict, energy: bool, closing: float, most: float
    ) -> list[Constraint]:
        """`most` is a limit that retirement must meet, even if nothing can be built."""
        existing, new = (_column(name, energy) for name in ("existing_mw", "max_new_mw"))
        key, builds = (row["name"], existing), row[new] > 0
        most = row.get(existing, 0.0) + row[new] if builds else most
        left = max(self._existing.get(key, row.get(existing, 0.0)) - closing, 0.0)
        if builds:
            self._room[key] = max(self._room[key], most - left * (not row.get("can_retire")))
        elif self._room[key] and row["can_build"]:
            what = "Power and energy can both be built, though this stage allows only one"
            source.warn(what, [row["name"]])
        self._existing[key], row[new] = left, self._room[key]
        if existing in row:
            row[existing] = left
        if left + row[new] <= most:
            return []
        terms = {(row["name"], "capacity_mwh" if energy else "capacity_mw"): 1.0}
        name = f"Most {'energy' if energy else 'capacity'} of {row['name']}"
        return [Constraint(name, "at_most", most, row["source"], terms, hard=True)]

    def _finance(
        self,
        source: Source,
        figures: "_Figures",
        plant: str,
        row: dict,
        sizing: Sizing,
        energy: bool,
    ) -> None:
        capital = _column("capital_usd_per_kw_yr", energy)
        if row["can_build"] and pd.isna(row[capital]):
            row[capital] = 0.0
        if row["can_build"] and row[capital] and not self.horizon.Myopic:
            wacc, recovery = (figures.get(plant, column) for column in sizing.columns[-2:])
            row[capital] *= self.horizon.annuity_factor(
                source.stage - 1, row["lifetime_yr"], recovery, wacc
            )

    def _paths(self, source: Source, network: Network) -> list[Constraint]:
        paths, lines, rules = network.paths, network.lines, []
        if lines is None:
            return []
        paths["existing_mw"] = [
            self._existing.setdefault((name, "existing_mw"), mw)
            for name, mw in zip(paths["name"], paths["existing_mw"], strict=True)
        ]
        if "max_new_mw" not in paths:
            return []
        possible = amounts(lines, "Line_Max_Flow_Possible_MW") - paths["existing_mw"]
        paths["second_stage"], paths["can_build"] = True, (paths["max_new_mw"] > 0) & (possible > 0)
        if not self.horizon.Myopic:
            financing = (amounts(lines, name) for name in ("Capital_Recovery_Period", "WACC"))
            paths["capital_usd_per_kw_yr"] *= [
                self.horizon.annuity_factor(source.stage - 1, np.inf, *own)
                for own in zip(*financing, strict=True)
            ]
        for at, path in paths.to_dict("index").items():
            name, step = path["name"], path["max_new_mw"]
            had = self._room[name, "existing_mw"]
            room = self._room[name, "existing_mw"] = max(had, min(had + step, possible[at]))
            paths.at[at, "max_new_mw"] = room
            for words, quantity, most in (
                ("Step", "built_mw", step),
                ("Most", "new_mw", possible[at]),
            ):
                if path["can_build"] and most < room:
                    title, terms = f"{words} of reinforcement of {name}", {(name, quantity): 1.0}
                    rules.append(Constraint(title, "at_most", most, lines.file, terms, hard=True))
        return rules

    def joined(self, source: Source, cases: Sequence[Case]) -> Case:
        """One case from each stage's."""
        horizon, first = self.horizon, cases[0]
        years = (int(first.years.index[0]) + horizon.ends - horizon.ends[0]).tolist()
        for table in ("zones", *ASSET_TABLES):
            names = [set(case.tables[table]["name"]) for case in cases]
            if odd := sorted(set.union(*names) - set.intersection(*names)):
                problem = f"'{odd[0]}' is in some stages only."
                raise InputError(Fault(problem, "List it in every stage, as GenX needs.", "inputs"))
        # A case has one value of lost load, so each stage's is kept in its segments' prices.
        values = [case.settings.penalties.lost_load_usd_per_mwh for case in cases]
        stages = [dict(case.tables) for case in cases]
        for tables, usd in zip(stages, values, strict=True):
            shares = tables["shedding"]["price_share"] * (usd / min(values))
            tables["shedding"] = tables["shedding"].assign(price_share=shares)
        tables = {name: _by_year(name, [own[name] for own in stages], years) for name in TABLES}
        tables["years"] = pd.DataFrame(
            {
                "year": years,
                "stage": [1] + [2] * (len(years) - 1),
                "weight_years": horizon.weights,
                "span_years": horizon.lengths,
            }
        )
        self._say(source, years)
        return cases[int(np.argmin(values))].replace(**tables)

    def _say(self, source: Source, years: list[int]) -> None:
        unset = self.horizon.model_dump(exclude=self.horizon.model_fields_set)
        what = f"GenX's defaults for what {SETTINGS} lacks"
        source.warn(what, (f"{name} {value}" for name, value in unset.items()))
        source.notes += [
            f"The stages are the years {', '.join(map(str, years))}, weighted by their lengths and "
            "WACC. The first is decided now, and the rest, with any reinforcement in them, once "
            "the future is known.",
            "A build serves for its Lifetime here. GenX may close it sooner, or close older plant "
            "in its place, so its cost can be a little lower.",
        ]
        if self.horizon.Myopic:
            source.notes.append(
                "Warning: Myopic is 1, so GenX plans each stage blind to the next. Here all stages "
                "are planned together, at the same annuities, so the builds can differ."
            )
        else:
            source.notes.append(
                "Each annuity is restated so that its present cost is GenX's, given its own WACC "
                "and Capital_Recovery_Period."
            )


def _column(name: str, energy: bool) -> str:
    return ENERGY_COLUMNS[name] if energy else name


class _Figures:
    """A resource's figure from the file for several stages, or else from its own."""

    def __init__(self, source: Source, assets: dict[str, dict]) -> None:
        self.source, self.assets = source, assets
        self.unstated: list[str] = []
        self._columns: dict[str, dict[str, float]] = {}

    def get(
        self,
        name: str,
        column: str,
        default: float | None = None,
        read: Callable[[Sheet, str], pd.Series] = amounts,
    ) -> float:
        if column not in self._columns:
            given = [top_rows(s, column) for s in resource_files(self.source) if column in s]
            self._columns[column] = {
                own.casefold(): value
                for sheet in given
                for own, value in zip(sheet.text("Resource"), read(sheet, column), strict=True)
            }
        value = self._columns[column].get(name.casefold(), default)
        if value is None and column in _UNSTATED:
            value = _UNSTATED[column] / (2 if self.assets[name].get("kind") == "storage" else 1)
            self.unstated.append(f"{column} {value:g} for {name}")
        if value is None:
            problem, place = f"'{name}' has none.", self.source.place(DATA)
            raise InputError(
                Fault(problem, "Give one for all that can be built.", place, None, column)
            )
        return value


def _by_year(name: str, stages: list[pd.DataFrame], years: list[int]) -> pd.DataFrame:
    """What all stages agree on is undated."""
    table, about = TABLES[name], [column.name for column in PROVENANCE]
    figures = [rows.drop(columns=[] if table.hourly else about) for rows in stages]
    if name in ("years", "sources") or all(own.equals(figures[0]) for own in figures):
        return stages[0]
    dated = pd.concat([rows.assign(year=year) for rows, year in zip(stages, years, strict=True)])
    if table.hourly:
        # A profile that only other stages name is never read in this one.
        return dated.fillna(0.0) if table.wide else dated
    dated, key = dated.reset_index(drop=True), list(table.key)
    cells = dated.columns.difference([*key, *about, "year"])
    groups = dated.groupby(key, sort=False)
    differs = groups[cells].transform("nunique", dropna=False) > 1
    everywhere = groups["year"].transform("size") == len(years)
    if name in IN_EVERY_YEAR and not everywhere.all():
        # A fuel that only some stages list is burned in no other.
        differs[~everywhere], everywhere[:] = True, True
    undated = dated[everywhere & ~dated.duplicated(key)].assign(year=None)
    undated[cells] = undated[cells].mask(
        differs & groups[cells].transform(lambda c: c.isna().any())
    )
    dated.loc[everywhere, about] = None
    dated[cells] = dated[cells].where(differs | ~everywhere.to_numpy()[:, None])
    later = dated[dated[cells].notna().any(axis=1) | ~everywhere]
    return pd.concat([undated.astype(object), later.astype(object)])
