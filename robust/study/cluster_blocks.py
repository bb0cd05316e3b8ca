"""One plan's blocks on Dask workers, which keep them loaded from round to round."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from uuid import uuid4

from distributed import Future, KilledWorker, fire_and_forget, get_worker

from robust.errors import SolveError
from robust.solve.benders.blocks import Block
from robust.solve.benders.solvers import BlockRun, LocalSolvers, Order
from robust.solve.lp import WATCH_EVERY_S
from robust.study.cluster import KEEP_DYING, Cluster, answer

# How often one block may lose its worker before it is taken to be the cause.
_MOST_LOSSES = 4
# A worker unloads the blocks of a solve that has sent no word for this long.
_FORGOTTEN_S = 1_800
# On a worker, by solve and the worker's address: when it last heard, and what it holds.
_HELD: dict[tuple[str, str], tuple[float, LocalSolvers]] = {}


class ClusterSolvers:
    """A block stays with one worker. If that is lost it goes to another, and starts from cold."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._name = cluster, uuid4().hex
        # By stage and block.
        self._homes: dict[tuple[int, int], str] = {}
        cluster.farewells.append(self._unload)

    def run(
        self, order: Order, blocks: Mapping[int, Block], watch: Callable[[], None]
    ) -> list[BlockRun]:
        left, runs = list(order.chains), []
        running: dict[str, tuple[Order, Future]] = {}
        losses: Counter[int] = Counter()
        while left or running:
            workers = self._cluster.workers()
            if workers and not running:
                for worker, chains in self._share_out(order.stage, left, workers).items():
                    own = replace(order, chains=chains)
                    running[worker] = own, self._send(own, {}, worker)
                left = []
            for worker, (own, future) in list(running.items()):
                try:
                    if worker not in workers:
                        raise ProcessLookupError
                    with suppress(TimeoutError):
                        if (found := answer(future, WATCH_EVERY_S / len(running))) is None:
                            wanted = {n: blocks[n] for chain in own.chains for n in chain}
                            running[worker] = own, self._send(own, wanted, worker)
                        else:
                            runs += found
                            del running[worker]
                except (KilledWorker, ProcessLookupError):
                    future.cancel()
                    left += running.pop(worker)[0].chains
                    losses.update(chain[0] for chain in own.chains)
            if max(losses.values(), default=0) >= _MOST_LOSSES:
                raise SolveError(KEEP_DYING)
            if left or running:
                watch()
                time.sleep(0 if workers else WATCH_EVERY_S)
        return sorted(runs, key=lambda run: run.number)

    def _share_out(
        self, stage: int, chains: list[Sequence[int]], workers: dict[str, int]
    ) -> dict[str, list[Sequence[int]]]:
        """A chain with no home goes to the worker that has the fewest blocks for each thread."""
        self._homes = {block: home for block, home in self._homes.items() if home in workers}
        held = Counter(home for (own, _), home in self._homes.items() if own == stage)
        shares = defaultdict(list)
        for chain in chains:
            if not (home := self._homes.get((stage, chain[0]))):
                home = min(sorted(workers), key=lambda worker: held[worker] / workers[worker])
                self._homes |= {(stage, number): home for number in chain}
                held[home] += len(chain)
            shares[home].append(chain)
        return shares

    def _send(self, order: Order, blocks: dict[int, Block], worker: str) -> Future:
        return self._cluster.submit(_run, self._name, (order, blocks), worker)

    def _unload(self) -> None:
        for worker in set(self._homes.values()) & set(self._cluster.client.nthreads()):
            fire_and_forget(self._cluster.submit(_run, self._name, None, worker))


def _run(name: str, request: tuple[Order, dict[int, Block]] | None) -> list[BlockRun] | None:
    """On a worker. None if it needs the blocks. With no request, it unloads them."""
    worker, now = get_worker(), time.monotonic()
    _, solvers = _HELD.pop((name, worker.address), (now, LocalSolvers(worker.state.nthreads)))
    for key in [key for key, (heard, _) in list(_HELD.items()) if now - heard > _FORGOTTEN_S]:
        _HELD.pop(key, None)
    if request is None:
        return None
    try:
        order, blocks = request
        return solvers.run(order, blocks, lambda: None) if blocks or solvers.holds(order) else None
    finally:
        _HELD[name, worker.address] = time.monotonic(), solvers
