"""Process control under Windows' rules, which these tests imitate."""

import subprocess
from unittest.mock import Mock

import psutil
import pytest

from robust.jobs import processes

# From Microsoft's "Process Creation Flags".
CREATE_NEW_PROCESS_GROUP, CREATE_BREAKAWAY_FROM_JOB, CREATE_NO_WINDOW = 0x200, 1 << 24, 1 << 27


@pytest.fixture(autouse=True)
def windows(monkeypatch):
    monkeypatch.setattr(psutil, "WINDOWS", True)


@pytest.mark.parametrize("job_allows", [True, False])
def test_a_worker_leaves_the_console_and_if_it_may_the_job_object(monkeypatch, job_allows):
    def popen(command, creationflags, **options):
        assert "start_new_session" not in options
        if creationflags & CREATE_BREAKAWAY_FROM_JOB and not job_allows:
            raise PermissionError(13, "Access is denied")
        return Mock(pid=creationflags)

    monkeypatch.setattr(subprocess, "Popen", popen)
    flags = CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP | CREATE_BREAKAWAY_FROM_JOB * job_allows
    assert processes.start_detached(["python"], ".", {}, None) == flags


def test_a_whole_tree_is_frozen_ended_and_waited_for_but_no_reuser_of_an_id(monkeypatch):
    calls = Mock()
    # A virtual environment's python.exe starts the real one.
    tree = {"launcher": [calls.python], "python": [calls.solver], "solver": [], "orphan": []}
    for name, children in tree.items():
        getattr(calls, name).children.return_value = children
    calls.solver.suspend.side_effect = psutil.AccessDenied
    calls.orphan.create_time.return_value, calls.stranger.create_time.return_value = 100.0, 200.0
    monkeypatch.setattr(psutil, "Process", {4: calls.orphan, 8: calls.stranger}.get)
    monkeypatch.setattr(psutil, "wait_procs", calls.wait)
    processes.end(calls.launcher, [(4, 100.0), (8, 100.0)])
    order = [name for name, *_ in calls.mock_calls]
    assert {name for name in order if name.endswith("kill")} == {f"{name}.kill" for name in tree}
    assert all(order.index(f"{n}.suspend") < order.index(f"{n}.children") for n in tree)
    assert order[-1] == "wait"
