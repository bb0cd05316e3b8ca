"""Every table of a case and every column: type, unit, default and meaning.

Readers, checks, the template workbook and docs/reference.md all follow from this one list.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

FORMAT_VERSION = 1

# A "series" cell holds a number or the name of a column of profiles.csv.
# A "list" cell holds names separated by "|".
ColumnType = Literal["text", "number", "integer", "flag", "series", "list"]
LIST_SEPARATOR = "|"


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    meaning: str
    unit: str = ""
    default: object = None
    required: bool = False
    low: float = -inf
    high: float = inf
    choices: tuple[str, ...] = ()
    # The table whose names this column holds. "assets" is any resource, site, upgrade or path.
    refers: str = ""
    # Why it is the same in every year and every future, if it is.
    settled: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[str, ...]
    own_columns: tuple[Column, ...]
    required: bool = False
    # A year's rows replace all the undated rows, where other tables override cell by cell.
    hourly: bool = False
    # Further columns are named by the user and hold numbers.
    wide: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        dated = () if self.name in ("years", "sources") else (YEAR,)
        return (*self.own_columns, *dated, *(() if self.hourly else PROVENANCE))

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


def _name(name: str, meaning: str, refers: str = "") -> Column:
    return Column(name, "text", meaning, required=True, refers=refers)


def _amount(name: str, unit: str, default: float | None, meaning: str) -> Column:
    return Column(name, "number", meaning, unit, default, low=0)


def _share(name: str, default: float, meaning: str) -> Column:
    return Column(name, "number", meaning, "0 to 1", default, low=0, high=1)


def _flag(name: str, default: bool, meaning: str, settled: str = "") -> Column:
    return Column(name, "flag", meaning, "yes or no", default, settled=settled)


def _needed(name: str, unit: str, meaning: str, low: float = -inf) -> Column:
    return Column(name, "number", meaning, unit, required=True, low=low)


def _zones(meaning: str) -> Column:
    return Column("zones", "list", meaning, required=True, refers="zones")


_A_KIND = "it says what kind of thing the row is"
_DECIDED_FIRST = "it bears only on what the first stage may build"
STATUSES = ("read", "second-hand", "unverified", "derived", "assumed")
YEAR = Column("year", "integer", "Blank: every year. A dated row changes that year only.")
PROVENANCE = (
    Column("source", "text", "Where the row's figures come from.", default=""),
    Column("status", "text", "How well they were checked.", default="", choices=STATUSES),
    Column("note", "text", "Free text.", default=""),
)
TIME = (
    _name("day", "The representative day (or week, or whole year) that the hour belongs to."),
    Column("hour", "integer", "Position within the day, counted from 1.", required=True, low=1),
)
POSITION = (
    Column("latitude", "number", "For the map.", "degrees", low=-90, high=90),
    Column("longitude", "number", "For the map.", "degrees", low=-180, high=180),
)
LABELS = (
    Column("region", "text", "Resource area, for grouping and for selecting.", default=""),
    Column("tags", "list", "Labels that an uncertainty can select by.", default=""),
)
BUILDING = (
    _amount("max_new_mw", "MW", 0.0, "Most new capacity in service, earlier builds included."),
    Column(
        "capital_usd_per_kw_yr",
        "number",
        "Annuity of a build made this year. Needed if max_new_mw is above 0.",
        "USD/kW-yr",
    ),
    Column("fixed_usd_per_kw_yr", "number", "Paid on all capacity in service.", "USD/kW-yr", 0.0),
    _flag("can_build", True, "Whether anything may be built in this year."),
    _amount("lifetime_yr", "years", inf, "How long a build serves and pays its annuity."),
    _amount("min_mw", "MW", 0.0, "Least capacity in service."),
    Column(
        "unit_mw",
        "number",
        "First-stage builds are whole multiples of this. Blank: any size.",
        "MW",
        low=0,
        settled=_DECIDED_FIRST,
    ),
)
SUNK = Column(
    "sunk_usd_per_kw_yr", "number", "Annuity still paid on existing capacity.", "USD/kW-yr", 0.0
)
COUNTING = (
    _amount("firm_credit", "MW/MW", 0.0, "Reliability credit for each MW counted."),
    Column(
        "deliverability",
        "text",
        "How much counts for reliability: all, as much as the plan chooses, or none.",
        default="optional",
        choices=("full", "optional", "energy_only"),
    ),
)
KINDS = (
    "thermal",
    "renewable",
    "must_run",
    "hydro",
    "reservoir",
    "storage",
    "store",
    "shiftable",
    "shedding",
)
STORING_KINDS = ("storage", "store", "reservoir")
# How stored energy at the start of a day is fixed.
BOUNDARIES = ("day_cycle", "linked", "day_start", "horizon_cycle", "horizon_start")

RESOURCE_COLUMNS = (
    _name("name", "Unique among resources, sites, upgrades and paths."),
    Column("kind", "text", "How it operates.", required=True, choices=KINDS, settled=_A_KIND),
    _name("technology", "Groups results, and is an uncertainty's `carrier`."),
    _name("zone", "Where it delivers.", "zones"),
    *LABELS,
    _amount("existing_mw", "MW", 0.0, "In service without being built by the plan."),
    SUNK,
    _flag("can_retire", False, "Whether the plan may close existing capacity for good."),
    *BUILDING,
    *COUNTING,
    Column("availability", "series", "Most output. A renewable needs one.", "MW/MW", "1"),
    Column("floor", "series", "Least output. Negative lets it buy.", "MW/MW", "0"),
    Column("variable_usd_per_mwh", "series", "Running cost besides fuel.", "USD/MWh", "0"),
    Column("fuel", "text", "Blank for none.", default="", refers="fuels"),
    _amount("heat_rate_mmbtu_per_mwh", "MMBtu/MWh", 0.0, "Fuel for each further MWh."),
    _amount(
        "no_load_mmbtu_per_mw_h",
        "MMBtu/MW-h",
        0.0,
        "Fuel for each MW online. Without commitment it is added to the heat rate.",
    ),
    Column("co2_t_per_mwh", "number", "Emissions besides those of its fuel.", "t/MWh", 0.0),
    _flag("committed", False, "Whether it starts and stops when commitment is on.", _A_KIND),
    _share("min_output", 0.0, "Least output for each MW online, under commitment."),
    _amount("start_usd_per_mw", "USD/MW", 0.0, "Cost of a start besides fuel."),
    _amount("start_mmbtu_per_mw", "MMBtu/MW", 0.0, "Fuel for a start."),
    _amount("min_up_h", "hours", 0.0, "Least time online after a start."),
    _amount("min_down_h", "hours", 0.0, "Least time offline after a stop."),
    _amount("ramp_up_per_h", "MW/MW-h", inf, "Fastest rise, when ramps are on."),
    _amount("ramp_down_per_h", "MW/MW-h", inf, "Fastest fall, when ramps are on."),
    _share("regulation_share", 0.0, "Most regulation for each available MW."),
    _share("spinning_share", 0.0, "Most spinning reserve for each available MW."),
    _amount("regulation_usd_per_mwh", "USD/MW-h", 0.0, "Cost of holding regulation."),
    _amount("spinning_usd_per_mwh", "USD/MW-h", 0.0, "Cost of holding spinning reserve."),
    _amount(
        "duration_h",
        "hours",
        None,
        "MWh for each MW. Blank sizes energy apart, by the next six columns.",
    ),
    _amount("existing_mwh", "MWh", 0.0, "Energy capacity in service."),
    _amount("max_new_mwh", "MWh", 0.0, "Most new energy capacity in service."),
    _amount("min_mwh", "MWh", 0.0, "Least energy capacity in service."),
    Column(
        "capital_usd_per_kwh_yr",
        "number",
        "Annuity of energy capacity. Needed if max_new_mwh is above 0.",
        "USD/kWh-yr",
    ),
    Column("fixed_usd_per_kwh_yr", "number", "Paid on all energy capacity.", "USD/kWh-yr", 0.0),
    Column(
        "sunk_usd_per_kwh_yr", "number", "Annuity still paid on existing_mwh.", "USD/kWh-yr", 0.0
    ),
    _amount("min_duration_h", "hours", 0.0, "Least MWh for each MW, if sized apart."),
    _amount("max_duration_h", "hours", inf, "Most MWh for each MW, if sized apart."),
    _share(
        "charge_efficiency",
        1.0,
        "Share of charging that is stored. Shiftable load: share of "
        "the catching up that repays what was put off.",
    ),
    _share("discharge_efficiency", 1.0, "Share of stored energy that is delivered."),
    _share("self_discharge_per_h", 0.0, "Share of the level lost each hour."),
    Column("charge_usd_per_mwh", "series", "Cost of charging.", "USD/MWh", "0"),
    Column(
        "charge_availability",
        "series",
        "Most charging, or catching up of shiftable load.",
        "MW/MW",
        "1",
    ),
    _flag("shared_power", True, "Whether charge plus discharge is limited to its power."),
    Column("min_level", "series", "Least stored energy.", "MWh/MWh", "0"),
    Column("max_level", "series", "Most stored energy.", "MWh/MWh", "1"),
    Column("inflow", "series", "Natural inflow for each MW. It may be spilled.", "MW/MW", "0"),
    Column("inflow_mw", "series", "Natural inflow that does not grow with capacity.", "MW", "0"),
    Column(
        "boundary",
        "text",
        "day_cycle: each day ends as it began. linked: carried through "
        "calendar.csv. day_start: each day begins at initial_mwh. horizon_cycle and "
        "horizon_start: carried from each day and year to the next.",
        default="day_cycle",
        choices=BOUNDARIES,
        settled=_A_KIND,
    ),
    _amount("initial_mwh", "MWh", 0.0, "Starting level for day_start and horizon_start."),
    _amount("max_delay_h", "hours", 24.0, "Longest that load can be put off."),
    _amount("max_advance_h", "hours", 24.0, "Furthest that load can be brought forward."),
)

PATH_COLUMNS = (
    _name("name", "Unique among resources, sites, upgrades and paths."),
    _name("from_zone", "Forward flow leaves here.", "zones"),
    _name("to_zone", "Forward flow arrives here.", "zones"),
    Column(
        "kind",
        "text",
        "path: steerable, both ways. link: one signed flow with an efficiency. "
        "line: follows the voltage law.",
        default="path",
        choices=("path", "link", "line"),
        settled=_A_KIND,
    ),
    Column("technology", "text", "An uncertainty's `carrier`.", default="Transmission"),
    *LABELS,
    _flag(
        "transmission", True, "No for a converter, such as an electrolyzer or a charger.", _A_KIND
    ),
    _amount("existing_mw", "MW", 0.0, "Rating without reinforcement."),
    SUNK,
    *BUILDING,
    _flag(
        "second_stage",
        False,
        "Reinforcement is decided in the first stage unless this is yes.",
        _A_KIND,
    ),
    Column("availability", "series", "Most forward flow.", "MW/MW", "1"),
    Column("reverse_availability", "series", "Most reverse flow.", "MW/MW", "1"),
    _share("loss_share", 0.0, "A path's losses for each MW of flow, half at each end."),
    Column("efficiency", "series", "A link's output for each MW taken in.", "MW/MW", "1"),
    _amount("reactance_pu", "per unit", None, "A line's reactance. Only ratios matter."),
    Column("forward_usd_per_mwh", "series", "Hurdle rate; a link's signed cost.", "USD/MWh", "0"),
    Column("reverse_usd_per_mwh", "series", "A path's hurdle rate in reverse.", "USD/MWh", "0"),
    _amount(
        "forward_t_per_mwh",
        "t/MWh",
        0.0,
        "CO2 charged to the zone that a path's forward flow reaches.",
    ),
    _amount("reverse_t_per_mwh", "t/MWh", 0.0, "The same for reverse flow."),
)

_TABLES = (
    Table(
        "years",
        "Planning years and the stage that each belongs to.",
        ("year",),
        (
            Column("year", "integer", "The year modeled.", required=True),
            Column(
                "stage",
                "integer",
                "1 is decided now, 2 once the future is known.",
                required=True,
                low=1,
                high=2,
            ),
            _needed("weight_years", "years", "The discounted years that it stands for.", 0),
            _amount("span_years", "years", 1.0, "Its undiscounted years, for cumulative CO2 caps."),
        ),
        required=True,
    ),
    Table(
        "zones",
        "Places where supply must meet load.",
        ("name",),
        (
            _name("name", "The zone. Its load is the column of that name in load.csv."),
            _amount("load_scale", "times", 1.0, "Multiplies its hourly load."),
            _share(
                "retail_share",
                1.0,
                "Retail sales for each MWh of load. Sales are the base of "
                "energy shares and of cents per kWh; use 0 for neighbors.",
            ),
            Column("carbon_usd_per_t", "number", "Price on its plants' emissions.", "USD/t", 0.0),
            *POSITION,
        ),
        required=True,
    ),
    Table(
        "hours",
        "The hours modeled and their weights.",
        ("day", "hour"),
        (
            *TIME,
            _needed(
                "weight_h",
                "hours",
                "Hours of the year that this row stands for: with hourly "
                "rows, the number of days that its day stands for.",
                0,
            ),
            _amount("duration_h", "hours", 1.0, "Time that passes for storage."),
            _amount("energy_weight_h", "hours", None, "Weight in CO2 caps, if not weight_h."),
            _flag("peak", False, "Whether peak-hour import limits apply."),
        ),
        required=True,
        hourly=True,
    ),
    Table(
        "load",
        "Hourly load in MW, one column for each zone that has any.",
        ("day", "hour"),
        TIME,
        required=True,
        hourly=True,
        wide=True,
    ),
    Table(
        "profiles",
        "Hourly series that other tables name, one column each.",
        ("day", "hour"),
        TIME,
        hourly=True,
        wide=True,
    ),
    Table(
        "calendar",
        "The order in which representative days occur, for linked storage.",
        ("position",),
        (
            Column("position", "integer", "Day of the year, from 1.", required=True, low=1),
            _name("day", "The representative day that stands for it."),
            _flag("anchor", False, "Whether this is the representative day itself."),
        ),
        hourly=True,
    ),
    Table(
        "fuels",
        "Fuel prices and carbon content.",
        ("name",),
        (
            _name("name", "The fuel."),
            Column(
                "price_usd_per_mmbtu", "series", "Price without carbon.", "USD/MMBtu", required=True
            ),
            _amount(
                "carbon_usd_per_mmbtu",
                "USD/MMBtu",
                0.0,
                "Carbon cost, which `fuel_price` uncertainties leave alone.",
            ),
            Column("co2_t_per_mmbtu", "number", "Emissions when burned.", "t/MMBtu", 0.0),
        ),
    ),
    Table(
        "resources", "Everything that is dispatched.", ("name",), RESOURCE_COLUMNS, required=True
    ),
    Table(
        "sites",
        "Candidates that add to a resource's capacity and share its operation.",
        ("name",),
        (
            _name("name", "Unique among resources, sites, upgrades and paths."),
            Column(
                "resource",
                "text",
                "The resource that it adds to. Blank if it is bought but never dispatched.",
                default="",
                refers="resources",
            ),
            Column("technology", "text", "Blank: that of its resource.", default=""),
            *LABELS,
            *BUILDING,
            Column(
                "shares_limit_with",
                "text",
                "A site whose max_new_mw covers this one's builds too, in place of its own.",
                default="",
                refers="sites",
            ),
            *COUNTING,
        ),
    ),
    Table("paths", "Connections between zones.", ("name",), PATH_COLUMNS),
    Table(
        "interfaces",
        "Limits on net flow into and out of a group of zones.",
        ("name",),
        (
            _name("name", "The interface."),
            _zones("The zones inside it."),
            _amount("import_limit_mw", "MW", inf, "Most net import."),
            _amount(
                "peak_import_limit_mw", "MW", None, "The same in peak hours, if it is different."
            ),
            _amount("export_limit_mw", "MW", inf, "Most net export."),
        ),
    ),
    Table(
        "upgrades",
        "Transmission projects that buy room in deliverability areas. All are "
        "decided in the first stage.",
        ("name",),
        (
            _name("name", "Unique among resources, sites, upgrades and paths."),
            *LABELS,
            *BUILDING,
            Column(
                "needs",
                "list",
                "Upgrades that must be built whole before any of this one is.",
                default="",
                refers="upgrades",
            ),
            Column(
                "alternatives",
                "text",
                "A label. At most one of the upgrades that share it is built.",
                default="",
                settled=_DECIDED_FIRST,
            ),
            *POSITION,
        ),
    ),
    Table(
        "areas",
        "Deliverability constraints: room for new builds without any upgrade.",
        ("name",),
        (
            _name("name", "The constraint area."),
            Column("peak_mw", "number", "Room in the hours of highest need.", "MW", inf),
            Column(
                "secondary_peak_mw", "number", "Room in the hours of secondary need.", "MW", inf
            ),
            Column("off_peak_mw", "number", "Room off peak.", "MW", inf),
        ),
    ),
    Table(
        "area_use",
        "Room that each MW of a resource or site takes, or of an upgrade adds.",
        ("area", "asset"),
        (
            _name("area", "The constraint area.", "areas"),
            _name("asset", "A resource, site or upgrade.", "assets"),
            Column("peak", "number", "For each MW counted for reliability.", "MW/MW", 0.0),
            Column(
                "secondary_peak", "number", "For each MW counted for reliability.", "MW/MW", 0.0
            ),
            Column("off_peak", "number", "For each new MW. Storage may be negative.", "MW/MW", 0.0),
        ),
    ),
    Table(
        "reliability",
        "The perfect-capacity requirement. At most one name.",
        ("name",),
        (
            _name("name", "The requirement."),
            _zones("The need grows with these zones' load."),
            _needed("need_mw", "MW", "Firm and ELCC credits plus firm imports must reach this.", 0),
            _amount("firm_imports_mw", "MW", 0.0, "Imports counted toward the need."),
        ),
    ),
    Table(
        "elcc_facets",
        "Planes that bound each ELCC surface's credit.",
        ("surface", "facet"),
        (
            _name("surface", "The surface."),
            _name("facet", "A label for the plane."),
            _needed("intercept_mw", "MW", "Credit with nothing on either axis."),
            Column("slope_1", "number", "Credit for each MW on axis 1.", "MW/MW", 0.0),
            Column("slope_2", "number", "Credit for each MW on axis 2.", "MW/MW", 0.0),
        ),
    ),
    Table(
        "elcc_weights",
        "What each counted MW adds to a surface's axes.",
        ("surface", "asset"),
        (
            _name("surface", "The surface.", "elcc_facets"),
            _name("asset", "A resource or site.", "assets"),
            Column("axis_1", "number", "Weight on axis 1.", "MW/MW", 0.0),
            Column("axis_2", "number", "Weight on axis 2.", "MW/MW", 0.0),
        ),
    ),
    Table(
        "co2_caps",
        "Limits on emissions, imports included: a mass plus a rate.",
        ("name",),
        (
            _name("name", "The cap."),
            _zones("The zones covered."),
            Column("limit_mt", "number", "Mass allowed. inf lifts the cap.", "million t", 0.0),
            _amount("limit_t_per_mwh", "t/MWh", 0.0, "Allowed for each MWh of the rate's base."),
            Column(
                "rate_base",
                "text",
                "Served load, or generation.",
                default="load",
                choices=("load", "generation"),
            ),
            _flag("storage_losses", False, "Whether storage losses add to served load."),
            _flag(
                "cumulative",
                False,
                "Whether the limit is on all years together, by span_years.",
                _A_KIND,
            ),
        ),
    ),
    Table(
        "shares",
        "Least shares of retail sales from resources credited in credits.csv.",
        ("name", "zone"),
        (
            _name("name", "The policy. Its zones' requirements are added up."),
            _name("zone", "A zone whose sales it covers.", "zones"),
            Column(
                "share", "number", "Share of its sales.", "0 to 1", required=True, low=0, high=1
            ),
            _flag("storage_losses", False, "Whether the zone's storage losses add to its sales."),
        ),
    ),
    Table(
        "reserve_margins",
        "Hourly capacity margins met by assets credited in credits.csv.",
        ("name", "zone"),
        (
            _name("name", "The policy. Its zones' requirements are added up."),
            _name("zone", "A zone whose load it covers.", "zones"),
            _needed("margin", "MW/MW", "Capacity needed above load.", 0),
        ),
    ),
    Table(
        "credits",
        "What counts toward an energy share or a reserve margin.",
        ("policy", "asset"),
        (
            _name("policy", "A name in shares.csv or reserve_margins.csv."),
            _name("asset", "A resource, or for a reserve margin also a path.", "assets"),
            Column(
                "credit",
                "number",
                "Share that counts. A path's credit is on forward flow, so "
                "it is negative where that leaves the zones covered.",
                "times",
                1.0,
            ),
        ),
    ),
    Table(
        "reserves",
        "Hourly operating reserves, when reserves are on.",
        ("product",),
        (
            Column(
                "product",
                "text",
                "Regulation is held both ways, spinning reserve upward.",
                required=True,
                choices=("regulation", "spinning"),
            ),
            _zones("The zones whose load and renewables set the need."),
            _share("load_share", 0.0, "Need for each MW of load."),
            _share("renewable_share", 0.0, "Need for each MW of available renewable output."),
            _amount("contingency_mw", "MW", 0.0, "A fixed further need."),
            _needed(
                "shortfall_usd_per_mwh", "USD/MW-h", "Price of falling short. inf forbids it.", 0
            ),
        ),
    ),
    Table(
        "shedding",
        "Load-shedding segments. With no rows all load can be shed at the value of lost load.",
        ("segment",),
        (
            _name("segment", "A label."),
            _needed("price_share", "times", "Its price, as a share of the value of lost load.", 0),
            _share("max_share", 1.0, "Most of each zone's load that it can shed."),
        ),
    ),
    Table(
        "rules",
        "Build limits and other linear rules; each holds in each of its years.",
        ("name",),
        (
            _name("name", "The rule."),
            Column(
                "sense",
                "text",
                "How the sum of its terms compares with the limit.",
                required=True,
                choices=("at_most", "at_least", "equal"),
            ),
            _needed("limit", "MW or MWh", "The right-hand side."),
            _flag("hard", False, "Yes forbids missing it. Otherwise a miss has a penalty price."),
        ),
    ),
    Table(
        "rule_terms",
        "The terms of the rules.",
        ("rule", "asset", "quantity"),
        (
            _name("rule", "The rule.", "rules"),
            _name("asset", "A resource, site, upgrade or path.", "assets"),
            Column(
                "quantity",
                "text",
                "New capacity in service, all capacity, capacity counted for "
                "reliability, or a resource's annual output. A resource's new and total capacity "
                "include its sites.",
                required=True,
                choices=("new_mw", "capacity_mw", "counted_mw", "output_mwh"),
            ),
            Column("coefficient", "number", "Multiplies the quantity.", "times", 1.0),
        ),
    ),
    Table(
        "sources",
        "Assumptions that belong to no one row.",
        ("item",),
        (
            _name("item", "What was assumed."),
            Column("value", "text", "The figure, with its unit.", default=""),
        ),
    ),
)

TABLES: dict[str, Table] = {table.name: table for table in _TABLES}
ASSET_TABLES = ("resources", "sites", "upgrades", "paths")
# Their rows exist in every year. Any other table's may be for some years only.
IN_EVERY_YEAR = ("zones", "fuels", "areas", *ASSET_TABLES)


class ReadFor(NamedTuple):
    """The rows that are of one of these kinds (none given: any) and meet all these conditions."""

    kinds: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()


_ASSETS, _STORING = " ".join(ASSET_TABLES), " ".join(STORING_KINDS)
_HOLDING = "thermal renewable hydro reservoir storage"
# The columns that the model reads for some rows only: tables, columns, kinds and conditions.
# reading.py defines the conditions, and the checks warn of whatever is then ignored.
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
    ("resources", "availability", f"{_HOLDING} must_run shiftable shedding", "capacity"),
    ("resources", "floor", "thermal renewable hydro reservoir shedding", "capacity"),
    ("resources", "variable_usd_per_mwh co2_t_per_mwh", "", "capacity"),
    ("resources", "heat_rate_mmbtu_per_mwh no_load_mmbtu_per_mw_h", "", "fuel capacity"),
    ("resources", "committed", "thermal", "commitment"),
    ("resources", "min_output start_usd_per_mw min_up_h min_down_h", "thermal",
     "commitment committed capacity"),
    ("resources", "start_mmbtu_per_mw", "thermal", "commitment committed fuel capacity"),
    ("resources", "ramp_up_per_h ramp_down_per_h", "", "ramps capacity"),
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
    ("resources", "charge_efficiency charge_usd_per_mwh", "storage store shiftable", "capacity"),
    ("resources", "charge_availability", "storage shiftable", "capacity"),
    ("resources", "shared_power", "storage", "capacity"),
    ("resources", "max_delay_h max_advance_h", "shiftable", "capacity"),
    ("paths", "availability reverse_availability forward_usd_per_mwh", "", "capacity"),
    ("paths", "loss_share reverse_usd_per_mwh", "path", "capacity"),
    ("paths", "forward_t_per_mwh reverse_t_per_mwh", "path", "capped capacity"),
    ("paths", "efficiency", "link", "capacity"),
    ("paths", "reactance_pu", "line", "capacity"),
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
    ("rule_terms", "coefficient", "", "rule_limited capacity"),
)  # fmt: skip
READ_FOR = {
    (table, column): ReadFor(tuple(kinds.split()), tuple(conditions.split()))
    for tables, columns, kinds, conditions in _READ_FOR
    for table in tables.split()
    for column in columns.split()
}
