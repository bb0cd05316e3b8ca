"""Inputs that are easy to misread. Each value is worked by hand from GenX 0.4.4's equations."""

import pytest

from robust.errors import InputError
from robust.importers.genx import import_genx
from robust.study.planning import solve
from tests.importers.genx.folders import ASSIGNED, CAPACITY, DEMAND, FAULTS, copy, edit, tiny

COSTS_USD = {
    "storage-counts-as-generation": (100 * 20 + 100 * 100) * 4380,
    "unlimited-catch-up": 150 * 50 * 2920,
    "share-column-dropped": (50 * 30 + 50 * 40) * 8760,
    "piecewise-fuel-uncommitted": 100 * 10 * 5 * 8760,
    "flow-both-ways": 12_000_000 - 110 * 10 * 8760,
    # These two follow GenX's manual, and not its code.
    "reserve-for-renewables": (50 * 50 + 10 * 100) * 8760,
    "reserve-prices": (100 * 50 + 5 * 2 + 20 * 10) * 8760,
}


def notes(case, start=""):
    return " ".join(note for note in case.settings.notes if note.startswith(start))


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
@pytest.mark.parametrize("name", COSTS_USD)
def test_both_methods_give_the_cost_worked_by_hand(name):
    case = import_genx(FAULTS / name)
    for method in ("decomposed", "extensive"):
        plan = solve(case, gap=1e-8, method=method, fresh=True)
        assert plan.objective == pytest.approx(COSTS_USD[name], rel=1e-7), method
    for words in ("renewable percentages", "swaps the prices", "can be large"):
        assert (words in notes(case)) == name.startswith("reserve")
    assert not notes(case, "Warning")


def test_what_flexible_demand_repays_is_limited_by_its_capacity(tmp_path):
    folder = copy(FAULTS / "unlimited-catch-up", tmp_path / "in")
    edit(folder / "resources/Flex_demand.csv", lambda t: t.assign(Flexible_Demand_Energy_Eff=0.5))
    # It draws 100 MWh of spare sun to repay 50.
    plan = solve(import_genx(folder), gap=1e-8, method="extensive")
    assert plan.objective == pytest.approx(150 * 50 * 2920)


@pytest.mark.parametrize(("commitment", "none_rate"), [(0, 0), (2, 10)])
def test_piecewise_fuel_is_for_committed_plant_with_a_slope(tmp_path, commitment, none_rate):
    header = (
        f"{CAPACITY},Model,Fuel,Heat_Rate_MMBTU_per_MWh,Cap_Size,"
        "PWFU_Fuel_Usage_Zero_Load_MMBTU_per_h,PWFU_Heat_Rate_MMBTU_per_MWh_1"
    )
    plants = {"a": "1,NG,10,50,100,6", "b": "2,NG,10,50,100,6", "c": "1,NG,10,50,100,0"}
    plants["d"] = "1,None,10,50,0,0"
    folder = tiny(
        tmp_path,
        f"UCommit: {commitment}",
        resources__Thermal="\n".join(
            [header, *(f"{n},1,0,0,9,-1,0,{v}" for n, v in plants.items())]
        ),
        system__Fuels_data="Time_Index,NG,None\n0,0,0\n1,5,1\n2,5,1",
    )
    rows = import_genx(folder).table("resources", 2030).loc[list(plants)]
    assert list(rows["heat_rate_mmbtu_per_mwh"]) == [6 if commitment else 10, 10, 10, none_rate]
    assert list(rows["no_load_mmbtu_per_mw_h"]) == [2 if commitment else 0, 0, 0, 0]


def test_policy_columns_count_by_name_and_assignments_override_them(tmp_path):
    tags = "Num_VRE_Bins,ESR_1,Derating_factor_1,Min_Cap_1,Max_Cap_1,MinCapTag_1,ESR_2"
    plants = {"solar_pv": "1,0.5,0.3,2,1,0,1", "b": "1,1,0.9,1,0,1,0", "c": "1,-1,0,,0,1,0"}
    folder = tiny(
        tmp_path,
        "EnergyShareRequirement: 1\nCapacityReserveMargin: 1\nMinCapReq: 1\nMaxCapReq: 1",
        resources__Vre="\n".join(
            [f"{CAPACITY},{tags}", *(f"{n},2,1,0,0,-1,1,{v}" for n, v in plants.items())]
        ),
        system__Generators_variability="Time_Index,solar_pv,b,c\n1,1,1,1\n2,0,0,0",
        system__Network=(
            "Network_zones,Network_Lines,Start_Zone,End_Zone,Line_Max_Flow_MW,Line_Loss_Percentage,"
            "DerateCapRes_1,CapRes_Excl_1\nz1,1,2,1,500,0,0,0\nz2"
        ),
        policies__Energy_share_requirement="ESR_1\n0.2\n0",
        policies__Capacity_reserve_margin="CapRes_1\n0.2\n0",
        policies__Minimum_capacity_requirement="Min_MW,PriceCap\n10,5",
        policies__Maximum_capacity_requirement="Max_MW\n90",
        **{
            f"{ASSIGNED}energy_share_requirement": "Resource,ESR\nb,0",
            f"{ASSIGNED}maximum_capacity_requirement": "Resource,Min_Cap_1\nb,0\ngas_plant,1",
        },
    )
    case = import_genx(folder)
    assert case.table("credits", 2030)["credit"].to_dict() == {
        ("Energy share 1", "solar_pv"): 0.5,
        ("Reserve margin 1", "solar_pv"): 0.3,
        ("Reserve margin 1", "b"): 0.9,
    }
    assert case.table("rule_terms", 2030)["coefficient"].droplevel(-1).to_dict() == {
        ("Minimum capacity 1", "solar_pv"): 1,
        ("Minimum capacity 1", "gas_plant"): 1,
        ("Maximum capacity 1", "solar_pv"): 1,
    }
    # The minimum's price of 5 must not buy a way round the maximum.
    assert list(case.table("rules", 2030)["penalty_usd_per_unit"].fillna(0)) == [5, 0]
    assert case.settings.penalties.rule_usd_per_unit_yr > 1e6
    assert "(1): MinCapTag_1 of c" in notes(case, "Warning")
    assert "(1): ESR_2 in resources/Vre.csv" in notes(case)


