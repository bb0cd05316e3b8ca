"""Writing a program's solution onto the network that it was built from."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike

from robust.model.components import Fleet, fleets
from robust.model.inputs import Inputs
from robust.model.program import LAST_COST_KIND, LinearProgram, values_of


@dataclass
class Solved:
    """Arrays are years, or hours, by all the rows of a fleet's table."""

    network: pypsa.Network
    inputs: Inputs
    program: LinearProgram
    solution: np.ndarray
    # What PyPSA cannot say about this case, and what stands in for something that it cannot.
    lacking: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def __getitem__(self, variable: str) -> np.ndarray:
        return values_of(self.program.variables[variable], self.solution)

    def fleets(self, *tables_or_components: str) -> list[Fleet]:
        return [f for f in fleets(self.inputs) if {f.table, f.component} & {*tables_or_components}]

    def names(self, fleet: Fleet) -> pd.Index:
        """Year after year."""
        every = np.concatenate([fleet.names(self.inputs, year) for year in self.inputs.years])
        return pd.Index(every, dtype=object, name="name")

    def cost_entries(self) -> np.ndarray:
        return self.program.ledger[self.program.ledger["kind"] <= LAST_COST_KIND]

    def get(self, fleet: Fleet, attribute: str) -> np.ndarray:
        values = np.zeros((len(self.inputs.years), len(fleet.chosen)))
        own = self.network.c[fleet.component].static.loc[self.names(fleet), attribute]
        values[:, fleet.chosen] = own.to_numpy().reshape(len(values), -1)
        return values

    def put(self, fleet: Fleet, **attributes: ArrayLike) -> None:
        static, names = self.network.c[fleet.component].static, self.names(fleet)
        for attribute, values in attributes.items():
            every = np.broadcast_to(values, (len(self.inputs.years), len(fleet.chosen)))
            if attribute not in static:
                static[attribute] = 0.0
            static.loc[names, attribute] = every[:, fleet.chosen].ravel()

    def put_hourly(self, fleet: Fleet, elsewhere: float = 0.0, **attributes: ArrayLike) -> None:
        """`elsewhere` fills the periods that are not a component's own."""
        series, year = self.network.c[fleet.component].dynamic, self.inputs.hour_column("year")
        for attribute, values in attributes.items():
            own = np.broadcast_to(values, (len(year), len(fleet.chosen)))[:, fleet.chosen]
            copies = [np.where(year == y, own, elsewhere) for y in range(len(self.inputs.years))]
            table = pd.DataFrame(np.hstack(copies), self.network.snapshots, self.names(fleet))
            others = series[attribute].drop(columns=table.columns, errors="ignore")
            series[attribute] = pd.concat([others, table], axis=1) if others.size else table
            series[attribute].index = self.network.snapshots

    def greatest(self, hourly: np.ndarray) -> np.ndarray:
        """In each year."""
        return np.maximum.reduceat(hourly, self.inputs.first_hours)
