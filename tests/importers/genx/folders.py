"""GenX folders for tests: a tiny one of our own, and altered copies of others."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

FAULTS = Path(__file__).parents[2] / "faults" / "genx"
ASSIGNED = "resources__policy_assignments__Resource_"
CAPACITY = "Resource,Zone,New_Build,Can_Retire,Existing_Cap_MW,Max_Cap_MW,Inv_Cost_per_MWyr"
DEMAND = (
    "Voll,Cost_of_Demand_Curtailment_per_MW,Max_Demand_Curtailment,Rep_Periods,"
    "Timesteps_per_Rep_Period,Sub_Weights,Time_Index,Demand_MW_z1,Demand_MW_z2"
)
STORAGE = (
    f"{CAPACITY},Model,Existing_Cap_MWh,Max_Cap_MWh,Inv_Cost_per_MWhyr,Eff_Up,Eff_Down,"
    "Min_Duration,Max_Duration,LDS"
)
# One period of two steps, each 4,380 hours. Town uses 100 MW; the sun shines on Farm in the first.
# Gas costs 50 USD/MWh and emits 0.5 t/MWh. Solar at 300 USD/kW-yr saves only 219, so none is built.
TINY = {
    "settings/genx_settings.yml": "ParameterScale: 1\n",
    "system/Demand_data.csv": f"{DEMAND}\n1000,1,1,1,2,8760,1,100,0\n,,,,,,2,100,0\n",
    "system/Fuels_data.csv": "Time_Index,NG,None\n0,0.05,0\n1,5,0\n2,5,0\n",
    "system/Generators_variability.csv": "Time_Index,gas_plant,solar_pv\n1,1,1\n2,1,0\n",
    "system/Network.csv": (
        ",Network_zones,Network_Lines,Start_Zone,End_Zone,Line_Max_Flow_MW,Line_Loss_Percentage\n"
        "Town,z1,1,2,1,500,0\nFarm,z2,,,,,\n"
    ),
    "resources/Thermal.csv": (
        f"{CAPACITY},Model,Fuel,Heat_Rate_MMBTU_per_MWh\ngas_plant,1,0,0,150,-1,0,2,NG,10\n"
    ),
    "resources/Vre.csv": f"{CAPACITY},Num_VRE_Bins\nsolar_pv,2,1,0,0,-1,300000,1\n",
}
GAS_ONLY_USD = 100 * 8760 * 50


def tiny(folder, settings="", **files):
    """Keywords add or replace files: `policies__CO2_cap` is policies/CO2_cap.csv."""
    texts = TINY | {f"{name.replace('__', '/')}.csv": text for name, text in files.items()}
    texts["settings/genx_settings.yml"] += settings
    for name, text in texts.items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    return folder


def constraints(folder, name, rows):
    """Write custom constraints from {row: (operator, target, {(file, asset): multiplier})}."""
    place = folder / "system" / "custom_constraints" / name
    place.mkdir(parents=True)
    files = {"operator": ["Sum Range ID,Operator"], "target": ["Sum Range ID,Target"]}
    for row, (operator, target, terms) in rows.items():
        files["operator"].append(f"{row},{operator}")
        files["target"].append(f"{row},{target}")
        for (file, asset), value in terms.items():
            header = "Sum Range ID,Index 1,Index 2,MODEL_YEARS,Multiplier"
            files.setdefault(file, [header]).append(f"{row},{asset},{asset},2035,{value}")
    for file, lines in files.items():
        (place / f"{file}.csv").write_text("\n".join(lines))


def read(path):
    return pd.read_csv(path, keep_default_na=False, na_values=[""], encoding="utf-8-sig")


def copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for folder in (target, *target.rglob("*/")):
        folder.chmod(0o755)
    return target


def edit(path, change):
    change(read(path)).to_csv(path, index=False)


def with_days(source, target, days):
    """A copy that keeps some 24-hour days, counted from 0, reweighted to a year."""
    copy(source, target)
    rows = (np.array(days)[:, None] * 24 + np.arange(24)).ravel()
    steps = np.arange(1, len(rows) + 1)
    for path in target.glob("system/Generators_*.csv"):
        edit(path, lambda table: table.iloc[rows].assign(Time_Index=steps))
    edit(
        target / "system/Fuels_data.csv",
        lambda table: table.iloc[[0, *(rows + 1)]].assign(Time_Index=[0, *steps]),
    )

    def demand(table):
        kept = table.iloc[: len(rows)].copy()
        zones = table.filter(like="Demand_MW").columns
        kept[zones] = table[zones].iloc[rows].to_numpy()
        weights = table["Sub_Weights"].iloc[list(days)].reset_index(drop=True)
        kept["Sub_Weights"] = weights * 8760 / weights.sum()
        kept.loc[0, "Rep_Periods"] = len(days)
        return kept

    edit(target / "system/Demand_data.csv", demand)
    return target
