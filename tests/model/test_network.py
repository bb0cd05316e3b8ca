"""The PyPSA network, what the model keeps of PyPSA's rows, and what is left of a user's PyPSA."""

import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest

from robust.case.case import ENERGY_COLUMNS
from robust.case.figures import OF_ITS_FUEL
from robust.case.schema import ASSET_TABLES, TABLES
from robust.model.inputs import Inputs
from robust.model.network import MODEL_OPTIONS, add_families, build_network, build_program
from robust.quiet import quiet_pypsa
from tests.model.toys import CHEAP, PATH, TWO_STAGES, candidate, plant, toy

FIXED = {"fixed_usd_per_kw_yr": 1, "sunk_usd_per_kw_yr": 2}
PRICED = dict.fromkeys(
    ("start_usd_per_mw", "regulation_usd_per_mwh", "spinning_usd_per_mwh", "charge_usd_per_mwh"), 1
) | {"regulation_share": 0.1, "spinning_share": 0.1}
EVERY_KIND = toy(
    {"a": [100, 50], "b": [10, 20]},
    [
        candidate("gas", 9, 3, fuel="gas", heat_rate_mmbtu_per_mwh=7, committed=True)
        | FIXED
        | PRICED,
        plant("wind", 0, 40, kind="renewable", availability="wind", zone="b"),
        plant("battery", 0, 5, kind="storage", duration_h=2, charge_efficiency=0.8) | PRICED,
        {"name": "battery", "year": 2045, "duration_h": 3},
        plant("tank", kind="store", existing_mwh=9, min_level=0.1),
        plant("cars", 0, 3, kind="shiftable"),
    ],
    profiles={"wind": [0.2, 0.9]},
    years=TWO_STAGES,
    operations=["commitment", "reserves"],
    zones=[{"name": "a", "carbon_usd_per_t": 5, "longitude": -120, "latitude": 37}, {"name": "b"}],
    fuels=[
        {
            "name": "gas",
            "price_usd_per_mmbtu": 3,
            "carbon_usd_per_mmbtu": 1,
            "co2_t_per_mmbtu": 0.05,
        }
    ],
    paths=[
        PATH | {"loss_share": 0.1, "forward_usd_per_mwh": 1, "reverse_usd_per_mwh": 2},
        PATH | {"name": "link", "kind": "link", "efficiency": 0.9},
        PATH | {"name": "line", "kind": "line", "reactance_pu": 0.1, "reverse_availability": 0.5},
    ],
    reserves=[
        {"product": product, "zones": "a", "load_share": 0.1, "shortfall_usd_per_mwh": 99}
        for product in ("regulation", "spinning")
    ],
    shedding=[
        {"segment": "all", "price_share": 1},
        {"segment": "paid", "price_share": 0.1, "max_share": 0.2},
    ],
)


@pytest.fixture(scope="module")
def program():
    return build_program(EVERY_KIND)


def fingerprint(program):
    """Each row at a point that depends on the variables' names, but not on the columns' order."""
    point = np.zeros(len(program.lower))
    rng = np.random.default_rng(0)
    for _, columns in sorted(program.variables.items()):
        point[columns[columns >= 0]] = rng.random(columns.shape)[columns >= 0]
    activity = program.matrix @ point
    room = np.minimum(activity - program.row_lower, program.row_upper - activity)
    return np.sort(room)


@pytest.mark.slow
def test_the_network_with_periods_gives_the_solvers_program(program):
    inputs = Inputs(EVERY_KIND)
    network = build_network(inputs, periods=True)
    assert network.investment_periods.tolist() == [2030, 2045]
    assert network.buses.loc["a", ["x", "y"]].tolist() == [-120, 37]
    gas = network.generators.loc["gas 2045"]
    assert (gas.carrier, gas.build_year) == ("gas", 2045)
    assert gas.capital_cost == pytest.approx(9 + 1000)
    assert gas.marginal_cost == pytest.approx(3 + 7 * (3 + 1 + 0.05 * 5))
    assert network.lines.x.tolist() == [0.1, 0.1]
    assert network.storage_units.max_hours[["battery 2030", "battery 2045"]].tolist() == [2, 3]
    assert network.stores.e_nom.tolist() == [9, 9]
    with quiet_pypsa():
        network.optimize.create_model(multi_investment_periods=True, **MODEL_OPTIONS)
        assert fingerprint(add_families(network, inputs)) == pytest.approx(fingerprint(program))


