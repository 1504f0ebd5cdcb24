"""The public oracle, `evaluate` of a model, and users' heuristics in `compare`."""

import math
import random
import time

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import sca_opt
from models.heuristics.annealing import anneal
from sca_opt import InputError, Oracle, plots
from tests.search.test_mixed import tolerance
from tests.support import reference
from tests.support.commands import call, call_json
from tests.support.free_routes import routed_case
from tests.support.judge import sizes_in
from tests.support.marks import seeds
from tests.support.mixed import mixed_case
from tests.support.modelled import modelled_case
from tests.support.networks import ROOT, instance_path, published, small_fork, two_way_passage

ANNEALING = ROOT / "models" / "heuristics" / "annealing.py"


@pytest.mark.parametrize("seed", seeds(24, 120))
def test_the_oracle_and_evaluate_agree_with_an_independent_judge(seed):
    case = modelled_case(seed) if seed % 2 else mixed_case(seed, [1, 1.5, 2, 3.7], seed % 3 == 0)
    case.budget, rng, model = None, random.Random(seed), case.problem()
    judge, best = Oracle(model), sca_opt.solve(model, gap=0.01, time_limit=5)
    if best.feasible:
        for verdict in (judge(best), sca_opt.evaluate(model, best)):
            cost = verdict.objective if isinstance(verdict, sca_opt.Result) else verdict.cost
            assert verdict.feasible and cost == pytest.approx(best.objective, rel=0.011)
    centre = sizes_in(best) or case.judge(1).least_places(None)
    designs = [
        [
            reference.places(c, max(centre[c.name] + rng.choice([-1, 0, 0, 0, 1, 2]), 1))
            for c in case.network
        ]
        for _ in range(8)
    ]
    together, sign = judge(designs), -1 if case.objective == "most" else 1
    for design, cost, is_feasible in zip(designs, together.cost, together.feasible, strict=True):
        alone = judge(design)
        assert (alone.feasible, alone.cost) == (is_feasible, pytest.approx(cost, nan_ok=True))
        sizes = dict(
            zip(judge.names, judge._capacities.sizes(design)[0][:, 0].tolist(), strict=True)
        )
        lenient, strict = case.judge(1), case.judge(-1)
        if is_feasible and (score := lenient.score(sizes)) is not None:
            if not lenient.has_skipped:
                assert sign * cost == pytest.approx(
                    float(score), abs=tolerance(case, cost), rel=2e-6
                )
        else:
            assert lenient.has_skipped if is_feasible else strict.score(sizes) is None


@pytest.mark.parametrize("network", [published("merge-5-rate-2"), two_way_passage()])
def test_a_verdict_has_the_figures_of_evaluate(network):
    best, judge = sca_opt.solve(network), Oracle(network)
    designs = np.array([*best.capacity.values()]) + np.random.default_rng(0).integers(
        -2, 4, (30, len(network))
    )
    verdict = judge(designs)
    assert 0 < verdict.feasible.sum() < 30 and judge.calls == 30
    for index, design in enumerate(designs.tolist()):
        result = sca_opt.evaluate(network, design)
        assert (verdict.cost[index], verdict.feasible[index]) == (result.objective, result.feasible)
        assert verdict.max_blocking[index] <= network.epsilon or not result.feasible
        if not network.trips:
            assert verdict.blocking[index] == pytest.approx([c.blocking for c in result.corridors])


def test_designs_come_in_every_usual_form():
    judge = Oracle(small_fork())
    by_name = {"west": 12, "hall": 30, "east": 11}
    for design in (
        by_name,
        [30, 11, 12],
        (30.0, 11.0, 12.0),
        np.array([30, 11, 12]),
        pd.Series(by_name),
    ):
        assert (judge(design).cost, judge(design).feasible) == (75.5, True)
    for designs in ([by_name] * 2, pd.DataFrame([by_name] * 2), np.array([[30, 11, 12]] * 2, "u1")):
        assert judge(designs).cost.tolist() == [75.5, 75.5]
    assert judge(np.zeros((0, 3), int)).blocking.shape == (0, 3)
    assert judge(np.tile([30, 11, 12], (170_000, 1))).feasible.sum() == 170_000


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([30, 11], "2 capacities for 3 corridors"),
        ([[30, 11, 12], [30, 11]], "each design must have 3"),
        ([[30, 11, 12], [30, 0, 12]], "design 1: the capacity of 'east' must be a whole number"),
        ([30, 11.5, 12], "'east' must be a whole number from 1 to 100,000, not 11.5"),
        ([30, 11, math.nan], "'west'"),
        ({"hal": 30, "east": 11, "west": 12}, "did you mean 'hall'"),
        (None, "a design is"),
    ],
)
def test_a_bad_design_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        Oracle(small_fork())(design)


def test_choices_follow_the_limits_on_each_part():
    model = sca_opt.build_model(small_fork(east={"widths": [0.5, 0.9]}, west={"max_width": 1}))
    model.capacity["hall"].setlb(20)
    assert Oracle(model).choices == (range(20, 100_001), (10, 18), range(1, 26))


