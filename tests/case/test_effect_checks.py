"""Uncertainties that cannot do what they say, and inputs that the model would pass over."""

from math import inf
from pathlib import Path

import pandas as pd
import pytest

from robust.case.checks import check_case, idle_uncertainties
from robust.case.schema import TABLES
from robust.case.uncertainty import Effect, Uncertainty, why_certain
from robust.files.io import inspect_case, read_case

FAULTS = Path(__file__).parents[1] / "faults" / "cases"


def grown(case, **rows):
    tables = {
        name: pd.concat([case.tables[name], pd.DataFrame(more)]) for name, more in rows.items()
    }
    return case.replace(**tables)


@pytest.fixture(scope="module")
def wide(case):
    """The template with one of most things."""
    plant = {"technology": "Other", "zone": "City"}
    line = {"kind": "line", "from_zone": "Plains", "to_zone": "City", "reactance_pu": 0.1}
    return grown(
        case,
        resources=[
            {**plant, "name": "Tank", "kind": "store", "existing_mwh": 50},
            {**plant, "name": "Mothballed", "kind": "thermal"},
            {**plant, "name": "Farm", "kind": "renewable", "availability": "sun"},
        ],
        sites=[{"name": "Plot", "resource": "Farm", "max_new_mw": 9, "capital_usd_per_kw_yr": 9}],
        paths=[
            {**line, "name": "Line", "existing_mw": 9, "max_new_mw": 9, "capital_usd_per_kw_yr": 9}
        ],
        interfaces=[{"name": "Gate", "zones": "City", "import_limit_mw": 2000}],
        shares=[{"name": "Clean", "zone": "City", "share": 1}],
        credits=[{"policy": "Clean", "asset": "City solar"}],
    ).replace(uncertainties=[])


def of(target, name=(), **rest):
    return {"target": target, "name": name, **rest}


ERRORS = [
    (of("capital_cost", carrier="Wind", zone="City", scale=2), "must hold at once"),
    (of("areas.peak_mw", scale=2), "Add a row to areas"),
    (of("co2_cap", fuel="Gas", scale=2), "cannot select by fuel"),
    (of("credits.credit", asset="City sollar", scale=0.5), "Did you mean 'City solar'?"),
    (of("load.Citty", scale=2), "Did you mean 'City'?"),
    (of("profiles.sunn", scale=0.5), "Did you mean 'sun'?"),
    (of("resources.availability", "City solar", value="wnd"), "Did you mean 'wind'?"),
    (of("load", scale=2, year=2030), "Use 2045"),
    (of("capacity", carrier="Solar", add_mw=-101), "retires more"),
    (of("resources.charge_efficiency", "Battery", scale=0), "cannot be 0"),
    (of("paths.reactance_pu", "Line", add=-1), "cannot be 0"),
    (of("resources.max_new_mw", "Mothballed", add=5), "no capital cost"),
    (of("resources.duration_h", "Tank", value=4), "how energy is sized"),
    (of("resources.existing_mw", "Farm", value=inf), "finite"),
]
IDLE = [
    (of("load", scale=1), "its scale is 1"),
    (of("potential", "Battery", scale=2), "unlimited"),
    (of("potential", "Line", scale=2), "first stage only"),
    (of("export_limit", scale=0.5), "unlimited"),
    (of("import_limit", scale=3), None),
    (of("interfaces.export_limit_mw", value=1e6), "could not carry"),
    (of("peak_import_limit", scale=0.5), "no peak hours"),
    (of("fixed_cost", "Plains wind", scale=2), "resources.fixed_usd_per_kw_yr"),
    (of("capital_cost", "Old gas plant", scale=2), "cannot be built in the second stage"),
    (of("capital_cost", "Farm", scale=2), "Its sites"),
    (of("delivered", "Old gas plant", scale=0.5), "no first-stage build"),
    (of("overrun", "Old gas plant", scale=2), "no first-stage build"),
    (of("build_limit", "New peaker", limit_mw=600), "only 600 MW"),
    (of("capacity_limit", "City solar", limit_mw=3100), "only 3,100 MW"),
    (of("capacity_limit", "Mothballed", limit_mw=0), "no capacity"),
    (of("capacity", "Plains wind", scale=0.5), "Use add_mw"),
    (of("capacity", "Tank", add_mw=5), "existing_mwh"),
    (of("resources.existing_mwh", "Battery", add=5), "sized by duration_h"),
    (of("resources.inflow_mw", "City solar", add=5), "not of kind"),
    (of("resources.ramp_up_per_h", value=0.1), "operations.ramps"),
    (of("resources.availability", "Mothballed", scale=0.5), "no capacity"),
    (of("resources.availability", "City solar", value="SUN"), "already"),
    (of("paths.efficiency", scale=0.5), "not of kind link"),
    (of("zones.carbon_usd_per_t", "Plains", add=50), "no plant that emits"),
    (of("zones.carbon_usd_per_t", scale=2), "add or value"),
    (of("shares.share", scale=1.2), "at its bound"),
    # These all work.
    (of("capacity", "old\xa0GAS plant", scale=1.5), None),
    (of("potential", "Line", scale=0.5), None),
    (of("delivered", "Line", scale=0.5), None),
    (of("build_limit", "Farm", limit_mw=1), None),
    (of("capacity", "Tank", scale=0), None),
    (of("profiles.sun", value="wind"), None),
    (of("load.City", add=10), None),
    (of("zones.carbon_usd_per_t", add=50), None),
]
WARNINGS = [
    (of("load", scale=15), "write 1.15"),
    (of("resources.availability", "City solar", value=60), "write 0.6"),
    (of("resources.variable_usd_per_mwh", "New peaker", add=-30), "to -25, but it stops at 0"),
    (of("capacity", "Line", scale=0), "free of the voltage law"),
]


