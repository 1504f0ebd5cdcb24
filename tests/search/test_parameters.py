"""Parameters change the steps that a search takes, and never its optimum."""

from dataclasses import fields
from functools import cache

import pytest

import sca_opt
from sca_opt import Network
from sca_opt.search.parameters import Parameters, current_parameters, using

SWITCHES = [field.name for field in fields(Parameters) if field.default is True]
MESH = sca_opt.generate("mesh", 12, seed=1).replace(epsilon=0.02)
RULED = sca_opt.generate("mesh", 14, seed=1).replace(rules=[{"kind": "no_narrowing"}])


def steps_of(problem, **options):
    return {row.step for row in sca_opt.solve(problem, **options).rounds}


@cache
def optima():
    with using(Parameters()):
        return [sca_opt.solve(network).objective for network in (MESH, RULED)]


@pytest.mark.parametrize("switch", SWITCHES)
def test_no_switch_changes_the_optimum(switch, set_parameters):
    set_parameters(**{switch: False})
    results = [sca_opt.solve(network) for network in (MESH, RULED)]
    assert [result.objective for result in results] == optima()
    assert all(result.confirmed for result in results)


@pytest.mark.parametrize(
    ("switch", "step", "network"),
    [
        ("allocation", "plan", sca_opt.generate("mesh", 30)),
        ("chains", "chains", sca_opt.generate("series", 12)),
        ("labelling", "prices", MESH),
    ],
)
def test_a_switch_removes_its_step_until_it_is_put_back(switch, step, network):
    with using(Parameters(**{switch: False})):
        assert step not in steps_of(network)
    assert current_parameters() == Parameters() and step in steps_of(network)


def with_a_door(network):
    last = next(c for c in network if not c.to)
    corridors = [c.replace(to="door") if c is last else c for c in network]
    return network.replace(corridors=[*corridors, {"name": "door", "kind": "door"}])


def with_value_of_time(network):
    model = sca_opt.build_model(network)
    model.cost.expr += sum(sca_opt.measures(model).occupancy.values())
    return model


def one_way_plan():
    corridors = [
        {"name": f"c{n}", "start": f"p{n}", "end": f"p{n + 1}", "length": 6 + n, "two_way": False}
        for n in range(6)
    ]
    return Network(corridors, epsilon=0.05, exits=["p6"], trips=[{"from": "p0", "rate": 1}])


@pytest.mark.parametrize(
    ("network", "runs"),
    [
        (MESH.replace(rules=[{"kind": "max_stall_risk", "limit": 0.5}]), True),
        (MESH.replace(rules=[{"kind": "no_narrowing"}]), True),
        (MESH.replace(rules=[{"kind": "max_travel_time", "limit": 1000}]), True),
        (MESH.replace(scenarios=[{"name": "usual"}]), True),
        (with_a_door(MESH), True),
        (one_way_plan(), True),
        (with_value_of_time(MESH), False),
    ],
)
def test_labelling_runs_where_the_manual_says(network, runs, set_parameters):
    set_parameters(fewest_disjuncts_for_labelling=0, fewest_disjuncts_if_wide=0)
    steps = steps_of(network, gap=1e-4)
    assert ("prices" in steps) == runs and steps - {"start", "ranges", "plan"}
