"""Seeded networks that mix ramps, commitment, ports, fixed operation and global constraints."""

import numpy as np
import pandas as pd
import pypsa

STEPS = 6


def operated_network(seed, periods=None):
    """Load can be shed and output dumped without limit, so that most limits leave it feasible."""
    rng = np.random.default_rng(seed)
    periods = [[], [2030, 2040], [], [2030, 2040, 2050]][seed % 4] if periods is None else periods
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2019", periods=STEPS, freq="h"))
    if periods:
        n.set_investment_periods(periods)
        n.investment_period_weightings["objective"] = rng.uniform(2, 9, len(periods))
        n.investment_period_weightings["years"] = rng.choice([1, 10])
    count, alike = len(n.snapshots), rng.random() < 0.5
    weights = rng.uniform(1, 4, count)
    for kind in ("objective", "generators", "stores"):
        n.snapshot_weightings[kind] = weights if alike else rng.uniform(1, 4, count)

    def varying(low, high):
        return pd.Series(rng.uniform(low, high, count), n.snapshots)

    def either(low, high):
        return varying(low, high) if rng.random() < 0.3 else rng.uniform(low, high)

    def some(share=0.5, **attributes):
        return {name: value for name, value in attributes.items() if rng.random() < share}

    def now_and_then(low, high):
        return varying(low, high).where(rng.random(count) < 0.25)

    def life():
        return some(0.3, build_year=2035, lifetime=rng.choice([2036, 2045])) if periods else {}

    def unit(size):
        ramps = some(ramp_limit_up=either(0.1, 0.5), ramp_limit_down=either(0.1, 0.5))
        ramps |= some(0.3, p_init=size / 2, ramp_limit_start_up=0.6, ramp_limit_shut_down=0.7)
        sized = {"p_nom": size, **life()}
        if rng.random() < 0.3:
            sized |= {"p_nom_extendable": True, "capital_cost": 150, "p_nom_max": 2 * size}
        if rng.random() < 0.3:
            return ramps | sized
        start = rng.uniform(100, 2000)
        return ramps | sized | {"committable": True, "p_min_pu": either(0.2, 0.5)} | some(
            p_max_pu=either(0.7, 1), start_up_cost=start, stand_by_cost=either(50, 400),
            shut_down_cost=rng.choice([start, 70]), min_up_time=rng.integers(1, 9),
            min_down_time=rng.integers(1, 5), up_time_before=rng.integers(0, 3),
        ) | some(0.2, down_time_before=1)  # fmt: skip

    n.add("Bus", ["a", "b", "c"], v_nom=220)
    n.add("Bus", ["fuel", "heat", "air"], carrier=["fuel", "heat", "co2"])
    n.add("Carrier", ["coal", "wind", "co2", "AC", "DC"], co2_emissions=[0.3, 0, -1, 0, 0])
    for bus in ("a", "b", "c", "heat"):
        n.add("Load", bus, bus=bus, p_set=varying(5, 100))
        n.add("Generator", f"{bus} shed", bus=bus, p_nom=np.inf, marginal_cost=900, carrier="load")
        dump = {"p_max_pu": 0, "p_min_pu": -1, "marginal_cost": -200}
        n.add("Generator", f"{bus} dump", bus=bus, p_nom=np.inf, **dump)
    for bus in ("a", "b"):
        running = {"marginal_cost": either(10, 60), "efficiency": 0.4} | some(0.2, e_sum_max=700)
        running |= some(0.15, efficiency=varying(0.3, 0.5))
        n.add("Generator", f"{bus} coal", bus=bus, carrier="coal", **running, **unit(90))
    for bus in ("b", "c"):
        wind = {"p_nom_extendable": True, "capital_cost": 200, "p_max_pu": varying(0, 1)}
        n.add("Generator", f"{bus} wind", bus=bus, carrier="wind", **wind, **life())
    fixed = some(p_set=now_and_then(1, 9), e_sum_min=60)
    n.add("Generator", "oil", bus="c", p_nom=30, marginal_cost=300, **fixed)
    n.add("Generator", "fuel", bus="fuel", p_nom=np.inf, marginal_cost=15)
    ports = {"bus2": "heat", "efficiency2": either(0.3, 0.5), "bus3": "air", "efficiency3": 0.2}
    n.add("Link", "chp", bus0="fuel", bus1="c", efficiency=either(0.3, 0.4), **ports, **unit(150))
    rates = {"rate0": -0.4, "rate1": either(0.9, 1.2)}
    n.add("Process", "pump", bus0="a", bus1="heat", **rates, **unit(40))
    air = {"e_nom": np.inf, "e_min_pu": -1, "e_initial_per_period": True}
    n.add("Store", "air", bus="air", carrier="co2", **air)
    tank = some(e_set=now_and_then(0, 20), marginal_cost_storage=either(0, 2))
    tank |= {"e_nom_extendable": True, "capital_cost": 9, "e_cyclic": True}
    n.add("Store", "tank", bus="heat", carrier="heat", **tank)
    dam = {"inflow": varying(0, 30), "p_nom": 20, "max_hours": 3, "state_of_charge_initial": 9}
    dam |= some(0.3, state_of_charge_set=now_and_then(20, 40), spill_cost=either(0, 30))
    n.add(
        "StorageUnit",
        "dam",
        bus="a",
        carrier="wind",
        state_of_charge_initial_per_period=True,
        **dam,
    )
    wire = {"capital_cost": 30, "length": 80, "carrier": "AC", "s_nom_extendable": True}
    for ends in ("ab", "bc", "ca"):
        limits = some(0.3, v_ang_max=0.3) | {"s_nom": 5, "s_nom_min": 5, "x": rng.uniform(5, 20)}
        n.add("Line", ends, bus0=ends[0], bus1=ends[1], **wire, **limits)
    cable = {"p_nom_extendable": True, "capital_cost": 40, "length": 50, "p_min_pu": -1}
    cable |= some(ramp_limit_up=0.5) | some(0.2, p_set=now_and_then(-3, 3))
    n.add("Link", "cable", bus0="a", bus1="c", carrier="DC", **cable, **life())

    for name, (kind, carrier, sense, constant) in some(
        co2=("primary_energy", "co2_emissions", "<=", 2500),
        volume=("transmission_volume_expansion_limit", "AC, DC", "<=", 3000),
        cost=("transmission_expansion_cost_limit", "AC, DC", "<=", 1500),
        size=("tech_capacity_expansion_limit", "wind", rng.choice(["<=", "=="]), 120),
        tank=("tech_capacity_expansion_limit", "heat", ">=", 200),
        output=("operational_limit", "wind", "<=", 900),
    ).items():
        when = some(investment_period=2040) if periods else {}
        over_all = kind.endswith(("cost_limit", "energy", "operational_limit")) and periods
        scale = n.investment_period_weightings.to_numpy().max() * 3 if over_all else 1
        limit = {"carrier_attribute": carrier, "sense": sense, "constant": constant * scale}
        n.add("GlobalConstraint", name, type=kind, **limit, **when)
    if periods and rng.random() < 0.3 and "size" not in n.global_constraints.index:
        n.carriers.loc["wind", "max_growth"] = 70
    return n


def stochastic_network(seed):
    """Scenarios differ in fuel cost, load, wind, a capital cost and a bound on capacity."""
    n = operated_network(seed, periods=[])
    limits = n.global_constraints
    n.remove("GlobalConstraint", limits.index[limits["type"] == "tech_capacity_expansion_limit"])
    n.set_scenarios({"calm": 0.3, "high load": 0.7})
    n.generators.loc[("calm", "fuel"), "marginal_cost"] = 40
    n.generators.loc[("calm", "c wind"), "capital_cost"] = 300
    n.generators_t.p_max_pu.loc[:, ("calm", "b wind")] **= 2
    n.loads_t.p_set.loc[:, ("high load", "a")] *= 1.5
    return n
