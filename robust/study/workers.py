"""Running independent solves on this machine's cores, or on a Dask cluster.

A job's result depends only on its arguments, so it does not matter where it runs, or how often.
"""

import gc
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import psutil
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.process_executor import BrokenProcessPool

from robust.case.case import Case
from robust.errors import InputError, SolveError
from robust.model.program import Program
from robust.solve.benders.cuts import Cuts
from robust.solve.formulation import Formulation
from robust.solve.planner import Planner, Start
from robust.solve.results import Listener, Outcome, Plan, unheard

_RESTARTS = 3
_local = threading.local()


@dataclass(frozen=True)
class PlanJob:
    formulation: Formulation
    gap: float
    start: Start | None
    offsets: Mapping[str, float]

    def run(self, planner: Planner, listener: Listener) -> Iterator[tuple[Plan, Cuts]]:
        yield planner.plan(self.formulation, self.gap, self.start, self.offsets, listener=listener)


@dataclass(frozen=True)
class StressJob:
    cuts: Cuts
    # By plan key.
    decisions: Mapping[str, Mapping[str, float]]
    futures: Sequence[str]
    gap: float

    def run(self, planner: Planner, listener: Listener) -> Iterator[tuple[str, Outcome]]:
        found = planner.stress(self.cuts, self.decisions, self.futures, self.gap, listener)
        return ((key, outcome) for key, outcome, _ in found)


Job = PlanJob | StressJob


def cores() -> int:
    """ROBUST_GRID_CORES, or all that this process may use."""
    asked = os.environ.get("ROBUST_GRID_CORES", "")
    if asked and not (asked.isdigit() and int(asked)):
        raise InputError(f"ROBUST_GRID_CORES is '{asked}'. Set it to a whole number from 1.")
    return int(asked or cpu_count())


def run_jobs(
    planner: Planner,
    jobs: Sequence[Job],
    scheduler: str | None,
    listener: Listener,
    idle: Callable[[], None],
) -> Iterator[Any]:
    """Yield the jobs' results, as they come. `idle` is called while waiting."""
    if not scheduler and (len(jobs) < 2 or cores() == 1 or planner.split.small):
        yield from (result for job in jobs for result in job.run(planner, listener))
        return
    left = dict(enumerate(jobs))
    for _ in range(_RESTARTS):
        if not left:
            return
        with (
            _cluster(planner, scheduler) if scheduler else _processes(planner, len(left)) as submit
        ):
            finished: queue.Queue[int] = queue.Queue()
            running = {number: submit(job) for number, job in left.items()}
            for number, future in running.items():
                future.add_done_callback(lambda _, number=number, done=finished: done.put(number))
            while running:
                try:
                    number = finished.get(timeout=0.5)
                except queue.Empty:
                    idle()
                    continue
                try:
                    results = running.pop(number).result()
                except BrokenProcessPool:
                    continue  # a worker was killed; what is left goes to new ones
                del left[number]
                yield from results
    if left:
        raise SolveError(
            "Worker processes keep being ended, most likely for lack of memory. Finished results "
            "are kept. Set ROBUST_GRID_CORES lower and run again."
        )


@contextmanager
def _processes(planner: Planner, jobs: int) -> Iterator[Callable[[Job], Any]]:
    # loky, because multiprocessing would run the caller's script again in every worker.
    count = min(cores(), jobs)
    inputs = _Inputs(planner.case, planner.problem.program)
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(
        count, initializer=_adopt, initargs=(inputs, cores() // count, os.getpid()), env=threads
    )
    try:
        yield lambda job: pool.submit(_run, job)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(planner: Planner, address: str) -> Iterator[Callable[[Job], Any]]:
    from distributed import Client

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address. ({error})"
        ) from None
    with client:
        # A task rather than scattered data, so that the scheduler can replace a lost copy.
        inputs = client.submit(_Inputs, planner.case, planner.problem.program, pure=False)
        yield lambda job: client.submit(_run, job, inputs, pure=False)


class _Inputs:
    """Not a dataclass, which Dask would search field by field."""

    def __init__(self, case: Case, program: Program) -> None:
        self.case, self.program = case, program


def _adopt(inputs: _Inputs, threads: int, parent_id: int) -> None:
    _local.planner = Planner(inputs.case, inputs.program, threads)
    threading.Thread(target=_end_with, args=(psutil.Process(parent_id),), daemon=True).start()


def _end_with(parent: psutil.Process) -> None:
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    finally:
        os._exit(1)


def _run(job: Job, inputs: _Inputs | None = None) -> list[Any]:
    known = getattr(_local, "planner", None)
    if inputs and not (known and known.case.digest == inputs.case.digest):
        _local.planner = Planner(inputs.case, inputs.program)
    try:
        return list(job.run(_local.planner, unheard))
    finally:
        gc.collect()  # the job's solvers, whose size Python cannot see
