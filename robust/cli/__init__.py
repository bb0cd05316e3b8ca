"""The `robust-grid` command. Each module here adds its own commands."""

import pkgutil
import sys
from importlib import import_module

from robust.cli.common import cli, say
from robust.errors import InputError, RobustGridError


def main() -> None:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    try:
        cli(prog_name="robust-grid")
    except RobustGridError as error:
        say(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
