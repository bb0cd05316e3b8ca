"""What the measures say, what they keep, and what they refuse."""

import json
import re
from math import inf, nan

import numpy as np
import pytest

from robust.charts.measures import adversary, drivers, odds, projects, regret
from robust.charts.measures.frontier import board_answers, frontier_chart
from robust.errors import InputError, StoreError
from robust.report import write_filing
from robust.solve.formulation import Formulation
from robust.solve.results import MODEL_VERSION, BindingScenario
from robust.store.store import Store
from robust.study import planning
from robust.study.measures.amounts import Amount
from robust.study.measures.frontier import Point, Sweep, frontier, mark_dominated
from robust.study.measures.projects import _reach
from robust.study.measures.sampling import _costliest, find_rule
from robust.study.measures.stored import stored_measures
from robust.study.measures.toolkit import Measures
from robust.study.study import stored_study
from tests.study.measures.valley import FUTURES, valley


def test_working_plans_and_sampled_futures_stay_out_of_the_study(measures):
    before = stored_study(valley())
    measures.sample(size=20)
    measures.project("gamma-2", "Sea line")
    measures.break_even("gamma-2", "load@0.5")
    measures.adversary()
    after = stored_study(valley())
    assert list(after.plans) == list(before.plans)
    assert after.stress_table().equals(before.stress_table())
    assert Store().case_digests() == [valley().digest]
    assert stored_measures(after) == measures.results


