"""GenX's own objectives, and small cases of its further features that are worked out by hand."""

import numpy as np
import pytest

from robust import solve_plan
from robust.importers.genx import import_genx
from tests.importers.genx.folders import CAPACITY, DEMAND, GAS_ONLY_USD, STORAGE, TINY, tiny

HALF_H = 4380


def cost(folder):
    return solve_plan(import_genx(folder)).objective


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "usd"), [("DCOPF", 395.171391), ("piecewise_fuel", 2_341_823_080)]
)
def test_genxs_own_objectives(shared_cases, name, usd):
    assert cost(shared_cases / "genx" / "test" / name) == pytest.approx(usd, rel=1e-7)


@pytest.mark.slow
def test_solar_and_storage_behind_an_inverter_and_storage_with_its_own_charger(tmp_path):
    """By day the town takes 100 MW and the tank's charger 10. Solar and charging both pass the
    inverter of 200 MW, so 45 MW are charged, of which 28.8 come back by night. The rest is gas.
    """
    parts = {
        "SOLAR": 1, "STOR_DC_DISCHARGE": 1, "STOR_DC_CHARGE": 1, "Existing_Cap_Solar_MW": 200,
        "Existing_Cap_Inverter_MW": 200, "Existing_Cap_MWh": 400, "Power_to_Energy_DC": 0.25,
        "EtaInverter": 0.8, "Var_OM_Cost_per_MWh": 1,
    }  # fmt: skip
    tiny(
        tmp_path,
        resources__Vre=None,
        resources__Vre_stor=f"{CAPACITY},{','.join(parts)}\n"
        f"hybrid,1,0,0,500,-1,0,{','.join(map(str, parts.values()))}",
        resources__Storage=f"{STORAGE},Existing_Charge_Cap_MW\ntank,1,0,0,50,-1,0,2,90,-1,0,1,1,0,9,0,10",
        system__Vre_and_stor_solar_variability="Time_Index,hybrid\n1,1\n2,0",
    )
    assert cost(tmp_path) == pytest.approx(HALF_H * (110 + 28.8 + (100 - 28.8 - 10) * 50))


@pytest.mark.slow
def test_losses_in_segments_rise_with_the_square_of_flow(tmp_path):
    """Two segments of 100 MW lose 1% and 3%. The flow f arrives less half of 1 + 0.03 (f - 100)."""
    network = TINY["system/Network.csv"].replace(
        "Percentage", "Percentage,Line_Voltage_kV,Line_Resistance_Ohms"
    )
    tiny(
        tmp_path,
        "Trans_Loss_Segments: 2",
        system__Network=network.replace("500,0", "200,0,100,1"),
        resources__Thermal=TINY["resources/Thermal.csv"].replace("gas_plant,1", "gas_plant,2"),
    )
    lost_mw = 1 + 0.03 * 0.5 / (1 - 0.015)
    assert cost(tmp_path) == pytest.approx(GAS_ONLY_USD * (1 + lost_mw / 100))


@pytest.mark.slow
def test_stages_pay_genxs_present_cost_of_a_build_that_wears_out(tmp_path):
    """Gas lasts one stage, so it is built for the 100 MW of each. A stage is two years."""
    thermal = TINY["resources/Thermal.csv"].replace("1,0,0,150,-1,0", "1,1,1,0,-1,1000")
    for stage in (1, 2):
        tiny(
            tmp_path / "inputs" / f"inputs_p{stage}",
            resources__Vre=None,
            resources__Thermal=thermal.replace("1000", str(1000 * stage)),
            resources__Resource_multistage_data="Resource,WACC,Capital_Recovery_Period,Lifetime\n"
            "gas_plant,0.25,3,2",
        )
    (tmp_path / "settings").mkdir()
    (tmp_path / "settings/genx_settings.yml").write_text("MultiStage: 1")
    (tmp_path / "settings/multi_stage_settings.yml").write_text(
        "NumStages: 2\nStageLengths: [2, 2]\nWACC: 0.1\nMyopic: 0"
    )
    running = GAS_ONLY_USD * sum(1.1**-year for year in range(4))
    building = 100 * (1000 * (0.8 + 0.64 + 0.512) + 2000 * (0.8 + 0.64) / 1.1**2)
    assert cost(tmp_path) == pytest.approx(running + building, rel=1e-8)


def test_a_case_with_no_clusters_is_clustered_to_its_settings(tmp_path):
    """Eight days of two hours are of two kinds, but for the peak on the third."""
    load_mw = np.array([10, 20, 50, 60, 10, 99, 11, 21, 51, 61, 12, 22, 52, 62, 11, 21])
    rows = [f",,,,,,{hour},{mw},0" for hour, mw in enumerate(load_mw, 1)]
    hours = "".join(f"\n{hour},1" for hour in range(1, 17))
    tiny(
        tmp_path,
        "TimeDomainReduction: 1",
        system__Demand_data="\n".join([DEMAND, "1000,1,1,1,16,8760,1,10,0", *rows[1:]]),
        system__Fuels_data=f"Time_Index,NG\n0,0{hours}",
        system__Generators_variability=f"Time_Index,solar_pv{hours}",
        resources__Storage=f"{STORAGE}\ntank,1,0,0,5,-1,0,1,5,-1,0,1,1,0,9,1",
    )
    (tmp_path / "settings/time_domain_reduction_settings.yml").write_text(
        "TimestepsPerRepPeriod: 2\nMinPeriods: 2\nMaxPeriods: 6\nThreshold: 0.01\nWeightTotal: 8000"
    )
    case = import_genx(tmp_path)
    weight_h = case.table("hours", 2030)["weight_h"]
    assert weight_h.groupby("day").sum().tolist() == [1000, 4000, 3000]
    assert weight_h @ case.load_mw(2030)["Town"] == pytest.approx(8000 * load_mw.mean())
    assert case.load_mw(2030)["Town"].max() == 99
    assert case.table("calendar", 2030)["day"].str[-1].tolist() == list("23123232")
    assert "3 of 8 periods of 2 hours were kept: 3*, 4, 5" in " ".join(case.settings.notes)
