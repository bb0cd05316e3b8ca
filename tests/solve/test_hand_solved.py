"""Small cases at odd scales and with odd limits. Each right value is the arithmetic beside it."""

from pathlib import Path

import pytest

from robust import Formulation, read_case, solve_plan, stress_test
from robust.errors import InfeasibleError
from robust.solve.benders import pool

CASES = Path(__file__).parents[1] / "faults" / "cases"
YEAR_H = 8760


@pytest.fixture
def ways(monkeypatch):
    """Solves by the extensive form, with the hours in the master, and with cuts."""

    def each(case, formulation=None):
        for method, small in (("extensive", 1e9), ("decomposed", 1e9), ("decomposed", 0)):
            monkeypatch.setattr(pool, "SMALL_MODEL", small)
            yield solve_plan(case, formulation or Formulation(), method=method, fresh=True)

    monkeypatch.setenv("ROBUST_GRID_CORES", "1")
    return each


@pytest.mark.parametrize(
    ("folder", "costs"),
    [
        ("line-outage", {"outage": 100 * YEAR_H * 10}),
        ("false-infeasible", {"cheap_gas": None, "high_load": YEAR_H * (100 * 50 + 150 * 9000)}),
        ("overlap-import-limit", {"derate+peak_derate": 100 * YEAR_H * 50}),
        ("overlap-capital-cost", {"subsidy+learning": 200 * YEAR_H * 10}),
        ("closure-shared", {"closure": YEAR_H * (1050 * 10 + 1000 * 50)}),
        ("store-capacity", {"nominal": 4.38e6, "tank_lost": 100 * 4380 * 50}),
    ],
)
def test_a_future_costs_what_it_should(folder, costs, ways):
    case = read_case(CASES / folder)
    future, cost = list(costs.items())[-1]
    for plan in ways(case, Formulation(probabilities={future: 1})):
        assert plan.second_stage_cost == pytest.approx(cost, rel=1e-8)
    outcomes = stress_test(case, solve_plan(case), costs)
    for future, cost in costs.items():
        assert cost is None or outcomes[future].cost == pytest.approx(cost, rel=1e-8)


@pytest.mark.parametrize(
    ("folder", "asked", "objective"),
    [
        ("foresight-bound", {"probabilities": {"low_load": 1}}, 2 * 50 * 1e5 + 150 * YEAR_H),
        ("negative-co2-cap", {"gamma": 1}, 2 * 8.76e6 + 400_000 * (110 - 10)),
        ("other-currency", {}, 15_000 * (200 * 200_000 - 876_000 * 20)),
        (
            "high-penalties",
            {"probabilities": {"cheap_gas": 0.5, "high_load": 0.5}},
            43.8e6 + 0.5 * 21.9e6 + 0.5 * (43.8e6 + 20 * YEAR_H * 9e6),
        ),
        ("negative-optimum", {}, YEAR_H * (1000 * 10 - 999 * 50)),
        ("zero-optimum", {}, 0),
    ],
)
def test_the_optimum_is_found_and_proved(folder, asked, objective, ways):
    for plan in ways(read_case(CASES / folder), Formulation(**asked)):
        assert [plan.lower_bound, plan.objective] == pytest.approx([objective] * 2, 1e-8, 1e-3)
        assert plan.gap <= plan.gap_target


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_an_infeasible_hour_is_named_with_its_zone_and_limit(method):
    with pytest.raises(InfeasibleError) as caught:
        solve_plan(read_case(CASES / "short-in-one-hour"), method=method)
    first, *rest = str(caught.value).splitlines()[1:]
    assert "'South'" in first and "day 'summer', hour 2, 30 MW short" in first
    assert any("availability" in line for line in rest)


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_load_shed_to_avoid_the_price_of_surplus_is_said_to_be(method):
    plan = solve_plan(read_case(CASES / "surplus-price"), method=method)
    assert plan.first_stage.unserved_mwh == pytest.approx(60 * 2760)
    (warning,) = plan.warnings
    assert "165,600 MWh" in warning and "surplus_usd_per_mwh" in warning
