"""The `robust-grid` command. Each module here adds its own commands."""

import gc
import os
import pkgutil
import sys
from importlib import import_module

from robust.cli.common import cli, say
from robust.errors import InputError, RobustGridError

_INTERRUPTED = 130  # how Typer exits on Ctrl-C


def main() -> None:
    # Loading libraries makes many objects and little garbage, so look for it less often.
    gc.set_threshold(100_000)
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    try:
        cli(prog_name="robust-grid")
    except RobustGridError as error:
        say(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code != _INTERRUPTED:
            raise
        say("Stopped. What was finished is kept, and the same command carries on from there.")
        # An orderly exit would wait for any thread that is still inside the solver.
        sys.stdout.flush()
        os._exit(1)
    finally:
        gc.freeze()  # spares a last, slow collection on the way out
