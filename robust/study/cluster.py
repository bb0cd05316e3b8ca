"""Running solves on a Dask cluster, and saying why when it cannot."""

import os
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker

from robust.disk import source_digest
from robust.errors import InputError, SolveError

WAIT_VARIABLE, _WAIT_S = "ROBUST_GRID_WORKER_WAIT_S", "60"
_KEPT = "Finished results are kept."


def run_on_cluster(
    address: str,
    function: Callable[[bytes, Any], Any],
    shared: bytes,
    requests: Sequence[Any],
    idle: Callable[[], None],
) -> Iterator[Any]:
    """Yield `function(shared, request)` for each request, as they finish."""
    patience_s = _patience_s()
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address. ({error})"
        ) from None
    try:
        with client:
            # A task rather than scattered data, so that the scheduler can replace a lost copy.
            held, call = client.submit(bytes, shared, pure=False), _checked_call(source_digest())
            running = [
                client.submit(call, pickle.dumps((function, request)), held, pure=False)
                for request in requests
            ]
            staffed_at = time.monotonic()
            while running:
                for future in [future for future in running if future.done()]:
                    try:
                        # Until it is fetched, a result can be lost with its worker.
                        answer = future.result(timeout=5)
                    except TimeoutError:
                        continue
                    running.remove(future)
                    yield _answer(*answer)
                if not running or client.nthreads():
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > patience_s:
                    raise SolveError(
                        f"The Dask scheduler at {address} has had no workers for {patience_s:g} "
                        f"seconds. {_KEPT} Start some with `dask worker {address}` and run again, "
                        f"or set {WAIT_VARIABLE} to wait longer."
                    )
                idle()
                time.sleep(0.2 if running else 0)
    except (KilledWorker, MemoryError):
        raise SolveError(
            f"Dask workers keep dying on the same solve, most likely for lack of memory. {_KEPT} "
            "Read their logs, give each more memory and one thread, and run again."
        ) from None
    except (CancelledError, OSError) as error:
        raise SolveError(
            f"The Dask scheduler at {address} was lost. {_KEPT} Start it and run again."
        ) from error


def _checked_call(ours: str) -> Callable[[bytes, bytes], tuple[str, Any]]:
    """A nested function travels as code. With only bytes as its arguments, it reaches a worker
    that has another version of this package or none, and unpacks them only if it has ours.
    """

    def call(request: bytes, shared: bytes) -> tuple[str, Any]:
        import socket

        try:
            from robust.disk import source_digest

            same = source_digest() == ours
        except ImportError:
            same = False
        if not same:
            return socket.gethostname() or "a worker", None
        function, argument = pickle.loads(request)
        return "", function(shared, argument)

    return call


def _answer(mismatched_host: str, result: Any) -> Any:
    if mismatched_host:
        raise SolveError(
            f"A Dask worker on {mismatched_host} has another version of robust-grid-planner, or "
            "none, so its results would not match these. Install this version on every worker, "
            "restart them, and run again."
        )
    return result


def _patience_s() -> float:
    asked = os.environ.get(WAIT_VARIABLE) or _WAIT_S
    if not asked.isdecimal():
        raise InputError(f"{WAIT_VARIABLE} is '{asked}'. Set it to a whole number of seconds.")
    return float(asked)
