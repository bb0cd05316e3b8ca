"""What exists, what is built, what counts as transmission, and in what units."""

from pathlib import Path

import pytest

from robust.errors import InputError
from robust.importers.pypsa import import_pypsa
from robust.study.planning import solve
from tests.importers.pypsa.networks import modular_network, pypsa_optimum

FAULTS = Path(__file__).parents[2] / "faults" / "pypsa"
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
ENDS = {"bus0": "coast", "bus1": "city"}
KINDS = {
    "Generator": ("p_nom", {"bus": "city"}),
    "StorageUnit": ("p_nom", {"bus": "city"}),
    "Store": ("e_nom", {"bus": "city"}),
    "Link": ("p_nom", ENDS),
    "Line": ("s_nom", ENDS | {"x": 1}),
    "Transformer": ("s_nom", ENDS | {"x": 0.1}),
}


def add_extendable(network, kind, name, size=0, **cells):
    """Keywords such as `_min` and `_mod` are those of the kind's size."""
    attribute, place = KINDS[kind]
    cells = {attribute * key.startswith("_") + key: value for key, value in cells.items()}
    network.add(kind, name, **place, **cells, **{attribute: size, f"{attribute}_extendable": True})


def built_mw(plan):
    return {build.name: round(build.mw, 3) for build in plan.builds if build.mw}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_existing_plant_is_no_build_and_a_converter_no_transmission(method):
    plan = solve(import_pypsa(FAULTS / "existing-capacity"), gap=1e-8, method=method)
    assert (built_mw(plan), plan.transmission_mw) == ({"gas": 70}, 0)
    assert plan.objective == pytest.approx(68_312_000)
    plan = solve(import_pypsa(FAULTS / "converters"), gap=1e-8, method=method)
    assert (plan.transmission_mw, plan.objective) == pytest.approx((210, 91_697_333.33))
    assert plan.first_stage.cost_by_kind["transmission"] == pytest.approx(210 * 20_000)


@pytest.mark.slow
def test_every_kind_exists_as_far_as_both_its_size_and_its_minimum_go():
    network = modular_network([2030, 2040, 2050])
    network.remove("Link", ["cable", "tie"])
    # At this price each stays at its minimum.
    for kind in KINDS:
        price = {"capital_cost": 2e6, "fom_cost": 1e3}
        add_extendable(network, kind, f"{kind} kept", 10, _min=10, lifetime=2045, **price)
        add_extendable(network, kind, f"{kind} grown", 4, _min=10, _max=12, **price)
        add_extendable(network, kind, f"{kind} shrunk", 30, _min=10, **price)
        add_extendable(network, kind, f"{kind} later", 4, _min=10, build_year=2035, **price)
    case = import_pypsa(network)
    plan = solve(case, gap=1e-8, method="extensive")
    assert plan.objective == pytest.approx(pypsa_optimum(network), rel=1e-7)
    assert built_mw(plan) == {f"{kind} grown": 6 for kind in KINDS if kind != "Store"}
    assert plan.transmission_mw == pytest.approx(18)
    stores = ["Store kept", "Store grown", "Store shrunk", "Store later"]
    existing = [list(case.table("resources", y)["existing_mwh"][stores]) for y in (2030, 2050)]
    assert existing == [[10, 4, 10, 0], [0, 4, 10, 4]]


def test_a_link_is_transmission_only_if_it_carries_electricity_to_another_place():
    network = modular_network()
    buses = {"hub": "DC", "tank": "H2", "port": "H2", "homes": "low voltage", "cells": "AC"}
    network.add("Bus", list(buses), carrier=list(buses.values()))
    for name, start, end, carrier in (
        ("to the hub", "coast", "hub", "DC"),
        ("Turbine Hill", "coast", "city", "HVDC"),
        ("stack", "city", "tank", ""),
        ("duct", "tank", "port", ""),
        ("feeder", "city", "homes", ""),
        ("inverter", "cells", "city", "battery discharger"),
        ("Battery charger", "city", "cells", ""),
    ):
        network.add("Link", name, bus0=start, bus1=end, carrier=carrier)
    case = import_pypsa(network)
    paths = case.table("paths", 2030)
    assert set(paths.index[paths["transmission"]]) == {"cable", "tie", "to the hub", "Turbine Hill"}
    assert any("Not counted as transmission" in n and "duct" in n for n in case.settings.notes)


def test_modules_become_units_where_that_means_the_same():
    network = modular_network([2030, 2040])
    for kind in KINDS.keys() - {"Store"}:
        add_extendable(network, kind, kind, 0.6, _min=0.6, _mod=0.2)
    add_extendable(network, "Generator", "in kW", sign=1e-3, _mod=5000)
    # PyPSA does not use the module of an asset that cannot grow.
    network.add("Generator", "fixed", bus="city", p_nom=7, p_nom_mod=5)
    assets = import_pypsa(network).assets(2030)
    assert assets["unit_mw"].dropna().to_dict() == {"cable": 100, "tie": 70, "in kW": 5} | {
        kind: 0.2 for kind in KINDS if kind != "Store"
    }
    assert assets.loc["cable", "existing_mw"] == 100


@pytest.mark.slow
def test_modular_links_give_pypsas_own_optimum():
    network = modular_network()
    case = import_pypsa(network)
    assert pypsa_optimum(network) == pytest.approx(101_900_000)
    for method in ("decomposed", "extensive"):
        plan = solve(case, gap=1e-8, method=method, fresh=True)
        assert (plan.objective, built_mw(plan)) == (pytest.approx(101_900_000), {"cable": 100})


def test_modules_that_mean_something_else_are_refused_by_name():
    network = modular_network([2030, 2040])
    add_extendable(network, "Store", "tank", _mod=5)
    add_extendable(network, "Link", "later", _mod=5, build_year=2040)
    add_extendable(network, "Line", "odd", 12, _min=12, _mod=5)
    add_extendable(network, "Generator", "negative", _mod=-5)
    with pytest.raises(InputError) as refusal:
        import_pypsa(network)
    said = str(refusal.value)
    assert len(refusal.value.faults) == 4
    for words in (
        "Store 'tank': e_nom_mod",
        "Link 'later': p_nom_mod",
        "Line 'odd': s_nom_mod cannot carry over since the 12 that exist are no multiple of 5",
        "Generator 'negative': p_nom_mod",
    ):
        assert words in said


@pytest.mark.slow
def test_a_public_network_keeps_its_objective_and_builds_only_what_is_new(shared_cases):
    case = import_pypsa(shared_cases / "pypsa" / "earth-nigeria-benin.nc")
    plan = solve(case, gap=1e-8, method="extensive")
    assert plan.objective == pytest.approx(2_548_951_065.11, rel=1e-7)
    assert plan.transmission_mw == pytest.approx(0, abs=1e-3)
    assert not [build for build in plan.builds if build.technology == "OCGT"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "existing_mw"), [("eur-belgium-week", 24_265), ("model-energy", 0)]
)
def test_the_transmission_of_public_networks_is_their_lines(shared_cases, name, existing_mw):
    case = import_pypsa(shared_cases / "pypsa" / f"{name}.nc")
    paths = case.table("paths", case.years.index[0])
    assert list(paths["transmission"]) == list(paths["kind"] == "line")
    assert paths["existing_mw"].sum() == pytest.approx(existing_mw, abs=0.5)
