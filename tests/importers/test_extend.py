"""From one year to two stages, for cases from anywhere."""

from math import inf

import pytest

from robust import Case, InputError, check_case, read_case
from robust.case.checks import idle_uncertainties
from robust.case.settings import Penalties, Settings
from robust.files.io import write_case
from robust.importers.extend import extend
from robust.solve.formulation import Formulation
from robust.study.planning import solve

CITED = 'source = "a test"\nstatus = "assumed"\n'
# Ten years each at 5%, from the first of them all.
WEIGHTS = [sum(1.05**-n for n in range(start, start + 10)) for start in (0, 10)]


@pytest.fixture(scope="module")
def town():
    """As an import leaves it: no shortfall allowed, fuel in variable costs, storage that runs on.

    The windy day stores 120 MWh for the calm one. Gas serves the rest, up to the cap, then oil.
    """
    time = [{"day": day, "hour": hour} for day in ("windy", "calm") for hour in (1, 2)]
    plant = {"kind": "thermal", "zone": "Town", "existing_mw": 200}
    tables = {
        "years": [{"year": 2035, "stage": 1, "weight_years": 3, "span_years": 4}],
        "zones": [{"name": "Town"}, {"name": "Hill [1]"},
                  {"name": "Town", "year": 2035, "load_scale": 2}],
        "hours": [each | {"weight_h": 2190, "year": 2035} for each in time],
        "load": [each | {"Town": 50.0} for each in time],
        "profiles": [each | {"wind": float(each["day"] == "windy")} for each in time],
        "resources": [
            plant | {"name": "A", "technology": "CCGT", "variable_usd_per_mwh": 40,
                     "co2_t_per_mwh": 0.5},
            plant | {"name": "B", "technology": "Oil", "variable_usd_per_mwh": 90},
            {"name": "C", "kind": "renewable", "technology": "onwind", "zone": "Hill [1]",
             "availability": "wind", "max_new_mw": 160, "capital_usd_per_kw_yr": 50},
            {"name": "D", "kind": "storage", "technology": "PHS", "zone": "Town", "existing_mw": 60,
             "duration_h": 2, "boundary": "horizon_cycle"},
        ],
        "paths": [{"name": "Tie", "from_zone": "Hill [1]", "to_zone": "Town", "max_new_mw": inf,
                   "capital_usd_per_kw_yr": 10, "lifetime_yr": 8}],
        "co2_caps": [{"name": "Cap", "zones": "Town", "limit_mt": 4 * 0.0657, "cumulative": True}],
    }  # fmt: skip
    forbidden = Penalties(**dict.fromkeys(Penalties.model_fields, inf))
    return Case.of(Settings(name="Town", penalties=forbidden), tables)


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
def test_with_no_growth_each_year_costs_what_the_one_did(town):
    annual = 160 * 60_000 + 2190 * (60 * 40 + 20 * 90)
    assert solve(town).objective == pytest.approx(annual)
    case = extend(town, load_growth=0)
    assert solve(case).objective == pytest.approx(annual * sum(WEIGHTS), rel=1e-6)
    # With 15% more load, the calm day needs 30 MWh more from oil, since the cap is used up.
    worst = solve(case, Formulation(gamma=1))
    assert worst.objective > annual * sum(WEIGHTS) + WEIGHTS[1] * 2190 * 30 * 90


def test_the_command_grows_load_and_proposes_what_the_case_holds(town, tmp_path, command):
    write_case(town, tmp_path / "one")
    options = "--years", 2030, 2045, "--load-growth", "2%", "--discount-rate", 0
    status, _, said = command("extend", tmp_path / "one", tmp_path / "two", *options)
    case = read_case(tmp_path / "two")
    assert status == 0 and "2045 stands for 2045 to 2059" in said
    assert case.years["weight_years"].to_dict() == {2030: 15, 2045: 15}
    assert [case.load_mw(y)["Town"].max() for y in (2030, 2045)] == pytest.approx(
        [100, 100 * 1.02**15]
    )
    assert {u.name for u in case.uncertainties} == {
        "high_load", "gas_price", "oil_price", "wind_cost", "wind_availability",
        "gas_availability", "transmission_derate",
    }  # fmt: skip
    assert all(u.source.startswith("Assumed") for u in case.uncertainties)
    assert not idle_uncertainties(case) and not check_case(case)
    status, _, said = command("extend", tmp_path / "two", tmp_path / "three")
    assert status == 2 and "two stages already" in said
    # As an import of several stages leaves it.
    again = extend(case.replace(uncertainties=()))
    assert (again.uncertainties, again.physics_digest) == (case.uncertainties, case.physics_digest)


def test_a_file_refines_the_proposal(town, tmp_path):
    (tmp_path / "mine.toml").write_text(
        'leave_out = ["oil_price"]\n[planning]\nload_growth = 0.03\n'
        '[[change]]\nwhat = "Learning"\ntable = "resources"\ncolumn = "capital_usd_per_kw_yr"\n'
        f"times = 0.8\nsince = 2045\n{CITED}"
        '[[uncertainty]]\nname = "boom"\neffects = [{ target = "load", scale = 1.4 }]\n'
    )
    case = extend(town, assumptions=tmp_path / "mine.toml")
    names = {u.name for u in case.uncertainties}
    assert {"boom", "gas_price"} <= names and not names & {"high_load", "oil_price"}
    assert case.table("resources", 2045).at["C", "capital_usd_per_kw_yr"] == 40
    assert case.table("zones", 2045).at["Town", "load_scale"] == pytest.approx(2 * 1.03**10)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"load_growth": 2}, "Write 0.02 for 2%"),
        ({"years": (2040, 2030)}, "two years"),
        ({"assumptions": "cpuc"}, "import-genx --extend"),
    ],
)
def test_options_that_cannot_be_meant_are_refused(town, options, words):
    with pytest.raises(InputError, match=words):
        extend(town, **options)
