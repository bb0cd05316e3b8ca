"""Assumptions files, and the two-stage CPUC case that the bundled one makes."""

import numpy as np
import pandas as pd
import pytest

from robust.case.checks import check_case
from robust.case.cost_items import split_cost_uncertainties
from robust.case.futures import futures_of
from robust.errors import InputError
from robust.importers.extend.repairs import repaired
from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation, study_futures
from robust.study.planning import solve
from tests.importers.genx.folders import GAS_ONLY_USD, tiny, with_days

CITED = 'source = "a test"\nstatus = "assumed"\n'
PLANNING = f"""format_version = 1
name = "Growing town"
[planning]
years = [
  {{ year = 2030, stage = 1, covers = [2030, 2030] }},
  {{ year = 2032, stage = 2, covers = [2031, 2032] }},
]
discount_rate = 0.25
{CITED}"""
GROWTH = f"""[[change]]
what = "Growth"
table = "zones"
where = {{ name = "Town" }}
column = "load_scale"
times = {{ 2030 = 1, 2034 = 1.4 }}
{CITED}"""


def extended(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return import_genx(tiny(tmp_path / "in"), extend=tmp_path / "mine.toml")


def surprises(case):
    """Simple operations keep the data that they switch off, and the check says so."""
    return [str(fault) for fault in check_case(case) if "Switch operations." not in fault.remedy]


@pytest.fixture(scope="module")
def cpuc(shared_cases):
    return import_genx(shared_cases / "cpuc-irp-2035", "simple", "cpuc")


def test_figures_are_interpolated_and_years_discounted(tmp_path):
    case = extended(tmp_path, PLANNING + GROWTH)
    weighted = GAS_ONLY_USD * (1 + (0.8 + 0.64) * 1.2)
    assert solve(case, gap=1e-7).objective == pytest.approx(weighted, rel=1e-6)
    assert case.table("zones", 2032)["status"].to_dict() == {"Town": "assumed", "Farm": "read"}
    assert case.table("sources", 2030).at["Growth", "value"] == "times 1 in 2030, 1.4 in 2034"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Town"', '"Twon"', "'Growth': it matches nothing"),
        ("2034 = 1.4", "2031 = 1.4", "no figure for 2032"),
        ('"load_scale"', '"load_scal"', "load_scale"),
        ("times =", "tims =", "row 16: In change, 'Growth', tims: this key is unknown"),
        ("times = { 2030 = 1, 2034 = 1.4 }", 'value = "high"', "load_scale takes a number"),
        ("[2031, 2032]", "[2032, 2032]", "must cover from 2031"),
        ("2034 = 1.4 }", "2034 = 1.4 }\nby_name = { Twon = 2 }", r"nothing .*name = Twon"),
        ("0.25", "25%", "not valid TOML"),
    ],
)
def test_a_faulty_assumption_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        extended(tmp_path, (PLANNING + GROWTH).replace(old, new))


def test_a_load_shape_moves_load_within_the_day_and_keeps_its_energy(tmp_path):
    factors = [3] + [1] * 23
    shape = f'[[load_shape]]\nwhat = "Nights"\nzone = "Town"\n{CITED}'
    case = extended(
        tmp_path, f"{PLANNING}{shape}by_hour = {{ 2030 = {[1] * 24}, 2034 = {factors} }}"
    )
    first, later = (case.load_mw(year)["Town"].to_numpy() for year in (2030, 2032))
    assert later[0] / later[1] == pytest.approx(2 * first[0] / first[1])
    assert case.sales_mwh(2032) == pytest.approx(case.sales_mwh(2030))


def test_the_repair_rule_by_hand():
    days, weight_h = np.repeat([1, 2], 5), np.ones(10)
    values = np.array([0, 0.4, 0, 0, 1, 0, 0, 0, 0, 0])
    assert repaired(values, days, weight_h, False, None)[:5] == pytest.approx([0, 0.4, 0.6, 0.8, 1])
    filled = np.array([0.4, 0.4, 0.6, 0.8, 1])
    assert repaired(values, days, weight_h, True, 0.5) == pytest.approx([*filled, *[0.36] * 5])
    assert repaired(values, days, weight_h, True, 0.16) == pytest.approx([*filled / 2, *[0] * 5])
    # Scaled by 1.25, with the last hour held at 1.
    assert repaired(values, days, weight_h, True, 0.875)[:5] == pytest.approx(
        [0.5, 0.5, 0.75, 1, 1]
    )
    with pytest.raises(ValueError, match="zero too often"):
        repaired(np.array([0.1, 0, 0, 0.1]), np.ones(4), np.ones(4), True, 0.6)


