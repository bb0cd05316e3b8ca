"""The linopy model of a case as plain arrays, which need neither PyPSA nor linopy to use."""

import json
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

ANNUAL = -1  # the hour of a column that belongs to none
ABSENT = -1  # the column of a variable that does not exist

# Units of the ledger: kinds of cost in USD, then quantities that are only reported.
LEDGER_KINDS = (
    "investment", "transmission", "fixed", "fuel", "carbon", "operations", "hurdles", "unserved",
    "penalties", "unserved_mwh", "emissions_t", "capped_emissions_t",
)  # fmt: skip
LAST_COST_KIND = LEDGER_KINDS.index("penalties")
LEDGER_FIELDS = [
    ("column", "i4"), ("amount", "f8"), ("year", "i2"), ("kind", "i1"), ("cap", "i4"),
    ("figure", "i2"), ("cell", "i4"), ("quantity", "f8"), ("magnitude", "i4"),
]  # fmt: skip
LEVER_FIELDS = [
    ("column", "i4"), ("figure", "i2"), ("row", "i4"), ("per_unit", "f8"), ("low", "f8"),
    ("high", "f8"), ("times", "i4"), ("at_most", "?"), ("family", "i2"),
]  # fmt: skip
# The family of the rows that tie a lever to the column that it multiplies.
LEVER_FAMILY = "lever"
BALANCE_FAMILY = "balance"


@dataclass(frozen=True)
class LinearProgram:
    """The nominal future over all planning years, in MW, MWh, metric tons and USD."""

    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # For each column: its label in the linopy model, its year's position, and its row among all
    # years' hours or ANNUAL.
    labels: np.ndarray
    year: np.ndarray
    hour: np.ndarray
    # Each year's costs and reported quantities, one entry for each coefficient. A cost that a
    # future can move is `quantity` times the price in a `cell` of a `figure`. `magnitude` is the
    # column holding the absolute value of a column that can be negative.
    ledger: np.ndarray
    # Inputs that a future can move without a new model. The `column` equals, or is `at_most`,
    # `per_unit` times a `row` of a `figure`, times the column `times` if there is one. That holds
    # while the input is from `low` to `high`. A series counts as its ratio to the nominal one.
    # With a `family`, the value of moving the lever is reported as that family's shadow price.
    # One with no `figure` is there only for that.
    levers: np.ndarray
    # Table, column and year, for the two above.
    figures: list[tuple[str, str, int]]
    # Column numbers by variable, shaped hours by things or years by things.
    variables: dict[str, np.ndarray]
    # The things along each variable's last axis.
    names: dict[str, list[str]]
    # Each row's family, as a position in `families`, which holds name and unit, and the
    # named `rows` and `levers` whose prices are reported: row or column, name and year's position.
    row_family: np.ndarray
    families: list[dict[str, Any]]
    # Each priced slack: its variable, kind, unit and what it is large or small against.
    slacks: list[dict[str, Any]]

    def to_arrays(self) -> dict[str, np.ndarray]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        words = {name: values.pop(name) for name in ("names", "families", "slacks", "figures")}
        matrix, variables = values.pop("matrix"), values.pop("variables")
        return {
            **values,
            **{f"variable {name}": labels for name, labels in variables.items()},
            **{part: getattr(matrix, part) for part in ("data", "indices", "indptr")},
            "words": np.frombuffer(json.dumps(words).encode(), dtype=np.uint8),
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "LinearProgram":
        values: dict[str, Any] = dict(arrays)
        parts = tuple(values.pop(part) for part in ("data", "indices", "indptr"))
        shape = len(values["row_lower"]), len(values["lower"])
        named = [name for name in values if name.startswith("variable ")]
        variables = {name.removeprefix("variable "): values.pop(name) for name in named}
        words = json.loads(values.pop("words").tobytes())
        words["figures"] = list(map(tuple, words["figures"]))
        return cls(sparse.csr_array(parts, shape=shape), variables=variables, **words, **values)

    def row_names(self) -> dict[int, tuple[dict[str, Any], str, int]]:
        """For each annual row: its family, the thing it is about and its year's position."""
        return {
            row: (family, name, year)
            for family in self.families
            for row, name, year in family["rows"]
        }


def values_of(labels: np.ndarray, solution: np.ndarray) -> np.ndarray:
    return np.where(labels == ABSENT, 0.0, solution[labels])
