"""The decomposition's speed and memory, against HiGHS on the deterministic LP handed over whole.

    python benchmarks/speed.py [GENX_CASE] [--only targets bundled days paper commitment]

Every job is a whole `robust-grid` process with `--fresh`. Run nothing else meanwhile.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from robust.case.case import Case
from robust.case.cost_items import split_cost_uncertainties
from robust.files.io import read_case, write_case
from robust.importers.genx import import_genx
from robust.solve.formulation import Formulation, study_formulations, study_futures

CPUC = Path(__file__).parents[2] / "shared" / "cases" / "cpuc-irp-2035"
SPLIT = Formulation(gamma_rhs=2, gamma_cost=1)


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_gb: float
    output: str
    # Each line of standard error, by the second at which it was first seen.
    said: list[tuple[float, str]]


def run(*arguments: object) -> Run:
    """Time a Python process. Memory is the resident set of it and all its children."""
    began, peak, said = time.perf_counter(), 0, []
    with TemporaryDirectory() as folder:
        output, errors = Path(folder) / "output", Path(folder) / "errors"
        with output.open("w") as out, errors.open("w") as err, errors.open() as heard:
            process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=out, stderr=err)
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                time.sleep(0.1)
                said += [(time.perf_counter() - began, line) for line in heard]
        if process.returncode:
            raise SystemExit(f"{arguments} failed:\n{errors.read_text()}")
        return Run(time.perf_counter() - began, peak / 1e9, output.read_text(), said)


def solve(case: object, formulation: Formulation, *flags: str) -> Run:
    budgets = formulation.model_dump(exclude_defaults=True)
    asked = [f"--{name.replace('_', '-')}={value}" for name, value in budgets.items()]
    return run("-m", "robust", "solve", case, *asked, "--json", *flags)


def usual(case: object, formulation: Formulation) -> Run:
    """The median of three runs, as a short one is at the mercy of the machine."""
    runs = [solve(case, formulation, "--fresh") for _ in range(3)]
    return sorted(runs, key=lambda done: done.seconds)[1]


def study(case: object, *flags: str) -> Run:
    with TemporaryDirectory() as out:
        return run("-m", "robust", "study", case, "--out", out, *flags)


def saved(case: Case) -> Path:
    folder = Path(os.environ["ROBUST_GRID_HOME"]) / "inputs" / case.digest
    if not folder.exists():
        write_case(case, folder)
    return folder


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))


def whole_lp(folder: str) -> None:
    """HiPO's own time, without building the model: up to crossover, and with it."""
    from robust.model.network import build_program
    from robust.solve.lp import Lp
    from robust.solve.problem import USD_PER_MW_UNIT, Problem

    case = read_case(folder)
    problem = Problem(case, build_program(case))
    program, unit, weights = (
        problem.program,
        problem.power_unit_mw,
        np.array(problem.inputs.stage_weights),
    )
    lp = Lp()
    lp.configure(solver="hipo", output_flag=True, log_to_console=False, log_file=os.devnull)
    log: list[tuple[float, str]] = []
    lp.highs.cbLogging.subscribe(lambda event: log.append((time.perf_counter(), event.message)))
    costs = weights / weights.sum() @ problem.costs / USD_PER_MW_UNIT
    lp.add_columns(costs, program.lower / unit, program.upper / unit)
    lp.add_rows(program.matrix, program.row_lower / unit, program.row_upper / unit)
    began = time.perf_counter()
    lp.highs.run()
    ended = time.perf_counter()
    interior = next(when for when, line in log if "running crossover" in line.lower())
    result = {
        "interior": interior - began,
        "seconds": ended - began,
        "objective": lp.highs.getObjectiveValue() * problem.money_unit_usd * weights.sum(),
        "status": lp.highs.modelStatusToString(lp.highs.getModelStatus()),
    }
    print(json.dumps(result))


