"""Chronological years, and other people's cases, against the whole LP."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import LOOSE, Run, header, row, run, saved, solve

from robust import Case, Formulation, Uncertainty, extend, import_genx, import_pypsa

CASES = Path(__file__).parents[2] / "shared" / "cases"
PLAIN = Formulation()
# Examples 3 and 6 have example 1's shape.
GENX = (
    "test/multi_stage", "test/VRE_storage/solar", "example_systems/1_*", "example_systems/4_*",
    "example_systems/7_*", "example_systems/10_*",
)  # fmt: skip
_PYPSA = """
import sys, time, pypsa
pypsa.options.general.allow_network_requests = False
began = time.perf_counter()
pypsa.Network(sys.argv[1]).optimize(include_objective_constant=False, output_flag=False)
print(time.perf_counter() - began)
"""


def whole_lp(folder: Path, rival: Run, formulation: Formulation = PLAIN) -> Run:
    """It is stopped once it has clearly lost."""
    limit = f"--time-limit={rival.seconds + 10:.0f}"
    return solve(folder, formulation, "--fresh", LOOSE, "--method=extensive", limit)


def genx_year() -> Case:
    with TemporaryDirectory() as folder:
        source = next((CASES / "genx").glob("example_systems/1_*"))
        copy = shutil.copytree(source, Path(folder) / "case", copy_function=shutil.copyfile)
        file = copy / "settings" / "genx_settings.yml"
        file.write_text(re.sub(r"(TimeDomainReduction:) *1", r"\1 0", file.read_text()))
        return import_genx(copy)


def first_hours(case: Case, count: int) -> Case:
    tables = {name: case.tables[name][:count] for name in ("hours", "load", "profiles")}
    tables["hours"] = tables["hours"].assign(weight_h=8760 / count)
    return case.replace(**tables)


def years() -> None:
    header("Chronological years, at 0.1%", "case", "job", "seconds", "peak GB")
    network = import_pypsa(CASES / "pypsa" / "model-energy.nc")
    staged, year = extend(network), genx_year()
    late = Uncertainty(name="late", effects=[{"target": "delivered", "scale": 0.9}])
    staged = staged.replace(uncertainties=[*staged.uncertainties, late])
    assert len(staged.uncertainties) == 7
    for name, case, formulation, against_whole in (
        ("model-energy", network, PLAIN, True),
        ("the same in two stages", staged, PLAIN, False),
        ("the same in two stages", staged, Formulation(gamma=2), False),
        ("GenX example 1, 876 hours", first_hours(year, 876), PLAIN, False),
        ("GenX example 1, 8,760 hours", year, PLAIN, True),
    ):
        done = solve(saved(case), formulation, "--fresh", LOOSE, "--method=decomposed")
        row(name, formulation.name, done, f"{done.peak_gb:.1f}")
        if against_whole:
            whole = whole_lp(saved(case), done)
            row(name, "the whole LP", whole, f"{whole.peak_gb:.1f}")


def outside() -> None:
    start_s = min(
        run(
            "-c", "import robust.cli.planning, robust.study.planning, robust.solve.extensive"
        ).seconds
        for _ in range(2)
    )
    title = f"Outside cases, at 0.1%, less {start_s:.1f} s of start-up"
    header(title, "case", "auto, s", "our whole LP, s", "PyPSA, s", "auto over the faster")
    sources = sorted((CASES / "pypsa").glob("*.nc"))
    for source in [*sources, *(next((CASES / "genx").glob(name)) for name in GENX)]:
        is_network = source.suffix == ".nc"
        folder = saved(import_pypsa(source) if is_network else import_genx(source))
        # PyPSA solves all of a network's scenarios at once.
        shares = {"low": 0.4, "med": 0.3, "high": 0.3} if "stochastic" in source.stem else {}
        asked = Formulation(probabilities=shares)
        auto = solve(folder, asked, "--fresh", LOOSE)
        whole = whole_lp(folder, auto, asked)
        theirs = [float(run("-c", _PYPSA, source).output.split()[-1])] if is_network else []
        ours, rival = auto.seconds - start_s, whole.seconds - start_s
        row(
            source.stem,
            f"{ours:.1f}",
            "over " * (not whole.finished) + f"{rival:.1f}",
            "".join(f"{seconds:.1f}" for seconds in theirs),
            f"{ours / min([rival, *theirs]):.2f}",
        )
