"""A small front for HiGHS, for LPs that are changed and solved again."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from highspy import Highs, HighsBasis, HighsModelStatus, HighsStatus, HighsVarType
from numpy.typing import ArrayLike
from scipy import sparse

from robust.errors import SolveError

_DEVEX = 1  # cheaper to restart than steepest edge, and these LPs restart all the time
_DUAL, _PRIMAL = 1, 4
_SOLVED = (HighsModelStatus.kOptimal, HighsModelStatus.kModelEmpty)
_VERDICTS = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnbounded)
# Tried in turn after a failure, each from cold. The last forgives rounding in fixed inputs.
_RETRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "on", "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_scale_strategy": 2, "simplex_strategy": _PRIMAL},
    {"presolve": "off", "solver": "ipx"},
    {"presolve": "off", "primal_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-6},
)
_NO_LIMIT = 2**31 - 1
# With more new rows than these, interior point beats simplex: first IPX, and then HiPO.
MANY_ROWS, _VERY_MANY_ROWS = 10_000, 35_000
# An LP with more rows than this is solved in a thread of its own, so that it can be stopped.
_WATCHED_ROWS = 5_000
WATCH_EVERY_S = 0.25


@contextmanager
def output_silenced() -> Iterator[None]:
    """Solvers print banners to the process's standard output, where results belong."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


# The first HiGHS object of a process prints its banner before any option can be set.
with output_silenced():
    Highs()


class Unbounded(Exception):
    """Cost can fall without limit."""


class Infeasible(Exception):
    """No choice meets every row."""


