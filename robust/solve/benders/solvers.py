"""The subproblems that one machine keeps loaded, and the orders that they are given."""

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from robust.solve.benders.blocks import Block
from robust.solve.benders.subproblem import BlockResult, Subproblem
from robust.solve.lp import WATCH_EVERY_S

# In columns. Threads slow smaller blocks down.
_THREADED_BLOCK = 600
_MOST_STAGES = 6


@dataclass(frozen=True)
class Order:
    """Blocks to run at a point. Those of a chain run in turn, each from the states that the one
    before it really reached.
    """

    # The stage's number, which form of it, and which of the masters' copies of that.
    stage: int
    form: int
    copy: int
    chains: Sequence[Sequence[int]]
    point: np.ndarray
    # The point as the master gave it, whose totals are what the blocks aim for.
    aims: np.ndarray
    prices: tuple[np.ndarray, np.ndarray]


class BlockRun(NamedTuple):
    number: int
    links: np.ndarray
    result: BlockResult


class Solvers(Protocol):
    def run(
        self, order: Order, blocks: Mapping[int, Block], watch: Callable[[], None]
    ) -> list[BlockRun]: ...


class _Stopped(Exception):
    pass


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count)


class LocalSolvers:
    """All copies of a stage share one HiGHS object for each block, which is most of the memory."""

    def __init__(self, threads: int = 1) -> None:
        self._thread_count, self._stop = threads, threading.Event()
        self._loaded: dict[int, dict[int, Subproblem]] = {}
        # By stage and block: the subproblem last solved, whose basis a new one starts from.
        self._latest: dict[tuple[int, int], Subproblem] = {}

    def holds(self, order: Order) -> bool:
        loaded = self._loaded.get(order.form, {})
        return all(number in loaded for chain in order.chains for number in chain)

    def run(
        self, order: Order, blocks: Mapping[int, Block], watch: Callable[[], None]
    ) -> list[BlockRun]:
        """`blocks` need hold only those that are not loaded."""
        loaded = self._loaded[order.form] = self._loaded.pop(order.form, {})
        if len(self._loaded) > _MOST_STAGES:
            del self._loaded[next(iter(self._loaded))]

        def run_chain(chain: Sequence[int]) -> list[BlockRun]:
            point, runs = order.point.copy(), []
            for number in chain:
                self._check()
                if number not in loaded:
                    like = self._latest.get((order.stage, number))
                    loaded[number] = Subproblem(blocks[number], like, self._check)
                own = self._latest[order.stage, number] = loaded[number]
                block, links = own.block, point[own.block.links]
                result = own.solve(order.copy, links, order.aims[block.totals], *order.prices)
                if result.values is not None:
                    point[block.totals] = block.total_matrix @ result.values
                runs.append(BlockRun(number, links, result))
            return runs

        first = order.chains[0][0]
        if len((loaded[first].block if first in loaded else blocks[first]).cost) < _THREADED_BLOCK:
            return [run for chain in order.chains for run in run_chain(chain)]
        running = [_threads(self._thread_count).submit(run_chain, chain) for chain in order.chains]
        try:
            while wait(running, WATCH_EVERY_S).not_done:
                watch()
        finally:
            self._stop.set()
            wait(running)
            self._stop.clear()
        return [run for chain in running for run in chain.result()]

    def _check(self) -> None:
        if self._stop.is_set():
            raise _Stopped
