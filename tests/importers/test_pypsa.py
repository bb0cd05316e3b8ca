import json
import shutil
import socket
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest

from robust.errors import InputError
from robust.importers.pypsa import import_pypsa
from robust.study.planning import solve

EXAMPLE = Path(__file__).parents[1] / "example"
EXPECTED = json.loads((EXAMPLE / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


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
            "": 7,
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


@pytest.mark.parametrize("seed", range(3))
def test_a_random_network_has_pypsas_own_optimum(seed, tmp_path):
    network = random_network(seed)
    if seed % 2:
        network.export_to_netcdf(path := tmp_path / "n.nc")
    else:
        network.export_to_csv_folder(path := tmp_path / "n")
    case = import_pypsa(path)
    options = {"include_objective_constant": False, "log_to_console": False}
    assert (
        network.optimize(multi_investment_periods=len(network.periods) > 0, **options)[1]
        == "optimal"
    )
    assert solve(case, gap=1e-7).objective == pytest.approx(network.objective, rel=1e-6)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    from robust.files.io import write_case

    folder = tmp_path_factory.mktemp("example") / "case"
    write_case(import_pypsa(EXAMPLE / "network", EXAMPLE / "uncertainties.toml"), folder)
    return folder


@pytest.mark.parametrize("method", ["decomposed", "extensive"])
def test_the_example_meets_every_expected_value(command, example, method):
    for flags, objective in EXPECTED.items():
        status, printed, said = command(
            "solve", example, *flags.split(), "--method", method, "--gap", 1e-6, "--json"
        )
        assert status == 0, said
        assert json.loads(printed)["objective"] == pytest.approx(objective, rel=1e-5), flags


def test_importing_asks_nothing_of_the_network(command, tmp_path, monkeypatch):
    asked = []
    n = pypsa.Network()
    n.add("Bus", "year")
    n.add("Generator", ["on", "off"], bus="year", carrier="load shedding", active=[True, False])
    n.export_to_netcdf(tmp_path / "n.nc")
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: asked.append(address) or [])
    with pypsa.option_context("general.allow_network_requests", True):
        status, _, said = command("import-pypsa", tmp_path / "n.nc", tmp_path / "case")
    assert (status, asked) == (0, [])
    for words in ("Counted as unserved energy", "never active: off", "bus year to"):
        assert words in said


def test_all_that_cannot_carry_over_is_refused_by_name():
    n = pypsa.Network()
    n.set_snapshots(range(2))
    n.add("Bus", ["a", "b", "c"])
    ends = {"bus0": "a", "bus1": "b"}
    refused = [
        ("Generator", "committable", True), ("Generator", "ramp_limit_up", 0.1),
        ("Generator", "e_sum_max", 5), ("Generator", "marginal_cost_quadratic", [0, 1]),
        ("Generator", "p_set", 0), ("Generator", "p_nom_mod", 5), ("Generator", "bus", "z"),
        ("StorageUnit", "spill_cost", 1), ("StorageUnit", "standing_loss", [0.1, 0.2]),
        ("StorageUnit", "state_of_charge_set", [np.nan, 1]), ("Store", "marginal_cost_storage", 1),
        ("Link", "delay", 1), ("Link", "bus2", "c"), ("Line", "v_ang_max", 10),
        ("Transformer", "phase_shift", 5), ("Carrier", "max_growth", 9), ("Bus", "nom_max_wind", 3),
        ("GlobalConstraint", "type", "operational_limit"), ("Process", "rate1", 0.5),
    ]  # fmt: skip
    for kind, attribute, value in refused:
        usual = {
            "Generator": {"bus": "a", "p_nom_extendable": True},
            "StorageUnit": {"bus": "a"},
            "Store": {"bus": "a"},
        }
        usual |= dict.fromkeys(("Link", "Line", "Transformer", "Process"), ends)
        n.add(kind, f"with {attribute}", **{**usual.get(kind, {}), attribute: value})
    with pytest.raises(InputError) as refusal:
        import_pypsa(n)
    named = sorted(fault.problem.split(":")[0] for fault in refusal.value.faults)
    assert named == sorted(f"{kind} 'with {attribute}'" for kind, attribute, _ in refused)


def test_a_line_needs_a_reactance_only_on_a_loop():
    n = pypsa.Network()
    n.add("Bus", ["a", "b"])
    n.add("Generator", "g", bus="a", p_nom=1)
    n.add("Line", "bare", bus0="a", bus1="b", s_nom=5)
    assert import_pypsa(n).table("paths", 2030).loc["bare", "reverse_availability"] == "1"
    n.add("Line", "other", bus0="a", bus1="b", s_nom=5, x=1)
    with pytest.raises(InputError, match="Line 'bare': it lies on a loop"):
        import_pypsa(n)


def test_a_csv_folder_saved_by_a_spreadsheet_gives_the_same_case(tmp_path):
    folder = shutil.copytree(EXAMPLE / "network", tmp_path / "network")
    clean = import_pypsa(folder)
    for file in folder.glob("*.csv"):
        header, _, body = file.read_text().partition("\n")
        text = f"A title\n\n{header.upper()}\n{body}".replace(",", ";").replace(".", ",")
        file.write_bytes(text.replace("\n", ";\r\n").encode("utf-16"))
    assert import_pypsa(folder).digest == clean.digest


def test_faults_in_a_csv_folder_name_file_and_row(command, tmp_path):
    folder = shutil.copytree(EXAMPLE / "network", tmp_path / "network")
    for name, old, new in (
        ("generators", "58.0", "cheap"),
        ("links", "valley,", "vale,"),
        ("loads-p_set", "1,619.396\n", ""),
    ):
        file = folder / f"{name}.csv"
        file.write_text(file.read_text().replace(old, new))
    status, _, said = command("import-pypsa", folder, tmp_path / "case")
    assert status == 2
    assert "generators.csv, row 2, column marginal_cost, value 'cheap'" in said
    assert "links.csv, row 2, column bus0: Link 'valley path': there is no bus 'vale'" in said
    assert "loads-p_set.csv: There are 11 rows for 12 snapshots" in said
    assert not (tmp_path / "case").exists()
    (tmp_path / "n.nc").write_bytes(b"\x89HDF\r\n")
    assert command("import-pypsa", tmp_path / "n.nc", tmp_path / "case")[0] == 2
