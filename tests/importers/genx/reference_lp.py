"""The CPUC replica with simple operations, as one LP straight from its files.

It shares no code with the importer or the model, and leaves every custom row as it is written.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import linprog
from scipy.sparse import coo_array, vstack

from tests.importers.genx.folders import read


class LinearProgram:
    def __init__(self):
        self.costs, self.bounds, self.rows = [], [], {"<=": [], "==": []}

    def variables(self, cost, low=0.0, high=np.inf):
        cost, low, high = np.broadcast_arrays(np.atleast_1d(cost), low, high)
        self.costs += list(cost)
        self.bounds += zip(low, high, strict=True)
        return np.arange(len(self.costs) - len(cost), len(self.costs))

    def each(self, terms, sense, limit):
        """A row for each position in the terms' arrays."""
        shape = np.broadcast_shapes(*(np.shape(part) for term in terms for part in term))
        values, columns = (
            np.stack([np.broadcast_to(term[side], shape) for term in terms], axis=1)
            for side in (0, 1)
        )
        sign = -1 if sense == ">=" else 1
        limits = np.broadcast_to(limit, shape)
        self.rows[sense.replace(">", "<")].append((sign * values, columns, sign * limits))

    def total(self, terms, sense, limit):
        pairs = (zip(*np.broadcast_arrays(v, c), strict=True) for v, c in terms)
        self.each([([v], [c]) for pair in pairs for v, c in pair], sense, limit)

    def solve(self):
        def stacked(blocks):
            parts = [
                coo_array(
                    (v.ravel(), (np.repeat(np.arange(len(v)), v.shape[1]), c.ravel())),
                    shape=(len(v), len(self.costs)),
                )
                for v, c, _ in blocks
            ]
            return vstack(parts), np.concatenate([limits for *_, limits in blocks])

        matrices = (*stacked(self.rows["<="]), *stacked(self.rows["=="]))
        result = linprog(self.costs, *matrices, bounds=self.bounds)
        assert result.status == 0, result.message
        return result.fun


