"""The store behind the solves, and stopping them."""

import re
import shutil
import time
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

import robust
from robust.errors import InputError
from robust.solve.benders import pool
from robust.solve.formulation import Formulation
from robust.store.store import Store
from robust.study.planning import solve, stress_test
from tests.small_case import small_case
from tests.solve.random_cases import random_case

BUDGET = Formulation(gamma=2)


def refuse(progress):
    raise AssertionError(f"solved again: {progress.activity}")


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
def test_an_identical_request_is_not_solved_again():
    plan = solve(random_case(0), BUDGET)
    outcomes = stress_test(random_case(0), plan, ["load"])
    assert solve(random_case(0), BUDGET, progress=refuse) == plan
    assert stress_test(random_case(0), plan, ["load"], progress=refuse) == outcomes
    with pytest.raises(AssertionError, match="solved again"):
        solve(random_case(0), BUDGET, fresh=True, progress=refuse)


@pytest.mark.slow
def test_an_edited_input_meets_no_old_result_or_cut():
    case = random_case(0)
    plan = solve(case, BUDGET)
    load = case.tables["load"]
    lighter = case.replace(load=load.assign(a=load["a"] * 0.7))
    milder = case.replace(uncertainties=case.uncertainties[:3] + case.uncertainties[4:])
    for edited in (lighter, milder):
        cost = solve(edited, BUDGET).objective
        assert cost < plan.objective * 0.99
        assert cost == pytest.approx(solve(edited, BUDGET, fresh=True).objective, rel=1e-7)
        with pytest.raises(InputError, match="other inputs"):
            stress_test(edited, plan)


@pytest.mark.slow
def test_a_damaged_cache_is_made_again(home):
    case = small_case()
    expected = solve(case, BUDGET)
    Store().delete_plan(expected)
    for file in (home / "cache").iterdir():
        file.write_bytes(file.read_bytes()[:100])
    assert solve(case, BUDGET).decisions == expected.decisions


@pytest.mark.usefixtures("built_once")
def test_a_stored_plan_and_its_futures_outlast_its_cuts(home):
    case, store = random_case(0), Store()
    solved = solve(case)
    # As if another release had found another plan within the gap.
    earlier = solved.model_copy(update={"decisions": solved.decisions | {"build|2030|up": 1999.0}})
    store.save_plan(earlier)
    outcomes = stress_test(case, earlier, ["load"])
    shutil.rmtree(home / "cache")
    solve(case, BUDGET)
    assert (solve(case), store.outcomes(earlier)) == (earlier, outcomes)


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
def test_a_stopped_plan_is_labelled_has_true_bounds_and_is_never_reused(monkeypatch):
    case = random_case(2)
    optimum = solve(case, BUDGET, method="extensive").objective
    monkeypatch.setattr(pool, "SMALL_MODEL", 0)
    solve(case, gap=1e-6)
    # A clock that ticks once each time it is read, so that the limit falls in mid-solve.
    clock = SimpleNamespace(monotonic=count().__next__, perf_counter=time.perf_counter)
    monkeypatch.setattr("robust.solve.deadline.time", clock)
    stopped = solve(case, BUDGET, gap=1e-6, time_limit_s=22)
    assert stopped.status == "time_limit"
    assert "stopped" in stopped.title
    assert stopped.lower_bound < optimum < stopped.objective
    assert solve(case, BUDGET, gap=1e-6).status == "optimal"


@pytest.mark.usefixtures("built_once")
def test_progress_gives_true_bounds_and_a_listener_can_cancel(home):
    case, reports = random_case(2), []
    plan = solve(case, BUDGET, progress=reports.append)
    own = [report for report in reports if BUDGET.title in report.activity]
    assert len(own) > 3
    assert all(
        r.lower_bound <= plan.objective * (1 + 1e-6) and r.upper_bound >= plan.lower_bound
        for r in own
    )

    def cancel(progress):
        if progress.lower_bound > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(case, Formulation(gamma=3), progress=cancel)
    assert {stored.name for stored in Store().plans(case.digest)} == {"deterministic", "gamma-2"}


@pytest.mark.slow
def test_the_documented_example_runs_and_every_public_name_is_documented(
    capsys, tmp_path, monkeypatch
):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert "split-1-1" in capsys.readouterr().out
    assert all(getattr(robust, name) and f"`{name}" in manual for name in robust.__all__)
