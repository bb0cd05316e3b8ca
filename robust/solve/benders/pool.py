"""What the masters of one solve share: the stages, their subproblems and all cuts found."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from robust.solve.benders.blocks import Block, Stage
from robust.solve.benders.compact import CompactBlock
from robust.solve.benders.cuts import Cuts, range_cuts
from robust.solve.benders.subproblem import BlockResult, Subproblem
from robust.solve.problem import TwoStageProblem
from robust.solve.variant import Variant

# In columns. Up to this size the master is quicker holding the hours itself than learning cuts.
SMALL_MODEL = 10_000
# Threads slow smaller blocks down.
_THREADED_BLOCK = 600
_ENOUGH_CUTS = 20
# Each block's values at one point.
Operation = list[np.ndarray]


def is_small(problem: TwoStageProblem) -> bool:
    return len(problem.nominal.stage) < SMALL_MODEL


def is_best_whole(problem: TwoStageProblem) -> bool:
    """Cuts gain nothing on a small case, or on one whose years are each a single block."""
    inputs = problem.inputs
    joined = set(inputs.fixed("resources", "boundary")) - {"day_cycle", "day_start"}
    return is_small(problem) or bool(joined) or inputs.hours["day_number"].max() < len(inputs.years)


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count)


class Pool:
    """`watch` is called between solves, and during long ones. It stops them by raising."""

    def __init__(
        self,
        problem: TwoStageProblem,
        cuts: Cuts,
        whole: bool,
        threads: int,
        watch: Callable[[], None],
    ) -> None:
        self.problem, self.whole, self.watch, self._thread_count = problem, whole, watch, threads
        self.cuts = dict(cuts)
        # The subproblem last solved for each block, whose basis a new one starts from.
        self._latest: dict[tuple[int, int], Subproblem] = {}

    def stage(self, variant: Variant, number: int) -> Stage:
        if (key := (Stage, number, self.whole)) not in variant.forms:
            variant.forms[key] = Stage(self.problem, variant, number, self.whole)
        return variant.forms[key]

    def knows(self, stage: Stage) -> bool:
        """Whether each block has enough cuts under its cost to say much of it."""
        return all(self.cuts_of(block)[:, -2].sum() >= _ENOUGH_CUTS for block in stage.blocks)

    def cuts_of(self, block: Block) -> np.ndarray:
        if block.key not in self.cuts:
            self.cuts[block.key] = range_cuts(block)
        return self.cuts[block.key]

    def subproblems(self, stage: Stage) -> list[Subproblem]:
        if not stage.compact_blocks:
            stage.compact_blocks = [CompactBlock(block) for block in stage.blocks]
        found = []
        for number, compact in enumerate(stage.compact_blocks):
            like = self._latest.get((stage.number, number))
            fits = like and like.compact.matrix.shape == compact.matrix.shape
            found.append(Subproblem(compact, like if fits else None))
        return found

    def run(
        self,
        stage: Stage,
        subproblems: list[Subproblem],
        point: np.ndarray,
        prices: tuple[np.ndarray, np.ndarray],
    ) -> Operation | None:
        """Add the blocks' cuts to the pool, and write their true costs and totals into the point.

        None if a block cannot run at this point.
        """

        def solve(subproblem: Subproblem) -> BlockResult:
            return subproblem.solve(point, *prices)

        large = any(len(block.columns) > _THREADED_BLOCK for block in stage.blocks)
        each = _threads(self._thread_count).map if large and self._thread_count > 1 else map
        operation = []
        for number, result in enumerate(list(each(solve, subproblems))):
            block, self._latest[stage.number, number] = stage.blocks[number], subproblems[number]
            self.cuts[block.key] = np.vstack([self.cuts_of(block), result.cut])
            if result.values is not None:
                operation.append(result.values)
                point[block.theta] = block.cost @ result.values
                point[block.totals] = block.total_matrix @ result.values
        self.watch()
        return operation if len(operation) == len(subproblems) else None
