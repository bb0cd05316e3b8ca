"""Reading a solution in a planner's terms."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from robust.case.figures import Figure, nominal
from robust.case.futures import Future
from robust.model.program import ABSENT, LAST_COST_KIND, LEDGER_KINDS, values_of
from robust.solve.results import Binding, Build, DayDispatch, Outcome, Shortfall, YearMix
from robust.solve.variant import Variant

# A slack is heavy above this share of what it is part of: about an hour's load a year.
HEAVY_SHARE = 1e-4


class Readout:
    def __init__(self, variant: Variant, power_unit_mw: float, price_unit_usd: float) -> None:
        self.variant, self.program, self.inputs = variant, variant.program, variant.inputs
        # Anything smaller is the solver's rounding.
        self.noise_mw, self.noise_usd = 1e-6 * power_unit_mw, 1e-6 * price_unit_usd

    def outcome(
        self,
        stage: int,
        future: Future,
        solution: np.ndarray,
        lower_bound: float,
        binding: Iterable[Binding] = (),
    ) -> Outcome:
        inputs, years = self.inputs, np.flatnonzero(self.inputs.stage == stage).tolist()
        totals = self._totals[stage] @ solution
        for shift in self.variant.shifts if stage == 2 else ():
            if level := future.levels[shift.uncertainty]:
                extra = level * shift.amounts * solution[shift.columns]
                totals += np.bincount(
                    self.program.ledger["kind"][shift.entries], extra, len(totals)
                )
        named = dict(zip(LEDGER_KINDS, totals.tolist(), strict=False))
        costs = {kind: named[kind] for kind in LEDGER_KINDS[: LAST_COST_KIND + 1]}
        caps = zip(inputs.names("co2_caps"), totals[len(LEDGER_KINDS) :].tolist(), strict=True)
        load_mw = inputs.load_mw + values_of(self.program.variables["load_change"], solution)
        sales_mwh = (self._hour_weights[stage] @ (load_mw * self._retail_share)).sum()
        return Outcome(
            future=future.name,
            cost=sum(costs.values()),
            lower_bound=min(lower_bound, sum(costs.values())),
            cost_by_kind=costs,
            unserved_mwh=named["unserved_mwh"] if named["unserved_mwh"] > self.noise_mw else 0.0,
            emissions_t=named["emissions_t"],
            capped_emissions_t=dict(caps),
            sales_mwh=sales_mwh,
            builds=[build for year in years for build in self._builds(year, solution, future)],
            retirements=[closed for year in years for closed in self._retirements(year, solution)],
            shortfalls=[short for year in years for short in self._shortfalls(year, solution)],
            binding=list(binding),
            dispatch=self._dispatch(years[-1], solution, load_mw.sum(axis=1)),
            years=[self._mix(year, solution, future) for year in years],
        )

    def binding(self, by_row: Mapping[int, float], by_lever: Mapping[int, float]) -> list[Binding]:
        """Shadow prices, given by annual row and by lever column. Policies come first."""
        program, named = self.program, []
        for row in by_row.keys() & self._row_names.keys():
            named.append((*self._row_names[row], by_row[row]))
        for family in program.families:
            for column, name, year in family["levers"]:
                named.append((family, name, year, by_lever.get(column, 0.0)))
        found = [
            Binding(
                family=family["name"],
                name=name,
                year=self.inputs.years[year],
                price=price / self.inputs.year_share[year],
                unit=f"USD/{family['unit']}",
            )
            for family, name, year, price in named
            if family["unit"] and price > self.noise_usd
        ]
        many = ("potential", "deliverability")
        return sorted(found, key=lambda b: (b.family.startswith(many), -b.price, b.name))

    @cached_property
    def _row_names(self) -> dict[int, tuple[dict, str, int]]:
        return self.program.row_names()

    @cached_property
    def _totals(self) -> dict[int, sparse.csr_array]:
        """The ledger's kinds, then each CO2 cap's emissions, by columns."""
        ledger, inputs = self.program.ledger, self.inputs
        capped = ledger["kind"] == LEDGER_KINDS.index("capped_emissions_t")
        rows = np.where(capped, len(LEDGER_KINDS) + ledger["cap"], ledger["kind"])
        shape = len(LEDGER_KINDS) + len(inputs.names("co2_caps")), len(self.variant.stage)
        amounts, stage = self.variant.amounts, inputs.stage[ledger["year"]]
        return {
            n: sparse.csr_array(
                (amounts[stage == n], (rows[stage == n], ledger["column"][stage == n])), shape
            )
            for n in (1, 2)
        }

    @cached_property
    def _hour_weights(self) -> dict[int, np.ndarray]:
        inputs, year = self.inputs, self.inputs.year_of_hour
        weights = inputs.hours["weight_h"].to_numpy() * inputs.year_share[year]
        return {stage: weights * (inputs.stage[year] == stage) for stage in (1, 2)}

    @cached_property
    def _retail_share(self) -> np.ndarray:
        return self.inputs.hourly("zones", "retail_share")

    @cached_property
    def _assets(self) -> list[list[dict]]:
        """Each year's assets as records. A path is mapped half-way between its zones."""
        inputs, years = self.inputs, self.inputs.case.arrays.setdefault(Readout, [])
        for year in range(len(years), len(inputs.years)):
            assets = inputs.rows("assets", year).reindex(inputs.names("assets"))
            paths, zones = (
                inputs.rows("paths", year),
                inputs.rows("zones", year)[["latitude", "longitude"]],
            )
            ends = (zones.loc[paths[end]].to_numpy() for end in ("from_zone", "to_zone"))
            assets.loc[paths.index, ["latitude", "longitude"]] = sum(ends) / 2
            years.append(assets.reset_index().to_dict("records"))
        return years

    def _record(self, year: int, asset: int, amount: float, usd_per_kw_yr: float) -> Build:
        row = self._assets[year][asset]
        energy = row["group"] == "energy"
        return Build(
            name=row["name"],
            technology=row["technology"],
            mw=0.0 if energy else amount,
            mwh=amount if energy else 0.0,
            year=self.inputs.years[year],
            transmission=row["transmission"],
            region=row["region"],
            cost=amount * usd_per_kw_yr * 1_000,
            **{
                axis: None if np.isnan(row[axis]) else row[axis]
                for axis in ("latitude", "longitude")
            },
        )

    def _builds(self, year: int, solution: np.ndarray, future: Future) -> list[Build]:
        built = values_of(self.program.variables["build"][year], solution)
        capital, fixed = (
            future.figures.get(figure, nominal(self.variant.futures.case, figure))
            for column in ("capital_usd_per_kw_yr", "fixed_usd_per_kw_yr")
            for figure in [Figure("assets", column, self.inputs.years[year])]
        )
        # A site's fixed cost includes its resource's.
        owner = self.inputs.asset_positions(self.inputs.fixed("assets", "resource"))
        price = capital + fixed + np.append(fixed, 0)[owner]
        return [
            self._record(year, asset, built[asset], price[asset])
            for asset in np.flatnonzero(built > self.noise_mw).tolist()
        ]

    def _retirements(self, year: int, solution: np.ndarray) -> list[Build]:
        existing, kept = (
            values_of(self.program.variables[v], solution) for v in ("lever_existing_mw", "kept")
        )
        closed = np.diff(existing - kept, axis=0, prepend=0)[year]
        return [
            self._record(year, asset, closed[asset], 0.0)
            for asset in np.flatnonzero(closed > self.noise_mw).tolist()
        ]

    def _mix(self, year: int, solution: np.ndarray, future: Future) -> YearMix:
        inputs, variables, ledger = self.inputs, self.program.variables, self.program.ledger
        hours = np.flatnonzero(inputs.year_of_hour == year)
        capacity_mw = values_of(variables["capacity"][year], solution)
        output_mw = values_of(variables["output"][hours], solution)
        moving = inputs.of_kind("storage", "store", "shiftable", "shedding", "connection")
        entries = self._emission_entries[year]
        # The ledger weighs each year by its share of the stage.
        tons = self.variant.amounts[entries] * solution[ledger["column"][entries]]
        tons = tons / (inputs.year_share[year] or 1)
        caps, limit = (
            inputs.rows("co2_caps", year),
            Figure("co2_caps", "limit_mt", inputs.years[year]),
        )
        limits_t = {}
        if len(caps):
            limit_mt = future.figures.get(limit, nominal(self.variant.futures.case, limit))
            by_mass = ~caps["cumulative"] & ~(caps["limit_t_per_mwh"] > 0) & np.isfinite(limit_mt)
            limits_t = dict(zip(caps.index[by_mass], 1e6 * limit_mt[by_mass], strict=True))
        return YearMix(
            year=inputs.years[year],
            capacity_mw=self._by_zone(
                capacity_mw[inputs.assets_of("resources")]
                * ~inputs.of_kind("store", "shedding", "connection")
            ),
            generation_mwh=self._by_zone(
                inputs.hour_column("weight_h")[hours, 0] @ output_mw * ~moving
            ),
            emissions_t=tons[ledger["cap"][entries] == ABSENT].sum(),
            capped_emissions_t={
                name: tons[ledger["cap"][entries] == position].sum()
                for position, name in enumerate(inputs.names("co2_caps"))
                if name in caps.index
            },
            cap_t=limits_t,
        )

    @cached_property
    def _emission_entries(self) -> list[np.ndarray]:
        """For each year, where they stand in the ledger."""
        ledger = self.program.ledger
        kinds = [LEDGER_KINDS.index(kind) for kind in ("emissions_t", "capped_emissions_t")]
        emitted = np.isin(ledger["kind"], kinds)
        years = range(len(self.inputs.years))
        return [np.flatnonzero(emitted & (ledger["year"] == year)) for year in years]

    def _by_zone(self, amounts: np.ndarray) -> dict[str, dict[str, float]]:
        """Resources' amounts, summed by zone and technology."""
        zones, technologies = (self.inputs.fixed("resources", c) for c in ("zone", "technology"))
        sums: dict[str, dict[str, float]] = {}
        for at in np.flatnonzero(np.abs(amounts) > self.noise_mw).tolist():
            own = sums.setdefault(str(zones[at]), {})
            own[str(technologies[at])] = own.get(str(technologies[at]), 0.0) + amounts[at]
        return sums

    def _shortfalls(self, year: int, solution: np.ndarray) -> list[Shortfall]:
        hours = np.flatnonzero(self.inputs.year_of_hour == year)
        table, found = self.inputs.hours, []
        for slack in self.program.slacks:
            labels = self.program.variables[slack["variable"]]
            values = values_of(labels[hours if slack["hourly"] else [year]], solution)
            amounts = table["weight_h"].to_numpy()[hours] @ values if slack["hourly"] else values[0]
            for thing in np.flatnonzero(values.max(axis=0, initial=0) > 10 * self.noise_mw):
                worst = table.iloc[hours[values[:, thing].argmax()]]
                when = {
                    "day": worst["day"],
                    "hour": worst["hour"],
                    "peak_mw": values[:, thing].max(),
                }
                found.append(
                    Shortfall(
                        kind=slack["kind"],
                        name=self.program.names[slack["variable"]][thing],
                        year=self.inputs.years[year],
                        amount=amounts[thing],
                        unit=slack["unit"],
                        heavy=bool(amounts[thing] > HEAVY_SHARE * slack["against"][year][thing]),
                        **(when if slack["hourly"] else {}),
                    )
                )
        return found

    def _dispatch(self, year: int, solution: np.ndarray, load_mw: np.ndarray) -> list[DayDispatch]:
        """The costliest day, that of the highest load and the most common; a week at most."""
        inputs, variables = self.inputs, self.program.variables
        hours = inputs.hours[inputs.year_of_hour == year]
        supply = {
            name: values_of(variables[name][hours.index], solution)
            for name in ("output", "charge", "shed", "surplus")
        }
        technology = inputs.fixed("resources", "technology")
        net = supply["output"] - supply["charge"]
        series = {
            str(name): net[:, technology == name].sum(axis=1) for name in dict.fromkeys(technology)
        }
        series["Unserved"] = supply["shed"].sum(axis=1)
        series["Surplus and losses"] = load_mw[hours.index] - sum(series.values())
        day, weight_h = hours["day_number"].to_numpy(), hours["weight_h"].to_numpy()
        cost = self._hourly_cost[hours.index] @ solution / np.maximum(weight_h, 1e-9)
        shown: dict[tuple[int, int], DayDispatch] = {}
        for title, measure in (
            ("Costliest day", cost),
            ("Peak-load day", load_mw[hours.index]),
            ("Most common day", weight_h),
        ):
            hour = (
                np.argmax(np.bincount(day, measure)[day] * 1e3 + measure)
                if measure is cost
                else measure.argmax()
            )
            rows = np.flatnonzero(day == day[hour])
            if len(rows) > 168:
                start = (hour - rows[0]) // 24 * 24
                rows = rows[start : start + 24]
            record = DayDispatch(
                title=title,
                year=inputs.years[year],
                day=hours["day"].iloc[hour],
                load_mw=load_mw[hours.index[rows]].round(2).tolist(),
                supply_mw={
                    name: mw[rows].round(2).tolist()
                    for name, mw in series.items()
                    if np.abs(mw[rows]).max() >= 0.005
                },
            )
            shown.setdefault((rows[0], rows[-1]), record)
        return list(shown.values())

    @cached_property
    def _hourly_cost(self) -> sparse.csr_array:
        """Hours by columns: the nominal cost of output and of shedding."""
        labels = np.hstack([self.program.variables[name] for name in ("output", "shed")])
        hour, _ = np.nonzero(labels != ABSENT)
        columns = labels[labels != ABSENT]
        shape = len(labels), len(self.variant.stage)
        return sparse.csr_array((self.variant.costs.sum(axis=0)[columns], (hour, columns)), shape)
