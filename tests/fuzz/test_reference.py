"""The brute force against values that were worked out by hand or by other programs."""

import json
from pathlib import Path

import pytest

from robust import import_pypsa, read_case
from tests.fuzz.cases import FEATURES, draw
from tests.fuzz.draft import Draft
from tests.fuzz.reference.brute_force import BruteForce
from tests.fuzz.reference.lp import INFEASIBLE
from tests.model.toys import TWO_STAGES, candidate, plant, toy, uncertainty

TESTS = Path(__file__).parents[1]
YEAR_H = 8760


def brute_force_of(folder):
    return BruteForce(Draft.of(read_case(TESTS / "faults" / "cases" / folder)))


@pytest.mark.parametrize(
    ("folder", "future", "usd"),
    [
        ("line-outage", "outage", 100 * YEAR_H * 10),
        ("false-infeasible", "high_load", YEAR_H * (100 * 50 + 150 * 9000)),
        ("overlap-import-limit", "derate+peak_derate", 100 * YEAR_H * 50),
        ("overlap-capital-cost", "subsidy+learning", 200 * YEAR_H * 10),
        ("closure-shared", "closure", YEAR_H * (1050 * 10 + 1000 * 50)),
        ("store-capacity", "tank_lost", 100 * 4380 * 50),
    ],
)
def test_costs_in_a_future(folder, future, usd):
    assert brute_force_of(folder).cost_in(future, {}) == pytest.approx(usd)


@pytest.mark.parametrize(
    ("folder", "formulation", "usd"),
    [
        ("foresight-bound", {"probabilities": {"low_load": 1}}, 11.314e6),
        ("negative-co2-cap", {"gamma": 1}, 57.52e6),
        ("high-penalties", {"probabilities": {"cheap_gas": 0.5, "high_load": 0.5}}, 788_476.65e6),
        ("negative-optimum", {}, -349.962e6),
        ("zero-optimum", {}, 0),
        ("horizon-storage", {}, 442.38e6),
        ("short-in-one-hour", {}, INFEASIBLE),
    ],
)
def test_optima(folder, formulation, usd):
    assert brute_force_of(folder).optimum(formulation) == pytest.approx(usd, abs=1)


@pytest.mark.slow
def test_every_budget_on_the_example_network():
    example = TESTS / "example"
    brute = BruteForce(Draft.of(import_pypsa(example / "network", example / "uncertainties.toml")))
    for flags, usd in json.loads((example / "expected.json").read_text()).items():
        options = (flag.replace("-", "_").split() for flag in flags.split("--")[1:])
        formulation = {name: float(size[0]) if size else True for name, *size in options}
        assert brute.optimum(formulation) == pytest.approx(usd, rel=1e-8), flags


def test_builds_that_disappoint_are_still_paid_for():
    risks = [
        uncertainty("late", "delivered", scale=0.7),
        uncertainty("over", "overrun", scale=1.5),
        uncertainty("capped", "capacity_limit", name="new", limit_mw=40),
    ]
    resources = [
        plant("old", 50, 100),
        candidate("new", 10, min_mw=80),
        {"name": "new", "year": 2045, "can_build": False},
    ]
    brute = BruteForce(Draft.of(toy([100], resources, years=TWO_STAGES, uncertainties=risks)))
    costs = {risk.name: brute.cost_in(risk.name, {"build|2030|new": 100}) for risk in risks}
    assert costs == pytest.approx({"late": 1000 + 30 * 50, "over": 1500, "capped": 1000 + 60 * 50})


@pytest.mark.parametrize(
    ("first", "second", "whole", "usd"),
    [
        ({}, {}, False, 80 * 10 + 20 * 20),
        ({}, {}, True, 80 * 10 + 20 * 50),
        ({}, {"unit_mw": 30}, False, 70 * 10 + 30 * 20),
        ({"alternatives": "x"}, {"alternatives": "x"}, True, 80 * 10 + 20 * 50),
        ({"needs": "second"}, {}, True, 80 * 10 + 80 * 20),
    ],
)
def test_whole_projects(first, second, whole, usd):
    size = {"max_new_mw": 80}
    case = toy(
        [100],
        [plant("old", 50, 100), candidate("wind", 0)],
        upgrades=[
            {"name": "first", "capital_usd_per_kw_yr": 0.01} | size | first,
            {"name": "second", "capital_usd_per_kw_yr": 0.02} | size | second,
        ],
        areas=[{"name": "area", "off_peak_mw": 0}],
        area_use=[{"area": "area", "asset": a, "off_peak": 1} for a in ("wind", "first", "second")],
    )
    assert BruteForce(Draft.of(case)).optimum({"whole_projects": whole}) == pytest.approx(usd)


@pytest.mark.parametrize("seed", range(6))
def test_a_disguise_leaves_the_case_as_it_was(seed):
    plain, _ = draw(seed, FEATURES)
    other = plain.in_units(4.0, 0.5).shuffled(seed).renamed()
    usd, other_usd = (BruteForce(draft).optimum(draft.formulation) for draft in (plain, other))
    assert other_usd == pytest.approx(2 * usd)
