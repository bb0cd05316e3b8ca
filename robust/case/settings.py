"""The contents of case.toml."""

from pydantic import BaseModel, ConfigDict, Field

from robust.case.schema import FORMAT_VERSION


class Strict(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", ser_json_inf_nan="constants", str_strip_whitespace=True
    )


class Operations(Strict):
    """Constraint families that can be switched off without deleting their data."""

    commitment: bool = Field(False, description="Starts, no-load fuel, minimum up and down times.")
    ramps: bool = Field(False, description="Limits on hourly changes of output.")
    reserves: bool = Field(False, description="Regulation and spinning reserve.")
    linked_storage: bool = Field(
        True, description="No makes storage with a linked boundary cycle within each day."
    )
    discharge_from_level: bool = Field(
        False, description="Discharge, and room to charge, rest on the previous hour's level."
    )


class Penalties(Strict):
    """Prices that keep every future feasible. `inf` forbids the shortfall instead.

    The defaults make building and shedding come first: shedding at 9,000 USD/MWh to avoid
    0.4 t/MWh costs 22,500 USD/t, and the costliest firm capacity costs about 600 USD/kW-yr.
    """

    lost_load_usd_per_mwh: float = Field(9_000, gt=0, description="Value of lost load.")
    surplus_usd_per_mwh: float = Field(9_000, gt=0, description="Output that has nowhere to go.")
    reliability_usd_per_kw_yr: float = Field(2_000, gt=0, description="Missing firm capacity.")
    co2_usd_per_t: float = Field(30_000, gt=0, description="Emissions above a cap.")
    share_usd_per_mwh: float = Field(20_000, gt=0, description="Missing credited energy.")
    reserve_margin_usd_per_mwh: float = Field(10_000, gt=0, description="Missing hourly margin.")
    rule_usd_per_unit_yr: float = Field(
        10_000_000, gt=0, description="Each MW (or MWh) by which a rule that is not hard is missed."
    )


class Settings(Strict):
    format_version: int = Field(FORMAT_VERSION, description="Version of the case format.")
    name: str = Field(description="Shown wherever the case is.")
    description: str = Field("", description="A sentence or two on what it covers.")
    partial_year: bool = Field(False, description="Allows hours whose weights are far from a year.")
    screening: bool = Field(False, description="Labels every result as from a screening case.")
    map_outline: str = Field("", description="A bundled outline to draw maps on, or blank.")
    notes: tuple[str, ...] = Field((), description="What an importer changed or left out.")
    operations: Operations = Operations()
    penalties: Penalties = Penalties()
