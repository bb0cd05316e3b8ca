"""The variables and rows that PyPSA has written, and which of the rows the families keep.

PyPSA limits dispatch by `per unit * p_nom`, with one p_nom for a component's whole life. Where a
family asks for the same limit, PyPSA's row stays, with the family's capacity for that hour in the
place of p_nom. Rows that no family asks for are taken out, and so is p_nom.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from linopy import Constraint, Model

from robust.model.program import ABSENT

DISPATCH = (
    "Generator-p", "Link-p", "Line-s", "Store-p", "Store-e",
    "StorageUnit-p_dispatch", "StorageUnit-p_store", "StorageUnit-state_of_charge",
)  # fmt: skip
# The constraints that families can keep rows of. Each row's first term is the variable it is for.
_SENSE_OF = {
    **{variable.replace("-", "-ext-") + "-lower": ">=" for variable in DISPATCH},
    **{variable.replace("-", "-ext-") + "-upper": "<=" for variable in DISPATCH},
    "StorageUnit-energy_balance": "=",
    "Store-energy_balance": "=",
}
_ALWAYS_KEPT = "nodal_balance"


@dataclass
class _Offer:
    """PyPSA's rows of one sense, by the column that each is for."""

    label: np.ndarray
    per_unit: np.ndarray
    # What the families have asked for.
    family: np.ndarray
    capacity: np.ndarray


class PypsaRows:
    def __init__(self, model: Model) -> None:
        self.model = model
        names = [name for name in model.constraints if not name.endswith(_ALWAYS_KEPT)]
        model.remove_constraints([name for name in names if name not in _SENSE_OF])
        for name in [name for name in model.variables if name not in DISPATCH]:
            model.variables.remove(name)
        self._constraints = {name: model.constraints[name] for name in names if name in _SENSE_OF}

        # PyPSA's variables are the program's first columns. The added last place maps ABSENT.
        self.labels = np.asarray(model.variables.label_index.vlabels, dtype=int)
        self._column_of = np.full(self.labels.max() + 2, ABSENT)
        self._column_of[self.labels] = np.arange(len(self.labels))
        size = len(self.labels) + 1
        self._offers = {
            sense: _Offer(*(np.full(size, blank) for blank in (ABSENT, np.nan, ABSENT, ABSENT)))
            for sense in ("<=", ">=", "=")
        }
        for name, constraint in self._constraints.items():
            offer, columns = self._offers[_SENSE_OF[name]], self._subjects(constraint)
            offer.label[columns] = constraint.labels.to_numpy()
            offer.per_unit[columns] = -constraint.coeffs.to_numpy()[..., 1]

    def _subjects(self, constraint: Constraint) -> np.ndarray:
        return self._column_of[constraint.vars.to_numpy()[..., 0]]

    def columns(self, variable: str, names: list[pd.Index], year: np.ndarray) -> np.ndarray:
        """Hours by things, given the things' components in each year and each hour's year."""
        labels = self.model.variables[variable].labels.transpose("snapshot", "name")
        positions = np.array([labels.indexes["name"].get_indexer(own) for own in names])
        return self._column_of[np.take_along_axis(labels.to_numpy(), positions[year], axis=1)]

    def keep(
        self,
        family: int,
        sense: str,
        variable: np.ndarray,
        where: np.ndarray,
        per_unit: np.ndarray | None = None,
        capacity: np.ndarray | None = None,
    ) -> np.ndarray:
        """Keep the rows for a variable, if they have this `per_unit`. Returns where they do."""
        offer = self._offers[sense]
        theirs = where & (variable != ABSENT) & (variable < len(self.labels))
        columns = np.where(theirs, variable, ABSENT)
        theirs &= (offer.label[columns] != ABSENT) & (offer.family[columns] == ABSENT)
        if per_unit is not None:
            theirs &= offer.per_unit[columns] == per_unit
        offer.family[columns[theirs]] = family
        if capacity is not None:
            offer.capacity[columns[theirs]] = capacity[theirs]
        return theirs

    def finish(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Given every column's label. Returns the kept rows' labels and families."""
        label_of = np.append(labels, ABSENT)
        for name, constraint in self._constraints.items():
            offer, columns = self._offers[_SENSE_OF[name]], self._subjects(constraint)
            kept = offer.family[columns] != ABSENT
            if not kept.any():
                self.model.remove_constraints(name)
                continue
            # To linopy too, -1 is a row or a variable that is not there.
            constraint.labels.values = np.where(kept, constraint.labels.to_numpy(), ABSENT)
            if _SENSE_OF[name] != "=":
                terms = constraint.vars.to_numpy().copy()
                terms[..., 1] = label_of[offer.capacity[columns]]
                constraint.vars.values = terms
        rows, families = (
            np.concatenate([getattr(offer, part) for offer in self._offers.values()])
            for part in ("label", "family")
        )
        return rows[families != ABSENT], families[families != ABSENT]
