"""Keeping PyPSA quiet and offline while we use it, and leaving it as it was found."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_LOGGERS = ("pypsa", "linopy", "gurobipy")
_OPTIONS = {
    # Opening a file would ask GitHub for PyPSA's newest version.
    "general.allow_network_requests": False,
    "api.legacy_string_dtype": False,
    # What a user has set for their own solves.
    "params.optimize.model_kwargs": {},
    "params.optimize.solver_options": {},
    "params.optimize.log_to_console": None,
}

# The settings belong to the process, so the first thread in changes them and the last restores.
_lock = threading.Lock()
_inside = 0
_restore = ExitStack()


@contextmanager
def quiet_pypsa() -> Iterator[None]:
    global _inside
    with _lock:
        if not _inside:
            _change_settings()
        _inside += 1
    try:
        yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _restore.close()


def _change_settings() -> None:
    import pypsa  # takes seconds

    for name, value in _OPTIONS.items():
        _restore.enter_context(pypsa.option_context(name, value))
    for logger in map(logging.getLogger, _LOGGERS):
        _restore.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
    # A new network turns on the whole process's INFO messages, unless they have a handler.
    root = logging.getLogger()
    if not root.handlers:
        stand_in = logging.StreamHandler()
        root.addHandler(stand_in)
        _restore.callback(root.removeHandler, stand_in)
