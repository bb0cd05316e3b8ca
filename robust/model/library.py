"""PyPSA, set up to stay offline and quiet, and spared work that is never used here."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

import pypsa

_LIMITS = ("define_operational_constraints_for_non_extendables", "define_storage_unit_constraints")

pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False
for _library in ("pypsa", "linopy", "gurobipy"):
    logging.getLogger(_library).setLevel(logging.ERROR)


@contextmanager
def without_own_limits(network: pypsa.Network) -> Iterator[None]:
    """Saves time only: `add_families` removes any limits that PyPSA does write."""

    def for_others(define: Callable[..., None]) -> Callable[..., None]:
        return lambda n, *args, **named: None if n is network else define(n, *args, **named)

    steps = vars(import_module("pypsa.optimization.optimize"))
    own = {name: steps[name] for name in _LIMITS if name in steps}
    steps.update({name: for_others(define) for name, define in own.items()})
    try:
        yield
    finally:
        steps.update(own)
