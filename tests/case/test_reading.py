"""The schema's table of which rows read a column, held against the model itself."""

import numpy as np
import pytest

from robust.case.case import ENERGY_COLUMNS, ENERGY_SUFFIX, Case
from robust.case.conditions import CONDITIONS, SWITCHES
from robust.case.figures import Figure
from robust.case.reading import Reading
from robust.case.schema import KINDS, READ_FOR, STORING_KINDS, TABLES
from robust.case.settings import Settings
from robust.model.network import build_program

YEAR = 2030
PLANT = {
    "technology": "Any", "zone": "A", "existing_mw": 100, "availability": 0.9, "fuel": "Gas",
    "heat_rate_mmbtu_per_mwh": 7, "regulation_share": 0.1, "spinning_share": 0.1,
}  # fmt: skip
APART = {"existing_mwh": 300, "max_new_mwh": 50, "capital_usd_per_kwh_yr": 9}
LINE = {"from_zone": "A", "to_zone": "B", "existing_mw": 100, "reactance_pu": 0.1}
USUAL = {
    "resources": [
        *({**PLANT, "kind": kind, "duration_h": 4} for kind in KINDS if kind != "store"),
        *({**PLANT, **APART, "kind": kind} for kind in STORING_KINDS),
        {**PLANT, "kind": "thermal", "committed": True, "start_mmbtu_per_mw": 2},
        {**PLANT, "kind": "thermal", "capture_share": 0.5},
        {**PLANT, "kind": "thermal", "committed": True, "fuel": None, "regulation_share": 0},
        {**PLANT, "kind": "storage", "duration_h": 4, "boundary": "day_start"},
        {**PLANT, "kind": "renewable", "max_new_mw": 9, "capital_usd_per_kw_yr": 5,
         "deliverability": "energy_only"},
    ],
    "paths": [{**LINE, "kind": kind} for kind in ("path", "link", "line")],
}  # fmt: skip
# What makes a row another thing, or needs other rows or years to show.
NOT_TRIED = ("max_new_mw", "duration_h", "boundary", "lifetime_yr", "can_build")
OTHER = {"min_up_h": 2, "min_down_h": 2, "max_delay_h": 2, "max_advance_h": 2}


def other_value(column, row):
    if column.type == "flag":
        return not row.get(column.name, column.default)
    return "full" if column.choices else OTHER.get(column.name, 0.37)


def tried(table):
    columns = TABLES[table].own_columns
    return [c for c in columns if (table, c.name) in READ_FOR and c.name not in NOT_TRIED]


def every_change(switched_on):
    """A case with each usual row, and a copy of it for each column with that column changed."""
    tables = {
        table: [
            {**row, "name": f"{table} {number} {name}", **cells}
            for number, row in enumerate(rows)
            for name, cells in [("usual", {})]
            + [(c.name, {c.name: other_value(c, row)}) for c in tried(table)]
        ]
        for table, rows in USUAL.items()
    }
    hours = [{"day": "day", "hour": hour} for hour in range(1, 5)]
    gates = [row["name"] for row in tables["resources"] if row["kind"] == "connection"]
    tables["resources"].append({**PLANT, "name": "behind", "kind": "thermal"})
    tables |= {
        "connections": [{"connection": name, "asset": "behind"} for name in gates],
        "reserve_margins": [{"name": "Margin", "zone": "A", "margin": 0.1}],
        "years": [{"year": YEAR, "stage": 1, "weight_years": 1}],
        "zones": [{"name": "A"}, {"name": "B"}],
        "hours": [{**hour, "weight_h": 2190} for hour in hours],
        "load": [{**hour, "A": 50} for hour in hours],
        "fuels": [{"name": "Gas", "price_usd_per_mmbtu": 3, "co2_t_per_mmbtu": 0.05}],
        "reliability": [{"name": "Need", "zones": "A", "need_mw": 60}],
        "co2_caps": [{"name": "Cap", "zones": "B", "limit_mt": 1}],
        "reserves": [
            {"product": product, "zones": "A", "load_share": 0.1, "shortfall_usd_per_mwh": 99}
            for product in ("regulation", "spinning")
        ],
    }
    operations = dict.fromkeys(SWITCHES, switched_on)
    return Case.of(Settings(name="All kinds", operations=operations), tables)


def footprints(program):
    """For each named thing: its variables' bounds, costs, coefficients and rows' bounds."""
    by_column, by_row = program.matrix.tocsc(), program.matrix.tocsr()
    # A variable that a row or its bounds hold at zero has no part in the model.
    lone = np.flatnonzero(np.diff(by_row.indptr) == 1)
    at, rising = by_row.indices[by_row.indptr[lone]], by_row.data[by_row.indptr[lone]] > 0
    lower, upper = program.lower.copy(), program.upper.copy()
    ends = program.row_lower[lone], program.row_upper[lone]
    np.maximum.at(lower, at, np.where(rising, *ends) / by_row.data[by_row.indptr[lone]])
    np.minimum.at(upper, at, np.where(rising, *ends[::-1]) / by_row.data[by_row.indptr[lone]])
    costs = np.bincount(program.ledger["column"], program.ledger["amount"], len(lower))
    found = {}
    for variable, labels in program.variables.items():
        for name, own in zip(program.names.get(variable, ()), labels.T, strict=False):
            for column in own[(own >= 0) & ((lower[own] != 0) | (upper[own] != 0))]:
                part = slice(*by_column.indptr[column : column + 2])
                rows = by_column.indices[part]
                entries = by_column.data[part], program.row_lower[rows], program.row_upper[rows]
                mark = (
                    lower[column],
                    upper[column],
                    costs[column],
                    sorted(zip(*entries, strict=True)),
                )
                if "magnitude" not in variable:
                    found.setdefault(name.removesuffix(ENERGY_SUFFIX), []).append(mark)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("switched_on", [True, False])
def test_a_column_is_read_exactly_where_changing_it_changes_the_model(switched_on):
    case = every_change(switched_on)
    marks, reading, wrong = footprints(build_program(case)), Reading(case), []
    for table, rows in USUAL.items():
        names = case.table(table, YEAR).index
        for column in (column.name for column in tried(table)):
            read = reading.is_read(Figure(table, column, YEAR))
            for number, row in enumerate(rows):
                name = f"{table} {number} {column}"
                moved = marks[name] != marks[f"{table} {number} usual"]
                if moved != read[names.get_loc(name)]:
                    wrong.append(f"{column} of {row['kind']} {number}: the model reads it: {moved}")
    assert not wrong


def test_the_table_names_only_columns_kinds_and_conditions_that_exist():
    for (table, column), (kinds, conditions) in READ_FOR.items():
        assert TABLES[table].column(column)
        assert not kinds or set(kinds) <= set(TABLES[table].column("kind").choices)
        assert set(conditions) <= {*CONDITIONS, *SWITCHES}
    assert all(("resources", column) in READ_FOR for column in ENERGY_COLUMNS.values())
