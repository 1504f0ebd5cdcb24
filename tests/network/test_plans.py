"""Plans: their routes, their lanes, and what is wrong with them."""

import pickle
import random

import networkx as nx
import pytest

import sca_opt
from sca_opt import InputError, Network
from sca_opt.network.views import views_of
from tests.support import reference
from tests.support.networks import instance_path, two_way_passage
from tests.support.situations import plan_routes


def plan(links, trips, **keys):
    """Each link is its two junctions' letters and a length."""
    corridors = [{"name": n, "start": n[0], "end": n[1], "length": m} for n, m in links.items()]
    return Network(corridors, trips=trips, **keys)


def test_a_plan_gives_the_optimum_of_its_network_written_out_by_hand():
    drawn = plan(
        {"ah": 8, "bh": 5, "hx": 6, "hy": 9},
        [{"from": "a", "rate": 0.9}, {"from": "b", "to": "y", "rate": 0.3}],
        exits=["x", "y"],
    )
    by_hand = Network(
        [
            {"name": "ah", "length": 8, "arrival_rate": 0.9, "to": "hx"},
            {"name": "bh", "length": 5, "arrival_rate": 0.3, "to": "hy"},
            {"name": "hx", "length": 6},
            {"name": "hy", "length": 9},
        ]
    )
    ours, theirs = sca_opt.solve(drawn), sca_opt.solve(by_hand)
    assert (ours.status, ours.confirmed, ours.objective) == ("optimal", True, theirs.objective)
    again = sca_opt.evaluate(by_hand, ours.capacity)
    assert again.feasible and again.stall_risk == pytest.approx(ours.stall_risk)
    assert [c.blocking for c in again.corridors] == pytest.approx(
        [c.blocking for c in ours.corridors]
    )


def test_a_two_way_corridor_costs_its_two_lanes():
    both = plan(
        {"ab": 8}, [{"from": "a", "to": "b", "rate": 1}, {"from": "b", "to": "a", "rate": 0.25}]
    )
    alone = [
        sca_opt.solve(Network([{"name": "c", "length": 8, "arrival_rate": r}])) for r in (1, 0.25)
    ]
    (row,) = sca_opt.solve(both).corridors
    assert [(lane.start, lane.end, lane.capacity) for lane in row.lanes] == [
        ("a", "b", alone[0].objective),
        ("b", "a", alone[1].objective),
    ]
    assert row.capacity == sum(lane.capacity for lane in row.lanes)
    assert row.throughput == pytest.approx(1.25, rel=1e-3)
    assert row.blocking == max(lane.blocking for lane in row.lanes)


@pytest.mark.parametrize("places", [2, 5, 9, 30, 47, 60, 90])
@pytest.mark.parametrize("rates", [(1, 0.25), (0.02, 0.5), (0.3, 0.3)])
def test_evaluate_balances_the_lanes(places, rates):
    trips = [{"from": a, "to": b, "rate": r} for (a, b), r in zip(("ab", "ba"), rates, strict=True)]
    both = plan({"ab": 8}, trips)
    best = min(
        max(
            reference.queue(both["ab"], r, c)[0]
            for r, c in zip(rates, (n, places - n), strict=True)
        )
        for n in range(1, places)
    )
    assert sca_opt.evaluate(both, [places]).max_blocking == pytest.approx(best)


def test_ways_that_tie_share_equally():
    # Three ways of 12 m: two start along ab, and one along ad.
    links = {"ab": 4, "bc": 4, "be": 4, "cx": 4, "ex": 4, "ad": 6, "dx": 6, "ax": 12.1}
    network = plan(links, [{"from": "a", "rate": 0.9}], exits="x")
    assert [network.demand(n) for n in ("ab", "bc", "ad", "ax")] == pytest.approx(
        [0.6, 0.3, 0.3, 0]
    )
    result = sca_opt.solve(network)
    assert result.unused == ("ax",) and "No route uses ax." in result.notes


def test_the_quickest_way_is_not_the_shortest():
    network = Network(
        [
            {"name": "stair", "kind": "stair", "start": "a", "end": "b", "length": 10},
            {"name": "ramp", "start": "a", "end": "b", "length": 14},
            {
                "name": "down",
                "kind": "escalator",
                "start": "b",
                "end": "a",
                "length": 1,
                "unit_flow": 1,
            },
        ],
        trips=[{"from": "a", "to": "b", "rate": 1}],
    )
    assert list(map(network.demand, network.names)) == [0, 1, 0]


def test_via_and_a_corridors_own_people():
    network = two_way_passage(
        trips=[{"from": "platform", "via": "yard", "to": "street", "rate": 0.2}]
    )
    assert list(map(network.demand, network.names)) == pytest.approx([0.2, 0.2, 0.4])
    own = network.replace(trips=()).replace_corridor("back", arrival_rate=0.5)
    lanes = sca_opt.solve(own).corridors[2].lanes
    assert [(lane.start, lane.end) for lane in lanes] == [("hall", "yard")]


