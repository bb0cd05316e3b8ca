"""Linear expressions and scipy's HiGHS. Anything hourly is a column vector, one row an hour."""

from math import inf

import numpy as np
from scipy.optimize import milp
from scipy.sparse import coo_array, vstack

INFEASIBLE, UNBOUNDED = inf, -inf


class Linear:
    """Terms `(coefficients, columns)` and a constant. Comparing two gives a row for `hold`."""

    __array_ufunc__ = None

    def __init__(self, terms=(), constant=0.0):
        self.terms, self.constant = list(terms), constant

    def __add__(self, other):
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + other)
        return Linear(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor):
        return Linear([(factor * a, x) for a, x in self.terms], self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other):
        return self + -1.0 * other

    def __le__(self, other):
        return self - other, False

    def __ge__(self, other):
        return -1.0 * self + other, False

    def __eq__(self, other):
        return self - other, True

    def __getitem__(self, hours):
        def taken(part):
            return part[hours] if np.ndim(part) else part

        return Linear([(taken(a), taken(x)) for a, x in self.terms], taken(self.constant))

    def over_hours(self):
        """The sum of an expression that has been multiplied by hourly weights."""
        terms = [(np.transpose(a), np.transpose(x)) for a, x in self.terms]
        return Linear(terms, np.sum(self.constant))

    def value(self, solution):
        return float(self.constant + sum(np.sum(a * solution[x]) for a, x in self.terms))


ZERO = Linear()


def total(parts):
    return sum(parts, ZERO)


class Rows:
    """Some rows over columns whose bounds are shared with other `Rows`."""

    def __init__(self, bounds):
        self.bounds, self._entries, self._lower, self._upper = bounds, [], [], []

    def variable(self, hours=None, low=0.0, high=inf):
        first = len(self.bounds)
        self.bounds += [(low, high)] * (hours or 1)
        return Linear([(1.0, np.arange(first, first + hours)[:, None] if hours else first)])

    def hold(self, row, where=True):
        excess, is_equality = row
        limit = np.where(where, -excess.constant, inf).ravel()
        parts = [part for term in excess.terms for part in term if isinstance(part, np.ndarray)]
        count = max([len(limit), *(len(part) for part in parts if part.ndim)])
        numbers = len(self._upper) + np.arange(count)[:, None]
        for a, x in excess.terms:
            entries = np.empty((3, *np.broadcast(a, x, numbers).shape))
            entries[0], entries[1], entries[2] = a, numbers, x
            self._entries.append(entries.reshape(3, -1))
        limits = limit.tolist() * (count // len(limit))
        self._upper += limits
        self._lower += [end if is_equality and end < inf else -inf for end in limits]

    def arrays(self):
        self._entries = [np.hstack([np.empty((3, 0)), *self._entries])]
        values, *places = self._entries[0]
        shape = len(self._upper), len(self.bounds)
        return coo_array((values, np.array(places, dtype=int)), shape), self._lower, self._upper


def minimize(objective, parts, trials=({},)):
    """The least value over `trials`, which each give some columns other bounds, and its point."""
    matrices, lower, upper = zip(*(part.arrays() for part in parts), strict=True)
    rows = vstack(matrices, "csc"), np.concatenate(lower), np.concatenate(upper)
    goal = Rows(parts[0].bounds)
    goal.hold(objective <= 0)
    costs, best = goal.arrays()[0].toarray()[0], (INFEASIBLE, None)
    for trial in trials:
        bounds = np.array(goal.bounds)
        for column, ends in trial.items():
            bounds[column] = ends
        found = milp(costs, constraints=rows, bounds=tuple(bounds.T))
        if found.status != 0:
            # Presolve cannot always tell the two verdicts apart.
            if milp(0 * costs, constraints=rows, bounds=tuple(bounds.T)).status == 2:
                continue
            options = {"presolve": False}
            found = milp(costs, constraints=rows, bounds=tuple(bounds.T), options=options)
            if found.status == 3:
                return UNBOUNDED, None
        assert found.status == 0, found.message
        if found.fun + objective.constant < best[0]:
            best = float(found.fun + objective.constant), found.x
    return best
