import numpy as np
import pandas as pd
import pytest

from robust.errors import InputError
from robust.files.io import read_case, write_case
from robust.importers.net_load import net_loads
from robust.importers.pypsa import import_pypsa
from robust.importers.representative_days import reduce_days
from robust.study.planning import solve


def full_year(case, days=365, seed=0, one_day=False):
    rng = np.random.default_rng(seed)
    day, hour = np.divmod(np.arange(days * 24), 24)
    time = pd.DataFrame(
        {"day": "all", "hour": day * 24 + hour + 1}
        if one_day
        else {"day": day + 1, "hour": hour + 1}
    )
    daily = np.sin(np.pi * (hour - 6) / 12)
    load = 700 + 150 * np.sin(day / 58) + 120 * daily + rng.normal(0, 40, days)[day]
    return case.replace(
        case.settings.model_copy(update={"partial_year": days < 365}),
        hours=time.assign(weight_h=1),
        load=time.assign(City=load, Plains=rng.uniform(50, 90, len(day))),
        profiles=time.assign(
            sun=daily.clip(0) * rng.uniform(0.3, 1, days)[day],
            wind=rng.beta(2, 3, days)[day],
            outage=1.0 * (np.arange(len(day)) == 100),
        ),
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "days"), [(0, 2), (1, 12), (2, 40)])
def test_the_peak_and_annual_totals_are_kept(case, seed, days):
    full = full_year(case, seed=seed)
    reduction = reduce_days(full, days)
    short = reduction.case
    weights, calendar = short.table("hours", 2030)["weight_h"], short.table("calendar", 2030)
    assert (len(weights), weights.sum(), len(calendar)) == (24 * days, 8760, 365)
    assert calendar["day"].value_counts().to_dict() == weights.xs(1, level="hour").to_dict()
    assert calendar["anchor"].sum() == days
    for year in (2030, 2045):
        assert short.load_mw(year).sum(axis=1).max() == pytest.approx(
            full.load_mw(year).sum(axis=1).max(), rel=1e-12
        )
    errors = reduction.errors.set_index("series")
    for table in ("load", "profiles"):
        before, after = full.table(table, 2030), short.table(table, 2030)
        assert (weights @ after).tolist() == pytest.approx(before.sum().tolist(), rel=1e-9)
        assert ((after.max() <= before.max()) & (after.min() >= before.min())).all()
        rebuilt = pd.concat(after.loc[day] for day in calendar["day"]).to_numpy()
        error = np.sqrt(((rebuilt - before) ** 2).mean()) / before.max()
        assert errors.loc[before.columns, "hourly_error"].tolist() == pytest.approx(error.tolist())
    assert (short.table("profiles", 2030)["sun"].xs(1, level="hour") == 0).all()


def test_the_error_falls_to_nothing_as_all_days_are_kept(case):
    full = full_year(case, 30)
    errors = [reduce_days(full, days).errors["hourly_error"].mean() for days in (3, 12, 30)]
    assert errors[0] > errors[1] > errors[2] == 0


def test_a_lull_keeps_its_depth_and_length_in_the_calendar(case):
    full = full_year(case)
    profiles, lull = full.tables["profiles"].copy(), np.arange(250, 255)
    profiles.loc[profiles["day"].astype(int).isin(lull), ["sun", "wind"]] *= 0.05
    short = reduce_days(full.replace(profiles=profiles), 24, keep=[100]).case
    calendar = short.table("calendar", 2030)["day"]
    wind = short.table("profiles", 2030)["wind"].groupby("day").mean()[calendar]
    assert wind.iloc[lull - 1].max() < 0.1 < wind.median()
    assert calendar.index[calendar == "day 100"].tolist() == [100]


def test_net_load_is_of_mixes_that_the_case_has_room_for(case):
    plant = {"kind": "renewable", "technology": "Any", "zone": "City", "capital_usd_per_kw_yr": 1}
    full = full_year(case, 3).replace(
        sites=[],
        resources=[
            {**plant, "name": "Old", "availability": "sun", "existing_mw": 40},
            {**plant, "name": "New", "availability": "wind", "max_new_mw": 1_500},
        ],
    )
    load, profiles = full.load_mw(2030).sum(axis=1), full.table("profiles", 2030)
    net = net_loads(full, 2030) * load.mean()
    existing = load - 40 * profiles["sun"]
    assert net[0] == pytest.approx(existing.to_numpy())
    assert net[1].mean() == pytest.approx(load.mean() / 2)
    assert net[-1] == pytest.approx((existing - 1_500 * profiles["wind"]).to_numpy())


@pytest.mark.parametrize("days", [2, 5, 6])
def test_days_that_are_all_alike_can_be_reduced(case, days):
    full = full_year(case, 6)
    load, profiles = full.tables["load"], full.tables["profiles"]
    flat = full.replace(
        load=load.assign(City=700, Plains=0), profiles=profiles.assign(sun=0.2, wind=0.3, outage=0)
    )
    reduction = reduce_days(flat, days)
    assert reduction.case.table("calendar", 2030)["day"].nunique() == days
    assert not reduction.errors["hourly_error"].any()


@pytest.mark.slow
def test_a_year_with_seasonal_storage_keeps_its_cost(shared_cases):
    full = import_pypsa(shared_cases / "pypsa" / "model-energy.nc")
    # PyPSA's objective for the whole year.
    assert solve(reduce_days(full, 24).case).objective == pytest.approx(8_078_135_675, rel=0.03)


def test_years_with_their_own_hours_are_reduced_apart(case):
    full, later = full_year(case, 20), full_year(case, 20, seed=1).tables["load"].assign(year=2045)
    full = full.replace(load=pd.concat([full.tables["load"], later]))
    short = reduce_days(full, 4).case
    for year in (2030, 2045):
        assert short.sales_mwh(year) == pytest.approx(full.sales_mwh(year))


def test_the_command_links_storage_that_ran_through_the_year(case, command, tmp_path):
    resources = case.tables["resources"].replace({"duration_h": {4: 100}})
    write_case(full_year(case, 20, one_day=True).replace(resources=resources), tmp_path / "full")
    status, printed, said = command(
        "reduce-days", tmp_path / "full", tmp_path / "short", "--days", 5
    )
    assert status == 0
    assert printed.startswith("year,table,series,annual_error,peak_error,hourly_error")
    assert "linked through the calendar" in said
    assert (
        read_case(tmp_path / "short").table("resources", 2030).at["Battery", "boundary"] == "linked"
    )


def test_what_cannot_be_reduced_is_refused(case):
    with pytest.raises(InputError, match="not a full year"):
        reduce_days(case, 2)
    with pytest.raises(InputError, match="between 2 and 10 days"):
        reduce_days(full_year(case, 10), 11)
    with pytest.raises(InputError, match="no day 11 to keep"):
        reduce_days(full_year(case, 10), 5, keep=[11])
