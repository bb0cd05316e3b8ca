"""The bundled screening case, its generated shapes, and its many cost uncertainties."""

from collections import Counter

import numpy as np
import pytest

from data import california_shapes as shapes
from robust.case.checks import check_case
from robust.case.cost_items import split_cost_uncertainties
from robust.files.io import read_case
from robust.importers.extend.assumptions import read_extension
from robust.solve.formulation import Formulation
from robust.study.planning import solve, stress_test


@pytest.fixture(scope="module")
def case():
    return read_case("california")


def test_the_generator_reproduces_the_committed_shapes(case):
    fresh = case.replace(**shapes.generate(shapes.read_statistics()))
    assert fresh.digest == case.digest


@pytest.mark.parametrize("seed", [1, 2, 2045])
def test_shapes_meet_their_statistics_whatever_the_seed(seed):
    statistics = shapes.read_statistics() | {"seed": seed}
    tables = shapes.generate(statistics)
    hours = tables["hours"]
    winter = hours["day"].isin(["December", "January", "February"])
    summer = hours["day"].isin(["June", "July", "August"])
    assert hours["weight_h"].sum() == 8760
    for table in ("load", "profiles"):
        for name, fit in statistics[table].items():
            series = tables[table][name]
            means = [np.average(series, weights=hours["weight_h"] * s) for s in (winter, summer)]
            assert means == pytest.approx(fit["means"][::2], rel=1e-4, abs=5e-4), name
            assert 0 <= series.min() <= series.max() <= fit.get("peak", 1) * 1.03, name
            if "latitude" in fit:
                assert not series[
                    ~hours["hour"].between(fit["noon_h"] - 8, fit["noon_h"] + 9)
                ].any()
    assert tables["load"]["CAISO"].max() == statistics["load"]["CAISO"]["peak"]
    assert hours["weight_h"] @ tables["load"]["CAISO"] / 1e3 == pytest.approx(321_505, rel=1e-3)


def test_it_is_a_labelled_and_sourced_description_with_stepped_upgrades(case):
    assert case.settings.screening and [str(fault) for fault in check_case(case)] == []
    upgrades = case.table("upgrades", 2045)
    steps = upgrades.groupby("region")["capital_usd_per_kw_yr"].agg(list)
    assert sum(len(costs) > 1 for costs in steps) >= 20
    assert all(costs == sorted(costs) for costs in steps)
    assert {"Southern Central Valley", "Humboldt"} <= set(steps.index)
    assert upgrades[["latitude", "longitude"]].notna().all(axis=None)
    for name in ("resources", "sites", "upgrades", "areas", "paths", "fuels", "sources"):
        assert (case.table(name, 2045)[["source", "status"]] != "").all(axis=None), name
    same = [(u.name, u.label, u.is_cost) for u in read_extension("cpuc").uncertainty]
    assert [(u.name, u.label, u.is_cost) for u in case.uncertainties] == same


def test_nothing_falls_short_as_expected_and_each_upside_helps(case):
    plan = solve(case)
    upsides = [u.name for u in case.uncertainties if u.upside]
    outcomes = stress_test(case, plan, ["nominal", *upsides])
    nominal = outcomes["nominal"]
    assert not plan.first_stage.shortfalls and not nominal.shortfalls
    assert plan.first_stage.unserved_mwh + nominal.unserved_mwh < 1
    assert all(outcomes[name].lower_bound <= nominal.cost for name in upsides)


def test_split_cost_uncertainties_are_disjoint_and_add_up_to_the_whole(case):
    many = split_cost_uncertainties(case)
    parts = [u for u in many.uncertainties if u.is_cost]
    assert len(parts) >= 30 and len({u.name for u in parts}) == len(parts)
    moved = Counter((e.target, name) for u in parts for e in u.effects for name in many.selected(e))
    assert set(moved.values()) == {1}
    assert many.physics_digest == case.physics_digest
    whole = solve(case, Formulation(gamma_rhs=0, gamma_cost=3))
    split = solve(many, Formulation(gamma_rhs=0, gamma_cost=len(parts)))
    assert max(whole.lower_bound, split.lower_bound) <= min(whole.objective, split.objective)
