"""Steady demand with chosen routes, in every study."""

import random
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest

import sca_opt
from sca_opt.clock import Clock
from sca_opt.formulation.routes.planes import Curves
from sca_opt.queueing import loads
from sca_opt.queueing.passage import queue_of
from sca_opt.studies.routes import effort
from sca_opt.studies.routes.free_problem import FreeProblem
from sca_opt.studies.routes.search import RouteRelaxation
from tests.support import reference
from tests.support.free_routes import routed_case
from tests.support.marks import seeds, thorough
from tests.support.readers import READERS
from tests.support.route_plans import forked, grid, two_stairs

QUICK = sca_opt.SimulationSettings(horizon=3000, burn_in=300, replications=40)


def most_flow(part, size, threshold=1e-3):
    """By bisection on the reference queue."""
    low, high = 0.0, 20.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if reference.queue(part, middle, size)[0] <= threshold else (low, middle)
        )
    return low


def test_two_capped_stairs_carry_what_one_cannot():
    alone = sca_opt.solve(two_stairs(max_width=2.4))
    assert alone.status == "infeasible"
    assert "the way by b is only 0.54 s slower and idle. With --detour 1" in alone.notes[0]
    network = two_stairs(5, max_width=2.4)
    result = sca_opt.solve(network)
    flows = {c.name: [most_flow(c, size) for size in range(1, c.size_of(2.4) + 1)] for c in network}
    pairs = (
        (i + 1, j + 1)
        for i, a in enumerate(flows["a"])
        for j, b in enumerate(flows["b"])
        if a + b >= 3
    )
    assert (result.status, result.confirmed) == ("optimal", True)
    assert result.objective == min(map(sum, pairs))
    assert sum(route.share for route in result.routes) == pytest.approx(1)
    assert any("best case" in note for note in result.notes)


def test_infeasible_covers_every_routing_and_names_both_stairs():
    result = sca_opt.solve(two_stairs(5, max_width=1.6))
    assert (result.status, result.confirmed) == ("infeasible", True)
    assert [(item.name, item.corridors) for item in result.conflict[:2]] == [
        ("max_width", (n,)) for n in "ab"
    ]
    assert "any of the allowed routes" in result.conflict[2].text


def test_headroom_adds_the_stairs_up_and_evaluate_walks_least():
    network = two_stairs(5, width=2.4)
    each = [most_flow(c, c.given_size) for c in network]
    result = sca_opt.headroom(network)
    assert result.headroom.factor == pytest.approx(sum(each) / 3, rel=3e-4)
    assert result.stop_reason is None
    assert result.routes[0].share == pytest.approx(each[0] / 3, rel=2e-3)
    assert sca_opt.headroom(two_stairs(width=2.4)).headroom.factor == pytest.approx(each[0] / 3)
    light = sca_opt.evaluate(two_stairs(5, 1, width=2.4))
    assert [(route.corridors, route.share) for route in light.routes] == [(("a",), 1)]


def test_sizes_that_no_routing_passes_are_shown_with_the_best_one():
    result = sca_opt.headroom(two_stairs(5, 5, width=2.4))
    assert not result.feasible and result.stop_reason is None
    assert result.headroom.factor == pytest.approx(1.388 * 3 / 5, abs=1e-3)
    assert any("No allowed routes pass" in note for note in result.notes)
    assert [route.share for route in result.routes] == pytest.approx([0.5, 0.5], abs=0.01)


def test_a_list_gets_shares_that_can_be_typed_back():
    result = sca_opt.solve(forked(leave=0.1))
    shares = result.corridors[0].shares
    assert result.status == "optimal" and sum(shares.values()) == pytest.approx(0.9)
    assert result.width["east"] == pytest.approx(1.2, abs=0.05)
    typed = sca_opt.evaluate(forked(shares, leave=0.1), result.capacity)
    assert [row.blocking for row in typed.corridors] == pytest.approx(
        [row.blocking for row in result.corridors]
    )
    assert result.to_network()["hall"].to == shares
    fixed = sca_opt.solve(forked({"east": 0.9, "west": 0.1}))
    assert 'With `to = ["east", "west"]` the shares are chosen' in fixed.notes[0]


def test_each_scenario_has_its_own_shares():
    scenarios = [{"name": "usual"}, {"name": "works", "closed": "west", "demand": 0.3}]
    result = sca_opt.solve(forked(scenarios=scenarios))
    usual, works = (each.corridors[0].shares for each in result.scenarios)
    assert works == {"east": 1, "west": 0} and 0 < usual["west"] < 1
    again = sca_opt.evaluate(result.to_network())
    assert [each.max_blocking for each in again.scenarios] == [
        each.max_blocking for each in result.scenarios
    ]


