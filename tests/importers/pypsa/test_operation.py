"""Ramps, commitment, ports, limits and scenarios, against PyPSA's own optimum."""

from pathlib import Path

import pytest

from robust import Formulation, import_pypsa, solve_plan
from robust.solve.benders import pool
from tests.importers.pypsa.networks import pypsa_optimum
from tests.importers.pypsa.operated import operated_network, stochastic_network

FAULTS = Path(__file__).parents[2] / "faults" / "pypsa"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning"),
]


@pytest.mark.parametrize(
    ("folder", "usd"),
    [
        ("ramp-limits", 35_916_000), ("volume-limit", 27_780_000), ("multi-port-link", 105_732_600),
        ("infinite-capacity", 339_012_000), ("tiny-negatives", 60_444_000),
    ],
)  # fmt: skip
def test_small_networks_have_pypsas_objective(folder, usd):
    assert solve_plan(import_pypsa(FAULTS / folder)).objective == pytest.approx(usd, rel=1e-7)


def test_a_network_of_every_feature_in_two_periods(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "SMALL_MODEL", 0)
    network = operated_network(5)
    network.export_to_csv_folder(tmp_path / "n")
    plan = solve_plan(import_pypsa(tmp_path / "n"))
    assert plan.objective == pytest.approx(pypsa_optimum(network), rel=1e-6)


def test_the_expected_cost_plan_has_the_objective_of_a_network_with_scenarios(tmp_path):
    network = stochastic_network(6)
    network.export_to_netcdf(tmp_path / "n.nc")
    case = import_pypsa(tmp_path / "n.nc")
    assert case.name == "n"
    weights = network.scenario_weightings["weight"].to_dict()
    assert {u.name: u.group for u in case.uncertainties} == dict.fromkeys(weights, "scenario")
    plan = solve_plan(case, Formulation(probabilities=weights))
    assert plan.objective == pytest.approx(pypsa_optimum(network), rel=1e-6)