def annual_cost_usd(folder):
    lp, system = LinearProgram(), folder / "system"
    demand, fuels = read(system / "Demand_data.csv"), read(system / "Fuels_data.csv")
    available, floors, fixed = (
        read(system / f"Generators_{name}.csv")
        for name in ("variability", "Pmin", "fixed_dispatch")
    )
    weight = np.repeat(demand["Sub_Weights"].dropna().to_numpy() / 24, 24)
    before = np.roll(np.arange(len(weight)).reshape(-1, 24), 1, axis=1).ravel()
    cap = read(folder / "policies/CO2_cap.csv")
    capped = set(cap.index[cap["CO_2_Cap_Zone_1"] == 1] + 1)
    supply, emissions = defaultdict(list), []
    new, total, counted = {}, {}, {}

    for kind in ("Thermal", "Vre", "Hydro", "Storage", "Generic_assets"):
        for r in read(folder / f"resources/{kind}.csv").itertuples():
            name, most = r.Resource, np.inf if r.Max_Cap_MW < 0 else r.Max_Cap_MW
            new[name] = lp.variables(r.Inv_Cost_per_MWyr, 0, most if r.New_Build else 0)
            size = total[name] = lp.variables(r.Fixed_OM_Cost_per_MWyr)
            retired = lp.variables(0, 0, r.Existing_Cap_MW * r.Can_Retire)
            lp.each([(1, size), (-1, new[name]), (1, retired)], "==", r.Existing_Cap_MW)
            counted[name] = lp.variables(0)
            lp.each([(1, counted[name]), (-1, size)], "<=", 0)
            if kind == "Generic_assets":
                continue
            cost = weight * r.Var_OM_Cost_per_MWh
            if kind == "Thermal":
                no_load = r.PWFU_Fuel_Usage_Zero_Load_MMBTU_per_h / r.Cap_Size
                burn = weight * (r.PWFU_Heat_Rate_MMBTU_per_MWh_1 + no_load)
                cost = cost + burn * fuels[r.Fuel].to_numpy()[1:]
            output = lp.variables(cost)
            supply[r.Zone].append((1, output))
            if kind == "Thermal" and r.Zone in capped:
                emissions.append((burn * fuels[r.Fuel][0], output))
            if kind == "Hydro":
                lp.each([(1, output)], "==", fixed[name].to_numpy())
            elif kind == "Storage":
                charge, level = lp.variables(0 * weight), lp.variables(0 * weight)
                supply[r.Zone].append((-1, charge))
                lp.each([(1, output), (1, charge), (-1, size)], "<=", 0)
                lp.each([(1, level), (-r.Max_Duration, new[name])], "<=", r.Existing_Cap_MWh)
                flows = [(-r.Eff_Up, charge), (1 / r.Eff_Down, output)]
                lp.each([(1, level), (-1, level[before]), *flows], "==", 0)
            else:
                lp.each([(1, output), (-available[name].to_numpy(), size)], "<=", 0)
                lp.each([(1, output), (-floors[name].to_numpy(), size)], ">=", 0)

    for line in read(system / "Network.csv").itertuples():
        ways = (
            (line.Start_Zone, line.End_Zone, "Forward"),
            (line.End_Zone, line.Start_Zone, "Reverse"),
        )
        for start, end, way in ways:
            hurdle = getattr(line, f"Hurdle_Rate_{way}")
            flow = lp.variables(weight * hurdle, 0, line.Line_Max_Flow_MW)
            supply[start].append((-1 - line.Line_Loss_Percentage / 2, flow))
            supply[end].append((1 - line.Line_Loss_Percentage / 2, flow))
            emissions.append((weight * getattr(line, f"EF_{way}_CO_2_Cap_Zone_1"), flow))
    for zone, terms in supply.items():
        load = demand[f"Demand_MW_z{zone}"].to_numpy()
        lp.each([*terms, (1, lp.variables(weight * demand["Voll"][0], 0, load))], "==", load)
    lp.total(emissions, "<=", 1e6 * cap["CO_2_Max_Mtons_1"].sum())

    _reliability(lp, folder, counted)
    for place in (system / "custom_constraints").iterdir():
        _custom(lp, place, {"vCAP": new, "eTotalCap": total, "vReliabilityCap": counted})
    return lp.solve()


def _reliability(lp, folder, counted):
    firm, facets, weights = (
        read(folder / f"resources/policy_assignments/{name}.csv")
        for name in ("Resource_NQC_derate", "ELCC_facets", "ELCC_multipliers")
    )
    terms = [(value, counted[name]) for name, value in firm.to_numpy() if name in counted]
    for surface, planes in facets.groupby("ELCC_Surface"):
        credit, axes = lp.variables(0), {1: lp.variables(0), 2: lp.variables(0)}
        terms.append((1, credit))
        for number, axis in axes.items():
            on = [
                (value, counted[name])
                for where, name, index, value in weights.to_numpy()
                if (where, index) == (surface, number) and name in counted
            ]
            lp.total([*on, (-1, axis)], "==", 0)
        slopes = [(-planes[f"Axis_{number}"].to_numpy(), axis) for number, axis in axes.items()]
        lp.each([(1, credit), *slopes], "<=", planes["Axis_0"].to_numpy())
    lp.total(terms, ">=", read(folder / "policies/Capres_ELCC.csv")["CapRes_ELCC"][0])


def _custom(lp, place, quantities):
    rows = defaultdict(list)
    for file, variables in quantities.items():
        if (place / f"{file}.csv").exists():
            table = read(place / f"{file}.csv")
            assets = table["Index 2" if file == "vReliabilityCap" else "Index 1"]
            for row, asset, value in zip(
                table.iloc[:, 0], assets, table["Multiplier"], strict=True
            ):
                if asset in variables:
                    rows[row].append((value, variables[asset]))
    given = pd.merge(read(place / "operator.csv"), read(place / "target.csv"))
    for row, operator, target in given.to_numpy():
        if rows[row]:
            lp.total(rows[row], operator, target)
