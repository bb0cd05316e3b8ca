"""The extensive form: every scenario in one LP, which is the reference for the decomposition.

The network's own second stage is the nominal future. `extra_functionality` adds the rest.

Scenario copies. Each scenario s gets its own second stage y[s], tied to the one first stage x:

    A[s] y[s] + B[s] x  >=  b[s]
    t + beyond[s]  >=  C2[s](x, y[s]) - offset[s]

The shadow price of the last row is the scenario's weight in the plan. `beyond` is 0 but for CVaR.

Split-budget duals. The adversary moves each cost uncertainty k by u[k], to add the most:

    max  sum_k u[k] * d[k,s]     with  sum_k u[k] <= budget,  and  sum_{k in g} u[k] <= 1

By duality that is the least `budget * p[s] + sum_g q[g,s]`, which joins C2[s], with

    p[s] + q[g,s]  >=  d[k,s]     for each k in group g;   p, q >= 0

The shadow price of that row is u[k]. p[s] is what one more unit of cost budget would add.
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass

import linopy
import numpy as np
import pandas as pd
import pypsa
from highspy import Highs, HighsModelStatus
from scipy import sparse

from robust.case.case import Case
from robust.case.uncertainty import NOMINAL
from robust.errors import InputError, SolveError
from robust.model.inputs import Inputs
from robust.model.network import MODEL_OPTIONS, add_families, build_network
from robust.model.sparse_rows import add_columns, add_rows, expression
from robust.quiet import quiet_pypsa
from robust.solve.formulation import Formulation
from robust.solve.lp import Infeasible, output_silenced, require
from robust.solve.problem import Builder, Scenario, TwoStageProblem, power_unit_mw
from robust.solve.request import (
    NOMINAL_TIE_WEIGHT,
    SCENARIO_TIE_WEIGHT,
    PlanSolution,
    ResolvedFormulation,
    make_request,
)
from robust.solve.risk import spend
from robust.solve.variant import Variant

# Below this many resource-hours simplex is the quicker, and above it HiPO.
_SMALL = 5_000
_TIME_LIMITS = {
    "gurobi": "TimeLimit", "cplex": "timelimit", "xpress": "maxtime", "glpk": "tmlim",
    "scip": "limits/time",
}  # fmt: skip
# Labels and their coefficients.
Terms = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _Copy:
    scenario: Scenario
    # The label that stands for each of its variant's columns.
    labels: np.ndarray
    # The label of the row that keeps its cost under t, if there is one.
    tail_row: int | None


class Extensive:
    """Money in the LP is in the problem's price unit, which puts it on the scale of the MW."""

    problem: TwoStageProblem
    request: ResolvedFormulation

    def __init__(
        self, case: Case, formulation: Formulation, offsets: Mapping[str, float], build: Builder
    ) -> None:
        self.case, self.formulation, self.offsets, self._build = case, formulation, offsets, build
        self.inputs = Inputs(case)
        self.futures = formulation.scenario_set(case).listed
        self.copies: list[_Copy] = []
        self.objective: list[Terms] = []
        self.ties: list[Terms] = []

    def solve(
        self, solver: str, gap: float, time_limit_s: float | None, threads: int
    ) -> PlanSolution:
        if solver not in linopy.available_solvers:
            installed = ", ".join(linopy.available_solvers)
            raise InputError(f"The solver '{solver}' is not installed. Installed: {installed}.")
        network = build_network(self.inputs)
        options = self._options(solver, gap, time_limit_s)
        if solver == "highs":
            # A thread's first run of HiGHS has fixed its number of threads until this.
            Highs.resetGlobalScheduler(True)
            options["threads"] = threads
        try:
            with quiet_pypsa(), nullcontext() if solver == "highs" else output_silenced():
                _, condition = network.optimize(
                    extra_functionality=self._inject, solver_name=solver, **MODEL_OPTIONS, **options
                )
                _require_optimal(condition)
                tied = self._values()
                untied, lower, duals = self._untied(solver, options)
        except Exception as error:
            # Each solver has its own errors, of which a license's is the usual one.
            if not type(error).__module__.startswith(solver):
                raise
            raise SolveError(f"The solver {solver} stopped: {error}") from None
        # A tie is broken only if that costs less than the gap.
        costs = self._coefficients(self.objective)
        rounding = 1e-10 * np.abs(costs) @ np.abs(tied)
        values = tied if costs @ tied - lower <= gap * abs(lower) + rounding else untied
        return self._solution(values, max(costs @ values - lower - rounding, 0), duals)

    def _options(self, solver: str, gap: float, time_limit_s: float | None) -> dict[str, object]:
        if solver != "highs":
            if time_limit_s and solver not in _TIME_LIMITS:
                raise InputError(f"A time limit cannot be passed to {solver}. Leave it out.")
            limit = {_TIME_LIMITS[solver]: int(np.ceil(time_limit_s))} if time_limit_s else {}
            return limit | ({"MIPGap": gap} if solver == "gurobi" else {})
        size = len(self.inputs.hours) * len(self.inputs.names("resources"))
        whole = (
            self.formulation.whole_projects or (self.inputs.yearly("assets", "unit_mw") > 0).any()
        )
        return {
            "io_api": "direct",
            "set_names": False,
            "output_flag": False,
            "solver": "choose" if whole else "simplex" if size < _SMALL else "hipo",
            "user_bound_scale": -round(np.log2(power_unit_mw(self.inputs))),
            "dual_feasibility_tolerance": 1e-9,
            "mip_rel_gap": gap / 2,
            "mip_abs_gap": 0.0,
            "time_limit": float(time_limit_s or np.inf),
        }

    def _inject(self, network: pypsa.Network, snapshots: object) -> None:
        self.model = network.model
        program = add_families(network, self.inputs)
        self.problem = problem = TwoStageProblem(self.case, program, self._build)
        self.request = request = make_request(problem, self.formulation, self.offsets)
        self._own = self._first = program.labels
        if not request.serves_nominal:
            # The network's own first stage is bound to serve the nominal future. This need not.
            self._first = self._copy(
                "first", problem.nominal, 1, (program.lower, program.upper), self._own
            )
        weights = np.array(request.stage_weights) / sum(request.stage_weights)
        self._add_first_stage(weights[0])
        if request.risk.has_tail and self.futures:
            self._worst = add_columns(self.model, "worst", np.array([-np.inf]), np.array([np.inf]))
            self.objective.append((self._worst, weights[1:]))
        for number, name in enumerate(self.futures):
            self._add_scenario(number, problem.scenario(name), weights[1])
        if request.prefers_nominal:
            usual = weights[1] * NOMINAL_TIE_WEIGHT * problem.nominal.costs[1]
            self.ties.append((self._own, usual / problem.price_unit_usd))
        self._set_objective([*self.objective, *self.ties])

    def _add_first_stage(self, weight: float) -> None:
        problem, request, labels = self.problem, self.request, self._first
        costs, cap = problem.nominal.costs[0], np.array([request.max_first_stage_cost])
        costs, cap = costs / problem.price_unit_usd, cap / problem.price_unit_usd
        self.objective.append((labels, weight * costs))
        self._add("build_limits", request.limit_rows, labels, *request.limits_mw.T)
        self._add("cost_cap", sparse.csr_array(costs[None]), labels, np.array([-np.inf]), cap)
        decisions = labels[list(problem.nominal.decisions.values())]
        self.ties.append((decisions, request.tie_charges))
        if (whole := request.units_mw > 0).any():
            counts = self.model.add_variables(
                0, coords=[pd.RangeIndex(whole.sum(), name="project")], name="units", integer=True
            )
            rows = sparse.hstack(
                [sparse.eye_array(whole.sum()), sparse.diags_array(-request.units_mw[whole])], "csr"
            )
            none = np.zeros(whole.sum())
            self._add("whole_units", rows, np.append(decisions[whole], counts.labels), none, none)

    def _copy(
        self,
        name: str,
        variant: Variant,
        stage: int,
        bounds: tuple[np.ndarray, np.ndarray],
        labels: np.ndarray,
    ) -> np.ndarray:
        """New columns for a stage, and its rows. `labels` are those of the other columns."""
        program, labels = variant.program, labels.copy()
        new = (variant.stage == stage) | (labels < 0)
        labels[new] = add_columns(self.model, name, bounds[0][new], bounds[1][new])
        rows = variant.row_stage == stage
        self._add(
            name, program.matrix[rows], labels, program.row_lower[rows], program.row_upper[rows]
        )
        return labels

    def _second_stage(self, number: int, scenario: Scenario) -> np.ndarray:
        if scenario.name == NOMINAL:
            return self._own
        variant, first = scenario.variant, self.problem.nominal.decisions
        lower, upper = scenario.bounds()
        # Of the first stage, the second sees only its decisions and its constants.
        labels = np.full(len(lower), self._first[0])
        seen = np.union1d(
            variant.program.matrix[variant.row_stage == 2].indices, np.flatnonzero(variant.costs[1])
        )
        seen = seen[variant.stage[seen] == 1]
        labels[seen], constants = -1, np.where(lower == upper, lower, 0)[seen]
        lower[seen] = upper[seen] = constants
        for name in variant.decisions.keys() & first.keys():
            labels[variant.decisions[name]] = self._first[first[name]]
        labels = self._copy(f"scenario_{number}", variant, 2, (lower, upper), labels)
        matrix, *limits = scenario.own_rows()
        self._add(f"limits_{number}", matrix, labels, *limits)
        return labels

    def _add_scenario(self, number: int, scenario: Scenario, weight: float) -> None:
        risk, unit = self.request.risk, self.problem.price_unit_usd
        labels = self._second_stage(number, scenario)
        columns, costs, tail_row = labels, scenario.costs / unit, None
        if risk.cost_budget:
            duals = self._add_adversary(number, scenario, labels)
            columns = np.append(labels, duals)
            costs = np.concatenate([costs, [risk.cost_budget], np.ones(len(duals) - 1)])
        share = weight * risk.probabilities.get(scenario.name, 1 / len(self.futures))
        if not risk.has_tail:
            self.objective.append((columns, share * costs))
        else:
            most = np.full(1, np.inf if risk.level else 0)
            beyond = add_columns(self.model, f"beyond_{number}", np.zeros(1), most)
            self.objective.append((beyond, np.array([weight * risk.tail_weight(scenario.name)])))
            self.ties.append((columns, SCENARIO_TIE_WEIGHT * share * costs))
            row = sparse.csr_array(np.append(-costs, [1, 1])[None])
            row = _relabeled(row, np.concatenate([columns, self._worst, beyond]))
            least = np.array([-risk.offsets.get(scenario.name, 0) / unit])
            tail_row = add_rows(self.model, f"tail_{number}", row, ">=", least)[0]
        self.copies.append(_Copy(scenario, labels, tail_row))

    def _add_adversary(self, number: int, scenario: Scenario, labels: np.ndarray) -> np.ndarray:
        """Returns the labels of p and then of each group's q."""
        chosen, groups = np.flatnonzero(scenario.open_costs), self.problem.cost_groups
        count = groups.max(initial=-1) + 2
        duals = add_columns(self.model, f"duals_{number}", np.zeros(count), np.full(count, np.inf))
        cover = np.eye(count)[groups[chosen] + 1] + np.eye(count)[0]
        extra = scenario.variant.deviations[chosen] / self.problem.price_unit_usd
        rows, none = sparse.hstack([-extra, sparse.csr_array(cover)], "csr"), np.zeros(len(chosen))
        self._add(f"adversary_{number}", rows, np.append(labels, duals), none, none + np.inf)
        return duals

    def _add(
        self,
        name: str,
        matrix: sparse.csr_array,
        labels: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> None:
        """`labels` stand for the matrix's columns."""
        matrix = _relabeled(matrix, labels)
        filled = np.diff(matrix.indptr) > 0
        below, above = filled & (lower > -np.inf), filled & (upper < np.inf) & (lower != upper)
        senses = np.append(np.where(lower == upper, "=", ">=")[below], ["<="] * above.sum())
        rows = sparse.vstack([matrix[below], matrix[above]], format="csr")
        add_rows(self.model, name, rows, senses, np.append(lower[below], upper[above]))

    def _labels(self) -> np.ndarray:
        """Of the solver's columns, in order. They have gaps."""
        return np.asarray(self.model.variables.label_index.vlabels)

    def _coefficients(self, terms: list[Terms]) -> np.ndarray:
        labels, costs = map(np.concatenate, zip(*terms, strict=True))
        return np.bincount(labels, costs, self._labels()[-1] + 1)

    def _set_objective(self, terms: list[Terms]) -> None:
        costs = self._coefficients(terms)
        labels = np.union1d(np.flatnonzero(costs), self._own[:1])
        self.model.add_objective(expression(self.model, labels, costs[labels]), overwrite=True)

    def _values(self) -> np.ndarray:
        values = np.zeros(self._labels()[-1] + 1)
        for _, variable in self.model.variables.items():
            values[np.ravel(variable.labels)] = np.ravel(variable.solution)
        return values

    def _untied(
        self, solver: str, options: dict[str, object]
    ) -> tuple[np.ndarray, float, np.ndarray | None]:
        """Without the ties' terms: the values, a lower bound, and the tail rows' duals if any."""
        model, linear = self.model, not self.request.units_mw.any()
        rows = [copy.tail_row for copy in self.copies if copy.tail_row is not None]
        if solver != "highs":
            self._set_objective(self.objective)
            _require_optimal(model.solve(solver_name=solver, **options)[1])
            tails = (model.constraints[f"tail_{number}"] for number in range(len(rows)))
            duals = np.array([tail.dual.item() for tail in tails]) if linear and rows else None
            return self._values(), float(model.objective.value), duals
        # From the solution in hand this takes a few pivots.
        highs, costs = model.solver_model, self._coefficients(self.objective)
        labels, values = self._labels(), np.zeros(len(costs))
        every = np.arange(len(labels), dtype=np.int32)
        require(highs.changeColsCost(len(labels), every, costs[labels]), "a cost")
        require(highs.setOptionValue("solver", "simplex" if linear else "choose"), "an option")
        require(highs.run(), "to run")
        status, found = highs.getModelStatus(), highs.getSolution()
        optimal = status == HighsModelStatus.kOptimal
        _require_optimal("optimal" if optimal else highs.modelStatusToString(status))
        values[labels] = found.col_value
        if not linear:
            return values, costs @ values - highs.getInfo().mip_gap * abs(costs @ values), None
        duals = np.array(found.row_dual)[np.isin(model.matrices.clabels, rows)] if rows else None
        return values, costs @ values, duals

    def _solution(self, values: np.ndarray, doubt: float, duals: np.ndarray | None) -> PlanSolution:
        """`doubt` is how far the LP's objective at these values is above its lower bound."""
        problem, risk = self.problem, self.request.risk
        costs, extras = {}, {}
        for copy in self.copies:
            scenario, own = copy.scenario, values[copy.labels]
            extra = extras[scenario.name] = scenario.variant.deviations @ own
            groups = np.where(scenario.open_costs, problem.cost_groups, -1)
            costs[scenario.name] = (
                scenario.costs @ own + spend(risk.cost_budget, extra, groups) @ extra
            )
        net = {future: cost - risk.offsets.get(future, 0) for future, cost in costs.items()}
        shares = risk.weights(net)
        if duals is not None and duals.any():
            shares = dict(zip(costs, np.abs(duals) / np.abs(duals).sum(), strict=True))
        # One that does not bind may not be at its own optimum, so only binding ones are told.
        binding = {f: (float(w), float(costs[f]), extras[f]) for f, w in shares.items() if w > 1e-6}
        first = float(problem.nominal.costs[0] @ values[self._first])
        weights = self.request.stage_weights if costs else (1.0, 0.0)
        objective = weights[0] * first + weights[1] * risk.value(net)
        rank = net if risk.probabilities else {f: round(own[0], 6) for f, own in binding.items()}
        return PlanSolution(
            values=values[self._first],
            first_stage_lower_bound=first,
            objective=objective,
            lower_bound=objective - doubt * problem.price_unit_usd * sum(weights),
            second_stage_cost=risk.value(net) if costs else None,
            binding=binding,
            worst=max(binding, key=lambda future: (rank[future], future), default=NOMINAL),
        )


def _require_optimal(condition: str) -> None:
    if "infeasible" in condition.lower() or "unbounded" in condition.lower():
        raise Infeasible
    if condition != "optimal":
        raise SolveError(
            f"The solver stopped with '{condition}', which gives no plan. Allow more time, "
            "or use the decomposed method."
        )


def _relabeled(matrix: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    shape = matrix.shape[0], labels.max(initial=0) + 1
    found = sparse.csr_array(
        (matrix.data.copy(), labels[matrix.indices], matrix.indptr), shape=shape
    )
    found.eliminate_zeros()
    return found
