import pyomo.environ as pyo
import pytest

import sca_opt
from tests.support import exhaustive
from tests.support.networks import small_fork


def conflict(problem):
    result = sca_opt.solve(problem)
    assert (result.status, result.objective, result.feasible) == ("infeasible", None, False)
    return result.conflict


def names(items):
    return {(item.name, *item.corridors) for item in items if item.kind != "blocking"}


def test_a_width_too_small_for_its_flow():
    lobby = {"name": "lobby", "length": 8, "arrival_rate": 1, "max_width": 0.9, "to": "exit"}
    items = conflict(sca_opt.Network([lobby, {"name": "exit", "length": 8, "max_width": 3}]))
    assert [item.text for item in items] == [
        "lobby: max_width 0.90 m allows 36 places; blocking of 0.001 needs at least 42",
        "blocking of at most 0.001 at every corridor",
    ]


def test_a_budget_below_the_optimum_says_what_is_needed():
    least = exhaustive.least_cost(small_fork(), 80)
    items = conflict(
        small_fork(rules=[{"kind": "budget", "limit": least - 0.5}], east={"max_width": 9})
    )
    assert names(items) == {("budget",)}
    assert items[0].text.endswith(f"needs at least {least:g}")


def test_rules_and_bounds_that_conflict_without_any_blocking():
    bounds = {"hall": {"min_width": 2}, "east": {"max_width": 1.5}, "west": {"min_width": 0.5}}
    items = conflict(small_fork(rules=[{"kind": "no_narrowing"}], **bounds))
    assert len(items) == 3
    assert names(items) == {
        ("min_width", "hall"),
        ("max_width", "east"),
        ("no_narrowing", "hall", "east"),
    }


def test_a_conflict_of_integers_alone():
    model = sca_opt.build_model(small_fork())
    model.n = pyo.Var([1, 2], within=pyo.Integers, bounds=(0, 50))
    model.even = pyo.Constraint(expr=model.capacity["hall"] == 2 * model.n[1])
    model.odd = pyo.Constraint(expr=model.capacity["hall"] == 2 * model.n[2] + 1)
    model.harmless = pyo.Constraint(expr=model.width["east"] <= 5)
    assert names(conflict(model)) == {("even",), ("odd",)}


def test_a_bound_set_on_a_variable_is_named():
    model = sca_opt.build_model(small_fork())
    model.capacity["east"].fix(3)
    assert names(conflict(model)) == {("capacity[east] fixed at 3", "east")}


def test_two_limits_that_fail_only_together():
    network = sca_opt.generate("series", 3).replace_corridor("3", max_width=4)
    for name in "12":
        assert sca_opt.solve(network.replace_corridor(name, capacity=42)).status == "optimal"
    both = network.replace_corridor("1", capacity=42).replace_corridor("2", capacity=42)
    assert names(conflict(both)) == {("capacity", "1"), ("capacity", "2")}


@pytest.mark.parametrize(
    ("rule", "changes", "words"),
    [
        ({"kind": "max_travel_time", "limit": 3.5}, {}, "a lone walker takes 4 s"),
        ({"kind": "self_clearing"}, {"hall": {"congestion": "linear"}}, "0.3 persons a second"),
    ],
)
def test_a_rule_that_no_size_meets(rule, changes, words):
    (item,) = conflict(small_fork(rules=[rule], **changes))
    assert item.corridors == ("hall",) and words in item.text
