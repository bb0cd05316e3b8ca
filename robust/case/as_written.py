"""What a user's files hold beyond a case's tables, kept so that writing the case loses nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from robust.case.headers import profiles_named
from robust.case.uncertainty import Uncertainty

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Timestamped:
    """Load or profiles as they were given, from which some of a case's tables are worked out."""

    tables: Tables
    worked_out: tuple[str, ...]
    # Whether the planning years chose among their rows.
    follows_years: bool
    weather_years: tuple[Uncertainty, ...]
    # A hash of every time and value that was read, those of years not in use among them.
    fingerprint: bytes

    def still_gives(self, before: Tables, after: Tables) -> bool:
        """Whether reading them beside the other tables of `after` would give what it holds."""
        same = [*self.worked_out, "hours", *["years"] * self.follows_years]
        zones = (load_columns(tables["zones"]) for tables in (before, after))
        return (
            all(before[name].equals(after[name]) for name in same)
            and next(zones) == next(zones)
            and (not self.weather_years or profiles_named(before) == profiles_named(after))
        )


@dataclass(frozen=True, eq=False)
class AsWritten:
    # By table, the columns that are not read, beside those that tell its rows apart.
    own_columns: Tables = field(default_factory=dict)
    timestamped: Timestamped | None = None


def load_columns(zones: pd.DataFrame) -> dict[str, str]:
    """Each zone, with its load_column or a blank."""
    cells = zones.reindex(columns=["name", "load_column"]).to_numpy(object, na_value="")
    named = {zone: column for zone, column in cells if column}
    return {zone: named.get(zone, "") for zone in cells[:, 0] if zone}