class NumericalError(SolveError):
    """Rounding has stopped the solve."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} Look for very large or very small numbers in the case.")

    def __reduce__(self) -> tuple:
        return SolveError, self.args


def require(status: HighsStatus, doing: str) -> None:
    """HiGHS raises nothing. Its warnings are of tiny coefficients, or of a stop that is tested."""
    if status == HighsStatus.kError:
        raise NumericalError(f"HiGHS refused {doing}.")


class Solution:
    """Vectors are fetched on first use, since that takes as long as a few dozen pivots."""

    def __init__(self, highs: Highs) -> None:
        self.objective: float = highs.getObjectiveValue()
        self._found = highs.getSolution()

    @cached_property
    def values(self) -> np.ndarray:
        return _vector(self._found.col_value)

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        return _vector(self._found.col_dual)

    @cached_property
    def row_duals(self) -> np.ndarray:
        return _vector(self._found.row_dual)


def _vector(numbers: list[float]) -> np.ndarray:
    return np.fromiter(numbers, float, len(numbers))


def _indices(positions: np.ndarray) -> tuple[int, np.ndarray]:
    return len(positions), positions.astype(np.int32)


class Lp:
    """One HiGHS thread, as many LPs run side by side. `watch` is called during a long solve, and
    stops it by raising.
    """

    def __init__(
        self, watch: Callable[[], None] | None = None, many_rows: int = MANY_ROWS, **options: object
    ) -> None:
        self._many_rows = many_rows
        self.highs, self._watch, self._new_rows, self._warm = Highs(), watch, 0, False
        self._options = {
            "output_flag": False,
            "threads": 1,
            "solver": "simplex",
            "simplex_strategy": _DUAL,
            "presolve": "choose",
            "simplex_dual_edge_weight_strategy": _DEVEX,
            "simplex_scale_strategy": 2,
            "primal_feasibility_tolerance": 1e-7,
            "dual_feasibility_tolerance": 1e-7,
            **options,
        }
        self._configure(**self._options)

    def _configure(self, **options: object) -> None:
        for name, value in options.items():
            require(self.highs.setOptionValue(name, value), f"the option {name}")

    def add_columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        cost, lower, upper = (
            np.array(v, dtype=float) for v in np.broadcast_arrays(cost, lower, upper)
        )
        first, none = self.highs.getNumCol(), np.empty(0, dtype=np.int32)
        require(
            self.highs.addCols(len(cost), cost, lower, upper, 0, none, none, np.empty(0)),
            "a column",
        )
        return first + np.arange(len(cost))

    def add_rows(self, matrix: sparse.csr_array, lower: ArrayLike, upper: ArrayLike) -> None:
        count = matrix.shape[0]
        bounds = (np.array(np.broadcast_to(bound, count), dtype=float) for bound in (lower, upper))
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        require(
            self.highs.addRows(count, *bounds, matrix.nnz, starts, columns, matrix.data), "a row"
        )
        self._new_rows += count

    def set_costs(self, columns: np.ndarray, cost: np.ndarray) -> None:
        require(self.highs.changeColsCost(*_indices(columns), cost), "a cost")

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        require(self.highs.changeColsBounds(*_indices(columns), lower, upper), "a bound")

    def set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        require(self.highs.changeRowsBounds(*_indices(rows), lower, upper), "a limit")

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        require(self.highs.changeCoeff(int(row), int(column), float(value)), "a coefficient")

    def delete_rows(self, rows: np.ndarray) -> None:
        require(self.highs.deleteRows(*_indices(rows)), "to delete rows")

    @property
    def basis(self) -> HighsBasis:
        return self.highs.getBasis()

    @basis.setter
    def basis(self, basis: HighsBasis) -> None:
        if basis.valid:
            require(self.highs.setBasis(basis), "a basis")
            self._new_rows = 0

    @property
    def pivots(self) -> int:
        """In the last solve."""
        return self.highs.getInfo().simplex_iteration_count

    def solve(self, proves: Callable[[np.ndarray], bool] | None = None) -> Solution:
        """Raises Infeasible or Unbounded. No other stop counts as a result. Infeasibility is
        confirmed from cold, unless the caller finds that HiGHS's dual ray `proves` it.
        """
        if self._new_rows > self._many_rows:
            solver = "hipo" if self._new_rows > _VERY_MANY_ROWS else "ipx"
            status = self._run(solver=solver, presolve="on", simplex_scale_strategy=2)
        elif self._warm:
            # A warm start now and then cycles, and is then better begun again.
            status = self._run(simplex_iteration_limit=2 * self.highs.getNumRow() + 1_000)
        else:
            status = self._run()
        self._new_rows, self._warm = 0, True
        has_ray = status == HighsModelStatus.kInfeasible and self.highs.getDualRayExist()[1]
        if proves and has_ray and proves(np.array(self.highs.getDualRay()[2])):
            raise Infeasible
        for number, options in enumerate(_RETRIES):
            if status in _SOLVED:
                break
            if status in _VERDICTS and 0 < number < len(_RETRIES) - 1:
                continue
            require(self.highs.clearSolver(), "to start again")
            found = self._run(**options)
            # A verdict stands unless a later attempt does better than fail.
            status = found if found in (*_SOLVED, *_VERDICTS) or status not in _VERDICTS else status
        if status == HighsModelStatus.kInfeasible:
            raise Infeasible
        if status == HighsModelStatus.kUnbounded:
            raise Unbounded
        if status not in _SOLVED:
            raise NumericalError(f"HiGHS stopped with '{self.highs.modelStatusToString(status)}'.")
        return Solution(self.highs)

    def solve_in_units(
        self,
        columns: np.ndarray,
        units: np.ndarray,
        gap: float,
        start: np.ndarray | None,
        found: Callable[[np.ndarray, float], None],
    ) -> None:
        """With some columns whole multiples of their units, to within `gap` of cost. `found` is
        given their values and a lower bound, even if the solve is stopped. The LP is unchanged.
        """
        # Tighter than rounding allows, HiGHS cuts off feasible plans and overstates its bound.
        tolerance = float(
            np.clip(1e-11 * np.abs(Solution(self.highs).values).max(initial=0), 1e-7, 1e-4)
        )
        mip = Lp(
            self._watch,
            solver="choose",
            mip_rel_gap=0.0,
            mip_abs_gap=gap,
            mip_feasibility_tolerance=tolerance,
        )
        require(mip.highs.passModel(self.highs.getLp()), "the integer problem")
        counts = mip.add_columns(np.zeros(len(units)), 0, np.inf)
        kinds = np.full(len(counts), HighsVarType.kInteger.value, dtype=np.uint8)
        require(mip.highs.changeColsIntegrality(*_indices(counts), kinds), "whole numbers")
        place = np.tile(np.arange(len(units)), 2), np.append(columns, counts)
        mip.add_rows(sparse.csr_array((np.append(1 / units, 0 * units - 1), place)), 0, 0)
        if start is not None:
            require(mip.highs.setSolution(*_indices(counts), np.round(start / units)), "a start")
        for options in ({}, {"presolve": "off"}):
            try:
                status = mip._run(watched=True, **options)
            finally:
                if mip.highs.getSolution().value_valid:
                    found(
                        np.round(Solution(mip.highs).values[counts]) * units,
                        mip.highs.getInfo().mip_dual_bound,
                    )
            if status in _SOLVED:
                return
        if status == HighsModelStatus.kInfeasible:
            raise Infeasible
        raise NumericalError(f"HiGHS stopped with '{mip.highs.modelStatusToString(status)}'.")

    def _run(self, watched: bool = False, **options: object) -> HighsModelStatus:
        """With some options for this run alone."""
        self._configure(**options)
        try:
            if self._watch and (watched or self.highs.getNumRow() > _WATCHED_ROWS):
                self._run_watched(self._watch)
            else:
                _run_here(self.highs)
        finally:
            self._configure(**{name: self._options.get(name, _NO_LIMIT) for name in options})
        return self.highs.getModelStatus()

    def _run_watched(self, watch: Callable[[], None]) -> None:
        """Python hears no Ctrl-C while its main thread is inside HiGHS."""
        stop, highs = threading.Event(), self.highs
        calls = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt
        for call in calls:
            call.subscribe(lambda event: event.interrupt(stop.is_set()))

        def run() -> None:
            try:
                _run_here(highs)
            finally:
                for call in calls:
                    call.clear()

        thread, patient = ThreadPoolExecutor(1), True
        running = thread.submit(run)
        try:
            while wait([running], WATCH_EVERY_S).not_done:
                watch()
        except KeyboardInterrupt:
            # Some of HiGHS's steps ask nobody for minutes. It is left to stop in its own time.
            patient, self.highs = False, Highs()
            raise
        finally:
            stop.set()
            thread.shutdown(wait=patient)
        running.result()


def _run_here(highs: Highs) -> None:
    """A thread's first run fixes its number of HiGHS threads, and a user's run may have come
    first. Any other error leaves a model status that says so.
    """
    if highs.run() == HighsStatus.kError and highs.getModelStatus() == HighsModelStatus.kNotset:
        Highs.resetGlobalScheduler(True)
        highs.run()
