"""Which hours make a block, and what passes from one block to the next.

A *state* is an hourly column that a later block's rows look back at: the level of a store, the
output that a ramp starts from, a start that must still be online. The master holds every state.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust.model.inputs import Inputs
from robust.model.program import ANNUAL
from robust.solve.variant import row_max

# In rows of the hours table. Longer blocks are slower to solve, and shorter ones have more states.
_LENGTH = 48
# A period up to this long is left whole, if the year has several.
_WEEK, _SEVERAL = 168, 4
# A row that looks at more of other blocks' columns than this is shared out like an annual one.
_LONGEST_MEMORY = 60


def block_of_hour(inputs: Inputs) -> np.ndarray:
    """A day is a block. A long one is cut up, and days that storage runs through are joined."""
    period, year = inputs.hours["day_number"].to_numpy(), inputs.year_of_hour
    steps, place = np.bincount(period)[period], np.arange(len(period))
    whole = (steps <= _WEEK) & (np.bincount(year)[year] >= _SEVERAL * steps)
    pieces = np.where(whole, 1, np.maximum(steps // _LENGTH, 1))
    piece = (place - np.searchsorted(period, period)) * pieces // steps
    opens = (np.diff(period, prepend=-1) != 0) | (np.diff(piece, prepend=0) != 0)
    if {"horizon_cycle", "horizon_start"} & set(inputs.fixed("resources", "boundary")):
        stretch = (place - inputs.first_hours[year]) // _LENGTH + len(period) * year
        opens[opens] = (np.diff(stretch[opens], prepend=-1) != 0) | (steps > _LENGTH)[opens]
    return np.cumsum(opens) - 1


@dataclass(frozen=True)
class Partition:
    """The block of each column and row, or ANNUAL for the master's."""

    columns: np.ndarray
    rows: np.ndarray
    states: np.ndarray
    # The master's rows that take in blocks' totals, and blocks' rows that it can check itself.
    coupled: np.ndarray
    on_states: np.ndarray


def partition(matrix: sparse.csr_array, block: np.ndarray, annual: np.ndarray) -> Partition:
    """`block` is each column's. The `annual` rows stay the master's, whatever they hold."""
    last = row_max(matrix, block, ANNUAL)
    first = -row_max(matrix, np.where(block == ANNUAL, -(2**30), -block), 0)
    # A row belongs to its latest hour, which is in the first block if it wraps around.
    owner = np.where(last - first > 1, first, last)
    crossing = np.flatnonzero((last != ANNUAL) & (first != last) & ~annual)
    row, column = matrix[crossing].tocoo().coords
    foreign = (block[column] != ANNUAL) & (block[column] != owner[crossing][row])
    short = np.bincount(row[foreign], minlength=len(crossing)) <= _LONGEST_MEMORY
    states = np.unique(column[foreign & short[row]])
    owner[annual], owner[crossing[~short]] = ANNUAL, ANNUAL
    seen = row_max(matrix, np.isin(np.arange(len(block)), states), 0) > 0
    coupled = np.flatnonzero((owner == ANNUAL) & (last != ANNUAL))
    return Partition(block, owner, states, coupled, np.flatnonzero(seen & (owner != ANNUAL)))
