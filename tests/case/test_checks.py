import random

import pytest

from robust.case import limits
from robust.case.checks import check_case, require_valid
from robust.errors import InputError
from robust.files.io import inspect_case

# Table, row, the cells typed, the column blamed, and words of the message. Each group is typed
# into one copy of the template, so its faults must be reported together and bring no others.
ERRORS = {
    "cells": [
        ("resources", 2, {"existing_mw": "-5"}, "existing_mw", "retire more than exists"),
        ("resources", 3, {"fuel": "Gass"}, "fuel", "Did you mean 'Gas'?"),
        ("resources", 4, {"availability": ""}, "availability", "no profile"),
        ("resources", 5, {"availability": "wnd"}, "availability", "Did you mean 'wind'?"),
        ("resources", 6, {"charge_efficiency": "85"}, "charge_efficiency", "write 0.85"),
        ("resources", 8, {"name": "new PEAKER"}, "name", "repeats the name of row 3"),
        ("paths", 2, {"to_zone": "Town"}, "to_zone", "no such zone"),
        ("fuels", 2, {"price_usd_per_mmbtu": ""}, "price_usd_per_mmbtu", "blank"),
        ("co2_caps", 2, {"zones": "City|Hills"}, "zones", "no such zone as 'Hills'"),
        ("co2_caps", 3, {"year": "2054"}, "year", "2030, 2045"),
        ("load", 9, {"City": "n/a"}, "City", "not a number"),
        ("years", 3, {"weight_years": "0"}, "weight_years", "no weight"),
    ],
    "assets": [
        ("profiles", 9, {"wind": ""}, "wind", "no finite value"),
        ("resources", 2, {"existing_mw": "inf"}, "existing_mw", "finite"),
        ("resources", 3, {"capital_usd_per_kw_yr": ""}, "capital_usd_per_kw_yr", "no capital cost"),
        ("resources", 4, {"floor": "0.2"}, "availability", "floor on day 'winter', hour 1"),
        ("resources", 5, {"min_mw": "3001"}, "min_mw", "more than exists"),
        ("resources", 6, {"duration_h": ""}, "duration_h", "no energy capacity"),
        ("resources", 7, {"zone": "Plains"}, "zone", "cannot change"),
        ("resources", 8, {"name": "City solar", "year": "2045", "max_new_mw": "9"},
         "max_new_mw", "lower in 2045"),
        ("paths", 2, {"kind": "line"}, "reactance_pu", "reactance"),
        ("upgrades", 2, {"name": "Battery"}, "name", "also used in resources"),
        ("areas", 2, {"name": "Late", "year": "2045"}, "year", "no row for 2030"),
        ("sites", 2, {"name": "Plot", "shares_limit_with": "Plot"}, "shares_limit_with", "itself"),
    ],
    "policies": [
        ("resources", 6, {"boundary": "linked"}, "boundary", "no calendar"),
        ("resources", 7, {"discharge_efficiency": "0"}, "discharge_efficiency", "cannot be 0"),
        ("resources", 3, {"kind": "termal"}, "kind", "Did you mean 'thermal'?"),
        ("reliability", 4, {"name": "Other", "zones": "City", "need_mw": "1"}, "name", "only one"),
        ("shares", 2, {"name": "Clean", "zone": "City", "share": "60"}, "share", "60%"),
        ("credits", 2, {"policy": "Clean", "asset": "Plains to City"}, "asset", "no output"),
        ("credits", 3, {"policy": "Cleen", "asset": "Battery"}, "policy", "Did you mean 'Clean'?"),
        ("rules", 2, {"name": "R", "sense": "at least", "limit": "inf"}, "limit", "infinite"),
        ("rule_terms", 2, {"rule": "R", "asset": "Plains to City", "quantity": "output_mwh"},
         "asset", "no output"),
        ("years", 4, {"year": "2050", "stage": "1", "weight_years": "1"}, "stage", "comes after"),
    ],
}  # fmt: skip
WARNINGS = [
    ("resources", 2, {"existing_mw": "900000"}, "existing_mw", "kW"),
    ("resources", 3, {"capital_usd_per_kw_yr": "110000"}, "capital_usd_per_kw_yr", "write 110"),
    ("resources", 3, {"heat_rate_mmbtu_per_mwh": "10000"}, "heat_rate_mmbtu_per_mwh", "Btu"),
    ("resources", 4, {"availability": "85"}, "availability", "0.85"),
    ("resources", 5, {"firm_credit": "20"}, "firm_credit", "write 0.2"),
    ("co2_caps", 2, {"limit_mt": "2000000"}, "limit_mt", "looks like tons"),
]


@pytest.mark.parametrize("typed", [*ERRORS.values(), WARNINGS], ids=[*ERRORS, "warnings"])
def test_faults_are_reported_together_each_at_its_cell(folder, edit, typed):
    for table, row, cells, *_ in typed:
        edit(table, row, **cells)
    case, faults = inspect_case(folder)
    assert (case is not None) == (typed is WARNINGS)
    found = {(f.file, f.row, f.column): f for f in faults if f.warning == (typed is WARNINGS)}
    assert set(found) == {(f"{table}.csv", row, column) for table, row, _, column, _ in typed}
    for table, row, cells, column, words in typed:
        fault = found[f"{table}.csv", row, column]
        assert words in str(fault)
        assert fault.remedy
        if cells.get(column):
            assert fault.value.lower() == cells[column].lower()


