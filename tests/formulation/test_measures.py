"""Measures and nonlinear terms, as a user meets them. `test_mixed.py` has them by the hundred."""

import math

import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt import ModelError
from tests.support import exhaustive
from tests.support.networks import published, small_fork, two_way_passage

KINDS = ("blocking", "throughput", "occupancy", "travel_time")
PEAKS = [{"name": "calm", "demand": 0.5}, {"name": "rush", "demand": 1.5}]


def with_measures(network):
    model = sca_opt.build_model(network)
    return model, sca_opt.measures(model)


def proven(model):
    result = sca_opt.solve(model)
    assert (result.status, result.confirmed) == ("optimal", True)
    assert pyo.value(next(model.component_data_objects(pyo.Objective, active=True))) == (
        pytest.approx(result.objective)
    )
    return result


def test_after_a_solve_each_holds_the_results_figure_in_its_scenario():
    model = sca_opt.build_model(two_way_passage(scenarios=PEAKS))
    flows = {name: sca_opt.measures(model, name) for name in model.sca_network.scenario_names}
    model.cost.expr += 30 * flows["rush"].travel_time["passage"]
    for scenario in proven(model).scenarios:
        for row in scenario.corridors:
            held = [flows[scenario.name].component(kind)[row.name].value for kind in KINDS]
            assert held == pytest.approx([getattr(row, kind) for kind in KINDS], rel=1e-9)


def test_those_that_nothing_uses_change_nothing():
    model, flow = with_measures(network := published("tower-10-rate-0.25"))
    result, plain = proven(model), sca_opt.solve(network)
    assert [row.step for row in result.rounds] == [row.step for row in plain.rounds]
    assert (
        flow.blocking["stair-1"].value == result.corridors[network.names.index("stair-1")].blocking
    )


def test_the_most_throughput_for_a_budget(route):
    model, flow = with_measures(network := small_fork(epsilon=0.3))
    model.budget = pyo.Constraint(expr=model.cost.expr <= 45)
    model.cost.deactivate()
    model.out = pyo.Objective(expr=flow.throughput["east"] + flow.throughput["west"], sense=-1)

    def score(capacity, figures):
        out = figures["east"]["throughput"] + figures["west"]["throughput"]
        return -out if network.cost_of(capacity.values()) <= 45 else None

    assert proven(model).objective == pytest.approx(-exhaustive.best_of(network, 24, score))


def test_asking_for_more_blocking_is_exact(route):
    model, flow = with_measures(network := small_fork(epsilon=0.05))
    model.cost.expr -= 300 * flow.blocking["west"]
    model.crowded = pyo.Constraint(expr=flow.blocking["east"] >= 0.02)

    def score(capacity, figures):
        if figures["east"]["blocking"] >= 0.02:
            return network.cost_of(capacity.values()) - 300 * figures["west"]["blocking"]
        return None

    assert proven(model).objective == pytest.approx(exhaustive.best_of(network, 24, score))


def test_a_limit_on_a_whole_route_far_above_the_least_sizes():
    model, flow = with_measures(network := published("series-3-rate-1"))
    model.quick = pyo.Constraint(expr=sum(flow.travel_time.values()) <= 17)
    result = proven(model)
    assert 16.99 < sum(row.travel_time for row in result.corridors) <= 17
    assert result.objective > 2 * sca_opt.solve(network).objective


def test_a_conflict_names_a_row_on_measures():
    model, flow = with_measures(small_fork(hall={"max_width": 0.8}))
    model.quick = pyo.Constraint(expr=flow.travel_time["hall"] + flow.travel_time["east"] <= 6.8)
    model.idle = pyo.Constraint(expr=flow.occupancy["west"] <= 50)
    assert [item.name for item in sca_opt.solve(model).conflict] == [
        "max_width",
        "quick",
        "epsilon",
    ]


def test_a_bound_on_a_measure_counts_as_a_row():
    model, flow = with_measures(small_fork())
    flow.blocking["west"].setub(1e-7)
    assert 1e-9 < proven(model).corridors[2].blocking <= 1e-7


def test_places_that_gain_nothing_are_not_built():
    model, flow = with_measures(small_fork())
    model.cost.set_value(-sum(flow.throughput.values()))
    assert max(proven(model).capacity.values()) < 40


