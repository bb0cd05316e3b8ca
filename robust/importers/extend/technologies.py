"""A rough picture of a case's plant, without solving it: what each is, burns and could supply."""

import re

import numpy as np
import pandas as pd

from robust.case.case import ENERGY_SUFFIX, Case
from robust.case.figures import Figure, nominal

WEATHER = ("wind", "solar", "hydro")
# The first pattern that is found in a name's words gives its family.
_FAMILIES = {
    "storage": r"batter|storage|\bphs\b|pumped|electroly|charger|inverter",
    "wind": r"wind",
    "solar": r"solar|\bu?pv\b|\bcsp\b|photovolt",
    "hydrogen": r"hydrogen|\bh2\b",
    "hydro": r"hydro|\bror\b|run of river",
    "geothermal": r"geotherm",
    "biomass": r"\bbio|waste|wood",
    "nuclear": r"nuclear|uranium",
    "coal": r"coal|lignite",
    "oil": r"\boil\b|diesel|distillate|petrol|gasoline",
    "gas": r"gas\b|\bl?ng\b|[co]cgt|\bngc[ct]\b|methane",
}
_FUELS = ("hydrogen", "biomass", "nuclear", "coal", "oil", "gas")


def family(name: str) -> str:
    """`CCGT`, `MA_NG` and `Natural gas` are all gas. An unknown name is a family of its own."""
    words = re.sub(r"[\W_]+", " ", name.casefold())
    return next((own for own, found in _FAMILIES.items() if re.search(found, words)), name)


def owners(assets: pd.DataFrame) -> pd.Series:
    """The resource that a site or separately sized energy belongs to. Others own themselves."""
    own_names = assets.index.str.removesuffix(ENERGY_SUFFIX)
    return assets["resource"].mask(assets["resource"] == "", own_names)


def unlimited(rows: pd.DataFrame) -> pd.Series:
    return rows.reindex(columns=["unlimited"], fill_value=False)["unlimited"]


def plants(case: Case, year: int) -> pd.DataFrame:
    """A row for each resource that supplies or stores energy, and may have capacity."""
    rows, assets = case.table("resources", year), case.assets(year)
    weight_h = case.table("hours", year)["weight_h"].to_numpy()
    peak_mw = case.load_mw(year).sum(axis=1).abs().max() or np.inf

    def mean(column: str) -> np.ndarray:
        return weight_h @ nominal(case, Figure("resources", column, year)) / weight_h.sum()

    # A site adds to its resource, at its own cost on top of the resource's fixed cost.
    new = assets[(assets["max_new_mw"] > 0) & assets["can_build"].astype(bool)]
    new = new[(new["group"] != "energy") | (new["kind"] == "store")]
    owner = owners(new)
    new_mw = new["max_new_mw"].groupby(owner).sum().reindex(rows.index, fill_value=0.0)
    annuity = new["capital_usd_per_kw_yr"].groupby(owner).min().reindex(rows.index)
    held_mwh = rows["existing_mwh"].where(rows["kind"] == "store", 0.0)
    most_mw = rows["existing_mw"] + new_mw.mask(unlimited(rows), np.inf).clip(upper=peak_mw)

    inflow, inflow_mw = mean("inflow"), mean("inflow_mw")
    limited_by = np.select([inflow > 0, inflow_mw > 0], ["inflow", "inflow_mw"], "availability")
    factor = np.where(inflow > 0, inflow, mean("availability")).clip(0)
    burned = rows["heat_rate_mmbtu_per_mwh"] + rows["no_load_mmbtu_per_mw_h"]
    fuel_usd, variable_usd = burned * mean("fuel_usd_per_mmbtu"), mean("variable_usd_per_mwh")

    families = rows["technology"].map(family)
    unknown = ~families.isin(list(_FAMILIES))
    by_name = rows.index.to_series().map(family)
    families = families.mask(unknown & by_name.isin(list(_FAMILIES)), by_name)
    families = families.mask(rows["kind"].isin(("hydro", "reservoir")), "hydro")
    stores = rows["kind"].isin(("storage", "store")) & (limited_by == "availability")
    fuel_stock = (rows["kind"] == "store") & families.isin(_FUELS) & (rows["initial_mwh"] > 0)
    families = families.mask(stores & ~fuel_stock, "storage")
    families = families.mask((families == "storage") & (limited_by != "availability"), "hydro")
    dispatchable = ~families.isin(list(_FAMILIES)) & rows["kind"].isin(("thermal", "must_run"))
    burns = families.where(families.isin(_FUELS) | dispatchable | (rows["co2_t_per_mwh"] > 0), "")
    has_fuel = rows["fuel"] != ""
    annual_usd = (annuity + rows["fixed_usd_per_kw_yr"]) * 1000
    found = rows[["kind", "zone", "fuel"]].assign(
        family=families,
        burns=burns.mask(has_fuel, rows["fuel"].map(family)),
        fuel_usd_per_mwh=fuel_usd.where(has_fuel, variable_usd),
        running_usd_per_mwh=fuel_usd + variable_usd,
        new_mw=new_mw,
        capacity_factor=factor,
        limited_by=limited_by,
        mean_mw=np.where(limited_by == "inflow_mw", inflow_mw, most_mw.clip(upper=1e9) * factor),
        levelized_usd_per_mwh=annual_usd / (weight_h.sum() * factor) + fuel_usd + variable_usd,
    )
    return found[
        ~rows["kind"].isin(("shedding", "shiftable", "connection")) & (most_mw + held_mwh > 0)
    ]
