"""The contents of case.toml."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from robust.case.schema import FORMAT_VERSION
from robust.case.time_zones import time_zone

Marks = Literal["auto", "beginning", "middle", "ending"]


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


class Timestamps(Strict):
    """How load and profiles are read where they have dates and times."""

    weather_year: int | None = Field(None, description="The year to use, if they hold several.")
    other_years: bool = Field(False, description="Makes each other whole year an uncertainty.")
    time_zone: str = Field(
        "", description="The system's own, such as America/Los_Angeles or UTC-8."
    )
    load_time_zone: str = Field("", description="That of load's times, if it is another.")
    profiles_time_zone: str = Field("", description="That of profiles' times, if it is another.")
    load_marks: Marks = Field(
        "auto", description="Which part of its step a time marks: beginning, middle or ending."
    )
    profiles_marks: Marks = Field("auto", description="The same for profiles.")
    date_order: Literal["auto", "month_first", "day_first"] = Field(
        "auto", description="month_first or day_first, for dates such as 1/2/2030."
    )
    step_h: float | None = Field(
        None, gt=0, le=24, description="Hours in a modeled step. Blank: the tables' longest."
    )
    longest_gap_h: float = Field(0, ge=0, description="Gaps up to this long get a straight line.")
    repeats: Literal["refuse", "first", "last", "mean"] = Field(
        "refuse", description="Which of the rows that share a time counts: first, last or mean."
    )

    @field_validator("time_zone", "load_time_zone", "profiles_time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name:
            time_zone(name)
        return name

    @field_validator("load_marks", "profiles_marks", "date_order", "repeats", mode="before")
    @classmethod
    def _in_any_spelling(cls, choice: object) -> object:
        if not isinstance(choice, str):
            return choice
        return "_".join(choice.casefold().replace("-", " ").split()).removeprefix("hour_")


class Settings(Strict):
    format_version: int = Field(FORMAT_VERSION, description="Version of the case format.")
    name: str = Field(description="Shown wherever the case is.")
    description: str = Field("", description="A sentence or two on what it covers.")
    partial_year: bool = Field(False, description="Allows hours whose weights are far from a year.")
    screening: bool = Field(False, description="Labels every result as from a screening case.")
    map_outline: str = Field("", description="A bundled outline to draw maps on, or blank.")
    notes: tuple[str, ...] = Field((), description="What an importer changed or left out.")
    discount_rate: float | None = Field(
        None, ge=0, lt=1, description="Real, such as 0.05. For overnight costs and years covered."
    )
    operations: Operations = Operations()
    penalties: Penalties = Penalties()
    timestamps: Timestamps = Timestamps()