def test_the_cpuc_profiles_are_repaired_and_each_change_is_recorded(cpuc, shared_cases):
    reference = pd.read_csv(shared_cases / "profiles" / "capacity-factors.csv", index_col=0)
    resources = cpuc.table("resources", 2045).loc[reference.index]
    hourly = cpuc.series(resources["availability"], 2045)
    means = np.average(hourly, axis=0, weights=cpuc.table("hours", 2045)["weight_h"])
    new = resources["existing_mw"] == 0
    ratios = (means / reference["reference"])[new]
    assert ratios.filter(like="Wind").to_numpy() == pytest.approx(1, abs=1e-5)
    assert ratios.filter(like="Solar").between(0.97, 1.11).all()
    assert hourly.min() == 0 and hourly.max() == 1
    recorded = cpuc.table("sources", 2045)["value"]
    tehachapi = recorded["Solar profiles repaired: Tehachapi_Solar availability"]
    assert tehachapi == "126 zero hours filled; mean 0.222 becomes 0.344"
    changed = resources["availability"][abs(means - reference["as_is"]) > 0.001]
    assert set(changed) <= {item.rpartition(": ")[2] for item in recorded.index}
    assert surprises(cpuc) == []


def test_the_cpuc_years_have_the_authors_figures(cpuc, shared_cases):
    figures = pd.read_csv(shared_cases / "author-2030-2045" / "figures.csv")
    for year in (2030, 2045):
        given = (
            figures[figures["year"] == year].set_index(["quantity", "item"])["value"].sort_index()
        )
        resources, sites = cpuc.table("resources", year), cpuc.table("sites", year)
        existing_mw = resources["existing_mw"].copy()
        existing_mw["CAISO_Nuclear"] += existing_mw["Diablo_Canyon"]
        wanted = given["existing_capacity"]
        assert existing_mw[wanted.index].to_numpy() == pytest.approx(wanted, abs=0.1)
        firsts = sites[~sites.index.str.contains("_Generic|_EO") & sites["can_build"]]
        potential_mw = firsts.groupby("resource")["max_new_mw"].sum()
        wanted = given["potential"].filter(regex="_Wind|_Geothermal")
        found = potential_mw.reindex(wanted.index, fill_value=0).to_numpy()
        assert found == pytest.approx(wanted, rel=0.005, abs=0.5)
        # One trend stands for all of a technology's sites. Idaho's rise is not carried over.
        wanted = given["annual_cost"].drop("Idaho_Wind_19")
        found = sites["capital_usd_per_kw_yr"][wanted.index].to_numpy()
        assert found == pytest.approx(wanted, rel=0.08)
        load_twh = cpuc.table("hours", year)["weight_h"] @ cpuc.load_mw(year)["CAISO"] / 1e6
        assert load_twh == pytest.approx(given["gross_load", "CAISO"], abs=0.05)
        need = cpuc.table("reliability", year).iloc[0]
        net_mw = need["need_mw"] - need["firm_imports_mw"]
        assert net_mw == pytest.approx(given["reliability_need", "CAISO"])
        cap_mt = cpuc.table("co2_caps", year)["limit_mt"].item()
        assert cap_mt == pytest.approx(given["co2_cap", "CAISO"])
    wanted = given["minimum_build_resource"]
    assert list(resources["min_mw"][wanted.index]) == list(wanted)
    assert list(cpuc.years["weight_years"]) == pytest.approx([6.158, 8.247], abs=1e-3)
    assert not any("minbuild" in name.lower() for name in cpuc.tables["rules"]["name"])


def test_planned_offshore_wind_yields_only_where_there_is_none(cpuc):
    def planned_mw(future):
        return (
            futures_of(cpuc).case_in(future).table("rules", 2045)["limit"]["Planned offshore wind"]
        )

    assert [planned_mw("out_of_state"), planned_mw("no_offshore")] == [4531, 0]
    assert "Planned offshore wind" not in cpuc.table("rules", 2030).index


