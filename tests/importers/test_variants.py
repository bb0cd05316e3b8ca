"""A variant as an uncertainty. Its future is held against the variant's own tables and costs."""

import shutil
from math import inf

import numpy as np
import pandas as pd
import pytest

from robust import add_uncertainty, import_genx, read_case, solve_plan, stress_test, write_case
from robust.case.case import Case
from robust.case.checks import check_case
from robust.case.futures import futures_of
from robust.case.uncertainty import Effect
from robust.errors import InputError

LATER = 2045


def changed(case, **rows):
    """With more rows, which a dated one merges into."""
    tables = {}
    for name, more in rows.items():
        both = pd.concat([case.tables[name].astype(object), pd.DataFrame(more, dtype=object)])
        keys = [key for key in ("name", "zone", "policy", "asset", "rule", "year") if key in both]
        keys = [key for key in keys if key != "zone" or name == "shares"]
        tables[name] = both.groupby(keys, sort=False, dropna=False, as_index=False).last()
    return case.replace(**tables)


def later(name, **cells):
    return {"name": name, "year": LATER, **cells}


def hourly_later(case, table, **columns):
    rows = case.tables[table]
    return case.replace(**{table: pd.concat([rows, rows.assign(year=LATER, **columns)])})


def assert_same_second_stage(future: Case, variant: Case, year=LATER):
    """By the tables alone, and not by what wrote the effects."""

    def close(one, other):
        np.testing.assert_allclose(np.asarray(one, float), np.asarray(other, float), 1e-7, 1e-12)

    close(future.load_mw(year)[variant.load_mw(year).columns], variant.load_mw(year))
    own, theirs = future.assets(year), variant.assets(year)
    columns = ["existing_mw", "max_new_mw", "min_mw", "fixed_usd_per_kw_yr", "firm_credit"]
    close(own.loc[theirs.index, columns], theirs[columns])
    built = theirs.index[theirs["second_stage"] & (theirs["max_new_mw"] > 0)]
    close(*(rows.loc[built, "capital_usd_per_kw_yr"] for rows in (own, theirs)))
    assert not own.drop(theirs.index)[["existing_mw", "max_new_mw"]].to_numpy().any()
    names = variant.table("resources", year).index

    def hourly(case):
        plants = case.table("resources", year).loc[names]
        prices = (
            case.table("fuels", year)["price_usd_per_mmbtu"].reindex(plants["fuel"]).fillna("0")
        )
        return [
            case.series(cells, year) for cells in (plants["availability"], plants["floor"], prices)
        ]

    close(hourly(future), hourly(variant))
    close(*(c.table("reliability", year)["need_mw"] for c in (future, variant)))


@pytest.fixture(scope="module")
def variant(case):
    """Differs from the template in the second stage only, in most ways that it can."""
    gas = {"kind": "thermal", "technology": "Gas", "zone": "Plains", "fuel": "Biogas"}
    varied = changed(
        case,
        zones=[later("Plains", carbon_usd_per_t=30)],
        fuels=[later("Gas", price_usd_per_mmbtu=9), {"name": "Biogas", "price_usd_per_mmbtu": 7}],
        resources=[
            later("Old gas plant", existing_mw=700, variable_usd_per_mwh=-2),
            later("New peaker", capital_usd_per_kw_yr=132),
            later("Battery", firm_credit=0.5, capital_usd_per_kw_yr=120),
            later("Plains wind", can_build=False),
            {"name": "Digester", **gas, "heat_rate_mmbtu_per_mwh": 9, "availability": "wind"},
            later("Digester", existing_mw=80),
        ],
        paths=[later("Plains to City", capital_usd_per_kw_yr=99, loss_share=0.05)],
        interfaces=[later("Gate", zones="City", import_limit_mw=500)],
        shares=[later("Clean", zone="City", share=0.7)],
        credits=[
            {"policy": "Clean", "asset": "City solar"},
            {"policy": "Clean", "asset": "Digester"},
        ],
    )
    load, wind = case.tables["load"], case.tables["profiles"]["wind"]
    varied = hourly_later(
        varied, "load", City=load["City"][::-1].to_numpy(), Plains=load["Plains"] * 1.1
    )
    return hourly_later(varied, "profiles", wind=wind**2)


@pytest.fixture(scope="module")
def added(case, variant):
    return add_uncertainty(case, variant, "other", label="Other", group="World")


def test_the_future_has_the_variants_figures_in_plain_effects(case, variant, added):
    assert_same_second_stage(futures_of(added.case).case_in("other"), variant)
    *old, new = added.case.uncertainties
    assert (tuple(old), new.label, new.group) == (case.uncertainties, "Other", "World")
    assert {
        Effect(target="zones.load_scale", scale=1.1, name="Plains"),
        Effect(target="fuels.price_usd_per_mmbtu", scale=2, name="Gas"),
        Effect(target="resources.capital_usd_per_kw_yr", scale=1.2, name=["New peaker", "Battery"]),
        Effect(target="resources.existing_mw", add=-200, name="Old gas plant"),
        Effect(target="resources.variable_usd_per_mwh", value=-2, name="Old gas plant"),
        Effect(target="load.City", value="City load (other)"),
    } <= set(new.effects)
    assert "hourly load +10% (Plains)" in added.changes
    assert any("built in the first stage only" in line for line in added.left_out)
    assert (added.inexact, check_case(added.case)) == ((), [])