def targets(source: Path) -> None:
    case = import_genx(source, "simple", "cpuc")
    folder = saved(case)
    whole = json.loads(run(__file__, "--whole-lp", folder).output)
    b = whole["seconds"]
    found = f"{whole['status']}, USD {whole['objective'] / 1e6:,.0f} million"
    title = f"CPUC case, simple operations. B = {b:.0f} s ({found})"
    title += f", of which {whole['interior']:.0f} s before crossover"
    header(title, "job", "seconds", "measured", "target", "peak GB", "bounds, USD million")
    runs = {}
    for formulation, share in ((Formulation(), 8), (SPLIT, 3), (Formulation(gamma=3), 2)):
        done = runs[formulation.name] = usual(folder, formulation)
        result = json.loads(done.output)
        bounds = f"{result['lower_bound'] / 1e6:,.0f} to {result['objective'] / 1e6:,.0f}"
        row(
            formulation.name,
            f"{done.seconds:.0f}",
            f"B / {b / done.seconds:.1f}",
            f"B / {share}",
            f"{done.peak_gb:.1f}",
            bounds,
        )
    done = study(folder, "--fresh", "--no-regret")
    start, end = (
        next(when for when, line in done.said if line.startswith(words))
        for words in ("Stress-testing", "The study took")
    )
    future_s = (end - start) / (len(study_formulations(case)) * len(study_futures(case)))
    row("one stress-test future", f"{future_s:.2f}", f"B / {b / future_s:.0f}", "B / 200", "", "")
    row(
        "study, 7 plans in 67 futures, with its report",
        f"{done.seconds:.0f}",
        f"{done.seconds / b:.2f} B",
        "4 B",
        f"{done.peak_gb:.1f}",
        "",
    )
    done = study(folder)
    row(
        "regret on top of it",
        f"{done.seconds:.0f}",
        f"{done.seconds / b:.2f} B",
        "",
        f"{done.peak_gb:.1f}",
        "",
    )
    refined = split_cost_uncertainties(case)
    count = sum(u.is_cost and not u.upside for u in refined.active_uncertainties)
    done = usual(saved(refined), SPLIT)
    ratio = done.seconds / runs[SPLIT.name].seconds
    row(
        f"{SPLIT.name} with {count} cost uncertainties",
        f"{done.seconds:.0f}",
        f"{ratio:.2f} times",
        "1.5 times",
        f"{done.peak_gb:.1f}",
        "",
    )


def bundled(source: Path) -> None:
    header("Bundled case", "job", "seconds")
    for formulation in (Formulation(gamma=3), SPLIT, Formulation()):
        row(formulation.name, f"{usual('california', formulation).seconds:.1f}")
    row("a changed budget (gamma-2)", f"{solve('california', Formulation(gamma=2)).seconds:.1f}")
    row("study, with its report", f"{study('california', '--fresh', '--no-regret').seconds:.0f}")
    row("regret on top of it", f"{study('california').seconds:.0f}")


def with_days(case: Case, count: int) -> Case:
    """Evenly spaced days, or repeats of them with each hourly series scaled by up to 3%."""
    names, rng = case.tables["hours"]["day"].unique(), np.random.default_rng(0)
    tables: dict[str, list[pd.DataFrame]] = {"hours": [], "load": [], "profiles": []}
    for number in range(count):
        name, scale = names[number * len(names) // count], rng.uniform(0.97, 1)
        for table, parts in tables.items():
            rows = case.tables[table][case.tables[table]["day"] == name].assign(day=f"day {number}")
            if table != "hours" and count > len(names):
                rows.iloc[:, 3:] *= scale
            parts.append(rows)
    joined = {table: pd.concat(parts) for table, parts in tables.items()}
    joined["hours"]["weight_h"] *= (
        case.tables["hours"]["weight_h"].sum() / joined["hours"]["weight_h"].sum()
    )
    return case.replace(calendar=[], **joined)


def days(source: Path) -> None:
    header("Ten times the days, bundled case, split (2,1)", "days", "seconds", "times", "peak GB")
    case, first = read_case("california"), None
    for count in (12, 120):
        done = solve(saved(with_days(case, count)), SPLIT, "--fresh")
        first = first or done.seconds
        row(count, f"{done.seconds:.0f}", f"{done.seconds / first:.1f}", f"{done.peak_gb:.1f}")


def paper(source: Path) -> None:
    case = with_days(read_case("california"), 2)
    header(
        "The paper's comparison, on two days of the bundled case",
        "plan",
        "scenarios",
        "extensive, s",
        "decomposed, s",
        "difference in objective",
    )
    for formulation in study_formulations(case):
        both = [
            solve(saved(case), formulation, "--fresh", f"--method={m}")
            for m in ("extensive", "decomposed")
        ]
        whole, parts = (json.loads(done.output) for done in both)
        difference = f"{parts['objective'] / whole['objective'] - 1:.4%}"
        row(
            formulation.name,
            whole["scenarios"],
            *(f"{done.seconds:.0f}" for done in both),
            difference,
        )


def commitment(source: Path) -> None:
    header("CPUC case with commitment and reserves", "job", "seconds", "peak GB")
    folder = saved(import_genx(source, "as-set", "cpuc"))
    for name, formulation, flags in (
        ("deterministic", Formulation(), ["--fresh"]),
        ("split-1-1 after it", Formulation(gamma_rhs=1, gamma_cost=1), []),
    ):
        done = solve(folder, formulation, *flags)
        row(name, f"{done.seconds:.0f}", f"{done.peak_gb:.1f}")


SECTIONS: dict[str, Callable[[Path], None]] = {
    section.__name__: section for section in (targets, bundled, days, paper, commitment)
}

if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("source", nargs="?", type=Path, default=CPUC)
    options.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    options.add_argument("--store", help="Keep the results in this store, not a temporary one.")
    options.add_argument("--whole-lp", help=argparse.SUPPRESS)
    arguments = options.parse_args()
    if arguments.whole_lp:
        whole_lp(arguments.whole_lp)
    else:
        with TemporaryDirectory() as store:
            os.environ["ROBUST_GRID_HOME"] = arguments.store or store
            for section in arguments.only:
                SECTIONS[section](arguments.source)