@pytest.mark.slow
def test_pypsa_writes_the_limits_on_dispatch():
    battery = plant("battery", 0, 5, kind="storage", duration_h=2, shared_power=False)
    inputs = Inputs(toy({"a": [1] * 24, "b": [0] * 24}, [CHEAP, battery], paths=[PATH]))
    network = build_network(inputs)
    with quiet_pypsa():
        network.optimize.create_model(**MODEL_OPTIONS)
        program = add_families(network, inputs)
    count = network.model.constraints["families"].ncons
    hourly = abs(program.matrix[-count:]) @ (program.hour >= 0) > 0
    ours = [program.families[family]["name"] for family in program.row_family[-count:][hourly]]
    # Load follows the future, and the day's first hour follows its last.
    assert sorted(ours) == ["load"] * 2 * 24 + ["storage_balance"]


def with_every_price(case):
    more = [
        plant("clean", 0, 9, fuel="gas", heat_rate_mmbtu_per_mwh=8, capture_share=0.9)
        | {"disposal_usd_per_t": 1},
        plant("lake", 0, 5, kind="storage", duration_h=4, inflow=0.1, pledges=True)
        | dict.fromkeys(("spill_usd_per_mwh", "pledge_usd_per_mwh", "level_usd_per_mwh"), 1),
        plant("unit", 1, 10),
    ]
    unit_prices = dict.fromkeys(("start_usd_per_mw", "stop_usd_per_mw", "online_usd_per_mwh"), 1)
    return case.replace(
        resources=pd.concat([case.tables["resources"], pd.DataFrame(more)], ignore_index=True),
        units=[{"asset": "unit", "committed": True} | unit_prices],
        co2_caps=[{"name": "cap", "zones": "a", "limit_mt": 1, "penalty_usd_per_t": 1}],
        shares=[{"name": "green", "zone": "a", "share": 0.1, "penalty_usd_per_mwh": 1}],
        reserve_margins=[{"name": "spare", "zone": "a", "margin": 0.1, "penalty_usd_per_mwh": 1}],
        credits=[{"policy": "green", "asset": "wind"}, {"policy": "spare", "asset": "lake"}],
        rules=[{"name": "rule", "sense": "at_least", "limit": 1, "penalty_usd_per_unit": 1}],
        rule_terms=[{"rule": "rule", "asset": "gas", "quantity": "new_mw"}],
    )


def test_every_price_is_entered_under_its_column_so_that_a_future_can_move_it():
    program = build_program(with_every_price(EVERY_KIND))
    entered = {program.figures[n][:2] for n in set(program.ledger["figure"]) if n >= 0}
    per_mw = {per_mwh: per_mw for per_mw, per_mwh in ENERGY_COLUMNS.items()}
    of_fuel = {theirs: ours for ours, theirs in OF_ITS_FUEL.items()}
    for table in TABLES.values():
        prices = {c.name for c in table.columns if c.unit.startswith("USD")}
        # An overnight cost enters as the annuity that it sets.
        for column in prices - set(table.overnight.values()):
            if table.name == "fuels":
                assert ("resources", of_fuel[column]) in entered
            elif table.name in ASSET_TABLES and column.endswith("_yr"):
                assert ("assets", per_mw.get(column, column)) in entered
            else:
                assert (table.name, column) in entered


def test_building_is_silent_and_leaves_a_users_settings_alone(caplog):
    caplog.set_level(logging.DEBUG, "pypsa")
    with pypsa.option_context("general.allow_network_requests", True):
        build_program(toy([1], [CHEAP]))
        assert pypsa.options.general.allow_network_requests
    assert logging.getLogger("pypsa").level == logging.DEBUG
    assert not caplog.records


@pytest.mark.slow
def test_a_new_process_keeps_its_logging_and_pypsas_options():
    script = """
import logging, pypsa
def state():
    loggers = [logging.getLogger(name) for name in (None, "pypsa", "linopy")]
    options = pypsa.options.general.allow_network_requests, pypsa.options.api.legacy_string_dtype
    return [(logger.level, list(logger.handlers)) for logger in loggers], options
before = state()
import robust
case = robust.read_case("tests/faults/cases/export-one-year")
robust.to_pypsa(case, robust.solve_plan(case, method="extensive"))
assert state() == before, state()
"""
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