@pytest.mark.slow
def test_the_future_costs_what_the_variant_does_and_the_case_what_it_did(case, variant, added):
    plans = [solve_plan(each, gap=1e-8) for each in (case, added.case)]
    assert plans[1].objective == pytest.approx(plans[0].objective, rel=1e-7)
    # With nothing to decide in the first stage, all plans meet the second in the same state.
    first = [{"name": name, "year": 2030, "can_build": False} for name in case.assets(2030).index]
    own, theirs = (
        changed(
            each,
            resources=[*first[:-1], {"name": "Old gas plant", "can_retire": False}],
            paths=first[-1:],
        )
        for each in (case, variant)
    )
    grown = add_uncertainty(own, theirs, "other").case
    found = stress_test(grown, solve_plan(grown), ["other"], gap=1e-8)["other"]
    assert found.cost == pytest.approx(solve_plan(theirs, gap=1e-8).second_stage_cost, rel=1e-6)


def test_rows_that_the_variant_lacks_are_emptied(case, variant):
    found = add_uncertainty(variant.replace(uncertainties=[]), case, "back")
    future = futures_of(found.case).case_in("back")
    assert_same_second_stage(future, case)
    assert future.table("interfaces", LATER).at["Gate", "import_limit_mw"] == inf
    assert future.table("shares", LATER)["share"].tolist() == [0]
    assert not found.inexact


def test_the_command_names_what_it_leaves_out(case, command, folder, tmp_path):
    resources = case.tables["resources"]
    variant = changed(
        case.replace(
            case.settings.model_validate({"name": "V", "penalties": {"co2_usd_per_t": 99}}),
            resources=resources.assign(fixed_usd_per_kw_yr=resources["fixed_usd_per_kw_yr"] * 2),
        ),
        resources=[{"name": "Battery", "zone": "Plains"}],
        reserve_margins=[{"name": "Margin", "zone": "City", "margin": 0.1}],
    )
    write_case(variant, tmp_path / "variant")
    out = tmp_path / "out.xlsx"
    status, _, said = command(
        "add-uncertainty", folder, tmp_path / "variant", out, "--name", "v", "--upside"
    )
    assert status == 0
    for words in (
        "fixed cost +100% (Gas)",
        "in the first stage (2030), resources.fixed_usd_per_kw_yr of 'Old gas plant', 'New peaker'",
        "penalties.co2_usd_per_t, which is 30000 in the case and 99 in the variant",
        "resources.zone of 'Battery', which is the same in every future",
        "reserve_margins 'Margin / City' only in the variant",
    ):
        assert words in said
    written = read_case(out)
    assert (written.physics_digest, written.uncertainties[-1].upside) == (case.physics_digest, True)


def test_what_cannot_become_an_uncertainty_is_refused(case):
    years = case.tables["years"]
    renamed = {
        t: case.tables[t].replace({"day": {"winter": "cold"}})
        for t in ("hours", "load", "profiles")
    }
    for variant, name, words in (
        (case, "gas_price", "already has"),
        (case, "a+b", "cannot name"),
        (case, "same", "the same as the case's"),
        (case.replace(years=years.assign(stage=1)), "short", "in the same way"),
        (case.replace(**renamed), "days", "other days or hours"),
    ):
        with pytest.raises(InputError, match=words):
            add_uncertainty(case, variant, name)


@pytest.fixture(scope="module")
def cpuc(shared_cases):
    return import_genx(shared_cases / "cpuc-irp-2035", "simple", "cpuc")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "targets"),
    [
        ("load_plus10pct", {"zones.load_scale"}),
        ("PRM_plus10pct", {"reliability.need_mw"}),
        ("ngprice_plus25pct", {"fuels.price_usd_per_mmbtu"}),
        ("solar_plus25pctcost", {"sites.capital_usd_per_kw_yr"}),
        ("hydro_minus25pct", {"resources.existing_mw"}),
        ("flexload_10GW", {"resources.existing_mw"}),
    ],
)
def test_each_cpuc_sensitivity_becomes_a_few_effects(shared_cases, cpuc, tmp_path, folder, targets):
    for source in ("cpuc-irp-2035", f"cpuc-variants/{folder}_with_minbuild"):
        shutil.copytree(
            shared_cases / source,
            tmp_path / "case",
            copy_function=shutil.copyfile,
            dirs_exist_ok=True,
        )
    variant = import_genx(tmp_path / "case", "simple", "cpuc")
    found = add_uncertainty(cpuc, variant, "v")
    effects = found.case.uncertainties[-1].effects
    assert {effect.target for effect in effects} == targets
    assert len(effects) <= 4
    assert (found.case.physics_digest, found.inexact) == (cpuc.physics_digest, ())
    assert_same_second_stage(futures_of(found.case).case_in("v"), variant)
