"""Cutting one stage into the master's rows and a block of hours for each subproblem.

A *point* is a vector over a stage's columns in the master: the variables that link the two stages,
its annual columns, and for each block its *totals* and its cost. A total is a block's part of an
annual row (its emissions, say) or of a cost that an uncertainty moves (its gas bill), or
a state that it hands on to the next block.
"""

from functools import cached_property
from itertools import count

import numpy as np
from scipy import sparse

from robust.model.program import ABSENT, ANNUAL
from robust.solve.benders.blocks import Block, Linear, Rows
from robust.solve.benders.coupling import Coupling
from robust.solve.benders.presolve import Presolved, presolve
from robust.solve.benders.time_blocks import Partition, block_of_hour, partition
from robust.solve.problem import TwoStageProblem
from robust.solve.variant import Variant

_IDS = count()

_LONGEST_CHAIN = 8


class Stage:
    """Quantities are in the problem's power unit and money in its money unit.

    A stage that is `whole` has no blocks: the master holds all its hours.
    """

    def __init__(
        self, problem: TwoStageProblem, variant: Variant, number: int, whole: bool
    ) -> None:
        self.number, self.unit_mw = number, problem.power_unit_mw
        # Of a unit of energy in one hour.
        self.usual_price = 100 / np.bincount(variant.inputs.year_of_hour).mean()
        self.id, self.program = next(_IDS), variant.program
        links = np.array(
            [variant.decisions.get(name, ABSENT) for name in problem.nominal.decisions], dtype=int
        )
        self.presolved = lp = presolve(variant, number, links[links != ABSENT], self.unit_mw)
        of_hour = np.append(block_of_hour(variant.inputs), ANNUAL)
        block = of_hour[np.where(whole, ANNUAL, variant.program.hour[lp.columns])]
        # An annual row stays the master's even if the year has only one block.
        parts = partition(lp.matrix, block, np.isin(lp.rows, list(variant.program.row_names())))
        annual = np.flatnonzero(parts.rows == ANNUAL)
        # The master's rows that take in blocks' totals.
        self.coupled = np.searchsorted(annual, parts.coupled)

        hourly = sparse.diags_array((block != ANNUAL).astype(float))
        self.row_numbers, self.row_scales = lp.rows[annual], np.ones(len(annual))
        in_hours = sparse.csr_array(lp.matrix[annual[self.coupled]] @ hourly)
        self.row_scales[self.coupled] = 1 / _largest(in_hours)
        deviations = variant.deviations * (number == 2) / problem.price_unit_usd
        bills, bill_of = _distinct_rows(sparse.csr_array(deviations @ lp.expand @ hourly))
        scaled_rows = sparse.diags_array(self.row_scales[self.coupled]) @ in_hours
        states = sparse.eye_array(len(block), format="csr")[parts.states]
        totals = sparse.vstack([scaled_rows, bills, states], format="csc")
        self.state_kinds = totals.shape[0] - len(parts.states) + np.arange(len(parts.states))
        totals.eliminate_zeros()
        costs = variant.costs[number - 1] / problem.price_unit_usd
        self._lay_out(links, parts, totals, costs @ lp.expand)

        shared = len(self.coupled)
        sums = sparse.csr_array(
            (np.ones(shared), (self.coupled, np.arange(shared))), (len(annual), totals.shape[0])
        )
        scales = self.row_scales
        matrix = (
            sparse.diags_array(scales) @ lp.matrix[annual] @ self._place + sums @ self._total_sums
        )
        on_states = self._rows_on_states(parts, states)
        self.rows = Rows(
            sparse.vstack([matrix, on_states.matrix], "csr"),
            np.append(lp.row_lower[annual] * scales, on_states.lower),
            np.append(lp.row_upper[annual] * scales, on_states.upper),
        )
        self.is_stored = np.isin(lp.columns[parts.states], variant.program.variables["level"])
        self.cost, self.cost_constant = costs @ lp.expand @ self._place, float(costs @ lp.constant)
        self.cost[[block.theta for block in self.blocks]] = 1
        # Kinds of total by uncertainties: what each at its stated size adds to a total's price.
        self.total_prices = np.pad(bill_of.T, ((shared, len(parts.states)), (0, 0)))
        on_totals, annually = (
            sparse.csr_array(self.total_prices.T) @ self._total_sums,
            self.linear(deviations),
        )
        self.deviations = Linear(sparse.csr_array(annually.matrix + on_totals), annually.constant)
        self.limits = self.linear(variant.limit_rows)
        # Which of the variant's levers are this stage's, and their columns in a point.
        self.levers = np.flatnonzero(variant.stage[variant.levers["column"]] == number)
        self.lever_records = own = variant.levers[self.levers]
        self.lever_columns, self.lever_times = (self.positions(own[c]) for c in ("column", "times"))
        slacks = [
            variant.program.variables[s["variable"]].ravel()
            for s in variant.program.slacks
            if not s["hourly"]
        ]
        self.slack_columns = self.positions(np.concatenate([np.empty(0, dtype=int), *slacks]))

    def _rows_on_states(self, parts: Partition, states: sparse.csr_array) -> Rows:
        """Blocks' rows, loosened by the columns that the master cannot see. They keep it from
        proposing states that no block could reach or start from.
        """
        lp, rows = self.presolved, parts.on_states
        hidden = sparse.diags_array(1.0 * (parts.columns != ANNUAL)) - states.T @ states
        unseen = sparse.csr_array(lp.matrix[rows] @ hidden)
        unseen.eliminate_zeros()
        place = self._place + states.T @ self._total_sums[self.state_kinds]
        lower, upper = (
            lp.row_lower[rows] + _least(-unseen, lp),
            lp.row_upper[rows] - _least(unseen, lp),
        )
        loosened = Rows(sparse.csr_array(lp.matrix[rows] @ place), lower, upper)
        return loosened[np.isfinite(lower) | np.isfinite(upper)]

    def _lay_out(
        self,
        links: np.ndarray,
        parts: Partition,
        totals: sparse.csc_array,
        costs: np.ndarray,
    ) -> None:
        lp, block = self.presolved, parts.columns
        position = np.full(len(block), ABSENT)
        position[np.searchsorted(lp.columns, links[links != ABSENT])] = np.flatnonzero(
            links != ABSENT
        )
        own = np.flatnonzero((block == ANNUAL) & (position == ABSENT))
        position[own] = len(links) + np.arange(len(own))
        self.states = len(links) + len(own) + np.arange(len(parts.states))
        self.link_count, self.width = len(links), len(links) + len(own) + len(parts.states)
        seen = position.copy()
        seen[parts.states] = self.states
        numbers = np.unique(block[block != ANNUAL])
        self.blocks: list[Block] = []
        for columns, rows in zip(
            _grouped(block, numbers), _grouped(parts.rows, numbers), strict=True
        ):
            self.blocks.append(self._block(columns, rows, totals, costs, seen))
            self.width = self.blocks[-1].theta + 1
        placed = np.flatnonzero(position != ABSENT)
        self.lower, self.upper = np.full(self.width, -np.inf), np.full(self.width, np.inf)
        self.lower[position[placed]], self.upper[position[placed]] = (
            lp.lower[placed],
            lp.upper[placed],
        )
        for each in self.blocks:
            rows = sparse.vstack([each.total_matrix, each.cost[None]], "csr")
            self.lower[each.cut_columns[len(each.links) :]] = _least(rows, each)
        self.upper[self.states] = lp.upper[parts.states]
        # The program's column at each position, and the other way round.
        self.columns = np.full(self.width, ABSENT)
        self.columns[position[placed]] = lp.columns[placed]
        self._position = np.full(lp.expand.shape[0] + 1, ABSENT)
        self._position[lp.columns] = position
        shape = len(block), self.width
        self._place = sparse.csr_array((np.ones(len(placed)), (placed, position[placed])), shape)
        kinds, places = (
            np.concatenate([np.empty(0, dtype=int), *parts])
            for parts in ([b.total_kinds for b in self.blocks], [b.totals for b in self.blocks])
        )
        shape = totals.shape[0], self.width
        self._total_sums = sparse.csr_array((np.ones(len(kinds)), (kinds, places)), shape)

    def _block(
        self,
        columns: np.ndarray,
        rows: np.ndarray,
        totals: sparse.csc_array,
        costs: np.ndarray,
        position: np.ndarray,
    ) -> Block:
        lp = self.presolved
        part = lp.matrix[rows]
        links = np.setdiff1d(part.indices[position[part.indices] != ABSENT], columns)
        own_totals = sparse.csr_array(totals[:, columns])
        kinds = np.flatnonzero(np.diff(own_totals.indptr))
        # Its states have their places already, and are its last kinds of total.
        states = position[columns][position[columns] != ABSENT]
        theta = self.width + len(kinds) - len(states)
        return Block(
            columns=columns,
            cost=costs[columns],
            lower=lp.lower[columns],
            upper=lp.upper[columns],
            matrix=_columns(part, columns),
            link_matrix=_columns(part, links),
            row_lower=lp.row_lower[rows],
            row_upper=lp.row_upper[rows],
            total_matrix=own_totals[kinds],
            total_kinds=kinds,
            links=position[links],
            totals=np.append(np.arange(self.width, theta), states),
            state_count=len(states),
            theta=theta,
        )

    def linear(self, rows: sparse.csr_array) -> Linear:
        """Functions of the program's annual columns, as functions of a point."""
        lp = self.presolved
        return Linear(sparse.csr_array(rows @ lp.expand @ self._place), rows @ lp.constant)

    def positions(self, columns: np.ndarray) -> np.ndarray:
        """Where the program's columns stand in a point, or ABSENT."""
        return self._position[columns]

    def values(self, point: np.ndarray, operation: list[np.ndarray]) -> np.ndarray:
        """All the program's columns, in its own units. The other stage's choices are zero."""
        values, lp = self._place @ point, self.presolved
        for block, own in zip(self.blocks, operation, strict=True):
            values[block.columns] = own
        return (lp.expand @ values + lp.constant) * self.unit_mw

    def seen_by_blocks(self, states: bool) -> np.ndarray:
        seen = np.concatenate([np.empty(0, dtype=int), *(block.links for block in self.blocks)])
        return np.setdiff1d(seen, [] if states else self.states)

    @cached_property
    def _follows(self) -> sparse.csr_array:
        """Blocks by those whose states they start from."""
        writer = np.full(self.width, ABSENT)
        for number, block in enumerate(self.blocks):
            writer[block.states] = number
        before = [np.setdiff1d(writer[block.links], [ABSENT]) for block in self.blocks]
        starts, columns = np.cumsum([0, *map(len, before)]), np.concatenate([writer[:0], *before])
        return sparse.csr_array((np.ones(len(columns)), columns, starts), (len(before),) * 2)

    @cached_property
    def chains(self) -> list[list[int]]:
        """Runs of blocks that follow one another, short enough for several to run side by side."""
        runs = np.split(
            np.arange(len(self.blocks)), np.flatnonzero(self._follows.diagonal(-1) == 0) + 1
        )
        parts = (np.array_split(run, -(-len(run) // _LONGEST_CHAIN)) for run in runs if len(run))
        return [chain.tolist() for chains in parts for chain in chains]

    def first_of(self, waiting: np.ndarray) -> list[list[int]]:
        """As chains of one: the waiting blocks that follow none of the others, or else any one."""
        ready = np.flatnonzero(waiting & (self._follows @ waiting == 0))
        return (ready if len(ready) else np.flatnonzero(waiting)[:1])[:, None].tolist()

    @cached_property
    def coupling(self) -> Coupling:
        return Coupling(
            self.rows[self.coupled], len(self.total_prices), self.slack_columns, self.cost
        )


def _grouped(values: np.ndarray, numbers: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(values, kind="stable")
    starts, ends = (np.searchsorted(values[order], numbers, side) for side in ("left", "right"))
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]


def _columns(matrix: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    """`matrix[:, columns]` for sorted columns, in time that does not grow with the width."""
    entries = matrix.tocoo()
    row, column = entries.coords
    kept = np.isin(column, columns)
    place = row[kept], np.searchsorted(columns, column[kept])
    return sparse.csr_array((entries.data[kept], place), shape=(matrix.shape[0], len(columns)))


def _largest(matrix: sparse.csr_array) -> np.ndarray:
    return abs(matrix).max(axis=1).toarray() if matrix.shape[1] else np.ones(matrix.shape[0])


def _distinct_rows(matrix: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Rows whose largest entry is 1, none a multiple of another, and `matrix` in terms of them."""
    matrix.eliminate_zeros()
    matrix.sort_indices()
    first: dict[bytes, int] = {}
    factors = np.zeros((matrix.shape[0],) * 2)
    for row in np.flatnonzero(np.diff(matrix.indptr)).tolist():
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        size = np.abs(matrix.data[span]).max() * np.sign(matrix.data[span][0])
        shape = (matrix.data[span] / size).round(12).tobytes()
        factors[row, first.setdefault(matrix.indices[span].tobytes() + shape, row)] = size
    kept = np.array(list(first.values()), dtype=int)
    return sparse.diags_array(1 / factors[kept, kept]) @ matrix[kept], factors[:, kept]


def _least(rows: sparse.csr_array, block: Block | Presolved) -> np.ndarray:
    """A floor under each row, from the columns' own bounds."""
    ends = np.where(rows.data > 0, block.lower[rows.indices], block.upper[rows.indices]) * rows.data
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    return np.bincount(row, ends, rows.shape[0])
