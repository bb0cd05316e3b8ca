"""A case of two hours, and the same problem as a plain LP that shares no code with the product."""

from functools import cache
from itertools import combinations
from math import inf

import numpy as np
from scipy.optimize import linprog

from robust.case.case import Case
from robust.case.settings import Settings
from robust.case.uncertainty import Uncertainty

W1, W2, GROWTH, LOST_LOAD = 4.0, 9.0, 1.3, 9_000
HOURS, LOAD_MW = (8_660, 100), (100, 150)
GAS_MW, GAS_USD = 110, 60
# Availability, most MW, and USD/kW-yr. Distant wind can be built in the second stage only.
PLANTS = {
    "Hill wind": (0.5, 400, 163), "Springs": (1.0, 200, 590), "Sea wind": (0.6, 100, 900),
    "Distant wind": (0.5, 300, 150),
}  # fmt: skip
# The plant behind it, free room and most MW, and USD/kW-yr.
LINES = {
    "Hill line": ("Hill wind", 40, 220, 21),
    "Spring line": ("Springs", 0, 150, 47),
    "Sea line": ("Sea wind", 0, 100, 310),
}
DOWNSIDES = ("load", "distant", "gas", "wind")
NAMES = (*DOWNSIDES, "heat")
FUTURES = ["nominal", *NAMES, *map("+".join, combinations(NAMES, 2))]
ANY_TWO = [future for future in FUTURES if "heat" not in future]


@cache
def valley(hard=False):
    """`hard` forbids load shedding, so that some futures are infeasible."""
    at = [{"day": day, "hour": 1} for day in ("usual", "peak")]
    tables = {
        "years": [
            {"year": 2030, "stage": 1, "weight_years": W1},
            {"year": 2045, "stage": 2, "weight_years": W2},
        ],
        "zones": [{"name": "Town"}, {"name": "Town", "year": 2045, "load_scale": GROWTH}],
        "hours": [{**a, "weight_h": hours} for a, hours in zip(at, HOURS, strict=True)],
        "load": [{**a, "Town": mw} for a, mw in zip(at, LOAD_MW, strict=True)],
        "resources": [
            *({"name": name, "kind": "renewable", "technology": name.split()[-1].title(),
               "zone": "Town", "availability": share, "max_new_mw": mw,
               "capital_usd_per_kw_yr": usd, "source": "Made up", "status": "assumed"}
              for name, (share, mw, usd) in PLANTS.items()),
            {"name": "Gas", "kind": "thermal", "technology": "Gas", "zone": "Town",
             "existing_mw": GAS_MW, "variable_usd_per_mwh": GAS_USD},
            {"name": "Distant wind", "year": 2030, "max_new_mw": 0},
        ],
        "areas": [{"name": name, "off_peak_mw": line[1]} for name, line in LINES.items()],
        "upgrades": [
            {"name": name, "max_new_mw": line[2], "capital_usd_per_kw_yr": line[3]}
            for name, line in LINES.items()
        ],
        "area_use": [
            {"area": name, "asset": asset, "off_peak": 1}
            for name, line in LINES.items()
            for asset in (name, line[0])
        ],
    }  # fmt: skip
    effects = {
        "load": {"target": "load", "scale": 1.5},
        "distant": {"target": "build_limit", "name": "Distant wind", "limit_mw": 10},
        "gas": {"target": "marginal_cost", "carrier": "Gas", "scale": 2},
        "wind": {"target": "capital_cost", "carrier": ["Wind", "Springs"], "scale": 1.4},
        "heat": {"target": "capital_cost", "carrier": "Springs", "scale": 0.4},
    }
    uncertainties = [
        Uncertainty(name=name, effects=[effect], upside=name == "heat")
        for name, effect in effects.items()
    ]
    penalties = {"lost_load_usd_per_mwh": inf if hard else LOST_LOAD}
    return Case.of(Settings(name="Valley", penalties=penalties), tables, uncertainties)


def _levels(future):
    parts = (part.partition("@") for part in future.split("+"))
    return dict.fromkeys(NAMES, 0.0) | {name: float(level or 1) for name, _, level in parts}