def each_alone(case, effects):
    """One check for all of them, as the members of one group."""
    risks = [Uncertainty(name=f"u{n}", effects=[e], group="g") for n, (e, _) in enumerate(effects)]
    case = case.replace(uncertainties=risks)
    faults = check_case(case)
    return case, [[f for f in faults if f.problem.startswith(f"'{u.name}' ")] for u in risks]


def test_effects_that_make_no_sense_are_errors(wide):
    for (effect, words), faults in zip(ERRORS, each_alone(wide, ERRORS)[1], strict=True):
        assert [words in str(f) for f in faults if not f.warning] == [True], (effect, faults)


def test_effects_that_move_no_number_say_so_and_say_what_would(wide):
    case, found = each_alone(wide, IDLE)
    for (effect, words), faults in zip(IDLE, found, strict=True):
        said = [f.warning and "changes nothing" in f.problem and words in str(f) for f in faults]
        assert said == [True] * bool(words), (effect, faults)
    assert idle_uncertainties(case) == {f"u{n}" for n, (_, words) in enumerate(IDLE) if words}


def test_effects_that_do_other_than_they_seem_to_are_warnings(wide):
    for (effect, words), faults in zip(WARNINGS, each_alone(wide, WARNINGS)[1], strict=True):
        assert [f.warning and words in str(f) for f in faults] == [True], (effect, faults)


@pytest.mark.slow
def test_every_column_can_be_changed_without_a_crash(wide):
    effects = [
        (of(f"{name}.{column.name}", **size), None)
        for name in ("resources", "paths", "zones", "fuels", "interfaces", "co2_caps", "shares")
        for column in TABLES[name].columns
        if not why_certain(name, column)
        for size in (
            [{"value": column.choices[0] if column.choices else not column.default}]
            if column.type in ("flag", "text")
            else [{"scale": 0.5}, {"value": 0.5}]
        )
    ]
    assert all(fault.remedy for faults in each_alone(wide, effects)[1] for fault in faults)


def said(case, *risks):
    named = [Uncertainty(name=f"u{n}", **risk) for n, risk in enumerate(risks)]
    return [(f.warning, f.problem) for f in check_case(case.replace(uncertainties=named))]