def test_a_stored_measure_goes_with_its_plan_and_damage_is_reported(measures, home):
    measures.sample("gamma-1", size=20)
    store, plan = Store(), measures.study.plans["gamma-1"]
    store.save_plan(plan.model_copy(update={"decisions": {"build|2030|Hill line": 1.0}}))
    assert stored_measures(stored_study(valley())) == []
    store.save_plan(plan)
    assert len(stored_measures(stored_study(valley()))) == 1
    (file,) = home.glob("plans/*/measures/*.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 2}))
    with pytest.raises(StoreError, match="newer release"):
        stored_measures(measures.study)
    file.write_text("{")
    assert stored_measures(measures.study, store) == []
    assert "is damaged" in store.damaged[0]


def test_a_loose_or_earlier_measurement_is_provisional(measures):
    table = measures.regret().query("portfolio == 'deterministic'")
    study, (known,) = measures.study, measures.results
    chart = regret.regret_map(study, known, ["deterministic"], whole=True)
    assert [row[0] for row in chart.figures[0].data[0].text].count("0") == table["within_gap"].sum()
    assert chart.finding.startswith("Regret reaches")
    loose = known.model_copy(update={"gap_target": 1e-3})
    assert regret.greatest_regret(study, loose, ["gamma-1"]).finding.startswith("Provisional: ")
    assert not known.model_copy(update={"model_version": 1}).holds_for(study)


def test_costly_futures_that_tie_stay_together():
    costs = np.array([1.0] * 10 + [5.0] * 10) + 1e-9 * np.arange(20)
    edge, costly = _costliest(costs, 1e-6)
    assert (edge, list(costly)) == (pytest.approx(1), [False] * 10 + [True] * 10)
    assert not _costliest(costs[:10], 1e-6)[1].any()


def test_a_plan_that_is_cheaper_by_rounding_does_not_dominate():
    def point(name, now, worst):
        now, worst = Amount(usd=now, gap=1), Amount(usd=worst, gap=1)
        return Point(name=name, title=name, now=now, worst=worst, worst_future="nominal")

    costs = {"a": (8, 90), "b": (11, 50), "c": (11, 51), "d": (20, 50), "e": (10, 95)}
    points = [point(name, *both) for name, both in costs.items()]
    assert [p.dominated_by for p in mark_dominated(points)] == ["", "", "", "b", "b"]


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_rule_is_found(seed):
    random = np.random.default_rng(seed)
    levels, (a, b) = random.random((400, 6)), random.uniform(0.4, 0.6, 2)
    rule = find_rule("uvwxyz", levels, (levels[:, 1] > a) & (levels[:, 4] < b))
    found = {(c.uncertainty, c.above): c.level for c in rule.conditions}
    assert found == pytest.approx({("v", True): a, ("y", False): b}, abs=0.04)
    assert min(rule.coverage, rule.precision, rule.unseen_coverage, rule.unseen_precision) > 0.9
    noise = find_rule("uvwxyz", levels, random.random(400) < 0.2)
    assert noise is None or noise.unseen_precision < 0.35


@pytest.mark.parametrize("seed", range(20))
def test_a_range_never_passes_its_true_edge(seed):
    random = np.random.default_rng(seed)
    edge, power = random.uniform(1, 900), random.uniform(1, 4)
    for end in (1000, inf):
        found = _reach(lambda mw: 0.01 * (mw / edge) ** power, 0.0, end, 0.01)
        assert edge - (1000 if end < inf else 4 * edge) / 64 <= found <= edge * (1 + 1e-9)


def test_the_rule_and_the_boards_answer_in_words(measures):
    sample = measures.sample(size=60)
    finding = drivers.sample_chart(measures.study, sample).finding
    level = {c.uncertainty: c.level for c in sample.rule.conditions}
    assert finding.startswith("Deterministic sheds load")
    assert f"“load” is above +{50 * level['load']:g}%" in finding
    assert f"“distant” allows less than {195 - 185 * level['distant']:.0f} MW" in finding
    weak = sample.model_copy(
        update={"rule": sample.rule.model_copy(update={"unseen_coverage": 0.4})}
    )
    assert drivers.sample_chart(measures.study, weak).finding.startswith("No short rule reliably")
    small, large = measures.best_protection(1e6), measures.best_protection(1e9)
    answers = board_answers(measures.study)
    assert "for $1.0M a year more now" in answers[small.name]
    assert ["unspent" in answers[plan.name] for plan in (small, large)] == [False, True]


@pytest.mark.slow
def test_infeasible_futures(tmp_path):
    study = planning.run_study(valley(hard=True), [Formulation(), Formulation(gamma=2)])
    measures = Measures(study)
    table = measures.regret().set_index(["portfolio", "future"])
    assert table.at[("deterministic", "load+distant"), "regret"] == inf
    assert not table.at[("deterministic", "load+distant"), "within_gap"]
    assert len(table) == 2 * len(FUTURES)
    found = measures.break_even("gamma-2")
    assert (found.pays, found.probability) == ("above", 0)
    assert not odds.break_even_chart(study, "gamma-2", "deterministic", found).figures
    project = measures.project("gamma-2", "Spring line")
    assert "cannot meet its rules without it" in projects.removal(study, project).finding
    assert 0 < project.least_mw <= project.mw
    measures.sample(size=40)
    measures.probabilities({"load+distant": 0.01})
    write_filing(measures.study, tmp_path, measures.results)
    words = (tmp_path / "report.html").read_text("utf-8").partition('<h2 id="part-3"')[0]
    words = re.sub("<script.*?</script>|<[^>]*>", " ", words)
    assert "a plan copes with every future" in words
    assert not {"nan", "inf", "$nan", "$inf", "None"} & set(words.split())


def test_bad_requests_are_refused_in_words(measures):
    refusals = {
        "Did you mean 'gamma-2'": lambda: measures.tornado("gamma2"),
        "Did you mean 'Hill line'": lambda: measures.project("gamma-2", "Hil line"),
        "narrower gap": lambda: measures.project("gamma-2", "Hill line", 1e-9),
        "from 0 to 220 MW": lambda: measures.fix_projects("gamma-2", {"Hill line": 221}),
        "forced and forbidden": lambda: measures.fix_projects(
            "gamma-2", {"Sea line": 1}, ["Sea line"]
        ),
        "sum to 1.2": lambda: measures.probabilities({"load": 0.6, "gas": 0.6}),
        "sum to 0.5": lambda: measures.probabilities({"nominal": 0.4, "gas": 0.1}),
        "share from 0 to 1": lambda: measures.probabilities({"load": 20}),
        "given twice": lambda: measures.probabilities({"load+gas": 0.1, "gas+load": 0.1}),
        "CVaR level": lambda: measures.probabilities({"load": 0.1}, 90),
        "from 0 up": lambda: measures.best_protection(nan),
        "Sample 20 to": lambda: measures.sample(size=3),
        "at most 3": lambda: measures.adversary(gamma_cost=4),
    }
    for words, ask in refusals.items():
        with pytest.raises(InputError, match=words):
            ask()


def test_an_exposure_that_ties_is_not_named_the_greatest(measures):
    case, plan = measures.study.case, measures.study.plans["split-1-1"]
    titles = {"a": "A", "b": "B", "c": "C"}

    def chart(runner_up_usd):
        scenario = BindingScenario(
            future="nominal", weight=1, cost=9e6, deviations={"a": 1}, deviation_costs={"a": 2e6},
            exposures={"a": 2e6, "b": runner_up_usd, "c": 0},
        )  # fmt: skip
        moved = plan.model_copy(update={"binding_scenarios": [scenario]})
        return adversary.adversary_chart(case, moved, titles)

    assert chart(1e6).finding.endswith("most through “A”")
    assert "could take the place" not in chart(1e6).note
    assert "most through" not in chart(2e6).finding
    assert "1 other could take the place" in chart(2e6).note


def test_protection_that_only_puts_its_cost_off_is_not_called_free(measures):
    base = next(p for p in frontier(measures.study) if p.name == "deterministic")
    cheaper, costlier = Amount(usd=9e9, gap=0), Amount(usd=-2e6, gap=0)
    update = {"worst": base.worst - cheaper, "calm": base.calm - costlier}
    point = base.model_copy(update={"name": "later", "title": "Later", **update})
    swept = Sweep(asked=("frontier",), gap_target=0, model_version=MODEL_VERSION, points=[point])
    chart = frontier_chart(measures.study, swept, "deterministic")
    assert chart.finding.startswith("For no extra cost now")
    assert chart.finding.endswith("but the expected one $2.0M more")
    assert "The plan priced here is Later." in chart.note
