import dataclasses
import math
import pickle

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca_opt
from sca_opt import Congestion, Corridor, InputError, InputWarning, Network
from tests.support.networks import random_network, small_fork


def problems_of(data):
    with pytest.raises(InputError) as caught:
        Network.from_dict(data)
    return caught.value.problems


def test_all_faults_are_reported_together():
    problems = problems_of(
        {
            "epsilom": 0.01,
            "corridors": [
                {"name": "hall", "lenght": 8, "to": "eats"},
                {"name": "east", "length": -1, "to": "west"},
                {"name": "west", "length": 8, "arrival_rate": math.nan, "to": "east"},
                {"name": "hall", "length": math.inf, "to": {"east": 0.5, "west": 0.2}},
            ],
            "rules": [{"kind": "no_narowing"}, {"kind": "equal_width", "corridors": ["stair*"]}],
        }
    )
    expected = [
        "epsilom: unknown key; did you mean 'epsilon'?",
        "corridor 'hall' (number 1), length: is missing",
        "corridor 'hall' (number 1), lenght: unknown key; did you mean 'length'?",
        "corridor 'east' (number 2), length: must not be negative",
        "arrival_rate: must be a finite number, not nan",
        "(number 4), length: must be a finite number, not inf",
        "duplicate name",
        "the shares add up to 0.7, not 1",
        "unknown corridor 'eats'; did you mean 'east'?",
        "cycle east -> west -> east",
        "did you mean 'no_narrowing'?",
        "unknown corridor 'stair*'",
    ]
    assert len(problems) == len(expected)
    assert all(part in problem for part, problem in zip(expected, problems, strict=True))


ONE = {"name": "a", "length": 8, "arrival_rate": 1}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "the network is empty"),
        ({"format": 2, "corridors": [ONE]}, "format 2 is newer"),
        ({"corridors": [ONE] * 50_001}, "past the limit of 50,000"),
        ({"epsilon": 1e-13, "corridors": [ONE]}, "at least 1e-12"),
        ({"epsilon": 1, "corridors": [ONE]}, "at most 0.9"),
        ({"corridors": [ONE | {"capacity": 100_001}]}, "at most 100,000"),
        ({"corridors": [ONE | {"capacity": 2.5}]}, "whole number"),
        ({"corridors": [ONE | {"length": True}]}, "must be a number"),
        ({"corridors": [ONE | {"length": "8"}]}, "without quotes"),
        ({"corridors": [ONE | {"length": 10**400}]}, "at most"),
        ({"corridors": [ONE | {"to": "a"}]}, "cycle a -> a"),
        ({"corridors": [ONE | {"leave": 0.5}]}, "add up to 0.5"),
        ({"corridors": [ONE | {"capacity": 10, "width": 1}]}, "holds 40 places"),
        ({"corridors": [ONE | {"min_width": 2, "max_width": 1}]}, "above max_width"),
        ({"corridors": [ONE | {"min_width": 11180}]}, "widths are in metres"),
        ({"corridors": [ONE | {"congestion": {"speed_a": 2}}]}, "free_speed > speed_a"),
        ({"corridors": [ONE | {"congestion": {"points": [[0, 1], [3, 0]]}}]}, "jam_density = 3"),
        ({"corridors": [ONE], "defaults": {"to": "a"}}, "cannot have a default"),
        ({"corridors": [ONE], "defaults": {"cost": -1}}, "defaults, cost: must not be negative"),
        ({"corridors": [ONE], "defaults": {"lenght": 1}}, "defaults, lenght: unknown key"),
        (
            {"corridors": [ONE], "defaults": {"length": -1}},
            "defaults, length: must not be negative",
        ),
        ({"corridors": [ONE], "rules": [{"kind": "budget"}]}, "needs a `limit`"),
        ({"corridors": [ONE], "rules": [{"kind": "no_narrowing"}]}, "matches no corridor"),
    ],
)
def test_a_fault_names_its_cause(data, cause):
    assert cause in "\n".join(problems_of(data))


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["a", "b", ""]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "points", "model"]), inner)
    ),
    max_leaves=5,
)


