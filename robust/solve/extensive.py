"""The extensive form: every scenario in one LP, which is the reference for the decomposition.

The network's own second stage is the nominal future. `extra_functionality` adds a copy of it for
each scenario, and the split budget's dual variables.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import linopy
import numpy as np
import pypsa
from highspy import HighsModelStatus
from scipy import sparse

from robust.case.case import Case
from robust.case.uncertainty import NOMINAL
from robust.errors import InputError, SolveError
from robust.model.inputs import Inputs
from robust.model.network import MODEL_OPTIONS, add_families, build_network
from robust.model.sparse_rows import add_columns, add_rows, expression
from robust.solve.benders.presolve import row_max
from robust.solve.formulation import Formulation
from robust.solve.lp import Infeasible, output_silenced
from robust.solve.problem import USD_PER_MW_UNIT, Future, Problem, power_unit_mw
from robust.solve.risk import spend
from robust.solve.task import (
    NOMINAL_TIE_WEIGHT,
    TRANSMISSION_TIE_USD_PER_MW,
    Answer,
    Task,
    make_task,
)

# Below this many resource-hours simplex is the quicker, and above it HiPO.
_SMALL = 5_000


@dataclass(frozen=True)
class _Copy:
    future: Future
    # The label that stands for each of the program's columns.
    labels: np.ndarray
    row: np.ndarray | None


class Extensive:
    """Money in the LP is in units of USD_PER_MW_UNIT, which puts it on the scale of the MW."""

    problem: Problem
    task: Task

    def __init__(self, case: Case, formulation: Formulation, offsets: Mapping[str, float]) -> None:
        self.case, self.formulation, self.offsets = case, formulation, offsets
        self.inputs = Inputs(case)
        self.copies: list[_Copy] = []

    def solve(self, solver: str = "highs", time_limit_s: float | None = None) -> Answer:
        if solver not in linopy.available_solvers:
            installed = ", ".join(linopy.available_solvers)
            raise InputError(f"The solver '{solver}' is not installed. Installed: {installed}.")
        network = build_network(self.inputs)
        options = self._options(solver, time_limit_s)
        try:
            with output_silenced():
                _, condition = network.optimize(
                    extra_functionality=self._inject, solver_name=solver, **MODEL_OPTIONS, **options
                )
                self._require_optimal(condition)
                values = self._values(network.model)
                lower, duals = self._untied(network.model, solver, options)
        except Exception as error:
            # Each solver has its own errors, of which a licence's is the usual one.
            if not type(error).__module__.startswith(solver):
                raise
            raise SolveError(f"The solver {solver} stopped: {error}") from None
        return self._answer(values, lower, duals)

    def _options(self, solver: str, time_limit_s: float | None) -> dict[str, object]:
        if solver != "highs":
            names = {
                "gurobi": "TimeLimit",
                "cplex": "timelimit",
                "xpress": "maxtime",
                "glpk": "tmlim",
                "scip": "limits/time",
            }
            if time_limit_s and solver not in names:
                raise InputError(f"A time limit cannot be passed to {solver}. Leave it out.")
            return {names[solver]: int(np.ceil(time_limit_s))} if time_limit_s else {}
        size = len(self.inputs.hours) * len(self.inputs.names("resources"))
        return {
            "io_api": "direct",
            "set_names": False,
            "output_flag": False,
            "solver": "simplex" if size < _SMALL else "hipo",
            "user_bound_scale": -round(np.log2(power_unit_mw(self.inputs))),
            "time_limit": float(time_limit_s or np.inf),
        }

    def _require_optimal(self, condition: str) -> None:
        if "infeasible" in condition or "unbounded" in condition:
            raise Infeasible
        if condition != "optimal":
            raise SolveError(
                f"The solver stopped with '{condition}', which gives no plan. Allow more time, "
                "or use the decomposed method."
            )

    def _inject(self, network: pypsa.Network, snapshots: object) -> None:
        self.model = network.model
        self.problem = problem = Problem(self.case, add_families(network, self.inputs))
        self.task = task = make_task(problem, self.formulation, self.offsets)
        own = np.arange(len(problem.stage))
        self._add("build_limits", task.limit_rows, *task.limits_mw.T)
        cap = np.array([task.max_first_stage_cost / USD_PER_MW_UNIT])
        first_cost = problem.costs[0] / USD_PER_MW_UNIT
        self._add("cost_cap", sparse.csr_array(first_cost[None]), np.array([-np.inf]), cap)

        weights = np.array(task.stage_weights) / sum(task.stage_weights)
        self.objective = [(own, weights[0] * first_cost)]
        risk = task.risk
        if not risk.probabilities or risk.level:
            self._worst = add_columns(
                self.model, "worst_cost", np.array([-np.inf]), np.array([np.inf])
            )
            self.objective.append((self._worst, weights[1:]))
            if not risk.futures:
                self._add(
                    "no_second_stage", _row(self._worst, np.ones(1)), np.zeros(1), np.zeros(1)
                )
        for number, name in enumerate(risk.futures):
            future = problem.future(name)
            labels = own if name == NOMINAL else self._copy(number, future)
            self.copies.append(
                _Copy(future, labels, self._cost(number, future, labels, weights[1]))
            )
        wires = problem.transmission_builds
        ties = [(wires, np.full(len(wires), TRANSMISSION_TIE_USD_PER_MW / USD_PER_MW_UNIT))]
        if risk.futures != (NOMINAL,):
            ties.append((own, NOMINAL_TIE_WEIGHT * problem.costs[1] / USD_PER_MW_UNIT))
        self._set_objective([*self.objective, *ties])

    def _copy(self, number: int, future: Future) -> np.ndarray:
        problem, program = self.problem, self.problem.program
        lower, upper, later = program.lower.copy(), program.upper.copy(), problem.stage == 2
        lower[problem.levers] = upper[problem.levers] = future.lever_values
        labels = np.arange(len(later))
        labels[later] = add_columns(self.model, f"scenario_{number}", lower[later], upper[later])
        rows = row_max(program.matrix, problem.stage, 1) == 2
        own = _relabelled(program.matrix[rows], labels)
        self._add(f"scenario_{number}", own, program.row_lower[rows], program.row_upper[rows])
        limits = future.limits_mw
        self._add(
            f"limits_{number}",
            _relabelled(problem.limit_rows, labels),
            np.full(len(limits), -np.inf),
            limits,
        )
        return labels

    def _cost(
        self, number: int, future: Future, labels: np.ndarray, weight: float
    ) -> np.ndarray | None:
        """Put a scenario's cost in the objective, or under the worst cost. Returns that row."""
        problem, risk = self.problem, self.task.risk
        deviations = sparse.csr_array(problem.shift_factors) @ problem.exposures / USD_PER_MW_UNIT
        columns, costs = labels, problem.costs[1] / USD_PER_MW_UNIT + future.levels @ deviations
        if risk.cost_budget:
            count = len(problem.adversary)
            duals = add_columns(
                self.model, f"duals_{number}", np.zeros(count + 1), np.full(count + 1, np.inf)
            )
            cover = sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)])
            rows = sparse.hstack([-deviations[problem.adversary], cover], format="csr")
            columns = np.append(labels, duals)
            costs = np.concatenate([costs, [risk.cost_budget], np.ones(count)])
            self._add(
                f"adversary_{number}",
                _relabelled(rows, columns),
                np.zeros(count),
                np.full(count, np.inf),
            )
        probability = risk.probabilities.get(future.name, 0)
        if risk.probabilities and not risk.level:
            self.objective.append((columns, weight * probability * costs))
            return None
        beyond = add_columns(
            self.model, f"beyond_{number}", np.zeros(1), np.full(1, np.inf if risk.level else 0)
        )
        self.objective.append((beyond, np.array([weight * probability / (1 - risk.level)])))
        row = _row(np.concatenate([columns, self._worst, beyond]), np.append(-costs, [1, 1]))
        limit = np.array([-risk.offsets.get(future.name, 0) / USD_PER_MW_UNIT])
        return add_rows(self.model, f"worst_{number}", row, ">=", limit)

    def _add(
        self, name: str, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        filled = np.diff(matrix.indptr) > 0
        below, above = filled & (lower > -np.inf), filled & (upper < np.inf) & (lower != upper)
        senses = np.append(np.where(lower == upper, "=", ">=")[below], ["<="] * above.sum())
        rows = sparse.vstack([matrix[below], matrix[above]], format="csr")
        add_rows(self.model, name, rows, senses, np.append(lower[below], upper[above]))

    def _coefficients(self, terms: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        labels, costs = map(np.concatenate, zip(*terms, strict=True))
        return np.bincount(labels, costs, self.model.nvars)

    def _set_objective(self, terms: list[tuple[np.ndarray, np.ndarray]]) -> None:
        costs = self._coefficients(terms)
        labels = np.union1d(np.flatnonzero(costs), [0])
        self.model.add_objective(expression(self.model, labels, costs[labels]), overwrite=True)

    def _untied(
        self, model: linopy.Model, solver: str, options: dict[str, object]
    ) -> tuple[float, np.ndarray]:
        """The optimum without the tie-breaking terms, and the duals of the scenarios' cost rows."""
        rows = [copy.row[0] for copy in self.copies if copy.row is not None]
        if solver != "highs":
            self._set_objective(self.objective)
            self._require_optimal(model.solve(solver_name=solver, **options)[1])
            duals = [
                model.constraints[f"worst_{number}"].dual.item() for number in range(len(rows))
            ]
            return float(model.objective.value), np.array(duals)
        # From the basis in hand this takes a few pivots. The rows sought are the last of each copy.
        highs, costs = model.solver_model, self._coefficients(self.objective)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.setOptionValue("solver", "simplex")
        highs.run()
        status = highs.getModelStatus()
        self._require_optimal(
            "optimal" if status == HighsModelStatus.kOptimal else highs.modelStatusToString(status)
        )
        positions = np.flatnonzero(np.isin(model.matrices.clabels, rows)).tolist() if rows else []
        return highs.getObjectiveValue(), np.array(highs.getSolution().row_dual)[positions]

    def _values(self, model: linopy.Model) -> np.ndarray:
        values = np.zeros(model.nvars)
        for _, variable in model.variables.items():
            values[np.ravel(variable.labels)] = np.ravel(variable.solution)
        return values

    def _answer(self, values: np.ndarray, lower: float, duals: np.ndarray) -> Answer:
        problem, risk = self.problem, self.task.risk
        costs, extras = {}, {}
        for copy in self.copies:
            own = values[copy.labels]
            extra = extras[copy.future.name] = problem.shift_factors @ (problem.exposures @ own)
            reply = spend(risk.cost_budget, extra[problem.adversary]) @ extra[problem.adversary]
            costs[copy.future.name] = problem.costs[1] @ own + copy.future.levels @ extra + reply
        net = {future: cost - risk.offsets.get(future, 0) for future, cost in costs.items()}
        shares = (
            dict(zip(costs, np.abs(duals) / np.abs(duals).sum(), strict=True))
            if len(duals)
            else risk.probabilities
        )
        solution = values[: len(problem.stage)]
        first = float(problem.costs[0] @ solution)
        weights = self.task.stage_weights if costs else (1.0, 0.0)
        objective = weights[0] * first + weights[1] * risk.value(net)
        # A scenario that does not bind is not at its own optimum, so only binding ones are told.
        binding = {
            f: (float(share), float(costs[f]), extras[f])
            for f, share in shares.items()
            if share > 1e-6
        }
        rank = (lambda f: net[f]) if risk.probabilities else (lambda f: binding[f][0])
        return Answer(
            solution=solution,
            first_stage_lower_bound=first,
            objective=objective,
            lower_bound=min(lower * USD_PER_MW_UNIT * sum(weights), objective),
            second_stage_cost=risk.value(net) if costs else None,
            binding=binding,
            worst=max(binding, key=rank, default=NOMINAL),
        )


def _row(labels: np.ndarray, coefficients: np.ndarray) -> sparse.csr_array:
    used = coefficients != 0
    return sparse.csr_array((coefficients[used], (np.zeros(used.sum(), dtype=int), labels[used])))


def _relabelled(matrix: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    shape = matrix.shape[0], labels.max() + 1
    return sparse.csr_array((matrix.data, labels[matrix.indices], matrix.indptr), shape=shape)
