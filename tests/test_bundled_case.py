"""The bundled screening case, its generated shapes, and its many cost uncertainties."""

from collections import Counter

import pytest

from data import california_shapes as shapes
from robust.case.checks import check_case
from robust.case.cost_items import split_cost_uncertainties
from robust.case.futures import futures_of
from robust.case.schema import TABLES
from robust.case.selection import selected
from robust.files.io import read_case
from robust.importers.extend.assumptions import read_extension
from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation
from robust.study.planning import solve, stress_test


@pytest.fixture(scope="module")
def case():
    return read_case("california")


def test_the_generator_reproduces_the_committed_shapes(case):
    fresh = case.replace(**shapes.generate(shapes.read_statistics()))
    assert fresh.digest == case.digest


@pytest.mark.parametrize("seed", [1, 2045])
def test_shapes_meet_their_statistics_whatever_the_seed(seed):
    statistics = shapes.read_statistics() | {"seed": seed}
    tables = shapes.generate(statistics)
    hours, load = tables["hours"], tables["load"].query("year == 2045")
    assert hours["weight_h"].sum() == 8760
    for name, fit in statistics["profiles"].items():
        series = tables["profiles"][name]
        means = series.groupby(hours["day"], sort=False).mean().to_numpy()
        assert means == pytest.approx(fit["means"], abs=5e-4), name
        assert 0 <= series.min() <= series.max() <= fit["peak"], name
        if "latitude" in fit:
            assert not series[~hours["hour"].between(fit["noon_h"] - 8, fit["noon_h"] + 9)].any()
    assert load["Southwest"].max() == statistics["load"]["Southwest"]["peak"]
    assert hours["weight_h"] @ load["CAISO"] / 1e3 == pytest.approx(321_505, rel=1e-3)


def test_every_row_has_a_source_and_a_status(case):
    assert case.settings.screening and [str(fault) for fault in check_case(case)] == []
    for name, rows in case.tables.items():
        assert TABLES[name].hourly or rows[["source", "status"]].notna().all(axis=None), name
    assert all(u.source for u in case.uncertainties)


def test_each_step_of_an_upgrade_needs_the_one_before_it(case):
    upgrades = case.table("upgrades", 2045)
    assert upgrades[["latitude", "longitude"]].notna().all(axis=None)
    regions = [steps for _, steps in upgrades.groupby("region")]
    assert sum(len(steps) > 1 for steps in regions) >= 20
    for steps in regions:
        assert steps["capital_usd_per_kw_yr"].is_monotonic_increasing
        assert list(steps["needs"]) == ["", *steps.index[:-1]]


def test_it_has_the_cpuc_cases_risks_and_each_changes_something(case):
    def described(uncertainties):
        return [(u.name, u.label, u.is_cost, u.enabled, u.source) for u in uncertainties]

    assert described(case.uncertainties) == described(read_extension("cpuc").uncertainty)
    assert len(case.active_uncertainties) == 11 and len(case.uncertainties) >= 11 + 12
    futures = futures_of(case)
    limited = {limit.uncertainty for limit in futures.limits}
    assert all(futures.changes(k) or k in limited for k in range(len(case.uncertainties)))


@pytest.mark.slow
def test_its_totals_are_the_cpuc_cases(case, shared_cases):
    def totals(own, year):
        resources, weight_h = own.table("resources", year), own.table("hours", year)["weight_h"]
        kinds = resources["technology"].mask(resources["kind"] == "storage", "Storage")
        energy_mwh = weight_h @ own.series(resources["availability"], year)
        available_mwh = (resources["existing_mw"] * energy_mwh).groupby(kinds).sum()
        return {
            **available_mwh.filter(regex="olar|wind|Storage|Hydro"),
            "gas": resources["existing_mw"][kinds == "Gas"].sum(),
            "load": (weight_h @ own.load_mw(year)).sum(),
            "sales": own.sales_mwh(year),
            "need": own.table("reliability", year)["need_mw"].item(),
            "cap": own.table("co2_caps", year)["limit_mt"].item(),
            "weight": own.years.at[year, "weight_years"],
        }

    cpuc = import_genx(shared_cases / "cpuc-irp-2035", "simple", "cpuc")
    for year in (2030, 2045):
        assert totals(case, year) == pytest.approx(totals(cpuc, year), rel=0.02)


@pytest.mark.slow
def test_it_holds_as_expected_gains_from_each_upside_and_has_a_cliff(case):
    plan = solve(case)
    upsides = [u.name for u in case.uncertainties if u.upside]
    held = ["nominal", "no_offshore", "high_load@2"]
    outcomes = stress_test(case, plan, [*held, "high_load@3.5", *upsides])
    assert not plan.first_stage.shortfalls and not any(outcomes[name].shortfalls for name in held)
    assert all(outcomes[name].lower_bound <= outcomes["nominal"].cost for name in upsides)
    assert outcomes["high_load@3.5"].unserved_mwh > 1e6


@pytest.mark.slow
def test_split_cost_uncertainties_are_disjoint_and_add_up_to_the_whole(case):
    many = split_cost_uncertainties(case)
    parts = [u for u in many.active_uncertainties if u.is_cost]
    assert len(parts) >= 30 and len({u.name for u in parts}) == len(parts)
    moved = Counter(
        (e.target, name) for u in parts for e in u.effects for name in selected(many, e)
    )
    assert set(moved.values()) == {1}
    assert many.physics_digest == case.physics_digest
    whole = solve(case, Formulation(gamma_rhs=0, gamma_cost=3), gap=1e-3)
    split = solve(many, Formulation(gamma_rhs=0, gamma_cost=len(parts)), gap=1e-3)
    assert max(whole.lower_bound, split.lower_bound) <= min(whole.objective, split.objective)
