"""Each GenX feature on a tiny case, against an answer worked by hand."""

import pytest

from robust.importers.genx import import_genx
from robust.study.planning import solve
from tests.importers.genx.folders import (
    ASSIGNED,
    CAPACITY,
    DEMAND,
    GAS_ONLY_USD,
    STORAGE,
    constraints,
    tiny,
)

HALF_YEAR_H = 4380
# What each MW of solar costs beyond the gas that it saves.
SOLAR_NET_USD = 300_000 - HALF_YEAR_H * 50
CAP = ",Network_zones,CO_2_Cap_Zone_1,CO_2_Max_Mtons_1,CO_2_Max_tons_MWh_1\n"


def cost(folder, operations="as-set"):
    return solve(import_genx(folder, operations), gap=1e-7, method="extensive").objective


def with_solar(mw):
    return pytest.approx(GAS_ONLY_USD + mw * SOLAR_NET_USD, rel=1e-6)


POLICIES = {
    "no policy": (0, "", {}),
    # 438,000 t without solar, less 2,190 t for each MW.
    "CO2 by mass": (
        40,
        "CO2Cap: 1",
        {"policies__CO2_cap": f"{CAP}T,z1,1,0.3,0\nF,z2,1,0.0504,0"},
    ),
    "CO2 by load": (60, "CO2Cap: 2", {"policies__CO2_cap": f"{CAP}T,z1,1,0,0.35\nF,z2,0,0,0"}),
    "CO2 by generation": (
        20,
        "CO2Cap: 3",
        {"policies__CO2_cap": f"{CAP}T,z1,1,0,0.45\nF,z2,1,0,0.45"},
    ),
    "energy share": (
        50,
        "EnergyShareRequirement: 1",
        {
            "policies__Energy_share_requirement": ",Network_zones,ESR_1\nT,z1,0.25\nF,z2,0",
            f"{ASSIGNED}energy_share_requirement": "Resource,ESR_1\nsolar_pv,1",
        },
    ),
    "minimum capacity": (
        30,
        "MinCapReq: 1",
        {
            "policies__Minimum_capacity_requirement": "MinCapReqConstraint,Min_MW\n1,30",
            f"{ASSIGNED}minimum_capacity_requirement": "Resource,Min_Cap_1\nsolar_pv,1",
        },
    ),
    "a policy whose price is below its cost": (
        10 * 8_100 / SOLAR_NET_USD,
        "MinCapReq: 1",
        {
            "policies__Minimum_capacity_requirement": "Min_MW,PriceCap\n10,8100",
            f"{ASSIGNED}minimum_capacity_requirement": "Resource,Min_Cap_1\nsolar_pv,1",
        },
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("solar_mw", "settings", "files"), POLICIES.values(), ids=POLICIES)
def test_policies_force_the_solar_worked_by_hand(tmp_path, solar_mw, settings, files):
    assert cost(tiny(tmp_path / "in", settings, **files)) == with_solar(solar_mw)


@pytest.mark.slow
def test_cheap_solar_stops_at_a_maximum_capacity_or_pays_for_its_line(tmp_path):
    cheap = {"resources__Vre": f"{CAPACITY}\nsolar_pv,2,1,0,0,-1,119000"}
    capped = tiny(
        tmp_path / "capped",
        "MaxCapReq: 1",
        policies__Maximum_capacity_requirement="MaxCapReqConstraint,Max_MW\n1,70",
        **{f"{ASSIGNED}maximum_capacity_requirement": "Resource,Max_Cap_1\nsolar_pv,1"},
        **cheap,
    )
    assert cost(capped) == pytest.approx(GAS_ONLY_USD - 70 * 100_000, rel=1e-6)
    matrix = (
        "Network_zones,Network_Lines,z1,z2,Line_Max_Flow_MW,Line_Loss_Percentage,"
        "Line_Max_Reinforcement_MW,Line_Reinforcement_Cost_per_MWyr\nz1,1,-1,1,20,0,50,30000\nz2"
    )
    narrow = tiny(tmp_path / "narrow", "NetworkExpansion: 1", system__Network=matrix, **cheap)
    assert cost(narrow) == pytest.approx(GAS_ONLY_USD - 70 * 100_000 + 50 * 30_000, rel=1e-6)


def test_a_reserve_margin_builds_derated_capacity(tmp_path):
    folder = tiny(
        tmp_path / "in",
        "CapacityReserveMargin: 1",
        resources__Thermal=(
            f"{CAPACITY},Model,Fuel,Heat_Rate_MMBTU_per_MWh\ngas_plant,1,1,0,100,-1,1000,2,NG,10"
        ),
        system__Network=(
            "Network_zones,Network_Lines,Start_Zone,End_Zone,Line_Max_Flow_MW,Line_Loss_Percentage,"
            "DerateCapRes_1,CapRes_Excl_1\nz1,1,2,1,500,0,0.9,0\nz2"
        ),
        policies__Capacity_reserve_margin=",Network_zones,CapRes_1\nT,z1,0.2\nF,z2,0",
        **{f"{ASSIGNED}capacity_reserve_margin": "Resource,Derating_factor_1\ngas_plant,0.8"},
    )
    assert cost(folder) == pytest.approx(GAS_ONLY_USD + (120 / 0.8 - 100) * 1000, rel=1e-6)


def test_must_run_and_reservoir_hydro_displace_gas(tmp_path):
    folder = tiny(
        tmp_path / "in",
        resources__Must_run=f"{CAPACITY}\nmill,1,0,0,10,-1,0",
        resources__Hydro=f"{CAPACITY},Hydro_Energy_to_Power_Ratio\ndam,1,0,0,40,-1,0,0",
        system__Generators_variability="Time_Index,solar_pv,mill,dam\n1,1,1,1.5\n2,0,0.5,0",
    )
    # The dam takes in 60 MWh in one step, and can only use it all by keeping some for the next.
    assert cost(folder) == pytest.approx(GAS_ONLY_USD - (15 + 60) * HALF_YEAR_H * 50, rel=1e-6)


def test_flexible_demand_moves_to_the_sun(tmp_path):
    folder = tiny(
        tmp_path / "in",
        resources__Vre=f"{CAPACITY}\nsolar_pv,2,0,0,200,-1,0",
        resources__Flex_demand=(
            f"{CAPACITY},Max_Flexible_Demand_Delay,Max_Flexible_Demand_Advance,"
            "Flexible_Demand_Energy_Eff,Var_OM_Cost_per_MWh_In\ncars,1,0,0,30,-1,0,1,1,1,2"
        ),
    )
    assert cost(folder) == pytest.approx(HALF_YEAR_H * (70 * 50 + 30 * 2), rel=1e-6)


@pytest.mark.slow
def test_long_duration_storage_carries_a_sunny_period_into_a_dark_one_only_as_set(tmp_path):
    steps = "".join(
        f",,,,,{weight},{step},100,0\n" for step, weight in ((2, 4380), (3, ""), (4, ""))
    )
    folder = tiny(
        tmp_path / "in",
        system__Demand_data=f"{DEMAND}\n1000,1,1,2,2,4380,1,100,0\n{steps}",
        system__Fuels_data="Time_Index,NG\n0,0\n1,5\n2,5\n3,5\n4,5",
        system__Generators_variability="Time_Index,solar_pv\n1,1\n2,1\n3,0\n4,0",
        system__Period_map="Period_Index,Rep_Period,Rep_Period_Index\n1,1,1\n2,2,2",
        resources__Vre=f"{CAPACITY}\nsolar_pv,2,0,0,200,-1,0",
        resources__Storage=f"{STORAGE}\ntank,1,0,0,50,-1,0,1,500,-1,0,0.8,1,0,100,1",
    )
    assert cost(folder) == pytest.approx(60 * HALF_YEAR_H * 50, rel=1e-6)
    assert cost(folder, "simple") == pytest.approx(100 * HALF_YEAR_H * 50, rel=1e-6)


def sited(folder, host_cost=0):
    """Solar is bought at two sites, and one needs an upgrade beyond its first 10 MW."""
    assets = ("near,0,1,0,0,99999,119000", "far,0,1,0,0,99999,19000", "line_group,0,1,0,0,15,40000")
    tiny(
        folder,
        resources__Vre=f"{CAPACITY}\nsolar_pv,2,1,0,0,-1,{host_cost}",
        resources__Generic_assets="\n".join([CAPACITY, *assets]),
    )
    new = {("vCAP", name): 1 for name in ("near", "far")}
    rows = {
        "tie": ("==", 0, new | {("vCAP", "solar_pv"): -1, ("vCAP", "ghost"): 1}),
        "land": ("<=", 60, new),
        "Valley_offpeak": ("<=", 5, {("vCAP", "far"): 0.5, ("vCAP", "line_group"): -1}),
        "haunted": (">=", 10, {("vCAP", "ghost"): 1}),
    }
    constraints(folder, "mine", rows)
    return folder


def test_custom_rows_become_sites_and_areas_and_what_is_dropped_is_counted(tmp_path):
    folder = sited(tmp_path / "in")
    case = import_genx(folder)
    sites = case.table("sites", 2035)
    assert list(sites["resource"]) == ["solar_pv", "solar_pv"]
    assert list(sites["technology"]) == ["Solar", "Solar"]
    assert (sites.at["near", "max_new_mw"], sites.at["far", "shares_limit_with"]) == (60, "near")
    assert case.table("area_use", 2035)["off_peak"].to_dict() == {
        ("Valley", "far"): 0.5,
        ("Valley", "line_group"): 1,
    }
    assert case.tables["rules"].empty
    notes = " ".join(case.settings.notes)
    assert "2 terms" in notes and "(1): ghost" in notes and "(1): haunted" in notes
    saving = 40 * 200_000 + 20 * 100_000 - 15 * 40_000
    assert cost(folder) == pytest.approx(GAS_ONLY_USD - saving, rel=1e-6)


def test_rows_that_fit_no_pattern_stay_rules_with_the_same_meaning(tmp_path):
    folder = sited(tmp_path / "in", host_cost=1000)
    assert list(import_genx(folder).tables["rules"]["name"]) == ["tie"]
    saving = 40 * 199_000 + 20 * 99_000 - 15 * 40_000
    assert cost(folder) == pytest.approx(GAS_ONLY_USD - saving, rel=1e-6)
