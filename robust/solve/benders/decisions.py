"""All that the second stage inherits from the first, under names that outlast a solve."""

from collections.abc import Mapping

import numpy as np

from robust.model.program import ABSENT, ANNUAL
from robust.solve.benders.blocks import Split
from robust.solve.problem import Problem


def decisions_of(problem: Problem, solution: np.ndarray) -> dict[str, float]:
    """Builds, capacity kept, stored energy handed on, and what is used of cumulative caps."""
    program = problem.program
    decided = {name: float(solution[column]) for name, column in problem.decision_columns.items()}
    early = np.where((problem.stage == 1) & (program.block != ANNUAL), solution, 0)
    for name, row in _cumulative_rows(problem).items():
        decided[name] = float((program.matrix[[row]] @ early)[0])
    return {
        name: value for name, value in decided.items() if abs(value) > 1e-9 * problem.power_unit_mw
    }


def first_point(split: Split, decisions: Mapping[str, float]) -> np.ndarray:
    problem = split.problem
    solution = np.zeros(len(problem.stage))
    for name, column in problem.decision_columns.items():
        solution[column] = decisions.get(name, 0.0)
    point = split.annual_point(solution)
    rows, kinds = split.coupling_rows[2]
    kind_of = dict(zip(split.row_numbers[2][rows].tolist(), kinds.tolist(), strict=True))
    for name, row in _cumulative_rows(problem).items():
        days = (day for day in split.days if day.stage == 1)
        totals = [
            total
            for day in days
            for total in day.totals[day.total_kinds == kind_of.get(row, ABSENT)]
        ]
        point[totals[:1]] = decisions.get(name, 0.0) / problem.power_unit_mw
    return point


def _cumulative_rows(problem: Problem) -> dict[str, int]:
    """Second-stage caps, which alone may count first-stage hours."""
    caps = (family for family in problem.program.families if family["name"] == "co2_cap")
    return {
        f"co2_cap|{problem.inputs.years[year]}|{name}": row
        for family in caps
        for row, name, year in family["rows"]
        if problem.inputs.stage[year] == 2
    }