def test_carbon_is_set_apart_from_the_gas_price(cpuc):
    def gas(year):
        cells = cpuc.table("fuels", year)["price_usd_per_mmbtu"].filter(like="CA_Natural_Gas")
        return cpuc.series(cells, year)

    # The source's four kinds of gas differ only in the carbon that they hold.
    assert gas(2030).shape[1] == 4 and np.ptp(gas(2030), axis=1).max() < 1e-3
    assert gas(2045)[:, 0] == pytest.approx(1.1023 * gas(2030)[:, 0])
    carbon = cpuc.table("fuels", 2045).at["CA_Natural_Gas", "carbon_usd_per_mmbtu"]
    assert carbon == pytest.approx(0.053 * 67.43)


@pytest.mark.slow
def test_the_papers_case_differs_only_in_shares_and_limited_supply(cpuc, shared_cases):
    paper = import_genx(shared_cases / "cpuc-irp-2035", "simple", "cpuc-paper")
    differing = {name for name, rows in cpuc.tables.items() if not rows.equals(paper.tables[name])}
    assert differing == {"shares", "credits", "sources"} and paper.tables["shares"].empty
    (supply,) = set(paper.uncertainties) - set(cpuc.uncertainties)
    limits = {(effect.target, effect.limit_mw) for effect in supply.effects}
    assert limits == {("capacity_limit", mw) for mw in (1000, 1985, 4100, 5000)}
    assert surprises(paper) == []


def test_leaving_out_an_entry_that_is_not_there_is_a_fault(tmp_path):
    with pytest.raises(InputError, match="Cogeneration retires"):
        extended(tmp_path, 'based_on = "cpuc"\nleave_out = ["Cogeneration retire"]')


def test_every_twin_needs_a_generic_upgrade_and_every_upgrade_is_on_the_map(cpuc):
    sites, upgrades = cpuc.table("sites", 2045), cpuc.table("upgrades", 2045)
    twins = sites[sites.index.str.endswith("_Generic")]
    firsts = sites.loc[twins.index.str.removesuffix("_Generic")]
    assert list(twins["capital_usd_per_kw_yr"]) == list(firsts["capital_usd_per_kw_yr"])
    limited = np.isfinite(firsts["max_new_mw"].to_numpy())
    assert list(twins["shares_limit_with"][limited]) == list(firsts.index[limited])
    use = cpuc.table("area_use", 2045).reset_index()
    assert len(twins) == 620
    assert set(twins.index) <= set(use["asset"][use["area"].str.startswith("Generic_")])
    assert len(upgrades) == 70 + 7 + 11 and upgrades["latitude"].between(32, 42).all()


def test_the_papers_uncertainties_give_its_scenario_counts(cpuc):
    budgets = [{"gamma": 1}, {"gamma": 2}, {"gamma": 3}, {"gamma_rhs": 2, "gamma_cost": 1}]
    assert [Formulation(**each).scenario_count(cpuc) for each in budgets] == [7, 21, 35, 6]
    assert len(study_futures(cpuc)) == 67
    assert sum(u.is_cost for u in split_cost_uncertainties(cpuc).uncertainties) >= 100


@pytest.mark.slow
def test_four_years_solve_with_no_shortfall(shared_cases, tmp_path):
    folder = with_days(shared_cases / "cpuc-irp-2035", tmp_path / "in", (15, 7))
    case = import_genx(folder, "simple", "cpuc-four-years")
    assert case.years["stage"].to_dict() == {2030: 1, 2035: 1, 2040: 2, 2045: 2}
    assert case.table("co2_caps", 2040)["limit_mt"].item() == pytest.approx((15.857 + 7.118274) / 2)
    plan = solve(case, gap=0.005)
    assert {build.year for build in plan.builds} == {2030, 2035}
    assert not plan.first_stage.shortfalls


@pytest.mark.slow
def test_a_short_file_replaces_one_entry_and_keeps_operations(shared_cases, tmp_path, cpuc):
    (tmp_path / "mine.toml").write_text(
        'based_on = "cpuc"\n[[change]]\nwhat = "CAISO CO2 cap"\ntable = "co2_caps"\n'
        f'column = "limit_mt"\ntimes = 0.5\n{CITED}'
    )
    case = import_genx(shared_cases / "cpuc-irp-2035", "as-set", tmp_path / "mine.toml")
    assert case.table("co2_caps", 2045)["limit_mt"].item() == pytest.approx(15.857 / 2)
    assert case.tables["sites"].equals(cpuc.tables["sites"])
    assert case.settings.operations.commitment and case.settings.operations.reserves