def test_trips_along_the_routes_give_the_same_figures():
    trips = [
        {"from": "0,0", "rate": 1.2},
        {"from": "2,2", "to": "0,0", "rate": 0.7},
        {"from": "0,2", "to": "2,0", "rate": 0.5},
    ]
    network = grid(3, width=1.2, detour=20).replace(trips=trips)
    result = sca_opt.evaluate(network)
    assert result.feasible and len(result.routes) > 3
    along = [
        {"from": r.origin, "to": r.to, "via": r.corridors, "rate": r.amount} for r in result.routes
    ]
    again = sca_opt.evaluate(network.replace(trips=along, detour=None), result)
    for key in ("blocking", "throughput", "travel_time"):
        assert [getattr(row, key) for row in again.corridors] == pytest.approx(
            [getattr(row, key) for row in result.corridors]
        )


def test_a_users_rows_and_objective_steer_the_routes(tmp_path):
    rules = [{"kind": "level_of_service", "limit": "E"}]
    model = sca_opt.build_model(two_stairs(5).replace(rules=rules))
    model.same = pyo.Constraint(expr=model.width["a"] == model.width["b"])
    result = sca_opt.solve(model, export=tmp_path / "m.lp", keep_cuts=True)
    assert result.status == "optimal" and result.width["a"] == pytest.approx(result.width["b"])
    assert result.width["a"] == pytest.approx(0.3 + 90 / 55.8, abs=0.02)
    assert pyo.value(model.capacity["b"]) == result.capacity["b"]
    assert READERS["highs"](tmp_path / "m.lp") == pytest.approx(result.objective)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.cost) == pytest.approx(result.objective)
    assert "The cuts hold for the chosen routes only." in result.notes


def test_a_start_is_used_with_its_routes_or_noted():
    network = two_stairs(5, max_width=2.4)
    best = sca_opt.solve(network)
    assert sca_opt.solve(network, start=best).rounds[0].objective == best.objective
    repaired = sca_opt.solve(network, start=[60, 60])
    assert "was repaired" in repaired.notes[0] and repaired.objective == best.objective


@thorough
def test_compare_sweep_and_a_budget():
    network = two_stairs(5, max_width=2.4)
    comparison = sca_opt.compare(network)
    assert (
        comparison.coordinate.feasible and comparison.coordinate.routes and comparison.saving >= 0
    )
    table = sca_opt.sweep(network, demand=[1, 1.3, 1.5], workers=1)
    assert [point.status for point in table.points] == ["optimal", "optimal", "infeasible"], str(
        table
    )
    assert table.points[0].objective == comparison.exact.objective
    bought = sca_opt.least_blocking(network, 230)
    assert (
        bought.bound <= bought.objective < 1.01 * bought.bound
        and sum(bought.capacity.values()) <= 230
    )
    assert sca_opt.solve(network.replace(epsilon=0.99 * bought.bound)).objective > 230
    assert sca_opt.least_blocking(network, 30).status == "infeasible"


def test_simulation_follows_the_shares_and_a_safe_design_keeps_a_reserve():
    simulated = sca_opt.simulate(
        two_stairs(5, width=2.4), horizon=3000, burn_in=300, replications=6
    )
    flows = [row.throughput for row in simulated.corridors]
    assert simulated.feasible and flows == pytest.approx([1.5, 1.5], rel=0.03)
    network = forked()
    safe = sca_opt.solve(network, safe=QUICK)
    optimum = sca_opt.solve(network)
    assert safe.safety.verified and safe.safety.gem_objective == safe.bound == optimum.objective
    assert safe.corridors[0].shares["east"] < optimum.corridors[0].shares["east"]