def test_routes_and_crowds_are_judged_as_evaluate_does():
    for network in (routed_case(3).network.replace(rules=[]), published("three-storey-school")):
        best, judge = sca_opt.solve(network, gap=0.05), Oracle(network)
        assert (judge(best).cost, judge(best).feasible) == (pytest.approx(best.objective), True)
        halved = [p.places_at(max(p.size_within(best.capacity[p.name] // 2), 1)) for p in network]
        assert not judge(halved).feasible and not sca_opt.evaluate(network, halved).feasible


def test_evaluate_takes_a_model_and_leaves_it_alone():
    model = sca_opt.build_model(small_fork())
    model.cost.expr += 10 * sca_opt.measures(model).occupancy["hall"]
    model.even = pyo.Constraint(expr=model.capacity["east"] == model.capacity["west"])
    model.small = pyo.Constraint(expr=model.capacity["hall"] <= 25)
    best = sca_opt.solve(model, keep_cuts=True)
    assert sca_opt.evaluate(model).objective == best.objective
    other = sca_opt.evaluate(model, [30, 11, 12])
    assert not other.feasible and "breaks 'small', 'even' of the model" in other.notes[0]
    assert other.objective == pytest.approx(75.5 + 10 * other.corridors[0].occupancy)
    assert model.capacity["hall"].value == best.capacity["hall"] and model.sca_blocking.active


def test_the_command_evaluates_with_a_model(tmp_path):
    file, model = instance_path("split-3-rate-1"), ("--model", ROOT / "models/value_of_time.py")
    solved = call_json("solve", file, *model, "-o", tmp_path / "r.json")
    again = call_json("evaluate", file, *model, "--design", tmp_path / "r.json")
    assert again["feasible"] and again["objective"] == pytest.approx(solved["objective"])


def roomy(judge):
    judge([[40, 20, 20], [30, 15, 15], [1, 1, 1]])
    return {"hall": 30, "east": 15, "west": 15}


def endless(judge):
    while True:
        try:
            judge([30, 15, 15])
        except Exception:  # The time limit must get past this.
            time.sleep(0.01)


def test_each_heuristic_is_a_row_whatever_becomes_of_it(tmp_path):
    heuristics = {
        "roomy": roomy,
        "cramped <b>$x^$": lambda judge: [3, 3, 3],
        "broken": lambda judge: 1 / 0,
        "quits": lambda judge: exit(3),
        "silent": lambda judge: None,
        "short": lambda judge: [30, 15],
        "endless": endless,
    }
    comparison = sca_opt.compare(small_fork(), heuristics=heuristics, time_limit=1)
    rows, optimum = comparison.heuristics, comparison.exact.objective
    assert (rows["roomy"].objective, rows["roomy"].oracle_calls) == (90, 3)
    assert rows["roomy"].gap == comparison.gaps["roomy"] == pytest.approx(90 / optimum - 1)
    assert (rows["endless"].objective, rows["endless"].stop_reason) == (90, "time_limit")
    assert [name for name, row in rows.items() if row.feasible] == ["roomy", "endless"]
    text = str(comparison)
    assert "$x^$: Blocking over the threshold" in text and "short: What it returned is no" in text
    assert "broken: It failed: " in text and "ZeroDivisionError" in text
    lines = plots.plot_cost_against_time(comparison).axes[0].get_legend().get_texts()
    assert [t.get_text() for t in lines] == [
        "roomy",
        "endless",
        "coordinate",
        "exact",
        "proven optimum",
    ]
    for suffix in ("html", "json", "xlsx", "csv"):
        sca_opt.write(comparison, tmp_path / f"c.{suffix}")
    page = (tmp_path / "c.html").read_text()
    assert "Cost against time" in page and "cramped &lt;b&gt;" in page and "ZeroDivision" in page
    assert pd.read_csv(tmp_path / "c.csv").set_index("method")["gap_to_optimum"]["exact"] == 0


def test_annealing_comes_close_whichever_way_the_objective_points():
    model = sca_opt.build_model(small_fork(east={"widths": [0.3, 0.6, 0.9]}))
    model.cost.expr += 50 * sum(sca_opt.measures(model).occupancy.values())
    assert sca_opt.compare(model, heuristics=[anneal]).gaps["anneal"] < 0.005
    model.cost.set_value(-model.cost.expr)
    model.cost.sense = pyo.maximize
    assert sca_opt.compare(model, heuristics=ANNEALING).gaps["anneal"] < 0.005


def test_heuristics_come_from_files_on_the_command_line(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "def wide(judge):\n    print('thinking')\n    return [60] * 3\n"
        "def faulty(judge):\n    return missing\n"
    )
    command = "compare", instance_path("split-3-rate-1"), "--heuristic"
    found = call_json(*command, f"{file}:wide", "--heuristic", f"{file}:faulty")["comparisons"][0]
    assert found["heuristics"]["wide"]["objective"] == 180
    assert "mine.py, line 5: NameError" in found["heuristics"]["faulty"]["notes"][0]
    assert "pick one of faulty, wide" in call(*command, file, status=2).stderr
    assert "did you mean 'wide'" in call(*command, f"{file}:wode", status=2).stderr
    assert "nowhere.py" in call(*command, tmp_path / "nowhere.py", status=2).stderr
    with pytest.raises(InputError, match="two methods are called 'exact'"):
        sca_opt.compare(small_fork(), heuristics={"exact": roomy})
