"""What the first page states beside the bargain: what is filed, and how far it can be quoted."""

from collections.abc import Iterable, Sequence
from datetime import date

from robust.charts import compare
from robust.charts.bills import dollar_year
from robust.charts.caveats import PROVISIONAL, quotable
from robust.charts.chart import Chart
from robust.charts.words import count, listed, sentences
from robust.report.filing import Block
from robust.study.measures.tested import tested_futures
from robust.study.study import Study

SETTLED = "Settled"


def facts(study: Study, plan: str, baseline: str, day: date) -> dict[str, str]:
    case = study.case
    stages = [compare.years(case, stage) for stage in (1, 2)[: 1 + case.two_stage]]
    found = {
        "Date": f"{day:%B} {day.day}, {day.year}",
        "Case": case.name,
        "Chosen plan": study.plans[plan].title + ", in whole projects" * study.whole_projects,
        "Baseline": study.plans[baseline].title * (plan != baseline),
        "Years": ", then ".join(stages),
        "Dollar year": dollar_year(case) or "Not stated in the case",
    }
    return {name: words for name, words in found.items() if words}


def status(study: Study, pair: Sequence[str], blocks: Iterable[Block]) -> tuple[str, str]:
    """Of the figures about the chosen plan and its baseline."""
    case, titles = study.case, {name: study.plans[name].title for name in pair}
    loose = [titles[name] for name in pair if not quotable(study.plans[name])]
    untested = [titles[n] for n in pair if case.two_stage and not compare.fully_tested(study, [n])]
    screening = "This is a screening case, and no basis on its own for approving a project."
    screening *= case.settings.screening
    if loose or untested:
        why = "from an earlier model" if study.from_earlier_model else "short of a proven optimum"
        return "Provisional", sentences(
            f"{listed(loose)} {'are' if loose[1:] else 'is'} {why}. Solve again before quoting "
            "these figures." * bool(loose),
            f"The stress test of {listed(untested)} is not complete." * bool(untested),
            screening,
        )
    marked = any(isinstance(b, Chart) and b.finding.startswith(PROVISIONAL) for b in blocks)
    futures = f" and tested in {count(len(tested_futures(study)), 'future')}" * case.two_stage
    return SETTLED, sentences(
        f"{'Both plans are' if pair[1:] else 'The plan is'} solved to a proven optimum{futures}.",
        "Some other findings are provisional, and are marked so." * marked,
        screening,
    )
