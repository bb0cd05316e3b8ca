"""PyPSA networks for tests."""

import numpy as np
import pandas as pd
import pypsa


def pypsa_optimum(network):
    options = {"include_objective_constant": False, "log_to_console": False, "mip_rel_gap": 0}
    options["linearized_unit_commitment"] = any(
        network.c[kind].static["committable"].any() for kind in ("Generator", "Link", "Process")
    )
    status = network.optimize(multi_investment_periods=len(network.periods) > 0, **options)
    assert status[1] == "optimal"
    return network.objective


def modular_network(periods=()):
    """A city of 130 and 250 MW whose gas costs 100 USD/MWh, with free wind two ways away.

    The cable has 100 MW and grows by 100s at 400,000 USD/MW-yr; the tie is new, in 70s at 420,000.
    A MW between 130 and 250 saves 438,000 a year, and one below 130 saves twice that. So the linear
    plan adds 150 MW of cable, and the whole plan adds 100: 101,900,000 USD a year with the annuity
    of what exists and the gas. The next best, two ties, costs 103,180,000.
    """
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=2, freq="h"))
    if periods:
        n.set_investment_periods(list(periods))
    for weight in ("objective", "generators"):
        n.snapshot_weightings[weight] = 4380.0
    n.add("Bus", ["city", "coast"])
    load_mw = pd.Series(np.resize([130.0, 250.0], len(n.snapshots)), n.snapshots)
    n.add("Load", "city", bus="city", p_set=load_mw)
    n.add("Generator", "gas", bus="city", p_nom=300, marginal_cost=100)
    n.add("Generator", "wind", bus="coast", p_nom=400)
    link = {"bus0": "coast", "bus1": "city", "carrier": "DC", "p_nom_extendable": True}
    n.add("Link", "cable", p_nom=100, p_nom_min=100, p_nom_mod=100, capital_cost=400_000, **link)
    n.add("Link", "tie", p_nom_mod=70, p_nom_max=210, capital_cost=420_000, **link)
    return n


def random_network(seed):
    """Every feature that carries over, in none, two or three investment periods."""
    rng = np.random.default_rng(seed)
    periods = [[2030, 2045], [], [2030, 2040, 2050], [2030, 2045]][seed % 4]
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2019", periods=5, freq="h"))
    if periods:
        n.set_investment_periods(periods)
        for weight in ("objective", "years"):
            n.investment_period_weightings[weight] = rng.uniform(2, 9, len(periods))
    for weight, size in (("objective", 1700), ("generators", 1700), ("stores", 2)):
        n.snapshot_weightings[weight] = size * rng.uniform(0.5, 1.5, len(n.snapshots))

    def varying(low, high):
        return pd.Series(rng.uniform(low, high, len(n.snapshots)), n.snapshots)

    def sized(size="p_nom", cost=40_000):
        life = {"build_year": rng.choice([2000, 2030, 2038]), "lifetime": rng.choice([12, 35, 80])}
        if rng.random() < 0.3:
            return {size: rng.uniform(20, 80), "capital_cost": 999, **life}
        costs = {"capital_cost": cost * rng.uniform(0.3, 1.5), "fom_cost": rng.uniform(0, cost / 9)}
        limits = {
            "": rng.choice([0, 7, 25]),
            "_extendable": True,
            "_min": rng.choice([0, 10]),
            "_max": rng.choice([60, np.inf]),
        }
        return {**{size + end: value for end, value in limits.items()}, **costs, **life}

    def boundary(cyclic, initial):
        flags = (cyclic, f"{cyclic}_per_period", f"{initial}_per_period")
        return {initial: 1.5, **{flag: rng.random() < 0.4 for flag in flags}}

    buses = ["NA", "001", "year", "d"]
    n.add("Bus", buses, v_nom=[380, 220, 380, 110])
    n.add("Carrier", ["gas", "wind", "load shedding"], co2_emissions=[0.2, 0, 0])
    for at, bus in enumerate(buses):
        n.add("Load", [f"{bus} a", f"{bus} b"], bus=bus, p_set=rng.uniform(5, 20, 2))
        n.add("Load", bus, bus=bus, p_set=varying(10, 150))
        n.add(
            "Generator",
            f"shed {bus}",
            bus=bus,
            carrier="load shedding",
            p_nom=1e6,
            sign=1e-3,
            marginal_cost=0.9,
        )
        n.add("Generator", f"dump {bus}", bus=bus, p_nom=500, sign=-1, marginal_cost=varying(1, 9))
        n.add(
            "Generator",
            f"gas {bus}",
            bus=bus,
            carrier="gas",
            efficiency=rng.uniform(0.3, 0.6),
            marginal_cost=varying(30, 120),
            p_min_pu=0.05,
            **sized(),
        )
        n.add(
            "Generator",
            f"wind {bus}",
            bus=bus,
            carrier="wind",
            p_max_pu=varying(0, 1),
            **sized(cost=150_000),
        )
        n.add(
            "StorageUnit", f"battery {bus}", bus=bus, max_hours=rng.uniform(2, 6), p_min_pu=-0.7,
            p_max_pu=varying(0.6, 1), efficiency_store=0.9, efficiency_dispatch=0.85,
            standing_loss=0.02, marginal_cost=2, inflow=varying(0, 9) * (at % 2),
            **sized(cost=20_000), **boundary("cyclic_state_of_charge", "state_of_charge_initial"),
        )  # fmt: skip
        n.add(
            "Store", f"tank {bus}", bus=bus, e_min_pu=rng.choice([-0.1, 0, 0.01]),
            e_max_pu=varying(0.7, 1),
            standing_loss=0.01, marginal_cost=varying(0, 9), **sized("e_nom", 15_000),
            **boundary("e_cyclic", "e_initial"),
        )  # fmt: skip
        ends = {"bus0": bus, "bus1": buses[at - 1]}
        n.add(
            "Link",
            f"gas {bus}",
            **ends,
            efficiency=varying(0.8, 1),
            p_min_pu=rng.choice([0, -0.5]),
            marginal_cost=1,
            **sized(),
        )
        n.add(
            "Line",
            f"line {bus}",
            **ends,
            x=rng.uniform(5, 50),
            s_max_pu=varying(0.7, 1),
            **sized("s_nom", 9_000),
        )
    n.add("Transformer", "t", bus0="NA", bus1="year", x=0.1, s_nom=90, tap_ratio=1.05)
    n.add("Generator", "off", bus="d", p_nom=900, active=False, committable=True)
    n.add("Generator", "set", bus="d", p_nom_extendable=True, p_nom_set=11, capital_cost=9e5)
    n.add(
        "StorageUnit",
        "dam",
        bus="d",
        p_nom=9,
        p_min_pu=0,
        efficiency_store=0,
        inflow=varying(0, 20),
    )
    spans = n.investment_period_weightings["years"] if periods else pd.Series([1.0])
    n.add("GlobalConstraint", "all", sense="<=", constant=3e5 * spans.sum())
    if periods:
        n.add(
            "GlobalConstraint",
            "last",
            sense="<=",
            constant=1.5e5 * spans.iloc[-1],
            investment_period=periods[-1],
        )
    return n
