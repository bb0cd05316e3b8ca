"""Running solves on a Dask cluster, and saying why when it cannot."""

import os
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, Future, KilledWorker

from robust.disk import source_digest
from robust.errors import InputError, SolveError

WAIT_VARIABLE, _WAIT_S = "ROBUST_GRID_WORKER_WAIT_S", "60"
_KEPT = "Finished results are kept."
KEEP_DYING = (
    f"Dask workers keep dying on the same solve, most likely for lack of memory. {_KEPT} "
    "Read their logs, give each more memory and one thread, and run again."
)


class Cluster:
    """A connection to a Dask scheduler, for use in a `with` block that explains its failures."""

    def __init__(self, address: str) -> None:
        self.address, self._patience_s = address, _patience_s()
        try:
            self.client = Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Check the address. ({error})"
            ) from None
        self._call, self._staffed_at = _checked_call(source_digest()), time.monotonic()
        # Called on the way out, unless the scheduler is lost.
        self.farewells: list[Callable[[], None]] = []

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        lost = isinstance(error, CancelledError | OSError)
        with self.client, suppress(CancelledError, OSError):
            for farewell in () if lost else self.farewells:
                farewell()
        if isinstance(error, KilledWorker | MemoryError):
            raise SolveError(KEEP_DYING) from None
        if lost:
            raise SolveError(
                f"The Dask scheduler at {self.address} was lost. {_KEPT} Start it and run again."
            ) from error

    def workers(self) -> dict[str, int]:
        """Their threads, by address. There may be none for a while, but not for long."""
        if found := self.client.nthreads():
            self._staffed_at = time.monotonic()
        elif time.monotonic() - self._staffed_at > self._patience_s:
            raise SolveError(
                f"The Dask scheduler at {self.address} has had no workers for {self._patience_s:g} "
                f"seconds. {_KEPT} Start some with `dask worker {self.address}` and run again, "
                f"or set {WAIT_VARIABLE} to wait longer."
            )
        return found

    def submit(
        self,
        function: Callable[[Any, Any], Any],
        shared: Any,
        request: Any,
        worker: str | None = None,
    ) -> Future:
        """For `function(shared, request)`. `shared` is of a built-in type, or a future of one."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            packed = pickle.dumps((function, request))
            return self.client.submit(self._call, packed, shared, pure=False, workers=worker)


def run_on_cluster(
    address: str,
    function: Callable[[bytes, Any], Any],
    shared: bytes,
    requests: Sequence[Any],
    idle: Callable[[], None],
) -> Iterator[Any]:
    """Yield `function(shared, request)` for each request, as they finish."""
    with Cluster(address) as cluster:
        # A task rather than scattered data, so that the scheduler can replace a lost copy.
        held = cluster.client.submit(bytes, shared, pure=False)
        running = [cluster.submit(function, held, request) for request in requests]
        while running:
            for future in [future for future in running if future.done()]:
                try:
                    # Until it is fetched, a result can be lost with its worker.
                    found = answer(future, 2)
                except TimeoutError:
                    continue
                running.remove(future)
                yield found
            if running:
                cluster.workers()
            idle()
            time.sleep(0.2 if running else 0)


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


def answer(future: Future, timeout_s: float) -> Any:
    """Raises TimeoutError if it is not there yet."""
    mismatched_host, result = future.result(timeout_s)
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
