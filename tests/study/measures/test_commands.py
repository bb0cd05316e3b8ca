"""The `study`, `report` and `measure` commands, and the files that they write."""

import shlex
import sys
from html import escape

import openpyxl
import pandas as pd
import pytest

from robust.cli import main
from robust.errors import SolveError
from robust.files.io import read_case, write_case
from robust.report import write_filing
from robust.solve.formulation import Formulation
from robust.solve.planner import Planner
from robust.store.store import Store
from robust.study import planning
from robust.study.measures.toolkit import Measures
from robust.study.study import stored_study
from tests.study.measures import valley as lp
from tests.study.measures.valley import FUTURES, valley

ODD = "=1+1 </script><script>alert(1)</script> {{ 7*7 }}"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """`run("study CASE --out out")` gives the exit status, standard output and standard error."""
    write_case(valley(), tmp_path / "CASE")
    monkeypatch.chdir(tmp_path)

    def command(words):
        monkeypatch.setattr(sys, "argv", ["robust-grid", *shlex.split(words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def sheet(file, name):
    return pd.read_excel(file, name, header=2)


def forbid_solving(monkeypatch):
    monkeypatch.setattr(Planner, "__init__", lambda *_: pytest.fail("it solved"))


@pytest.mark.slow
def test_study_writes_the_filing(measures, run, tmp_path, monkeypatch):
    status, printed, said = run("study CASE --out out")
    assert (status, printed) == (0, "")
    assert "The study took" in said and "Regret took" in said
    out = tmp_path / "out"
    stress, regret = pd.read_csv(out / "stress.csv"), pd.read_csv(out / "regret.csv")
    assert list(stress.columns[:4]) == ["portfolio", "future", "cost", "unserved_mwh"]
    assert list(regret.columns[:3]) == ["portfolio", "future", "regret"]
    assert len(stress) == len(regret) == 7 * len(FUTURES)
    row = regret.query("portfolio == 'split-2-1' and future == 'gas'").iloc[0]
    exact = lp.total(measures.study.plans["split-2-1"], "gas") - lp.with_foresight("gas")
    assert row["regret"] == pytest.approx(exact, abs=row["gap"])

    book, report = out / "results.xlsx", (out / "report.html").read_text("utf-8")
    assert list(sheet(book, "Stress")["cost"]) == pytest.approx(list(stress["cost"]), rel=1e-14)
    assert list(sheet(book, "Regret")["regret"]) == pytest.approx(list(regret["regret"]))
    findings = sheet(book, "Findings").dropna(subset="sheet")
    assert set(findings["sheet"]) <= set(pd.ExcelFile(book).sheet_names)
    assert all(escape(f).replace("&#x27;", "&#39;") in report for f in findings["finding"])
    for words in (valley().digest, "Made up", "assumed", "Limits", "Lower bound", "--gap 1e-08"):
        assert words in report

    def filed(words):
        status, _, said = run(f"{words} CASE --out chosen")
        assert status == 0, said
        summary = pd.read_excel(tmp_path / "chosen" / "results.xlsx", header=None, index_col=0)
        return summary.at["Chosen plan", 1]

    forbid_solving(monkeypatch)
    assert filed("report") == "2-risk plan"
    Store().choose_plan("Valley", "split-2-1")
    assert filed("report") == filed("study") == "2+1-risk plan"
    assert filed("study --plan gamma-1") == "1-risk plan"
    status, _, said = run("study CASE --out out --fresh --plan gamma2")
    assert status == 2 and "Did you mean 'gamma-2'" in said
    Store().choose_plan("Valley", "gamma-2")
    assert run("report CASE --out again")[0] == 0
    assert pd.read_csv(tmp_path / "again" / "regret.csv").equals(regret)
    book.write_bytes(b"my notes")
    status, _, said = run("study CASE --out out --no-regret")
    assert status == 0 and "regret.csv is from an earlier run" in said
    assert (out / "results (previous 1).xlsx").read_bytes() == b"my notes"


@pytest.mark.slow
def test_the_commands_in_the_report_run_again(measures, run, tmp_path):
    for words, finding in {
        "protection CASE --extra-usd 1e6": "cuts the worst future from",
        "probabilities CASE load+distant=0.05 --cvar 0.8": "lowest expected cost is",
        "break-even CASE --plan gamma-2": "pays if the chance of “load + distant” is above",
        "drivers CASE --sample 40 --out tables": "the largest risk to Deterministic",
        "projects CASE": "1 needed by every plan, 1 built as insurance and 1 not needed",
        "projects CASE --plan gamma-2 --project 'Sea line'": "does not build Sea line",
        "projects CASE --plan gamma-2 --forbid 'Spring line'": "with no Spring line, against",
        "adversary CASE": "The worst 2 of 3 cost uncertainties",
        "regret CASE --minimax 1": "the least to regret",
        "frontier CASE": "the worst future costs",
    }.items():
        status, printed, said = run(f"measure {words}")
        assert status == 0 and finding in printed, said
    assert len(pd.read_csv(tmp_path / "tables" / "sample.csv")) == 40
    assert run("report CASE --out out")[0] == 0
    recipe = sheet(tmp_path / "out" / "results.xlsx", "Reproduce")["How"]
    commands = [how.removeprefix("robust-grid ") for how in recipe if "robust-grid measure" in how]
    assert len(commands) == 6
    assert [run(command)[0] for command in commands] == [0] * 6


@pytest.mark.parametrize("out", ["file", "file/below", "taken"])
def test_an_unusable_folder_is_refused_before_solving(run, tmp_path, monkeypatch, out):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "taken" / "report.html").mkdir(parents=True)
    forbid_solving(monkeypatch)
    status, _, said = run(f"study CASE --out {out}")
    assert status == 2 and out.split("/")[0] in said
    assert (tmp_path / "file").read_text() == "mine"


def test_a_failed_measure_does_not_cost_the_study(measures, run, tmp_path, monkeypatch):
    def fail(self):
        raise SolveError("The gap would not close.")

    monkeypatch.setattr(Measures, "regret", fail)
    status, _, said = run("study CASE --out out")
    assert status == 1 and said.endswith("The gap would not close.\n")
    assert len(pd.read_csv(tmp_path / "out" / "stress.csv")) == 7 * len(FUTURES)


def test_other_refusals_and_the_split_case(run, tmp_path):
    assert run("report CASE --out out")[::2] == (
        2,
        "'Valley' has no results. Run `robust-grid study` first.\n",
    )
    assert "Write FUTURE=SHARE" in run("measure probabilities CASE load")[2]
    assert run("split-costs CASE many")[0] == 0
    assert sum(u.is_cost and not u.upside for u in read_case(tmp_path / "many").uncertainties) == 3


def test_users_text_stays_text(tmp_path):
    case = valley()
    named = [
        u.model_copy(update={"label": ODD + u.name, "source": ODD}) for u in case.uncertainties
    ]
    case = case.replace(case.settings.model_copy(update={"name": ODD, "description": ODD}), named)
    study = planning.run_study(case, [Formulation(), Formulation(gamma=2, label=ODD)])
    measures = Measures(study)
    measures.regret()
    write_filing(measures.study, tmp_path, measures.results)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>alert" not in report and escape(ODD) in report
    cells = [
        c for page in openpyxl.load_workbook(tmp_path / "results.xlsx") for r in page for c in r
    ]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert sum(cell.value == ODD for cell in cells) > len(FUTURES)
    for name in ("stress.csv", "regret.csv"):
        assert "\n=" not in (tmp_path / name).read_text()


@pytest.mark.slow
def test_a_filing_of_whatever_is_stored(tmp_path):
    """One plan that was never stress-tested, and a case of one year."""
    case = valley()
    first = {
        name: rows[rows["year"].fillna(2030) == 2030]
        for name, rows in case.tables.items()
        if "year" in rows
    }
    for number, each in enumerate((case, case.replace(uncertainties=[], **first))):
        planning.solve(each)
        write_filing(stored_study(each), tmp_path / str(number))
        report = (tmp_path / str(number) / "report.html").read_text("utf-8")
        assert "<h1>Deterministic costs" in report and "What could go wrong" not in report