@pytest.mark.parametrize(("ring", "hops"), [("abc", 2), ("abcd", 3), ("abcdef", 2)])
def test_a_ring_whose_turns_form_a_cycle_is_solved(ring, hops):
    trips = [{"from": a, "to": (2 * ring)[i + hops], "rate": 0.1} for i, a in enumerate(ring)]
    network = plan({a + b: 5 for a, b in zip(ring, ring[1:] + ring[0], strict=True)}, trips)
    network = network.replace(corridors=[c.replace(two_way=False) for c in network])
    result = sca_opt.solve(network)
    assert (result.status, result.confirmed) == ("optimal", True)
    assert sum(len(row.lanes) for row in result.corridors) == len(ring) + hops - 1
    for row in result.corridors:
        assert sum(lane.capacity for lane in row.lanes) == row.capacity
        assert row.throughput == pytest.approx(0.1 * hops, rel=5e-3)
    assert sca_opt.evaluate(network, result).corridors == result.corridors


@pytest.mark.parametrize("seed", range(40))
def test_lanes_carry_what_every_path_listed_gives_and_form_no_cycle(seed):
    rng, junctions = random.Random(seed), "abcdefg"
    pairs = [a + b for a, b in zip(junctions, junctions[1:] + "a", strict=True)]
    pairs += ["".join(rng.sample(junctions, 2)) for _ in range(rng.randint(0, 3))]
    picks = [rng.sample(junctions, 3) for _ in range(12)]
    trips = [
        {"from": a, "to": b, "rate": 0.1} | ({"via": c} if rng.random() < 0.3 else {})
        for a, b, c in picks
    ]
    network = plan({pair: rng.choice([3, 3, 6]) for pair in pairs}, trips)
    expected = {}
    for way, rate in plan_routes(
        network, network.corridors, dict.fromkeys(network.names, 0), network.trips
    ):
        for _, lane in way:
            expected[lane] = expected.get(lane, 0) + rate
    (view,), found = views_of(network), {}
    checked = Network(view.network.to_dict()["corridors"])  # The validator refuses cycles.
    for lane, name in zip(view.lanes, checked.names, strict=True):
        key = f"{lane.part}>{lane.end}"
        found[key] = found.get(key, 0) + checked.demand(name)
    assert found == pytest.approx(expected)


def test_a_plan_survives_every_format(tmp_path):
    network = sca_opt.read(instance_path("two-peak-station"))
    assert Network.from_networkx(network.to_networkx()) == network
    assert pickle.loads(pickle.dumps(network)) == network
    assert hash(network) == hash(network.replace())
    for name in ("p.toml", "p.json"):
        sca_opt.write(network, tmp_path / name)
        assert sca_opt.read(tmp_path / name) == network


def test_a_graph_with_lengths_on_its_edges_is_a_plan():
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 8, "length")
    graph.nodes[0]["exit"] = True
    graph.graph["trips"] = [{"from": 2, "rate": 1}]
    assert Network.from_networkx(graph).demand("0-1") == 1
    one_way = nx.DiGraph(graph.edges(data=True), exits=[0], trips=graph.graph["trips"])
    with pytest.raises(InputError, match="no way from '2' to '0'"):
        Network.from_networkx(one_way)
    graph.edges[0, 1]["two_way"] = False
    with pytest.raises(InputError, match="the graph has no directions"):
        Network.from_networkx(graph)


A_TO_B = {"name": "p", "start": "a", "end": "b", "length": 5}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {
                "corridors": [A_TO_B | {"two_way": False}],
                "trips": [{"from": "b", "to": "a", "rate": 1}],
            },
            "trip from 'b' (number 1): there is no way from 'b' to 'a'",
        ),
        (
            {"corridors": [A_TO_B, {"name": "q", "length": 5, "to": "p"}]},
            "corridor 'q' (number 2), to: does not mix with junctions, which 'p' has",
        ),
        ({"corridors": [A_TO_B, {"name": "q", "length": 5, "start": "a"}]}, "end: is missing"),
        ({"corridors": [A_TO_B | {"end": "a"}]}, "where it starts too"),
        ({"corridors": [A_TO_B | {"arrival_rate": 1}]}, "the plan has no `exits`"),
        ({"exits": ["bb"]}, "exits: unknown junction 'bb'; did you mean 'b'?"),
        ({"trips": [{"from": "a", "rate": 1}]}, "to: is missing, and the plan has no `exits`"),
        ({"trips": [{"from": "a", "to": "b"}]}, "needs a `rate` or `occupants`"),
        ({"trips": [{"form": "a", "to": "b", "rate": 1}]}, "unknown key; did you mean 'from'?"),
        ({"trips": [{"to": "b", "rate": 1}]}, "trip 1, from: is missing"),
        ({"exits": "a", "trips": [{"from": "a", "rate": 1}]}, "ends where it starts"),
        ({"corridors": [{"name": "q", "length": 5}], "exits": "a"}, "exits: is for a plan"),
        ({"corridors": [{"name": "q", "length": 5, "two_way": True}]}, "two_way: is for a plan"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError) as caught:
        Network.from_dict({"corridors": [A_TO_B]} | changes)
    assert message in str(caught.value)


def test_one_gate_cannot_serve_two_directions():
    gate = {"name": "g", "kind": "gate", "start": "a", "end": "b", "two_way": True, "unit_flow": 1}
    trips = [{"from": a, "to": b, "rate": 0.01} for a, b in ("ab", "ba")]
    assert sca_opt.solve(Network([gate], trips=trips)).units == {"g": 2}
    single = Network([gate | {"units": 1}], trips=trips)
    assert "needs at least 2" in sca_opt.solve(single).conflict[0].text
    with pytest.raises(InputError, match="'g' has 2 lanes in use"):
        sca_opt.evaluate(single)
