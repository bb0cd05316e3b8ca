"""The command line as scripts use it, in real processes."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import zipfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest

from robust.files.io import write_case
from tests.solve.random_cases import random_case

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "robust"]


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


@contextmanager
def started(*command, **options):
    process = subprocess.Popen(list(map(str, command)), **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
    return found


def futures_in(home):
    return {file: file.stat().st_mtime_ns for file in home.glob("plans/*/*/futures/*/[!.]*.json")}


@pytest.fixture(scope="module")
def case_folder(tmp_path_factory):
    """Just large enough for its studies to use worker processes."""
    folder, case = tmp_path_factory.mktemp("case") / "case", random_case(0, days=24, hours=24)
    write_case(
        case.replace(uncertainties=case.uncertainties[1:5:2] + case.uncertainties[4:]), folder
    )
    return folder


@pytest.fixture(scope="module")
def local_stress(case_folder):
    environment = os.environ | {"ROBUST_GRID_HOME": str(case_folder.parent / "home")}
    done = run(
        "study", case_folder, "--out", case_folder.parent / "out", "--no-regret", env=environment
    )
    assert done.returncode == 0, done.stderr
    return pd.read_csv(case_folder.parent / "out" / "stress.csv")


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_json_is_one_object_with_the_fixed_keys(method, tmp_path):
    write_case(random_case(2), tmp_path / "case")
    done = run(
        "solve",
        tmp_path / "case",
        "--gamma-rhs",
        2,
        "--gamma-cost",
        1,
        "--method",
        method,
        "--json",
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["scenarios"]) == (0, "optimal", 3)
    assert result["lower_bound"] <= result["objective"] <= result["lower_bound"] * 1.001
    assert len(result["worst_case"]) == 3
    assert min(result[key] for key in ("first_stage_cost", "transmission_mw", "seconds")) > 0
    assert all({"name", "technology", "mw"} <= set(build) for build in result["builds"])


@pytest.mark.parametrize(
    "flags",
    [
        ["--gamma", 99],
        ["--gamma", 1, "--gamma-rhs", 1],
        ["--gamma-cost", 0.5, "--enumerate-costs"],
        ["--method", "magic"],
    ],
)
def test_bad_flags_exit_with_2_and_no_traceback(flags):
    done = run("solve", "california", *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr and "Traceback" not in done.stderr


def test_an_interrupted_study_ends_with_its_workers_and_resumes(
    case_folder, local_stress, home, tmp_path
):
    arguments = "study", case_folder, "--out", tmp_path / "out", "--no-regret"
    environment = os.environ | {"ROBUST_GRID_CORES": "2"}
    with started(*COMMAND, *arguments, env=environment, stderr=subprocess.PIPE, text=True) as study:
        wait_for(lambda: futures_in(home))
        workers = psutil.Process(study.pid).children(recursive=True)
        study.send_signal(signal.SIGINT)
        _, errors = study.communicate(timeout=60)
    assert study.returncode == 1
    assert "Traceback" not in errors
    assert workers
    wait_for(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers), 60
    )
    finished = futures_in(home)
    assert len(finished) < len(local_stress)

    assert run(*arguments).returncode == 0
    assert finished.items() <= futures_in(home).items()
    resumed = pd.read_csv(tmp_path / "out" / "stress.csv")
    assert resumed["cost"].tolist() == pytest.approx(local_stress["cost"].tolist(), rel=1e-3)


def test_a_killed_local_worker_is_replaced(case_folder, local_stress, home, tmp_path):
    arguments = "study", case_folder, "--out", tmp_path / "out", "--no-regret"
    with started(*COMMAND, *arguments, env=os.environ | {"ROBUST_GRID_CORES": "2"}) as study:
        wait_for(lambda: futures_in(home))
        max(psutil.Process(study.pid).children(), key=lambda child: child.memory_info().rss).kill()
        assert study.wait(600) == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "stress.csv"), local_stress)


def test_a_dask_cluster_gives_the_same_study_though_a_worker_is_killed(
    case_folder, local_stress, home, tmp_path
):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    # The workers have a store of their own, as they would on another machine.
    elsewhere = os.environ | {"ROBUST_GRID_HOME": str(tmp_path / "elsewhere")}
    with ExitStack() as stack:
        stack.enter_context(started(*dask, "scheduler", "--port", port, *local))
        workers = [
            stack.enter_context(
                started(
                    *dask, "worker", address, "--nthreads", 1, "--no-nanny", *local, env=elsewhere
                )
            )
            for _ in range(2)
        ]
        arguments = (
            "study",
            case_folder,
            "--out",
            tmp_path / "out",
            "--no-regret",
            "--scheduler",
            address,
        )
        study = stack.enter_context(started(*COMMAND, *arguments))
        wait_for(lambda: futures_in(home))
        workers[0].kill()
        assert len(futures_in(home)) < len(local_stress)
        assert study.wait(600) == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "stress.csv"), local_stress)


def test_the_wheel_solves_the_bundled_case_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = [sys.executable, "-c", "from robust.disk import BUNDLE; print(BUNDLE)"]
    bundle = Path(subprocess.check_output(where, text=True, **outside).strip())
    assert bundle.is_relative_to(tmp_path)
    assert {page.name for page in bundle.glob("pages/*.py")} == {
        page.name for page in ROOT.glob("pages/*.py")
    }
    assert (bundle / "app.py").is_file()
    done = run("solve", "california", **outside)
    assert done.returncode == 0, done.stderr
    assert "screening case" in done.stdout
