"""Holes in solar and wind profiles are named, and ordinary weather is left alone."""

import numpy as np
import pytest

from robust.case.case import Case
from robust.case.checks import check_case
from robust.case.settings import Settings
from robust.importers.genx import import_genx

SUN = np.array([0] * 6 + [0.35, 0.6, 0.8, 0.9, 0.95, 0.95, 0.95, 0.9, 0.8, 0.6, 0.35] + [0] * 7)
BREEZE = 0.55 + 0.2 * np.sin(np.arange(24) / 4)


def warnings(days, technology, kind="renewable", duration_h=1):
    time = [{"day": f"d{d}", "hour": h + 1} for d, day in enumerate(days) for h in range(len(day))]
    plant = {"name": "Plant", "kind": kind, "technology": technology, "zone": "Town"}
    tables = {
        "years": [{"year": 2030, "stage": 1, "weight_years": 1}],
        "zones": [{"name": "Town"}],
        "hours": [at | {"weight_h": 8760 / len(time), "duration_h": duration_h} for at in time],
        "load": [at | {"Town": 1} for at in time],
        "profiles": [at | {"shape": x} for at, x in zip(time, np.concatenate(days), strict=True)],
        "resources": [plant | {"existing_mw": 10, "availability": "shape"}],
    }
    return [f for f in check_case(Case.of(Settings(name="Holes"), tables)) if "holes" in f.problem]


def without(day, first, last):
    return np.where((np.arange(1, len(day) + 1) - first) % len(day) <= last - first, 0, day)


@pytest.mark.parametrize(("technology", "day"), [("Solar", SUN), ("PV", SUN), ("Wind", BREEZE)])
def test_a_hole_is_a_warning_that_names_the_profile_and_the_hours(technology, day):
    (fault,) = warnings([day, without(day, 11, 13), without(day, 12, 12)], technology)
    assert (fault.warning, fault.file, fault.row, fault.column) == (
        True,
        "profiles.csv",
        36,
        "shape",
    )
    assert "in 4 hours ('d1' hours 11 to 13; 'd2' hour 12)" in fault.problem


def test_a_hole_is_found_on_a_lone_day_and_inside_a_week():
    assert "hours 11 to 14" in warnings([without(SUN, 11, 14)], "Solar")[0].problem
    assert (
        "('d0' hours 60 to 61)" in warnings([without(np.tile(SUN, 7), 60, 61)], "Solar")[0].problem
    )


GUSTS = np.clip((np.random.default_rng(1).weibull(2, 8760) * 8 - 3) / 9, 0, 1) ** 3
ORDINARY = {
    "nights inside a week": ([np.tile(SUN, 7)], "Solar"),
    "a night at midday, in UTC": ([np.roll(SUN, 10)] * 3, "Solar"),
    "a day without sun": ([np.concatenate([SUN, 0 * SUN, SUN])], "Solar"),
    "three-hour steps": ([np.tile(SUN[::3], 7)], "Solar", "renewable", 3),
    "three-hour steps given as hours": ([np.tile(SUN[::3], 7)], "Solar"),
    "half-hour steps": ([np.tile(SUN.repeat(2), 3)], "Solar", "renewable", 0.5),
    "a calm": ([np.clip(np.sin(np.arange(96) / 5), 0, 1)], "Wind"),
    "a storm": ([without(BREEZE + 0.25, 7, 8)], "Offshore wind"),
    "gusts": ([GUSTS], "Wind"),
    "hydro held back at midday": ([without(BREEZE, 10, 15)] * 2, "Small hydro"),
    "an outage": ([BREEZE, without(BREEZE, 3, 9)], "Nuclear", "must_run"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_profiles_raise_no_alarm(name):
    assert warnings(*ORDINARY[name]) == []


@pytest.mark.slow
def test_the_cpuc_replica_is_warned_of_as_it_stands(shared_cases):
    case = import_genx(shared_cases / "cpuc-irp-2035", "simple")
    found = {fault.column: fault.problem for fault in check_case(case) if "holes" in fault.problem}
    assert "'Day 1' hours 11 to 15" in found["Tehachapi_Solar availability"]
    assert "Humboldt_Bay_Offshore_Wind availability" in found
    assert all("Solar" in name or "Wind" in name or "PV" in name for name in found)
