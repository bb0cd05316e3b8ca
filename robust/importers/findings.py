"""What an import found wrong, and what it changed or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar

from robust.errors import Fault, InputError

WARNING = "Warning: "


@dataclass(kw_only=True)
class Findings:
    most_names: ClassVar[int] = 5
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, what: str, names: Iterable[str]) -> None:
        """Record something left out or changed, with its count and the first names, if any."""
        if listed := list(dict.fromkeys(names)):
            most = self.most_names
            more = f" and {len(listed) - most:,} more" * (len(listed) > most)
            self.notes.append(f"{what} ({len(listed):,}): {', '.join(listed[:most])}{more}.")

    def warn(self, what: str, names: Iterable[str]) -> None:
        """A note about something that is probably not what the user meant."""
        self.note(WARNING + what, names)

    def stop_if_faulty(self) -> None:
        if errors := [fault for fault in self.faults if not fault.warning]:
            raise InputError(errors)

    def for_the_case(self) -> list[str]:
        """Warnings first. They stay in the case's notes, so that a report repeats them."""
        lines = [*(f"{WARNING}{fault}" for fault in self.faults), *self.notes]
        return sorted(lines, key=lambda line: not line.startswith(WARNING))