def test_time_alone_has_no_optimum():
    model, flow = with_measures(published("series-3-rate-4"))
    model.cost.set_value(sum(flow.occupancy.values()))
    with pytest.raises(ModelError, match="unbounded: it rewards capacity"):
        sca_opt.solve(model)


def test_a_scenario_must_be_named_if_there_are_several():
    model = sca_opt.build_model(small_fork(scenarios=PEAKS))
    with pytest.raises(ModelError, match=r"name one: measures\(model, scenario='calm'\)"):
        sca_opt.measures(model)
    with pytest.raises(ModelError, match="did you mean 'rush'"):
        sca_opt.measures(model, "rusk")
    with pytest.raises(ModelError, match="takes a model from build_model, not Network"):
        sca_opt.measures(small_fork())


def test_with_free_routes_the_perverse_way_is_refused_by_name():
    model, flow = with_measures(two_way_passage(detour=30))
    model.busy = pyo.Constraint(expr=flow.occupancy["back"] >= 1)
    with pytest.raises(ModelError, match=r"larger sca_measures.occupancy\[back\].*routes are free"):
        sca_opt.solve(model)


def test_a_budget_for_the_least_blocking_counts_time_too():
    model, flow = with_measures(small_fork())
    model.cost.expr += 5 * sum(flow.occupancy.values())
    result = sca_opt.least_blocking(model, 70)
    assert result.status == "optimal" and 67 < pyo.value(model.cost) <= 70


def test_a_safe_design_keeps_a_row_on_measures():
    model, flow = with_measures(small_fork())
    model.quick = pyo.Constraint(expr=flow.travel_time["east"] <= 2.9)
    settings = sca_opt.SimulationSettings(horizon=3000, burn_in=200, replications=100, workers=1)
    assert sca_opt.solve(model, safe=settings).corridors[1].travel_time <= 2.9


@pytest.mark.parametrize(
    "curve",
    [
        lambda x, lib: x**1.5,
        lambda x, lib: 9 * lib.sqrt(x),
        lambda x, lib: (x - 20) ** 2 + lib.cos(x),
        lambda x, lib: x + 200 / x,
        lambda x, lib: 3 * lib.ceil(x / 4),
    ],
)
def test_a_curve_is_taken_as_written(curve, route):
    model = sca_opt.build_model(network := small_fork(epsilon=0.01))
    model.cost.set_value(sum(c.cost * curve(model.capacity[c.name], pyo) for c in network))
    expected = exhaustive.best_of(
        network, 22, lambda sizes, _: sum(c.cost * curve(sizes[c.name], math) for c in network)
    )
    assert proven(model).objective == pytest.approx(expected)


def test_a_width_settles_within_its_size_where_the_curve_is_least():
    model = sca_opt.build_model(small_fork())
    model.cost.expr += 1e4 * (model.width["hall"] - 1.01) ** 2
    assert proven(model).width["hall"] == pytest.approx(1 - 1e-5 / 30, abs=1e-6)
    model.cost.expr += 9e4 * (model.width["hall"] - 1.01) ** 2
    assert proven(model).width["hall"] == pytest.approx(1.01, abs=1e-4)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda m, f: m.capacity["hall"] * m.capacity["east"], "two parts at once.*logarithms"),
        (lambda m, f: pyo.sqrt(m.width["hall"] + m.width["east"]), "two parts at once"),
        (lambda m, f: f.blocking["hall"] ** 2, r"blocking\[hall\].*must enter linearly"),
        (lambda m, f: f.occupancy["hall"] / m.capacity["hall"], "must enter linearly"),
        (lambda m, f: pyo.sin(m.width["hall"]), "Write it in the part's capacity"),
        (lambda m, f: pyo.log(-m.capacity["hall"]), "undefined at every size"),
    ],
)
def test_what_is_no_table_is_refused_with_a_hint(term, message):
    model, flow = with_measures(small_fork())
    model.mine = pyo.Constraint(expr=term(model, flow) <= 1000)
    with pytest.raises(ModelError, match=f"'mine'.*{message}"):
        sca_opt.solve(model)
