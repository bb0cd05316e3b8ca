"""The errors that users are meant to see."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input, or with `warning` one thing that looks wrong."""

    problem: str
    remedy: str = ""
    file: str = ""
    row: int | None = None  # as a spreadsheet numbers it
    column: str = ""
    value: str | None = None
    warning: bool = False

    def __str__(self) -> str:
        place = [
            self.file,
            f"row {self.row}" if self.row is not None else "",
            f"column {self.column}" if self.column else "",
            f"value '{self.value}'" if self.value is not None else "",
        ]
        where = ", ".join(part for part in place if part)
        return f"{where + ': ' if where else ''}{self.problem} {self.remedy}".strip()


class RobustGridError(Exception):
    """A failure with a message for the user. Exit status 1."""


class InputError(RobustGridError):
    """Bad input, with every fault found. Exit status 2."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class InfeasibleError(InputError):
    """The case's rules contradict each other, or let cost fall without limit."""


class SolveError(RobustGridError):
    """The solver stopped without a result."""


class StoreError(RobustGridError):
    """A stored file is damaged or could not be written."""


class Abandoned(SolveError):
    """The time limit fell in a step that cannot be stopped, which may still be running."""
