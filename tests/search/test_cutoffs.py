"""Whatever is dropped against the best design, every cheaper accepted design must stay."""

import math
import random

import pytest

import sca_opt
from sca_opt.clock import Clock
from sca_opt.formulation.cuts.assembly import build_master
from sca_opt.milp.highs import solve_relaxation
from sca_opt.search.designs import accept
from sca_opt.search.exact.bound_tightening.diving import Dive
from sca_opt.search.exact.bound_tightening.rounds import tighten_bounds
from sca_opt.search.exact.flow_bounds import bound_flows
from sca_opt.search.exact.lagrangian.block_costs import add_block_costs
from sca_opt.search.exact.lagrangian.cuts import add_lagrangian_cuts
from sca_opt.search.exact.lagrangian.decomposition import decompose
from sca_opt.search.exact.masters import relaxation_of
from sca_opt.search.heuristics.repair import repair
from sca_opt.search.state import Search
from sca_opt.studies.job import Job
from tests.support.marks import seeds
from tests.support.masters import master_holds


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


def count_disjuncts(ranges):
    return sum(len(found.disjunction.disjuncts) for found in ranges.values())


@pytest.mark.parametrize("epsilon", [0.001, 0.03, 0.1])
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_bound_tightening_keeps_them(seed, epsilon):
    network = sca_opt.generate("mesh", 9, seed=seed).replace(epsilon=epsilon)
    search, cheaper = from_a_dear_design(network, seed)
    wide, base = bound_flows(search, search.problem), search.problem.solver_program()
    narrow = tighten_bounds(search, wide, base)
    assert count_disjuncts(narrow.ranges) < count_disjuncts(wide.ranges)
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
    assert len(corners.program.rows) < len(rows.program.rows) / 2
    weak, strong = (solve_relaxation(each.program, Clock()).bound for each in (rows, corners))
    assert weak - 1e-4 <= strong <= search.problem.objective.score(cheaper[0])


def test_a_dive_finds_a_cheaper_design_than_rounding_and_leaves_the_bounds(set_parameters):
    set_parameters(repair=True)
    scores = {"rounded": 0, "dived": 0}
    for seed in range(4):
        problem = Job(sca_opt.generate("mesh", 12, seed=seed).replace(epsilon=0.15)).problem
        bounded = bound_flows(Search(problem, Clock()), problem)
        master = build_master(*bounded, problem.solver_program(), Clock(), bounded.ranges)
        relaxation = relaxation_of(master)
        root = relaxation.minimise(relaxation.cost, Clock())
        dived = Dive(master, relaxation, root.point, Clock()).sizes()
        assert relaxation.minimise(relaxation.cost, Clock()).bound == pytest.approx(root.bound)
        for name, sizes in zip(scores, (problem.sizes_in(root.point), dived), strict=True):
            repair(search := Search(problem, Clock()), sizes)
            scores[name] += search.score
    assert scores["dived"] < scores["rounded"] < math.inf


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
