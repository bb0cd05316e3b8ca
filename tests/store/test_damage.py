"""Whatever happens to a file in the store, it is named or made again."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from robust.disk import remove
from robust.errors import StoreError
from robust.jobs.queue import Queue
from robust.store.arrays import read_arrays, write_arrays
from robust.store.store import Store
from robust.study.planning import solve, stress_test
from robust.study.study import newest_study
from robust.study.study_zip import export_study, import_study


def into_a_folder(file):
    file.unlink()
    (file / "inside").mkdir(parents=True)


def its_folder_into_a_file(file):
    shutil.rmtree(file.parent)
    file.parent.write_text("in the way")


DAMAGE = {
    "truncated": lambda file: file.write_bytes(file.read_bytes()[: file.stat().st_size // 2]),
    "empty": lambda file: file.write_bytes(b""),
    "binary": lambda file: file.write_bytes(bytes(range(255, -1, -1))),
    "other JSON": lambda file: file.write_text('{"a": [1]}'),
    "a folder": into_a_folder,
    "under a file": its_folder_into_a_file,
}
each_damage = pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)


@pytest.mark.slow
@each_damage
def test_a_frozen_case_is_named_and_then_frozen_again(old_case, home, damage):
    store = Store()
    folder = store.save_case(old_case)
    damage(folder / "load.csv")
    with pytest.raises(StoreError, match=f"{old_case.digest}.*To restore it"):
        store.case(old_case.digest)
    store.save_case(old_case)
    assert store.case(old_case.digest).digest == old_case.digest
    assert store.case_digests() == [old_case.digest]
    assert len(list((home / "damaged").iterdir())) == 1


@pytest.mark.slow
@each_damage
def test_results_are_named_and_their_study_file_restores_them(old_case, home, tmp_path, damage):
    whole, store = newest_study(old_case), Store()
    export_study(old_case, tmp_path / "study.zip")
    folder, (first, second, _) = home / "plans" / old_case.digest, whole.plans.values()
    (measure,) = folder.glob("measures/*.json")
    content = measure.read_bytes()
    for file in (folder / first.key / "plan.json", measure):
        damage(file)
    damage(next((folder / second.key).glob("futures/*/*.json")))

    left = newest_study(old_case, store)
    assert first.name not in left.plans and len(left.outcomes[second.name]) < 4
    assert first.key in store.damaged[0]
    export_study(old_case, tmp_path / "rest.zip")
    assert replace(import_study(tmp_path / "study.zip"), case=old_case) == whole
    assert measure.read_bytes() == content


def test_a_sound_record_in_anothers_place_is_not_taken_for_it(old_case, home):
    store, folder = Store(), home / "plans" / old_case.digest
    first, second, _ = newest_study(old_case).plans.values()
    shutil.copy(folder / second.key / "plan.json", folder / first.key)
    shutil.copy(*sorted((folder / second.key).glob("futures/*/*.json"))[:2])
    shutil.copy(*sorted(home.glob("runs/*/job.json")))
    assert store.plan(old_case.digest, first.key) is None
    assert len(store.outcomes(second)) == 3
    assert len(store.damaged) == 2
    assert len(Queue().jobs()) == 1


@pytest.mark.usefixtures("built_once")
def test_solving_mends_the_plan_its_futures_and_its_frozen_case(old_case, home):
    plan = solve(old_case)
    cost = stress_test(old_case, plan, ["load"])["load"].cost
    folder = home / "plans" / old_case.digest / plan.key
    for damage in DAMAGE.values():
        damage(next(folder.glob("futures/*/*.json")))
        assert stress_test(old_case, plan, ["load"])["load"].cost == pytest.approx(cost)
    for damage in (DAMAGE["truncated"], into_a_folder, its_folder_into_a_file):
        damage(folder / "plan.json")
        assert solve(old_case).objective == pytest.approx(plan.objective)
        assert Store().plan(old_case.digest, plan.key)
    remove(home / "cases")
    (home / "cases").touch()
    solve(old_case)
    assert Store().case(old_case.digest).digest == old_case.digest


@each_damage
def test_cached_arrays_read_as_missing_and_can_be_written_again(damage):
    store = Store()
    file = store.cache / "one.npz"
    write_arrays(store, file, {"a": np.arange(99)})
    damage(file)
    assert read_arrays(file) is None
    write_arrays(store, file, {"a": np.arange(3)})
    assert {name: list(array) for name, array in read_arrays(file).items()} == {"a": [0, 1, 2]}
    assert read_arrays(shutil.copy(file, store.cache / "another.npz")) is None


@each_damage
def test_a_run_is_named_and_can_be_asked_for_again(old_case, home, damage, monkeypatch):
    monkeypatch.setattr("robust.jobs.processes.start_detached", lambda *_: None)
    queue = Queue()
    job = queue.submit(old_case, "tasks.study", title="Study")
    folder = queue.folder(job.id)
    (folder / "progress.json").write_text("{}")
    for file in (folder / "progress.json", folder / "log.txt", home / "runs" / ".lock"):
        file.touch()
        into_a_folder(file)
    damage(folder / "job.json")
    assert len(queue.jobs()) == 2
    assert job.id in queue.damaged[0]
    assert (queue.report(job.id).activity, queue.log(job.id)) == ("Starting", "")
    assert queue.submit(old_case, "tasks.study", title="Study").status == "running"
