"""Imported cases against GenX's own test value and against independent linear programs."""

import shutil

import pytest

from robust.importers.genx import import_genx
from robust.study.planning import solve
from tests.importers.genx.folders import copy, edit, with_days
from tests.importers.genx.reference_lp import annual_cost_usd

pytestmark = pytest.mark.slow


def built_gw(plan, technology):
    return sum(build.mw for build in plan.builds if build.technology == technology) / 1000


def drop_minimum_builds(folder):
    for place in folder.glob("system/custom_constraints/*-min-builds"):
        shutil.rmtree(place)


def test_three_zones_gives_genx_own_test_value(shared_cases):
    plan = solve(import_genx(shared_cases / "genx-three-zones"), gap=1e-7)
    assert plan.objective == pytest.approx(6_960.20855e6, rel=1e-6)


def test_the_cpuc_case_gives_the_reference_cost(shared_cases):
    plan = solve(import_genx(shared_cases / "cpuc-irp-2035", "simple"), gap=2e-4)
    assert plan.objective == pytest.approx(14_595.05e6, rel=5e-4)
    assert plan.lower_bound <= 14_595.06e6
    assert built_gw(plan, "4-hour battery") == pytest.approx(15.7, abs=0.1)
    assert built_gw(plan, "Solar") == pytest.approx(33.2, abs=1)
    assert not plan.first_stage.shortfalls


def test_the_cpuc_case_without_minimum_builds_gives_the_reference_cost(shared_cases, tmp_path):
    folder = copy(shared_cases / "cpuc-irp-2035", tmp_path / "in")
    drop_minimum_builds(folder)
    plan = solve(import_genx(folder, "simple"), gap=2e-4)
    assert plan.objective == pytest.approx(13_031.40e6, rel=5e-4)
    assert plan.lower_bound <= 13_031.41e6


@pytest.mark.parametrize(
    ("days", "load", "cap_mt", "need_mw", "room", "minimum_builds"),
    [((15, 3), 1.15, 9.0, 79_000, 0.5, False), ((7, 22, 30), 0.95, 22.0, 74_000, 1.3, True)],
)
def test_other_days_loads_caps_and_targets_match_an_independent_program(
    shared_cases, tmp_path, days, load, cap_mt, need_mw, room, minimum_builds
):
    folder = with_days(shared_cases / "cpuc-irp-2035", tmp_path / "in", days)
    if not minimum_builds:
        drop_minimum_builds(folder)
    changes = {
        "system/Demand_data.csv": lambda t: t.assign(Demand_MW_z2=t["Demand_MW_z2"] * load),
        "policies/CO2_cap.csv": lambda t: t.replace(15.857, cap_mt),
        "policies/Capres_ELCC.csv": lambda t: t.assign(CapRes_ELCC=need_mw),
    }
    for name in ("caiso-deliverability", "generic-tx-build-potential"):
        path = f"system/custom_constraints/{name}/target.csv"
        changes[path] = lambda t: t.assign(Target=t["Target"] * room)
    for name, change in changes.items():
        edit(folder / name, change)
    plan = solve(import_genx(folder, "simple"), gap=1e-6)
    assert plan.objective == pytest.approx(annual_cost_usd(folder), rel=5e-6)
