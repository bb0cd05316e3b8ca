"""Assumptions files, and the two-stage CPUC case that the bundled one makes."""

import numpy as np
import pytest

from robust.case.checks import check_case
from robust.case.cost_items import split_cost_uncertainties
from robust.errors import InputError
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
        ("0.25", "25%", "not valid TOML"),
    ],
)
def test_a_faulty_assumption_is_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        extended(tmp_path, (PLANNING + GROWTH).replace(old, new))


def test_the_cpuc_years_have_the_published_figures(cpuc):
    def both(table, row, column):
        return [cpuc.table(table, year).at[row, column] for year in (2030, 2045)]

    assert [cpuc.sales_mwh(year) / 1e3 for year in (2030, 2045)] == pytest.approx(
        [221_173, 312_585], rel=2e-4
    )
    assert both("co2_caps", "CO2 cap", "limit_mt") == pytest.approx([19.9, 7.1])
    assert both("co2_caps", "CO2 cap", "status") == ["unverified"] * 2
    assert both("resources", "Diablo_Canyon", "existing_mw") == [2240, 0]
    assert both("sites", "Morro_Bay_Offshore_Wind_Asset", "can_build") == [False, True]
    assert list(cpuc.years["weight_years"]) == pytest.approx([4.546, 8.539], abs=1e-3)
    assert not any("minbuild" in name.lower() for name in cpuc.tables["rules"]["name"])
    assert [str(fault) for fault in check_case(cpuc)] == []


def test_carbon_is_set_apart_from_the_gas_price(cpuc):
    fuels = cpuc.table("fuels", 2045)
    prices = cpuc.series(fuels["price_usd_per_mmbtu"].filter(like="CA_Natural_Gas"), 2045)
    # The source's four kinds of gas differ only in the carbon that they hold.
    assert prices.shape[1] == 4 and np.ptp(prices, axis=1).max() < 1e-3
    assert fuels.at["CA_Natural_Gas", "carbon_usd_per_mmbtu"] == pytest.approx(0.053 * 67.43)


def test_every_twin_needs_a_generic_upgrade_and_every_upgrade_is_on_the_map(cpuc):
    sites, upgrades = cpuc.table("sites", 2045), cpuc.table("upgrades", 2045)
    twins = sites[sites.index.str.endswith("_Generic")]
    firsts = sites.loc[twins.index.str.removesuffix("_Generic")]
    assert list(twins["capital_usd_per_kw_yr"]) == list(firsts["capital_usd_per_kw_yr"])
    limited = np.isfinite(firsts["max_new_mw"].to_numpy())
    assert list(twins["shares_limit_with"][limited]) == list(firsts.index[limited])
    use = cpuc.table("area_use", 2045).reset_index()
    # The source names 620, but two are twins of Utah sites that it lacks.
    assert len(twins) == 618
    assert set(twins.index) <= set(use["asset"][use["area"].str.startswith("Generic_")])
    assert len(upgrades) == 70 + 7 + 11 and upgrades["latitude"].between(32, 42).all()


def test_the_papers_uncertainties_give_its_scenario_counts(cpuc):
    budgets = [{"gamma": 1}, {"gamma": 2}, {"gamma": 3}, {"gamma_rhs": 2, "gamma_cost": 1}]
    assert [Formulation(**each).scenario_count(cpuc) for each in budgets] == [7, 21, 35, 6]
    assert len(study_futures(cpuc)) == 67
    assert sum(u.is_cost for u in split_cost_uncertainties(cpuc).uncertainties) >= 100


def test_four_years_solve_with_no_shortfall(shared_cases, tmp_path):
    folder = with_days(shared_cases / "cpuc-irp-2035", tmp_path / "in", (15, 7))
    case = import_genx(folder, "simple", "cpuc-four-years")
    assert case.years["stage"].to_dict() == {2030: 1, 2035: 1, 2040: 2, 2045: 2}
    assert case.table("co2_caps", 2040)["limit_mt"].item() == pytest.approx((15.857 + 7.1) / 2)
    plan = solve(case, gap=0.005)
    assert {build.year for build in plan.builds} == {2030, 2035}
    assert not plan.first_stage.shortfalls


def test_a_short_file_replaces_one_entry_and_keeps_operations(shared_cases, tmp_path, cpuc):
    (tmp_path / "mine.toml").write_text(
        'based_on = "cpuc"\n[[change]]\nwhat = "CAISO CO2 cap"\ntable = "co2_caps"\n'
        f'column = "limit_mt"\ntimes = 0.5\n{CITED}'
    )
    case = import_genx(shared_cases / "cpuc-irp-2035", "as-set", tmp_path / "mine.toml")
    assert case.table("co2_caps", 2045)["limit_mt"].item() == pytest.approx(15.857 / 2)
    assert case.tables["sites"].equals(cpuc.tables["sites"])
    assert case.settings.operations.commitment and case.settings.operations.reserves