def test_what_genx_passes_over_is_named(tmp_path):
    case = import_genx(
        tiny(
            tmp_path,
            "ucommit: 2",
            resources__Vre=f"{CAPACITY},Min_Power,Max_Cap_1\nsolar_pv,2,1,0,0,-1,1,0.5,1",
        )
    )
    assert "ucommit" in notes(case, "Warning") and "Num_VRE_Bins" in notes(case, "Warning")
    assert "(1): Min_Power" in notes(case) and "(1): Max_Cap_1 in" in notes(case)


def test_the_first_segment_is_lost_load_whatever_its_price(tmp_path):
    def with_prices(first, second):
        demand = f"{DEMAND}\n1000,{first},1,1,2,8760,1,100,0\n,{second},0.1,,,,2,100,0"
        return tiny(
            tmp_path,
            "CapacityReserveMargin: 1",
            system__Demand_data=demand.replace(",Demand_MW_z2", "").replace(",100,0", ",100"),
            resources__Vre=None,
            policies__Capacity_reserve_margin="CapRes_1\n0.2",
        )

    case = import_genx(with_prices(0.5, 0.1))
    assert case.settings.penalties.lost_load_usd_per_mwh == 500
    assert list(case.table("shedding", 2030)["price_share"]) == [1, 0.2]
    with pytest.raises(InputError, match="row 3, column Cost_of_Demand_Curtailment_per_MW"):
        import_genx(with_prices(0.5, 1))


def test_stale_clustering_is_a_warning_at_import(command, tmp_path):
    status, _, said = command("import-genx", FAULTS / "stale-clustering", tmp_path / "out")
    assert status == 0
    assert "Warning: TDR_results no longer matches system" in said
    assert "a mean of 80 MW against 120" in said


def demand(*mw):
    return lambda table: table.assign(Demand_MW_z1=mw)


STALE = {
    "fresh": ("Demand_data", lambda table: table, ""),
    "scaled to the year's energy": ("Demand_data", demand(100, 150, 50, 100, 90, 90, 30, 30), ""),
    "another day moved a little": ("Demand_data", demand(80, 120, 40, 80, 90, 130, 40, 80), ""),
    "grown by 3%": ("Demand_data", demand(*[82.4, 123.6, 41.2, 82.4] * 2), "Demand_MW_z1"),
    "reshaped": ("Demand_data", demand(*[120, 80, 40, 80] * 2), "Demand_MW_z1"),
    "shorter": ("Demand_data", lambda table: table[:6], "number of hours"),
    "lost load": ("Demand_data", lambda table: table.replace(10_000, 9_000), "Voll"),
    "profile": ("Generators_variability", lambda t: t.assign(gas_plant=0.9), "gas_plant"),
    "fuel": ("Fuels_data", lambda table: table.assign(gas=table["gas"] * 1.1), "gas in Fuels"),
}


@pytest.mark.parametrize(("file", "change", "words"), STALE.values(), ids=STALE)
def test_staleness_is_told_from_the_contents(tmp_path, file, change, words):
    folder = copy(FAULTS / "stale-clustering", tmp_path / "in")
    edit(folder / "system/Demand_data.csv", demand(*[80, 120, 40, 80] * 2))
    edit(folder / f"system/{file}.csv", change)
    warnings = notes(import_genx(folder), "Warning")
    assert words in warnings and bool(words) == bool(warnings)


def test_genx_own_clustered_days_match_the_year_that_they_came_from(shared_cases, tmp_path):
    folder = copy(shared_cases / "genx/example_systems/1_three_zones", tmp_path / "in")
    copy(shared_cases / "genx-three-zones/system", folder / "TDR_results")
    case = import_genx(folder, "simple")
    assert len(case.tables["hours"]) == 120
    assert "TDR_results" not in notes(case)
