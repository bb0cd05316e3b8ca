"""Public GenX cases and PyPSA networks, with their own tools' objectives and ours."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from benchmarks.validation.shared import table
from robust import Formulation, import_genx, import_pypsa
from robust.case.case import Case
from robust.study.planning import solve

# From GenX 0.4.4's test suite, which states none for the examples.
GENX = {
    "test/DCOPF": 395.171391,
    "test/piecewise_fuel": 2_341_823_080,
    "test/VRE_storage/solar": 106_798_887_060,
    "test/VRE_storage/wind": 92_376_275_543,
    "test/VRE_storage/solar_wind": 92_376_060_123,
    "test/multi_stage": 79_734_800_320,
    "example_systems/1_three_zones": None,
    "example_systems/3_three_zones_w_co2_capture": None,
    "example_systems/4_three_zones_w_policies_slack": None,
    "example_systems/6_three_zones_w_multistage": None,
    "example_systems/7_three_zones_w_colocated_VRE_storage": None,
    "example_systems/10_IEEE_9_bus_DC_OPF": None,
}
# From PyPSA 1.4.0's optimize(include_objective_constant=False).
PYPSA = {
    "ac-dc-meshed": 18_441_021.48,
    "eur-belgium-week": 41_184_005.89,
    "earth-nigeria-benin": 2_548_951_065.11,
    "model-energy": 8_078_135_675.45,
    "eur-belgium-volume-limit": 55_173_243.51,
    "model-energy-multi-port": 55_892_251.68,
    "storage-hvdc": 15_881_838.61,
    "stochastic-network": 968_918.16,
}
WEIGHTS = {"stochastic-network": {"low": 0.4, "med": 0.3, "high": 0.3}}


def cases(folder: Path, only: list[str]) -> Iterator[tuple[str, Case, float | None]]:
    for name, theirs in (GENX | PYPSA).items():
        if only and not any(word in name for word in only):
            continue
        if name in PYPSA:
            yield f"PyPSA `{name}`", import_pypsa(folder / "pypsa" / f"{name}.nc"), theirs
            continue
        yield f"GenX `{name}`", (case := import_genx(folder / "genx" / name)), theirs
        if theirs and len(reserves := case.tables["reserves"]):
            as_coded = case.replace(reserves=reserves.assign(renewable_share=0.0))
            yield "The same, with no reserves for renewables, as in GenX's code", as_coded, theirs


def row(title: str, case: Case, theirs: float | None, method: str) -> list[str]:
    weights = next((own for name, own in WEIGHTS.items() if name in title), {})
    ours = solve(case, Formulation(probabilities=weights), method=method).objective
    digits = 2 if ours < 1e9 else 0
    if theirs is None:
        return [title, "", f"{ours:,.{digits}f}", ""]
    return [title, f"{theirs:,.{digits}f}", f"{ours:,.{digits}f}", _share(ours / theirs - 1)]


def _share(difference: float) -> str:
    return f"{difference:.1%}" if abs(difference) > 1e-3 else f"{difference:.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds GenX's repository as genx, and pypsa")
    parser.add_argument("only", nargs="*", help="parts of the names of the cases to run")
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()
    rows = (row(*own, options.method) for own in cases(options.folder, options.only))
    table("Outside cases", ("case", "its own objective", "ours", "relative difference"), rows)


if __name__ == "__main__":
    main()
