"""What the filing says, once, for both the report and the workbook. All of it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from robust.case.names import Names
from robust.charts import (
    bargain,
    builds,
    caveats,
    compare,
    differences,
    inputs,
    maps,
    protection,
    stress,
)
from robust.charts.chart import Chart
from robust.charts.measures import (
    adversary,
    approvals,
    breaking,
    drivers,
    frontier,
    odds,
    projects,
    regret,
)
from robust.errors import InputError
from robust.report import basis
from robust.study.measures.adversary import Spending, cost_titles
from robust.study.measures.approvals import Approvals
from robust.study.measures.breaking import BreakingPoints, breaking_table
from robust.study.measures.frontier import Sweep
from robust.study.measures.measurement import Measurement, of_kind
from robust.study.measures.odds import Odds, break_even
from robust.study.measures.projects import Project, candidates, variants
from robust.study.measures.regret import Foresight, regret_table
from robust.study.measures.sampling import Sample
from robust.study.study import EARLIER_MODEL, SOLVE_AGAIN, Study

_MOST_CURVES = 3


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    rows: pd.DataFrame
    # The columns that hold figures.
    right: Sequence[str] = ()
    # Its name in the workbook. Blank if that holds the same as numbers.
    sheet: str = ""


# A string is a paragraph.
Block = Chart | Table | str


@dataclass(frozen=True, eq=False)
class Filing:
    study: Study
    answer: bargain.Answer
    warnings: list[str]
    results: dict[str, list[Block]]
    # Gaps, assumptions, limits, and how to reproduce it.
    basis: dict[str, list[Block]]
    regret: pd.DataFrame | None
    breaking_points: pd.DataFrame | None


def contents(
    study: Study,
    measures: Sequence[Measurement] = (),
    plan: str | None = None,
    baseline: str | None = None,
) -> Filing:
    """About the chosen plan, or else the safest."""
    for name in filter(None, (plan, baseline)):
        if name not in study.plans:
            remedy = Names(study.plans).hint(name, "Name one as stress.csv does.")
            raise InputError(f"The study has no plan called '{name}'. {remedy}")
    measures = [result for result in measures if result.holds_for(study)]
    baseline = baseline or compare.usual_baseline(study)
    plan = plan or compare.leading_plan(study, baseline) or baseline
    names = list(dict.fromkeys([baseline, *compare.usual_plans(study), plan]))
    pair = list(dict.fromkeys([baseline, plan]))
    results: dict[str, list[Block]] = {
        "What to build": _builds(study, names, pair, measures),
        "What to approve": _approvals(study, plan, baseline, measures),
    }
    if compare.fully_tested(study, [baseline]):
        ready = compare.fully_tested(study, pair)
        results = {
            "What could go wrong": _futures(study, names, plan, baseline),
            "The price of insurance": _insurance(study, names, ready, measures),
            **results,
            "Regret": _regret(study, measures),
            "What drives the risk": _drivers(study, ready, measures),
        }
    broken = of_kind(measures, BreakingPoints)
    results["Where each plan breaks"] = _breaking(study, broken)
    results["Cost uncertainties"] = _costs(study, names, measures)
    case = study.case
    of_the_risks, of_the_rest = caveats.case_warnings(case)
    grounds: dict[str, list[Block]] = {
        "How exact the plans are": [
            compare.BOUNDS,
            _table("Plans", compare.bounds_table(study, study.plans), 2),
        ],
        "Assumptions and sources": [
            Table("Uncertainties", basis.uncertainties(case), sheet="Uncertainties"),
            Table("Stages, penalty prices and switches", basis.settings(case), sheet="Settings"),
            Table("Stated assumptions", basis.stated(case), sheet="Assumptions"),
            inputs.provenance(study),
            Table("Sources of the case's tables", basis.sources(case), ["Rows"], "Sources"),
        ],
        "Limits": [*basis.limits(study, names)],
        "Warnings about the case": [*of_the_rest],
        "How to reproduce this": [
            basis.REPRODUCE,
            Table("Inputs and software", basis.recipe(study, measures), sheet="Reproduce"),
        ],
    }
    return Filing(
        study,
        bargain.answer(study, plan, baseline, measures),
        [
            *[f"{EARLIER_MODEL} {SOLVE_AGAIN.replace('`', '')}"] * study.from_earlier_model,
            *caveats.caveats(study, list(study.plans)),
            *of_the_risks,
        ],
        _without_blanks(results),
        _without_blanks(grounds),
        next((regret_table(study, known) for known in of_kind(measures, Foresight)), None),
        breaking_table(broken) if broken else None,
    )


def _without_blanks(sections: dict[str, list[Block]]) -> dict[str, list[Block]]:
    kept = {
        heading: [b for b in blocks if (len(b.rows) if isinstance(b, Table) else b)]
        for heading, blocks in sections.items()
    }
    return {heading: blocks for heading, blocks in kept.items() if blocks}


def _table(title: str, rows: pd.DataFrame, first_figure: int) -> Table:
    return Table(title, rows, list(rows.columns[first_figure:]))


def _futures(study: Study, names: list[str], plan: str, baseline: str) -> list[Block]:
    return [
        *[differences.bargain_chart(study, plan, baseline)] * (plan != baseline),
        stress.cost_ranges(study, names, baseline),
        stress.cost_ranges(study, names, baseline, "spending"),
        _table("Each plan's worst future", stress.worst_cases(study, names), 2),
        stress.upsides(study, names, baseline),
    ]


def _insurance(
    study: Study, names: list[str], pair: list[str], measures: Sequence[Measurement]
) -> list[Block]:
    baseline, blocks = pair[0], list[Block]()
    if len(names) > 1:
        blocks.append(protection.price_of_protection(study, names, baseline))
    if any(not uncertainty.upside for uncertainty in study.case.active_uncertainties):
        swept = next(iter(of_kind(measures, Sweep)), None)
        blocks += [
            frontier.frontier_chart(study, swept, baseline),
            *frontier.board_answers(study).values(),
        ]
    future = compare.worst(study, baseline).future
    for plan in (name for name in pair[1:] if future in study.outcomes[name]):
        found = break_even(study, plan, baseline, future)
        blocks.append(odds.break_even_chart(study, plan, baseline, found))
    return blocks + [odds.scores(study, each) for each in of_kind(measures, Odds)]


def _builds(
    study: Study, names: list[str], pair: list[str], measures: Sequence[Measurement]
) -> list[Block]:
    baseline = pair[0]
    blocks: list[Block] = [builds.first_stage_builds(study, names)]
    if len(candidates(study.case)):
        blocks += [
            builds.transmission(study, names, baseline),
            maps.transmission_maps(study, pair, baseline),
            projects.triage_chart(study, baseline),
        ]
    for project in of_kind(measures, Project):
        blocks += [projects.removal(study, project), projects.size_range(study, project)]
    return blocks + [
        projects.fixed_words(study, name, original)
        for original in study.plans
        for name in variants(study, original)
    ]


def _approvals(
    study: Study, plan: str, baseline: str, measures: Sequence[Measurement]
) -> list[Block]:
    measured = {found.plan: found for found in of_kind(measures, Approvals)}
    blocks: list[Block] = []
    for name in dict.fromkeys([plan, *measured]) if len(candidates(study.case)) else ():
        title, found = study.plans[name].title, measured.get(name)
        paid, free = approvals.approval_words(study, name, baseline, found)
        blocks += [
            approvals.approval_chart(study, name, baseline, found),
            Table(f"The approval list of {title}", paid, ["Size", "Cost a year"]),
            approvals.wholeness_words(study, found) if found else "",
            Table(f"Upgrades in {title} that cost nothing, and are no decision", free, ["Size"]),
        ]
    return blocks


def _regret(study: Study, measures: Sequence[Measurement]) -> list[Block]:
    names = regret.usual_plans(study)
    return [
        chart(study, known, names)
        for known in of_kind(measures, Foresight)
        for chart in (regret.greatest_regret, regret.regret_map)
    ]


def _drivers(study: Study, pair: list[str], measures: Sequence[Measurement]) -> list[Block]:
    if not study.case.active_uncertainties:
        return []
    return [
        *(drivers.tornado(study, name) for name in pair),
        drivers.interactions(study, pair[0]),
        *(drivers.sample_chart(study, sample) for sample in of_kind(measures, Sample)),
    ]


def _breaking(study: Study, measures: Sequence[BreakingPoints]) -> list[Block]:
    blocks: list[Block] = []
    for on in dict.fromkeys(result.on for result in measures):
        results = [r for name in study.plans for r in measures if (r.plan, r.on) == (name, on)]
        risks = breaking.by_risk(results)
        first = [n for n in risks if any(c.broken and c.risk.furthest for c in risks[n].values())]
        blocks += [
            breaking.breaking_chart(study, results),
            *(breaking.cost_curve(study, results, name) for name in first[:_MOST_CURVES]),
            Table("How far each plan holds", breaking.breaking_words(study, results)),
        ]
    return blocks


def _costs(study: Study, names: list[str], measures: Sequence[Measurement]) -> list[Block]:
    case = study.case
    split = [study.plans[name] for name in names if study.plans[name].formulation.dualised_budget]
    widest = sorted(split, key=lambda plan: plan.formulation.dualised_budget)[-1:]
    solved = [(plan, cost_titles(case)) for plan in widest]
    solved += [(found.plan, found.titles) for found in of_kind(measures, Spending)]
    return [adversary.adversary_chart(case, plan, titles) for plan, titles in solved]
