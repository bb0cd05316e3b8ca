"""Keeps the released address `robust.case.genx.import_genx` working."""

from typing import Any

import robust


def __getattr__(name: str) -> Any:
    if name != "import_genx":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return robust.import_genx
