"""The `robust-grid` command. Each module here adds its own commands."""

import gc
import os
import pkgutil
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import NoReturn

from robust.cli.common import cli, say
from robust.errors import Abandoned, InputError, RobustGridError

_INTERRUPTED = 130  # how Typer exits on Ctrl-C
_PATIENCE_S = 3


def main() -> None:
    # Loading libraries makes many objects and little garbage, so look for it less often.
    gc.set_threshold(100_000)
    try:
        with _ctrl_c_heard():
            for module in pkgutil.iter_modules(__path__):
                import_module(f"{__name__}.{module.name}")
            cli(prog_name="robust-grid")
    except RobustGridError as error:
        say(error)
        if isinstance(error, Abandoned):
            _leave()
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        _stop()
    except SystemExit as stop:
        if stop.code != _INTERRUPTED:
            raise
        _stop()
    finally:
        gc.freeze()  # spares a last, slow collection on the way out


@contextmanager
def _ctrl_c_heard() -> Iterator[None]:
    """Python acts on Ctrl-C only between its own steps, and a solver's step can take minutes."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, told = socket.socketpair()
    ended = threading.Event()

    def listen() -> None:
        with heard:
            while signals := heard.recv(16):
                if signal.SIGINT in signals and not ended.wait(_PATIENCE_S):
                    _stop()

    with told:
        told.setblocking(False)
        before = signal.set_wakeup_fd(told.fileno())
        threading.Thread(target=listen, daemon=True).start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            ended.set()


def _stop() -> NoReturn:
    say("Stopped. What was finished is kept, and the same command carries on from there.")
    _leave()


def _leave() -> NoReturn:
    """An orderly exit would wait for any thread that is still inside the solver."""
    sys.stdout.flush()
    os._exit(1)
