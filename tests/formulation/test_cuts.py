"""No cut removes a design that the oracle accepts."""

import random
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca_opt
from sca_opt import Corridor
from sca_opt.clock import Clock
from sca_opt.formulation.cuts import envelopes
from sca_opt.formulation.cuts.loss_hulls import loss_hull
from sca_opt.formulation.line import Line, lower_corners, upper_corners
from sca_opt.milp.highs import solve_milp, solve_relaxation
from sca_opt.queueing.station import Station
from sca_opt.search.designs import accept
from sca_opt.search.exact.chains import solve_chains
from sca_opt.search.exact.flow_bounds import bound_flows
from sca_opt.search.exact.lagrangian.cuts import add_lagrangian_cuts
from sca_opt.search.exact.lagrangian.decomposition import decompose
from sca_opt.search.exact.outer_approximation.loop import CutLoop
from sca_opt.search.state import Search
from sca_opt.studies.job import Job
from tests.support import reference
from tests.support.marks import thorough
from tests.support.masters import master_holds
from tests.support.networks import CURVES, random_network


@given(
    st.sampled_from(CURVES),
    st.integers(1, 80),
    st.floats(-3, 0.5),
    st.sampled_from([1e-12, 1e-6, 1e-3, 0.05, 1, 20]),
    st.floats(0, 1),
)
def test_lines_enclose_loss_and_occupancy(curve, capacity, power, spread, share):
    corridor = Corridor(name="a", length=8, congestion=curve)
    ends = 10**power, 10**power * (1 + spread)
    interval = envelopes.InflowInterval(
        capacity, *ends, *(Station(corridor).state(e, capacity) for e in ends)
    )
    inflow = ends[0] + share * (ends[1] - ends[0])
    blocking, occupancy = reference.queue(corridor, inflow, capacity)

    def at(lines):
        return [line.start * (1 - share) + line.end * share for line in lines]

    noise = 1e-9 * inflow * blocking + 1e-13 * interval.loss_high
    assert max(at(envelopes.loss_tangents(interval, (0, 0.5, 1)))) <= inflow * blocking + noise
    assert min(at(envelopes.loss_secants(interval))) >= inflow * blocking - noise
    assert max(at(envelopes.occupancy_floors(interval))) <= occupancy * (1 + 1e-9)
    if interval.power:
        hull = loss_hull(Station(corridor), capacity, interval, 1e-3 * interval.loss_high)
        below, above = map(at, hull)
        assert max(below) - noise <= inflow * blocking <= min(above) + noise


def test_a_hull_is_near_the_loss_where_a_power_law_is_far():
    corridor = Corridor(name="a", length=8)
    state_at = partial(Station(corridor).state, size=34)
    interval = envelopes.InflowInterval(34, 0.8, 1.05, state_at(0.8), state_at(1.05))
    hull, _ = loss_hull(Station(corridor), 34, interval, 1e-3)
    tangents = envelopes.loss_tangents(interval, envelopes.touch_points(interval))
    loss = 1.0 * reference.queue(corridor, 1.0, 34)[0]
    assert max(line.at(0.8) for line in tangents) < 0.7 * loss
    assert 0.95 * loss < max(line.at(0.8) for line in hull) <= loss


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=6))
def test_corners_trace_the_highest_and_the_lowest_line(ends):
    lines, shares = [Line(*pair) for pair in ends], np.linspace(0, 1, 121)
    values = np.array([line.at(shares) for line in lines])
    for corners, expected in ((lower_corners, values.max(0)), (upper_corners, values.min(0))):
        assert np.interp(shares, *zip(*corners(lines), strict=True)) == pytest.approx(expected)


def networks():
    yield from (random_network(seed, most=7) for seed in range(60))
    yield from (sca_opt.generate("mesh", 25, seed=seed) for seed in range(3))
    yield from (sca_opt.generate("series", 6).replace(epsilon=e) for e in (1e-9, 1e-3, 0.1))
    for seed in range(20):
        rules = [{"kind": "max_density", "limit": 0.6}, {"kind": "max_travel_time", "limit": 10}]
        yield random_network(seed).replace(rules=rules[seed % 2 :][:1])
    for seed in range(10):
        yield random_network(seed).replace(rules=[{"kind": "no_narrowing"}])


@pytest.mark.parametrize(
    "network",
    [pytest.param(each, marks=[thorough] if n % 3 else []) for n, each in enumerate(networks())],
)
def test_every_accepted_design_stays_in_the_master(network, set_parameters):
    set_parameters(shortest_chain=2)
    rng, best = random.Random(0), list(sca_opt.solve(network).capacity.values())
    search = Search(Job(network).problem, Clock())
    _, ranges = bound_flows(search, search.problem)
    loop = CutLoop(search.problem, ranges, search.problem.solver_program())
    accepted, rejected = [best], []
    for _ in range(30):
        steps = rng.choice([(-1, 0, 0, 1), (0, 0, 0, 1, 2), (-1, 0, 1, 30)])
        design = [max(1, places + rng.choice(steps)) for places in best]
        (accepted if accept(search.problem, design, Clock()) else rejected).append(design)
    for design in rejected[:4]:
        for _ in range(3):  # The third visit brings the no-good cut.
            loop.cut_off(search, design)
    master = loop.build(search)
    add_lagrangian_cuts(search, master, decompose(search, master), {})
    master.program.rows += solve_chains(search, ranges)
    assert all(master_holds(master, design) for design in accepted[:10])
    assert not any(master_holds(master, design) for design in rejected[:4])
    assert search.bound <= search.problem.objective.score(best)


def test_staircases_bring_the_relaxation_nearer_the_optimum():
    network = sca_opt.generate("mesh", 25).replace(rules=[{"kind": "no_narrowing"}])
    search = Search(Job(network).problem, Clock())
    bounded = bound_flows(search, search.problem)
    whole = CutLoop(*bounded, search.problem.solver_program()).build(search).program
    without = whole.copy()
    without.rows = [row for row in whole.rows if row.family != "staircase"]
    weak, strong = (solve_relaxation(program, Clock()).bound for program in (without, whole))
    optimum = solve_milp(without, Clock()).bound
    assert weak + 0.5 < strong <= optimum == pytest.approx(solve_milp(whole, Clock()).bound)