@pytest.mark.parametrize("seed", seeds(6, 40, first=1000))
def test_a_longer_detour_or_another_exit_never_costs_more(seed):
    network = routed_case(3 * seed + 2).network
    trips = [trip.replace(detour=None) for trip in network.trips]
    rules = [rule for rule in network.rules if rule.kind != "no_narrowing"]
    network = network.replace(trips=trips, rules=rules, detour=0)

    def cost(**changes):
        result = sca_opt.solve(network.replace(**changes))
        return result.objective * (1 - 1e-9) if result.feasible else np.inf

    costs = [cost(detour=detour) for detour in (None, 0, 20, 1e6)]
    assert all(after <= before * (1 + 1e-6) for before, after in pairwise(costs))
    door = {
        "name": "more",
        "start": network.corridors[0].start,
        "end": "yard",
        "length": 8,
        "cost": 0,
    }
    rules = [rule.replace(corridors=rule.corridors or network.names) for rule in network.rules]
    opened = cost(
        detour=1e6, corridors=[*network, door], exits=[*network.exits, "yard"], rules=rules
    )
    assert opened <= costs[-1] * (1 + 1e-6)


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_the_bound_holds_for_routes_that_go_round_a_ring(seed):
    """Such routes split lanes into copies, which the reference does not know."""
    rng, names = random.Random(seed), "abcd"
    ring = [
        {
            "name": a + b,
            "start": a,
            "end": b,
            "length": rng.choice([3, 5]),
            "cost": rng.choice([1, 2]),
        }
        for a, b in zip(names, names[1:] + names[0], strict=True)
    ]
    trips = [
        {"from": a, "to": names[k - 2], "rate": rng.choice([0.1, 0.3])} for k, a in enumerate(names)
    ]
    rules = rng.choice(
        [[], [{"kind": "max_stall_risk", "limit": 0.2}], [{"kind": "max_density", "limit": 0.6}]]
    )
    network = sca_opt.Network(
        ring, rng.choice([1e-3, 0.05]), rules, trips=trips, detour=100, period=300
    )
    problem = FreeProblem(network)
    (situation,) = problem.situations()
    assert situation.prepare(Clock()) and all(
        lane.is_tangled for lane in situation.free.lanes.values()
    )
    for share in (1, 0.7):
        clockwise = [
            {"from": trip["from"], "trip": k, "corridors": way, "share": part}
            for k, trip in enumerate(trips)
            for ahead in [(names.index(trip["to"]) - k) % 4]
            for way, part in (
                ([ring[(k + n) % 4]["name"] for n in range(ahead)], share),
                ([ring[(k - 1 - n) % 4]["name"] for n in range(4 - ahead)], 1 - share),
            )
            if part
        ]
        fixed = sca_opt.solve(network.replace(routes=clockwise), gap=0.05)
        assert any(len(row.lanes) > 1 + (share < 1) for row in fixed.corridors)
        program = RouteRelaxation(network, problem.program, [situation]).program
        for j, row in enumerate(fixed.corridors):
            program.fix(j, row.capacity)
        assert effort.solve_milp(program, Clock()).values


@pytest.mark.parametrize("kind", [{"length": 8}, {"kind": "stair", "length": 5}, {"kind": "door"}])
def test_no_size_beats_the_planes(kind):
    part = sca_opt.Corridor(name="c", **kind)
    station, rng = queue_of(part), np.random.default_rng(0)
    for figure, top in ((loads.blocking, 0.01), (loads.stalls, 1e-5)):
        curves = Curves.of(station, figure, top, 20, 700)
        for slope in curves.slopes(np.inf, np.inf):
            heights = curves.heights(slope, 0.0, curves.flows[:, -1])
            for group in rng.integers(len(heights), size=12):
                size = int(rng.integers(curves.firsts[group], curves.lasts[group] + 1))
                flow = curves.flows[group, -1] * rng.uniform(0.7, 1)
                value = flow * reference.queue(part, flow, size)[0]
                if figure is loads.stalls:
                    value = 2 / reference.seconds_to_fill(part, flow, size)
                assert flow - slope * value <= heights[group] + 1e-9


@thorough
def test_a_grid_with_too_many_ways_to_list():
    result = sca_opt.headroom(grid(5, width=1.0, detour=14))
    assert result.headroom.factor == pytest.approx(
        2 * most_flow(result.network.corridors[0], 50), rel=0.08
    )
    assert all(route.detour <= 14 for route in result.routes)


@thorough
def test_a_large_plan_ends_by_itself_and_its_sizes_pass_evaluate():
    trips = [
        {"from": "0,0", "rate": 2},
        {"from": "7,7", "to": "0,0", "rate": 1},
        {"from": "0,7", "to": "7,0", "rate": 1},
    ]
    network = grid(8, detour=20).replace(trips=trips)
    network = network.replace(corridors=[c.replace(min_width=1.0) for c in network])
    result = sca_opt.solve(network)
    assert result.stop_reason in ("stalled", "proven") and result.bound <= result.objective
    assert result.objective < sca_opt.solve(network.replace(detour=None), gap=0.01).bound
    assert sca_opt.evaluate(network, result.capacity).feasible