def messages(folder):
    return "\n".join(str(fault) for fault in inspect_case(folder)[1] if not fault.warning)


def test_missing_and_repeated_hours(folder, edit):
    edit("load", 6, hour="4")
    edit("hours", 73, hour="25")
    found = messages(folder)
    assert (
        "load.csv, row 6, column hour, value '4': This repeats the day and hour of row 5" in found
    )
    assert "load.csv: Day 'winter' lacks hour 5." in found
    assert "hours.csv, row 73, column hour, value '25': Day 'heat wave' lacks hour 24." in found


def test_weights_far_from_a_year_must_be_meant(case):
    short = case.replace(hours=case.tables["hours"].assign(weight_h=1))
    with pytest.raises(InputError, match=r"add up to 72 hours.*partial_year"):
        require_valid(short)
    meant = short.replace(case.settings.model_copy(update={"partial_year": True}))
    assert [fault.warning for fault in check_case(meant)] == [True]


def test_unknown_columns_files_and_keys(folder, edit):
    edit("resources", 2, exisiting_mwh="4", **{"# mine": "kept"})
    (folder / "paths.csv").rename(folder / "path.csv")
    for file, old, new in (
        ("case.toml", "ramps =", "rams ="),
        ("uncertainties.toml", '"load", scale', '"lode", scale'),
        ("uncertainties.toml", 'carrier = "Solar"', 'carrier = "Sollar"'),
        ("uncertainties.toml", "limit_mw", "limit_mv"),
    ):
        (folder / file).write_text((folder / file).read_text().replace(old, new))
    faults = inspect_case(folder)[1]
    meant = ["ramps", "paths", "existing_mwh", "Solar", "load", "limit_mw"]
    assert [fault.remedy.split("'")[1] for fault in faults] == meant
    for fault in faults:
        if fault.file.endswith(".toml"):
            line = (folder / fault.file).read_text().splitlines()[fault.row - 1]
            assert (fault.value or fault.column) in line


def test_uncertainties_without_a_second_stage_are_a_warning(case):
    (fault,) = check_case(case.replace(years=case.tables["years"].assign(stage=1)))
    assert fault.warning
    assert "no second stage" in fault.problem


def test_a_case_past_a_limit_is_refused_before_other_checks(case, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HOURS", 71)
    (fault,) = check_case(case.replace(resources=[]))
    assert str(fault).startswith(
        "hours.csv: It holds 72 hours in a year or more, and the limit is 71"
    )


def test_one_mistake_in_many_rows_is_counted_not_listed(case):
    rows = [{"name": f"site {n}", "max_new_mw": -1} for n in range(500)]
    faults = check_case(case.replace(sites=rows))
    assert len(faults) == limits.MAX_LISTED_FAULTS + 1
    assert "480 more rows" in faults[-1].problem


def test_check_exits_with_status_2_and_no_traceback(command, folder, edit):
    assert command("check", folder)[:2] == (
        0,
        "No faults in 'My case': 2030 and 2045; "
        "2 zones, 72 hours, 5 resources, 1 path, 5 uncertainties.\n",
    )
    status, _, said = command("check", folder, "--gamma", 5)
    assert status == 2
    assert "at most 4" in said
    edit("resources", 2, zone="Nowhere", existing_mw="lots")
    status, printed, said = command("check", folder)
    assert (status, printed, len(said.splitlines())) == (2, "", 2)


def damage(folder, rng):
    """Some slips of the hand, anywhere in a folder's files."""
    junk = [
        "",
        "x",
        "-1",
        "0",
        "inf",
        "1e30",
        "2045",
        "2030",
        "City",
        "yes",
        "1.5",
        '"',
        "|",
        "sun",
    ]
    for _ in range(rng.randint(1, 6)):
        file = rng.choice(sorted(folder.iterdir()))
        rows = [line.split(",") for line in file.read_text("utf-8-sig").splitlines()] or [[""]]
        at = rng.randrange(min(len(rows), rng.choice([4, 100])))
        column, slip = rng.randrange(len(rows[at])), rng.random()
        if slip < 0.6:
            rows[at][column] = rng.choice(junk)
        elif slip < 0.7:
            rows.insert(at, rows[at])
        elif slip < 0.8:
            del rows[at]
        elif slip < 0.9:
            rows = [row[:column] + row[column + 1 :] for row in rows]
        else:
            rows = rows[:at]
        file.write_text("\n".join(map(",".join, rows)), "utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_damage_gives_faults_or_a_case_and_never_a_crash(folder, seed):
    damage(folder, random.Random(seed))
    case, faults = inspect_case(folder)
    assert (case is None) == any(not fault.warning for fault in faults)
    assert all(fault.file and fault.remedy for fault in faults)