@given(
    st.dictionaries(st.sampled_from(list(Corridor.model_fields)), VALUES, max_size=2),
    st.dictionaries(
        st.sampled_from(["format", "name", "epsilon", "defaults", "rules"]), VALUES, max_size=1
    ),
)
def test_any_data_is_a_network_or_an_input_error(corridor, top):
    try:
        network = Network.from_dict({"corridors": [ONE | corridor], **top})
    except InputError as error:
        assert error.problems
    else:
        assert Network.from_dict(network.to_dict()) == network


def test_rounded_shares_are_scaled_with_a_warning():
    exits = [{"name": name, "length": 5} for name in "bcd"]
    with pytest.warns(InputWarning, match="add up to 0.99"):
        network = Network([ONE | {"to": dict.fromkeys("bcd", 0.33)}, *exits])
    assert network.demand("b") == pytest.approx(1 / 3)


def test_a_corridor_overrides_its_defaults():
    corridors = [{"name": 1, "arrival_rate": 1, "to": 2}, {"name": 2, "length": 4, "width": 1}]
    network = Network.from_dict({"defaults": {"length": 8, "capacity": 9}, "corridors": corridors})
    assert [(c.name, c.length, c.given_capacity) for c in network] == [("1", 8, 9), ("2", 4, 20)]


def test_a_network_is_frozen_hashable_and_picklable():
    network = small_fork()
    with pytest.raises(dataclasses.FrozenInstanceError):
        network.epsilon = 0.1
    with pytest.raises(TypeError, match="frozen"):
        network["hall"].to["east"] = 1
    with pytest.raises(ValueError, match="frozen"):
        network["hall"].length = 1
    assert {network: 1}[pickle.loads(pickle.dumps(network))] == 1
    assert network.replace_corridor("east", cost=9)["east"].cost == 9 != network["east"].cost


@pytest.mark.parametrize("seed", range(25))
def test_round_trips(seed, tmp_path):
    rules = [{"kind": "budget", "limit": 900, "name": 'a "b" = c'}]
    network = random_network(seed).replace(rules=rules, name="\u00e9tage")
    assert Network.from_networkx(network.to_networkx()) == network
    for name in ("n.toml", "n.json"):
        sca_opt.write(network, tmp_path / name)
        assert sca_opt.read(tmp_path / name) == network


def test_a_plain_graph_needs_shares_only_where_it_splits():
    graph = nx.path_graph(3, nx.DiGraph)
    nx.set_node_attributes(graph, 8, "length")
    graph.nodes[0].update(arrival_rate=1, colour="red")
    assert Network.from_networkx(graph).demand("2") == 1
    graph.add_edge(0, 2)
    with pytest.raises(InputError, match="needs a `share`"):
        Network.from_networkx(graph)


@given(st.integers(1, 5000), st.sampled_from([5, 8, 12.5, 20, 40]))
def test_a_width_that_is_exact_in_decimals_gives_its_capacity(capacity, length):
    corridor = Corridor(name="a", length=length)
    assert corridor.places(float(f"{capacity / (5 * length):.6f}")) == capacity


def test_a_failing_speed_function_is_named():
    def broken(density):
        return 1 / density

    with pytest.raises(InputError, match=r"broken raised ZeroDivisionError.* at density 0"):
        Congestion.from_function(broken)


@pytest.mark.parametrize(
    "change", [{"arrival_rate": 2}, {"occupants": 20}, {"leave": 0.5, "to": {"out": 0.5}}]
)
def test_a_scenario_may_change_a_part_named_like_the_key_of_a_draw(change):
    def blocking(name):
        parts = [
            {"name": name, "length": 8, "arrival_rate": 1, "to": "out"},
            {"name": "out", "length": 8},
        ]
        scenario = {"name": "peak"} | {key: {name: value} for key, value in change.items()}
        return sca_opt.evaluate(Network(parts, scenarios=[scenario]), [40, 40]).max_blocking

    assert blocking("values") == blocking("hall") > 0
