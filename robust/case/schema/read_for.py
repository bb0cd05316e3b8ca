"""Which rows the model reads each column for."""

from typing import NamedTuple

from robust.case.schema.assets import ASSET_TABLES, STORING_KINDS


class ReadFor(NamedTuple):
    """The rows that are of one of these kinds (none given: any) and meet all these conditions."""

    kinds: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()


_ASSETS, _STORING = " ".join(ASSET_TABLES), " ".join(STORING_KINDS)
_HOLDING = "thermal renewable hydro reservoir storage"
# The columns that the model reads for some rows only: tables, columns, kinds and conditions.
# conditions.py defines the conditions, and the checks warn of whatever is then ignored.
_READ_FOR = (
    (_ASSETS, "max_new_mw", "", "own_limit built_or_bought"),
    (_ASSETS, "capital_usd_per_kw_yr", "", "decided_then buildable"),
    (_ASSETS, "can_build", "", "decided_then potential"),
    (_ASSETS, "lifetime_yr", "", "decided_then buildable later_year"),
    (_ASSETS, "fixed_usd_per_kw_yr", "", "capacity"),
    ("resources paths", "sunk_usd_per_kw_yr", "", "existing"),
    ("resources sites", "firm_credit", "", "reliability counted"),
    ("resources sites", "deliverability", "", "own_capacity"),
    ("resources", "can_retire", "", "existing"),
    ("resources", "availability", f"{_HOLDING} must_run shiftable shedding connection",
     "capacity"),
    ("resources", "floor", "thermal renewable hydro reservoir shedding", "capacity"),
    ("resources", "variable_usd_per_mwh", "", "capacity"),
    ("resources", "co2_t_per_mwh", "", "dispatched capacity"),
    ("resources", "heat_rate_mmbtu_per_mwh no_load_mmbtu_per_mw_h capture_share biogenic", "",
     "dispatched fuel capacity"),
    ("resources", "disposal_usd_per_t", "", "dispatched fuel captures capacity"),
    ("resources", "committed", "thermal", "commitment"),
    ("resources", "min_output start_usd_per_mw min_up_h min_down_h", "thermal",
     "commitment committed capacity"),
    ("resources", "start_mmbtu_per_mw start_capture_share", "thermal",
     "commitment committed fuel capacity"),
    ("resources", "ramp_up_per_h ramp_down_per_h", "", "ramps dispatched capacity"),
    ("resources", "regulation_share spinning_share", _HOLDING, "reserves product capacity"),
    ("resources", "regulation_usd_per_mwh spinning_usd_per_mwh", _HOLDING,
     "reserves product offer capacity"),
    ("resources", "existing_mwh min_mwh", _STORING, "apart"),
    ("resources", "max_new_mwh", _STORING, "apart built_or_bought"),
    ("resources", "capital_usd_per_kwh_yr", _STORING, "apart buildable"),
    ("resources", "fixed_usd_per_kwh_yr", _STORING, "apart capacity"),
    ("resources", "sunk_usd_per_kwh_yr", _STORING, "apart existing"),
    ("resources", "min_duration_h max_duration_h", "storage reservoir", "apart"),
    ("resources", "duration_h discharge_efficiency self_discharge_per_h", _STORING, "capacity"),
    ("resources", "min_level max_level inflow inflow_mw boundary", _STORING, "capacity"),
    ("resources", "initial_mwh", _STORING, "given_start starts_then capacity"),
    ("resources", "charge_efficiency charge_usd_per_mwh charge_t_per_mwh",
     "storage store shiftable", "capacity"),
    ("resources", "level_usd_per_mwh", _STORING, "capacity"),
    ("resources", "spill_usd_per_mwh", _STORING, "spills capacity"),
    ("resources", "pledges", "storage", "margin capacity"),
    ("resources", "pledge_usd_per_mwh", "storage", "pledges margin capacity"),
    ("resources", "charge_availability", "storage shiftable", "capacity"),
    ("resources", "shared_power", "storage", "capacity"),
    ("resources", "max_delay_h max_advance_h", "shiftable", "capacity"),
    ("paths", "availability reverse_availability forward_usd_per_mwh max_flow_mw", "", "capacity"),
    ("paths", "loss_share reverse_usd_per_mwh voltage_law", "path", "capacity"),
    ("paths", "forward_t_per_mwh reverse_t_per_mwh", "path", "capped capacity"),
    ("paths", "efficiency", "link", "capacity"),
    ("paths", "reactance_pu", "", "line capacity"),
    ("connections", "per_output per_charge", "", "capacity"),
    ("heat_rates", "from_output heat_rate_mmbtu_per_mwh", "", "capacity"),
    ("ports", "efficiency", "", "capacity"),
    ("units", "ramp_up ramp_down initial_mw", "", "ramps capacity"),
    ("units", "committed", "", "commitment"),
    ("units", "min_output start_ramp stop_ramp min_up_steps min_down_steps online_before_steps "
     "offline_before_steps start_usd_per_mw stop_usd_per_mw online_usd_per_mwh tight bound_mw", "",
     "commitment committed capacity"),
    ("zones", "load_scale retail_share", "", "load"),
    ("zones", "carbon_usd_per_t", "", "emitters"),
    ("fuels", "price_usd_per_mmbtu carbon_usd_per_mmbtu co2_t_per_mmbtu", "", "burned"),
    ("interfaces", "import_limit_mw export_limit_mw", "", "crossed"),
    ("interfaces", "peak_import_limit_mw", "", "peak_hours crossed"),
    ("areas", "peak_mw secondary_peak_mw off_peak_mw", "", "room_taken"),
    ("area_use", "peak secondary_peak", "", "room_limited counted"),
    ("area_use", "off_peak", "", "room_limited capacity"),
    ("elcc_facets", "intercept_mw slope_1 slope_2", "", "reliability"),
    ("elcc_weights", "axis_1 axis_2", "", "reliability counted"),
    ("co2_caps", "limit_mt", "", "cap_year"),
    ("co2_caps", "limit_t_per_mwh", "", "capping"),
    ("co2_caps", "rate_base", "", "capping rate"),
    ("co2_caps", "storage_losses", "", "capping rate load_base"),
    ("shares", "share", "", "sales"),
    ("shares", "storage_losses", "", "storage"),
    ("credits", "credit", "", "capacity"),
    ("reserves", "load_share renewable_share contingency_mw shortfall_usd_per_mwh", "", "reserves"),
    ("shedding", "price_share max_share", "", "shedding"),
    ("rules", "penalty_usd_per_unit", "", "soft"),
    ("rules", "profile", "", "hourly_rule"),
    ("rule_terms", "coefficient", "", "rule_limited capacity"),
    ("rule_terms", "profile", "", "hourly_term rule_limited capacity"),
)  # fmt: skip
READ_FOR = {
    (table, column): ReadFor(tuple(kinds.split()), tuple(conditions.split()))
    for tables, columns, kinds, conditions in _READ_FOR
    for table in tables.split()
    for column in columns.split()
}
