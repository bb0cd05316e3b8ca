"""Results of an earlier model open whole, and are never an answer, replaced, or mixed in."""

import time
from dataclasses import replace

import pytest

import robust
from robust.errors import InputError, StoreError
from robust.jobs import tasks
from robust.jobs.queue import Queue
from robust.solve.results import MODEL_VERSION, unheard
from robust.store.store import Store, decisions_hash
from robust.study.measures.stored import stored_measures
from robust.study.study import newest_study, not_solved_again, stored_plan, stored_study

pytestmark = pytest.mark.usefixtures("built_once")

NAMES = ["deterministic", "gamma-1", "Best for $25M more"]


def contents(home):
    return {file: file.read_bytes() for file in home.glob("plans/**/*.json")}


def test_they_open_whole_and_marked(old_case):
    store = Store()
    study = newest_study(old_case, store)
    assert (list(study.plans), len(study.stress_table()), store.damaged) == (NAMES, 12, [])
    assert study.from_earlier_model
    assert sorted(not_solved_again(old_case)) == sorted(NAMES)
    assert not stored_study(old_case).plans
    with pytest.raises(InputError, match=r"earlier model.*solve-again"):
        stored_plan(old_case, "gamma-1")


def test_the_same_request_is_solved_anew_and_kept_apart(old_case):
    old = newest_study(old_case)
    plan = robust.solve_plan(old_case, gap=old.plans["deterministic"].gap_target)
    assert plan.model_version == MODEL_VERSION
    assert list(newest_study(old_case).plans) == ["deterministic"]
    assert not newest_study(old_case).outcomes["deterministic"]
    assert newest_study(old_case, earlier=True) == old
    assert sorted(not_solved_again(old_case)) == sorted(NAMES[1:])
    with pytest.raises(InputError, match="different models"):
        replace(old, plans=old.plans | {"deterministic": plan})

    # An old plan is tested by today's model, whatever was stored for it.
    earlier, saved = old.plans["gamma-1"], old.outcomes["gamma-1"]["load"]
    Store().save_outcome(earlier, saved.model_copy(update={"cost": 1.0, "lower_bound": 1.0}))
    with pytest.warns(UserWarning, match="earlier model"):
        found = robust.stress_test(old_case, earlier, ["load", "load@0.5"])
    assert found["load"].cost == pytest.approx(saved.cost, rel=1e-3)
    assert Store().outcome(earlier, "load").cost == 1
    assert Store().outcome(earlier, "load@0.5") is None
    Store().save_outcome(earlier, saved)
    assert newest_study(old_case, earlier=True) == old


def test_one_step_solves_them_again_and_both_travel(old_case, home, command, tmp_path):
    before, old = contents(home), newest_study(old_case)
    robust.export_study(old_case, tmp_path / "old.zip")
    status, _, said = command("solve-again", home / "cases" / old_case.digest)
    assert (status, said.count("(was USD")) == (0, 3)
    new = newest_study(old_case)
    assert not new.from_earlier_model and not not_solved_again(old_case)
    columns = ["portfolio", "future"]
    assert new.stress_table()[columns].equals(old.stress_table()[columns])
    cap = new.plans[NAMES[2]].formulation.max_first_stage_cost
    assert cap == new.plans["deterministic"].first_stage_cost + 25e6
    assert before.items() <= contents(home).items()

    assert replace(robust.import_study(tmp_path / "old.zip"), case=old_case) == old
    assert newest_study(old_case) == new
    robust.export_study(old_case, tmp_path / "both.zip")
    elsewhere = Store(tmp_path / "elsewhere")
    assert replace(robust.import_study(tmp_path / "both.zip", elsewhere), case=old_case) == new
    assert newest_study(old_case, elsewhere, earlier=True) == old


@pytest.mark.slow
def test_an_earlier_measure_stays_with_its_own_plans(old_case, home, command, tmp_path):
    before, old = contents(home), newest_study(old_case)
    (earlier,) = stored_measures(old)
    status, _, said = command("export-pypsa", home / "cases" / old_case.digest, tmp_path / "n.nc")
    assert status == 2 and "earlier model" in said
    measures = robust.Measures(old)
    measures.regret()
    assert not measures.study.from_earlier_model
    assert stored_measures(measures.study) == measures.results != [earlier]
    assert stored_measures(old) == [earlier]
    assert before.items() <= contents(home).items()


def test_a_plan_that_cannot_be_solved_again_is_named_and_the_rest_are(old_case):
    old = newest_study(old_case)
    plan = old.plans["gamma-1"]
    too_many = plan.formulation.model_copy(update={"gamma": 9})
    plans = {"gamma-9": plan.model_copy(update={"formulation": too_many}), "gamma-1": plan}
    with pytest.raises(InputError, match="'gamma-9' could not be solved again"):
        robust.solve_again(replace(old, plans=plans, outcomes=dict.fromkeys(plans, ())))
    assert "gamma-1" in stored_study(old_case).plans


def test_runs_do_not_add_to_an_earlier_plan_or_export_it(old_case, tmp_path):
    plan = newest_study(old_case).plans["gamma-1"]
    with pytest.raises(StoreError, match="earlier model"):
        tasks.futures(old_case, unheard, tmp_path, [plan.key], ["load@0.5"])
    with pytest.raises(StoreError, match="earlier model"):
        tasks.network(old_case, unheard, tmp_path, plan.key, decisions_hash(plan), "nominal")


def test_a_later_models_plan_is_named_and_passed_over(old_case):
    store = Store()
    plan = newest_study(old_case).plans["gamma-1"]
    store.save_plan(plan.model_copy(update={"model_version": MODEL_VERSION + 1}))
    assert "gamma-1" not in newest_study(old_case, store).plans
    assert "newer release" in store.damaged[0]


@pytest.mark.slow
def test_earlier_runs_open_answer_no_request_and_resume(old_case):
    queue = Queue()
    done, canceled = queue.jobs()
    assert (done.status, done.model_version, canceled.task) == ("done", 1, "tasks.study")
    assert queue.report(done.id).done == 8
    assert queue.find(old_case, done.task, done.arguments) is None
    queue.resume(canceled.id)
    while queue.job(canceled.id).active:
        time.sleep(0.1)
        queue.advance()
    resumed = queue.job(canceled.id)
    assert (resumed.status, resumed.model_version) == ("done", MODEL_VERSION), resumed.error
    assert {plan.key for plan in stored_study(old_case).plans.values()} == {
        *resumed.result["plans"]
    }