def test_uncertainties_are_checked_together(wide):
    dull, calm = (
        {"effects": [Effect(**of("resources.availability", "City solar", value=0.1))]},
        {"effects": [Effect(**of("profiles.sun", value="wind"))]},
    )
    ((warning, problem),) = said(wide, dull, calm)
    assert not warning
    assert "and so does 'u0'" in problem
    assert said(wide, dull | {"group": "Sky"}, calm | {"group": "sky"}) == []
    worn = {"effects": [of("resources.charge_efficiency", "Battery", scale=0.5)]}
    assert "together take" in said(wide, worn, worn)[0][1]
    assert said(wide, worn | {"group": "g"}, worn | {"group": "g"}) == []
    # What one brings into service, another can derate.
    back = {"effects": [of("capacity", "Mothballed", add_mw=50)]}
    assert (
        said(wide, back, {"effects": [of("resources.availability", "Mothballed", scale=0.5)]}) == []
    )
    up, down = of("load", scale=1.5), of("load", scale=0.5)
    assert "cancel out" in said(wide, {"effects": [up, down]})[0][1]
    assert "effect that is lost" in said(wide, {"effects": [up, of("export_limit", scale=2)]})[0][1]


@pytest.mark.parametrize(
    ("folder", "phrases"),
    [
        ("fuel-price-on-imports", ["variable_usd_per_mwh of 'Imports'", "marginal_cost"]),
        ("first-stage-path", ["'dear_tie' changes nothing", "'no_tie' changes nothing"]),
        ("drought", ["inflow_mw of 'Dam'"]),
        ("rate-co2-cap", ["limit_t_per_mwh of 'Cap'", "changes nothing"]),
        ("horizon-storage", ["years of different weight"]),
        ("switch-off", ["operations.commitment", "operations.ramps"]),
        ("timestamp-as-day", ["one-hour days"]),
        ("long-battery", ["held to day_cycle"]),
        ("surplus-price", ["by up to 60 MW"]),
        ("store-capacity", []),
        ("line-outage", []),
        ("closure-shared", []),
    ],
)
def test_nothing_is_ignored_in_silence(folder, phrases):
    case, faults = inspect_case(FAULTS / folder)
    found = [str(fault) for fault in faults]
    assert case is not None
    assert len(found) == len(phrases), found
    assert all(any(phrase in message for message in found) for phrase in phrases), found


def test_the_template_and_the_bundled_case_have_no_warnings(case):
    assert check_case(case) == check_case(read_case("california", check=False)) == []


def test_cells_that_are_never_read_get_one_warning_for_each_reason(case):
    plant = {"kind": "thermal", "technology": "Gas", "zone": "City", "existing_mw": 1}
    rows = [{**plant, "name": f"Unit {n}", "ramp_up_per_h": 0.5, "inflow_mw": 2} for n in range(50)]
    ramps, inflow = check_case(grown(case, resources=rows).replace(uncertainties=[]))
    assert (ramps.row, ramps.column, inflow.column) == (8, "ramp_up_per_h", "inflow_mw")
    assert "'Unit 0', 'Unit 1' and 48 more" in ramps.problem


def test_a_line_that_may_not_be_built_is_a_warning_only_in_a_loop(case):
    line = {"kind": "line", "from_zone": "Plains", "to_zone": "City", "reactance_pu": 0.1}
    new = {**line, "name": "New", "max_new_mw": 9, "capital_usd_per_kw_yr": 9}
    assert check_case(grown(case, paths=[new])) == []
    (fault,) = check_case(grown(case, paths=[new, {**line, "name": "Old", "existing_mw": 9}]))
    assert "voltage law of 'New'" in fault.problem


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            [{"unit_mw": 0}, {"unit_mw": 101}, {"unit_mw": 60, "min_mw": 70}, {"needs": "3"},
             {"needs": "5"}, {"max_new_mw": inf}, {"alternatives": "7"}, {"needs": "8"},
             {"needs": "7"}],
            ["cannot be 0", "not one unit", "No whole number", "needs itself", "finite size",
             "excludes nothing", "in a circle"],
        ),
        (
            [{"alternatives": "x", "min_mw": 1}, {"alternatives": "x", "min_mw": 1},
             {"needs": "0"}, {"needs": "1|2"}, {"alternatives": "X"},
             {"needs": "0", "unit_mw": 50}],
            ["two alternatives at once", "never be built", "spells this label"],
        ),
    ],
)  # fmt: skip
def test_whole_projects_that_cannot_be_built_as_written(case, rows, expected):
    usual = {"max_new_mw": 100, "capital_usd_per_kw_yr": 9}
    upgrades = [{**usual, "name": str(n), **row} for n, row in enumerate(rows)]
    found = [fault.problem for fault in check_case(case.replace(upgrades=upgrades))]
    assert len(found) == len(expected), found
    assert all(any(words in problem for problem in found) for words in expected), found
