"""Whatever is dropped against the best design, every cheaper accepted design must stay."""

import math
import random
from collections import Counter

import pytest

import sca_opt
from sca_opt.clock import Clock
from sca_opt.formulation.cuts.assembly import build_master
from sca_opt.milp.highs import solve_relaxation
from sca_opt.search.designs import accept
from sca_opt.search.exact.bound_tightening.probing import probes
from sca_opt.search.exact.bound_tightening.rounds import tighten_bounds
from sca_opt.search.exact.conditions import disjunct_count
from sca_opt.search.exact.flow_bounds import bound_flows
from sca_opt.search.exact.lagrangian.block_costs import add_block_costs
from sca_opt.search.exact.lagrangian.cuts import add_lagrangian_cuts
from sca_opt.search.exact.lagrangian.decomposition import decompose
from sca_opt.search.exact.masters import relaxation_of
from sca_opt.search.state import Search
from sca_opt.studies.job import Job
from tests.support.marks import only_thorough, seeds
from tests.support.masters import master_holds
from tests.support.networks import lattice


@pytest.fixture(autouse=True)
def no_repair(set_parameters):
    """It would replace the dear design that each test starts from."""
    set_parameters(repair=False)


def from_a_dear_design(network, seed):
    """A search whose best is a few places over the optimum, and accepted designs under that."""
    rng, search = random.Random(seed), Search(Job(network).problem, Clock())
    optimum = list(sca_opt.solve(network).capacity.values())
    found = {tuple(optimum): accept(search.problem, optimum, Clock()).score}
    for _ in range(400):
        design = list(rng.choice(sorted(found, key=found.get)[:12]))
        for j in rng.sample(range(len(design)), rng.choice([1, 2])):
            design[j] = max(1, design[j] + rng.choice([-1, 1]))
        if accepted := accept(search.problem, design, Clock()):
            found[tuple(design)] = accepted.score
    scores = sorted(set(found.values()))
    search.offer(next(design for design in found if found[design] == scores[3]))
    cheaper = [design for design in found if found[design] < search.score]
    return search, [cheaper[0], *rng.sample(cheaper, min(len(cheaper), 6))]


@pytest.mark.parametrize("epsilon", [0.001, 0.03, 0.1])
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_bound_tightening_keeps_them(seed, epsilon):
    network = sca_opt.generate("mesh", 9, seed=seed).replace(epsilon=epsilon)
    search, cheaper = from_a_dear_design(network, seed)
    wide, base = bound_flows(search, search.problem), search.problem.solver_program()
    narrow = tighten_bounds(search, wide, base)
    assert disjunct_count(narrow.ranges) < disjunct_count(wide.ranges)
    master = build_master(*narrow, base, Clock())
    assert all(master_holds(master, design) for design in cheaper)
    assert not master_holds(master, [size + 20 for size in cheaper[0]])


@pytest.mark.parametrize("seed", seeds(2, 8))
def test_corners_keep_them_and_bound_no_lower_than_the_rows_they_replace(seed):
    rules = [{"kind": "max_stall_risk", "limit": 0.9}] * (seed % 2)
    network = sca_opt.generate("mesh", 7, seed=seed).replace(epsilon=0.1, rules=rules, period=10)
    search, cheaper = from_a_dear_design(network, seed)
    bounded, base = bound_flows(search, search.problem), search.problem.solver_program()
    rows, corners = (build_master(*bounded, base, Clock(), own) for own in ((), bounded.ranges))
    assert all(master_holds(corners, design) for design in cheaper)
    few, many = (
        sum(row.family != "water_filling" for row in each.program.rows) for each in (corners, rows)
    )
    assert few < many / 2
    weak, strong = (solve_relaxation(each.program, Clock()).bound for each in (rows, corners))
    assert weak - 1e-4 <= strong <= search.problem.objective.score(cheaper[0])


@pytest.mark.parametrize("epsilon", [0.001, 0.01])
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_lagrangian_cuts_and_block_costs_keep_them(seed, epsilon, set_parameters):
    set_parameters(most_gap_for_block_costs=100)
    network = sca_opt.generate("mesh", 20, seed=seed).replace(epsilon=epsilon)
    search, cheaper = from_a_dear_design(network, seed)
    bounded = bound_flows(search, search.problem)
    master = build_master(*bounded, search.problem.solver_program(), Clock())
    decomposition = decompose(search, master)
    add_lagrangian_cuts(search, master, decomposition, {})
    assert add_block_costs(search, master, decomposition.block_of)
    assert [row.step for row in search.rounds if row.cuts] == ["blocks", "totals"]
    assert all(master_holds(master, design) for design in cheaper)
    assert search.bound <= search.problem.objective.score(cheaper[0])
    assert not master_holds(master, [size + 1 for size in cheaper[0]])


def test_each_is_on_a_side_of_every_probe_and_no_cheaper_than_its_bound():
    kinds = Counter()
    for seed in (1, 3, 6, 8):
        search, cheaper = from_a_dear_design(lattice(seed).replace(epsilon=0.1, rules=()), seed)
        bounded, base = bound_flows(search, search.problem), search.problem.solver_program()
        master = build_master(*bounded, base, Clock(), bounded.ranges)
        relaxation = relaxation_of(master)
        point = relaxation.minimise(relaxation.cost, Clock()).point
        for probe in probes(master, relaxation, point, -math.inf, math.inf, Clock()):
            held = set()
            for side in probe:
                own = bound_flows(Search(search.problem, Clock()), side.restrict(bounded.problem))
                inside = own and build_master(*own, base, Clock(), own.ranges)
                scores = {design: search.problem.objective.score(design) for design in cheaper}
                on_it = {d for d in cheaper if inside and master_holds(inside, d)}
                held |= {design for design in on_it if side.bound <= scores[design]}
                kinds["stream" if own and own.problem.reached else "size"] += len(on_it) < len(
                    scores
                )
            assert held == set(cheaper)
    assert min(kinds["stream"], kinds["size"]) >= 3


# On the first, the master gets the one side that stays open, and the optimum is on the other.
@pytest.mark.parametrize("seed", [16, 1, 3, *map(only_thorough, (4, 5, 6, 7, 8, 13, 14, 17, 18))])
def test_branching_agrees_with_the_master_on_lattices(seed, set_parameters):
    network = lattice(seed).replace(epsilon=0.1)
    set_parameters(label_limits=(2,), least_lift_for_branching=0.01, fewest_disjuncts_if_wide=0)
    branched = sca_opt.solve(network)
    set_parameters(most_corridors=0)
    assert branched.confirmed and "branching" in [row.step for row in branched.rounds]
    assert branched.objective == pytest.approx(sca_opt.solve(network).objective)
    assert all(row.bound is None or row.bound <= branched.objective for row in branched.rounds)
