"""The exported network, held against PyPSA's own statistics and solver."""

from pathlib import Path

import pypsa
import pytest

from robust import import_pypsa, read_case, solve_plan, to_pypsa
from robust.quiet import quiet_pypsa
from tests.model.operation_stories import STORIES
from tests.model.toys import CHEAP, DEAR, PATH, TWO_STAGES, candidate, plant, toy, uncertainty

FAULTS = Path(__file__).parents[1] / "faults"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def quietly():
    with quiet_pypsa():
        yield


def exported(case, future="nominal"):
    return to_pypsa(case, solve_plan(case), future)


def pypsas_own_cost(network, periods=True):
    assert network.optimize(multi_investment_periods=periods, output_flag=False)[1] == "optimal"
    return network.objective


def lacking(network):
    return [note for note in network.meta["notes"] if note.startswith("PyPSA lacks")]


def test_a_one_year_case():
    network = exported(read_case(FAULTS / "cases/export-one-year"))
    assert network.generators_t.p.sum(axis=1).unique().tolist() == pytest.approx([100])
    assert pypsas_own_cost(network, periods=False) == pytest.approx(100 * 8760 * 10)


def test_a_cumulative_cap_is_one_global_constraint():
    network = exported(read_case(FAULTS / "cases/export-cumulative-cap"))
    assert network.global_constraints.constant.tolist() == pytest.approx([500_000])
    energy_mwh = network.snapshot_weightings.generators @ network.generators_t.p
    assert energy_mwh[["Coal 2030", "Coal 2040"]].tolist() == pytest.approx([500_000, 0], abs=0.1)
    assert pypsas_own_cost(network) == pytest.approx(58_550_000)


@pytest.mark.slow
def test_a_network_with_lines_a_cap_and_a_battery_solves_again_from_its_file(tmp_path):
    exported(import_pypsa(FAULTS / "pypsa/export")).export_to_netcdf(tmp_path / "n.nc")
    network = pypsa.Network(tmp_path / "n.nc")
    assert not lacking(network)
    assert network.statistics.capex().sum().sum() == pytest.approx(120_000_000)
    assert network.statistics.opex().sum().sum() == pytest.approx(799_201_366.67)
    assert pypsas_own_cost(network) == pytest.approx(799_201_366.67)
    pytest.importorskip("matplotlib").use("agg")
    drawn = network.plot(geomap=False)
    assert len({tuple(bus.get_extents().min) for bus in drawn["nodes"]["Bus"].get_paths()}) == 3


@pytest.mark.slow
def test_statistics_give_a_futures_costs_and_builds_and_storage_keeps_to_its_days():
    case = toy(
        [0, 100, 100, 100],
        [
            plant("sun", kind="renewable", availability="sun"),
            DEAR,
            plant("battery", 0, 50, kind="storage", duration_h=1, shared_power=False),
        ],
        days=list("sscc"),
        weights=[9, 9, 1, 1],
        profiles={"sun": [1, 0, 0, 0]},
        years=TWO_STAGES,
        sites=[{"name": "mesa", "resource": "sun", "max_new_mw": 99, "capital_usd_per_kw_yr": 0.1}],
        areas=[{"name": "area", "off_peak_mw": 20}],
        upgrades=[{"name": "up", "max_new_mw": 99, "capital_usd_per_kw_yr": 0.005}],
        area_use=[{"area": "area", "asset": asset, "off_peak": 1} for asset in ("mesa", "up")],
        uncertainties=[
            uncertainty("late", "overrun", scale=2),
            uncertainty("fuel", "marginal_cost", carrier="dear", scale=3),
        ],
    )
    network = exported(case, "late+fuel")
    assert network.generators.built["sun 2030"] == pytest.approx(50)
    capacity = network.statistics.optimal_capacity()[2045]
    assert (capacity["Generator", "sun"], capacity["Link", "Transmission"]) == pytest.approx(
        (50, 30)
    )
    capital, running = 50 * 100 + 30 * 5, (9 * 50 + 200) * 50
    assert network.statistics.capex().sum().tolist() == pytest.approx([capital, 2 * capital])
    assert network.statistics.opex().sum().tolist() == pytest.approx([running, 3 * running])
    assert network.meta["second_stage_cost_usd"] == pytest.approx(2 * capital + 3 * running)
    assert not lacking(network)
    assert pypsas_own_cost(network) == pytest.approx(4 * running)


@pytest.mark.slow
def test_a_level_that_is_carried_between_years_is_held_at_the_plans():
    case, cost, _ = STORIES["a store may owe energy from one year to the next"]
    network = exported(case)
    assert network.stores.e_initial["tank 2045"] == pytest.approx(-20)
    assert pypsas_own_cost(network) == pytest.approx(cost)


def test_the_notes_name_what_pypsa_lacks():
    case = toy(
        {"a": [100], "b": [0]},
        [CHEAP | {"zone": "b"}, DEAR, candidate("peaker", 8, 99, firm_credit=1, max_new_mw=1)],
        paths=[PATH],
        interfaces=[{"name": "in", "zones": "a", "import_limit_mw": 25}],
        reliability=[{"name": "need", "zones": "a", "need_mw": 3}],
    )
    network = exported(case)
    assert lacking(network) == ["PyPSA lacks import and export limits on a group of zones."]
    assert network.meta["annual_costs_usd"]["2030"] == pytest.approx(
        {"total": 4_004_008, "capital": 8, "operating": 4_000, "not_in_network": 2 * 2_000_000}
    )