class LinearProgram:
    """Expressions are dictionaries from a variable's name to its coefficient."""

    def __init__(self, futures, fixed_mw=None):
        self.bounds, self.rows = {}, []
        self.bounds |= {name: (0, line[2]) for name, line in LINES.items()}
        self.bounds |= {name: (0, plant[1]) for name, plant in PLANTS.items()}
        self.bounds |= {"Distant wind": (0, 0)} | {
            n: (mw, mw) for n, mw in (fixed_mw or {}).items()
        }
        paid = {name: 1e3 * row[-1] for name, row in (PLANTS | LINES).items()}
        self.now = paid | self._operate("now", 1, GAS_USD, [])
        self.later = {}
        for future in futures:
            at = _levels(future)
            built = {}
            for name, (_, _, usd) in PLANTS.items():
                self.bounds[future, name] = 0, None
                scale = 1 + 0.4 * at["wind"] - 0.6 * at["heat"] * (name == "Springs")
                built[future, name] = 1e3 * usd * scale
            if at["distant"]:
                loosest = GROWTH * max(LOAD_MW)
                self.bounds[future, "Distant wind"] = 0, loosest + at["distant"] * (10 - loosest)
            growth, gas = GROWTH * (1 + 0.5 * at["load"]), GAS_USD * (1 + at["gas"])
            self.later[future] = paid | built | self._operate(future, growth, gas, [future])

    def _operate(self, tag, growth, gas_usd, later):
        def size(name, factor):
            return dict.fromkeys([name, *((future, name) for future in later)], factor)

        self.rows += [(size(name, 1), plant[1]) for name, plant in PLANTS.items()]
        self.rows += [(size(line[0], 1) | {name: -1}, line[1]) for name, line in LINES.items()]
        cost = {}
        for hours, load_mw in zip(HOURS, LOAD_MW, strict=True):
            gas, shed = (tag, "gas", hours), (tag, "shed", hours)
            self.bounds |= {gas: (0, GAS_MW), shed: (0, None)}
            supply = {k: v for n, plant in PLANTS.items() for k, v in size(n, -plant[0]).items()}
            self.rows.append((supply | {gas: -1, shed: -1}, -growth * load_mw))
            cost |= {gas: hours * gas_usd, shed: hours * LOST_LOAD}
        return cost

    def worst(self, offsets=None):
        """An expression for the greatest second-stage cost, less each future's offset."""
        self.bounds["worst"] = None, None
        self.rows += [(c | {"worst": -1}, (offsets or {}).get(f, 0)) for f, c in self.later.items()]
        return {"worst": 1}

    def cvar(self, probabilities, level):
        self.bounds |= {"edge": (None, None)} | {(f, "over"): (0, None) for f in probabilities}
        self.rows += [(self.later[f] | {"edge": -1, (f, "over"): -1}, 0) for f in probabilities]
        return {"edge": 1} | {(f, "over"): p / (1 - level) for f, p in probabilities.items()}

    def total(self, later):
        return {k: W1 * self.now.get(k, 0) + W2 * later.get(k, 0) for k in {*self.now, *later}}

    def minimise(self, objective):
        def dense(expression):
            return [expression.get(name, 0) for name in self.bounds]

        found = linprog(
            dense(objective),
            [dense(row) for row, _ in self.rows],
            [limit for _, limit in self.rows],
            bounds=list(self.bounds.values()),
        )
        assert found.status == 0, found.message
        self.values = dict(zip(self.bounds, found.x, strict=True))
        return found.fun


def first_stage_mw(plan):
    return dict.fromkeys(PLANTS | LINES, 0.0) | {build.name: build.mw for build in plan.builds}


def costs(plan, future):
    """A plan's first-stage cost, and its second-stage cost and unserved MWh in a future."""
    program = LinearProgram([future], first_stage_mw(plan))
    now, later = program.minimise(program.now), program.minimise(program.later[future])
    return now, later, sum(hours * program.values[future, "shed", hours] for hours in HOURS)


def total(plan, future):
    return float(np.dot((W1, W2), costs(plan, future)[:2]))


@cache
def with_foresight(future):
    program = LinearProgram([future])
    return program.minimise(program.total(program.later[future]))


def robust_optimum(futures, fixed_mw=None):
    program = LinearProgram(futures, fixed_mw)
    return program.minimise(program.total(program.worst()))
