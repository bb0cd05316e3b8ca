"""A time limit and Ctrl-C act even in a step that cannot be stopped."""

import signal
import subprocess
import sys
import threading

import pytest

from robust import solve_plan
from robust.errors import SolveError
from robust.solve import deadline
from robust.study import session
from tests.small_case import small_case


@pytest.mark.parametrize("method", ["auto", "extensive"])
def test_a_time_limit_does_not_wait_for_a_step_that_never_ends(method, monkeypatch, home):
    released, ended = threading.Event(), threading.Event()

    def stuck(case):
        released.wait()
        ended.set()
        raise deadline.OutOfTime

    monkeypatch.setattr(session, "require_valid", stuck)
    monkeypatch.setattr(deadline, "_PATIENCE_S", 0.1)
    with pytest.raises(SolveError, match="time limit"):
        solve_plan(small_case(), method=method, time_limit_s=0.1)
    released.set()
    assert ended.wait(60)
    assert not list(home.glob("plans/*/*"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a signal sent to one process")
def test_ctrl_c_ends_a_command_that_is_deep_in_a_library():
    script = """
import hashlib, robust.cli, robust.cli.planning
def stuck(source):
    print("in", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)  # many minutes, deaf to signals
robust.cli.planning.load, robust.cli._PATIENCE_S = stuck, 0.2
robust.cli.main()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, "solve", "case"], **pipes) as command:
        try:
            assert command.stdout.readline() == "in\n"
            command.send_signal(signal.SIGINT)
            assert "Stopped" in command.communicate(timeout=60)[1]
        finally:
            command.kill()
    assert command.returncode == 1
