"""Labels must stand for every accepted design, whatever the order, multipliers and merging."""

import math
import random

import numpy as np
import pytest

import sca_opt
from sca_opt import Network
from sca_opt.clock import Clock
from sca_opt.formulation.cuts.water_levels import water_corners
from sca_opt.queueing.gem import share_deficit
from sca_opt.search.exact import confirmation
from sca_opt.search.exact.flow_bounds import bound_flows
from sca_opt.search.exact.labelling import dominance, multiplier_lp, push_back
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.indices import RangeMinima
from sca_opt.search.exact.labelling.labels import Inflow, NegativeSlack, Resource
from sca_opt.search.exact.labelling.loss_bounds import Enclosure, LossTable
from sca_opt.search.exact.labelling.order import processing_order
from sca_opt.search.exact.labelling.passes import ForwardPass
from sca_opt.search.exact.labelling.reduction import FINEST_TOLERANCE, RelaxedReduction
from sca_opt.search.exact.labelling.risks import RiskDuals
from sca_opt.search.exact.labelling.schedule import Labelling
from sca_opt.search.heuristics.start import find_start
from sca_opt.search.state import Search
from sca_opt.studies.job import Job
from tests.support import exhaustive, reference
from tests.support.marks import seeds, thorough
from tests.support.networks import lattice, published, random_network

LATTICES = range(60)
LATTICE_SEEDS = seeds(8, len(LATTICES))


@pytest.fixture(autouse=True)
def at_any_size(set_parameters):
    set_parameters(fewest_disjuncts_for_labelling=0, fewest_disjuncts_if_wide=0)


def steps_of(result):
    return [row.step for row in result.rounds]


def opened(network):
    search = Search(Job(network).problem, Clock())
    bounded = bound_flows(search, search.problem)
    search.problem = bounded.problem
    return search, bounded


def label(search, bounded):
    labelling = Labelling(search)
    labelling.begin(search, bounded)
    labelling.finish(search)


def any_order(bounded, rng):
    arcs_in, order = bounded.problem.oracle.topology.arcs_in, []
    while waiting := [j for j in bounded.ranges if j not in order]:
        order.append(rng.choice([j for j in waiting if all(i in order for i, _ in arcs_in[j])]))
    return order


def is_accepted(network, sizes):
    sizes = dict(zip(network.names, sizes, strict=True))
    resources = reference.gem(network, sizes)
    return all(resources[c.name]["blocking"] <= network.epsilon for c in network) and all(
        reference.stall_risk(network, sizes, rule.corridors or None) <= rule.limit
        for rule in network.rules
    )


def designs_at_the_edge(network, search, rng):
    """A walk that takes places away wherever it can. Each design comes with its verdict."""
    find_start(search)
    design, verdicts = list(search.best.sizes), {}
    for _ in range(120):
        moved, j = design[:], rng.randrange(len(design))
        moved[j] = max(1, moved[j] + rng.choice([-1, -1, -1, 1]))
        if verdicts.setdefault(tuple(moved), is_accepted(network, moved)):
            design = moved
    return verdicts


def pass_near(context, design, reach, reduction, completion_bounds=None):
    """Disjuncts further than `reach` from the design get a prohibitive bound."""
    kept = context.multipliers.of_disjuncts
    context.multipliers.of_disjuncts = {
        j: np.where(
            [
                p.first - reach <= design[j] <= p.last + reach
                for p in flow_range.disjunction.disjuncts
            ],
            kept[j],
            1e12,
        )
        for j, flow_range in context.ranges.items()
    }
    one_pass = ForwardPass(context, reduction, 1e9, completion_bounds)
    one_pass.run()
    context.multipliers.of_disjuncts = kept
    return one_pass


def finely():
    return RelaxedReduction(10_000, FINEST_TOLERANCE, math.inf, Clock())


class RandomReduction(RelaxedReduction):
    def __init__(self, rng, most):
        super().__init__(most, 1.0, math.inf, Clock())
        self.rng = rng

    def _dominators(self, labels, most, tolerance):
        dominator, heads = np.arange(len(labels)), {}
        for label in np.argsort(labels.cost):
            own = heads.setdefault(labels.node[label], [])
            if own and self.rng.random() * len(labels) > (most - len(labels) + labels.excess) / 2:
                dominator[label] = self.rng.choice(own[-2:])
            else:
                own.append(label)
        return dominator


@pytest.mark.parametrize("seed", LATTICE_SEEDS)
def test_a_pass_keeps_what_the_reference_accepts_and_little_else(seed):
    rng, network = random.Random(seed), lattice(seed)
    search, bounded = opened(network)
    context, kept = Context(bounded, any_order(bounded, rng), Clock()), []
    verdicts = designs_at_the_edge(network, search, rng)
    for design in rng.sample(sorted(verdicts), 30):
        bound = pass_near(context, design, 0, finely()).bound
        assert not verdicts[design] or bound <= search.problem.objective.score(design) + 1e-6
        kept += [] if verdicts[design] else [bound < math.inf]
    assert sum(kept) <= 1 < len(kept)


@pytest.mark.parametrize("seed", LATTICE_SEEDS)
def test_both_bounds_hold_at_any_multipliers_and_with_any_merging(seed, monkeypatch):
    rng, network = random.Random(seed), lattice(seed)
    duals = multiplier_lp.MultiplierLP.duals

    def wrong(dual):
        return dual * rng.gauss(1, 0.3) + rng.gauss(0, 3 + seed)

    def wrong_duals(self, clock):
        of_rows, of_streams, of_limits = duals(self, clock)
        return (
            {j: list(map(wrong, own)) for j, own in of_rows.items()},
            {arc: wrong(dual) for arc, dual in of_streams.items()},
            [
                RiskDuals(wrong(total), {j: wrong(x) for j, x in own.items()})
                for total, own in of_limits
            ],
        )

    monkeypatch.setattr(multiplier_lp.MultiplierLP, "duals", wrong_duals if seed % 2 else duals)
    search, bounded = opened(network)
    context = Context(bounded, any_order(bounded, rng), Clock())
    verdicts = designs_at_the_edge(network, search, rng)
    best = min(filter(verdicts.get, verdicts), key=search.problem.objective.score)
    score, completion_bounds = search.problem.objective.score(best) + 1e-6, None
    for reduction in (
        RandomReduction(rng, 8),
        RandomReduction(rng, 30),
        RelaxedReduction(300, 0.5, math.inf, Clock()),
    ):
        done = pass_near(context, best, 1, reduction, completion_bounds)
        assert done.bound <= score
        completion_bounds = done.completion_bounds(score)
        assert pass_near(context, best, 0, finely(), completion_bounds).bound <= score


@thorough
def test_the_lattices_hold_merges_that_are_shared_at_once_and_later(monkeypatch):
    pending, open_merge = [], push_back.PushBack._open_merge
    monkeypatch.setattr(
        push_back.PushBack,
        "_open_merge",
        lambda *args: pending.append(open_merge(*args)) or pending[-1],
    )
    for seed in LATTICES:
        search, bounded = opened(lattice(seed))
        find_start(search)
        context = Context(bounded, any_order(bounded, random.Random(seed)), Clock())
        pass_near(context, search.best.sizes, 0, finely())
    assert min(pending.count(True), pending.count(False)) >= 10


@pytest.mark.parametrize("joint", [(), (0, 1), (0, 1, 2)])
@pytest.mark.parametrize("doubt", [0, 0.01])
def test_a_merge_is_refused_only_if_no_flows_within_the_label_could_take_it(joint, doubt):
    feeders = [{"name": name, "length": 6, "arrival_rate": 0.5, "to": "d"} for name in "abc"]
    _, bounded = opened(Network([*feeders, {"name": "d", "length": 6}], epsilon=0.1))
    context, rng = Context(bounded, range(4), Clock()), np.random.default_rng(0)
    deviations, rooms = rng.uniform(-0.03, 0, (3, 500)), rng.uniform(0, 0.03, (3, 500))
    loss, resources = rng.uniform(0, 0.04, 500), {}
    for i in range(3):
        resources[NegativeSlack(frozenset([(i, 3)]))] = Resource(-rooms[i], 0, 0)
        for sign in (1, -1):
            resources[Inflow(3, i, sign)] = Resource(
                sign * deviations[i] - rng.uniform(0, doubt, 500), 0, 0
            )
    joint_room = rng.uniform(0.01, 0.05, 500)
    if joint:
        resources[NegativeSlack(frozenset((i, 3) for i in joint))] = Resource(-joint_room, 0, 0)
    update = push_back.PushBack(context, resources, 500)
    update.enter(3, loss, np.full(500, -1.0))
    holds = update.close() <= 0
    parts = [
        share_deficit(list(0.5 + own), lost) for own, lost in zip(deviations.T, loss, strict=True)
    ]
    is_borne = (np.transpose(parts) <= rooms).all(axis=0)
    is_borne &= np.transpose(parts)[list(joint)].sum(axis=0) <= joint_room
    assert holds[is_borne].all() and 100 < is_borne.sum() < 400
    assert doubt or not holds[~is_borne].any()


@pytest.mark.parametrize("seed", seeds(12, 30))
def test_labelling_alone_finds_the_optimum_and_proves_it(seed):
    network = random_network(seed).replace(epsilon=0.08)
    search, bounded = opened(network)
    label(search, bounded)
    assert search.proven
    cost = search.shown_objective
    assert cost == pytest.approx(exhaustive.least_cost(network, cost))


@pytest.mark.parametrize(("seed", "epsilon"), [(0, 0.001), (1, 0.01), (2, 0.05), (3, 0.1)])
def test_labelling_agrees_with_the_master_on_meshes(seed, epsilon, set_parameters):
    network = sca_opt.generate("mesh", 12, seed=seed).replace(epsilon=epsilon)
    search, bounded = opened(network)
    label(search, bounded)
    set_parameters(labelling=False)
    by_master = sca_opt.solve(network)
    assert "tables" not in {row.step for row in by_master.rounds}
    assert search.proven and search.shown_objective == pytest.approx(by_master.objective)


def test_a_solver_that_is_named_makes_the_proof_itself():
    usual, named = (
        sca_opt.solve(published("tower-10-rate-0.5"), solver=s) for s in ("highs", "scip")
    )
    assert "tables" in steps_of(usual) and "master" not in steps_of(usual)
    assert "tables" not in steps_of(named) and steps_of(named)[-1] == "recheck"
    assert usual.objective == named.objective


@pytest.fixture
def patient_witness(set_parameters, monkeypatch):
    set_parameters(most_seconds_for_witness=math.inf)
    monkeypatch.setattr(confirmation, "_LEAST_FOR_WITNESS", 60)


def test_the_master_repeats_a_proof_by_labelling(patient_witness, set_parameters):
    network = published("tower-10-rate-0.5")
    assert steps_of(sca_opt.solve(network))[-2:] == ["tables", "recheck"]
    set_parameters(most_seconds_for_witness=0)
    assert steps_of(sca_opt.solve(network))[-1] == "tables"


def test_the_master_refutes_a_false_proof_by_labelling(patient_witness, monkeypatch):
    network = sca_opt.generate("mesh", 30, seed=5)
    optimum = sca_opt.solve(network).objective

    def boast(self, search, bounded):
        search.raise_bound(search.score)

    monkeypatch.setattr(Labelling, "begin", boast)
    result = sca_opt.solve(network)
    assert "refuted" in steps_of(result) and result.confirmed and result.objective == optimum


@pytest.mark.parametrize("looks", [1, 8, 20, 45, 60])
def test_labelling_that_runs_out_of_time_leaves_a_true_bound(looks, monkeypatch):
    search, bounded = opened(published("tower-10-rate-0.5").replace(epsilon=0.05))
    optimum, countdown = sca_opt.solve(search.problem.flat).objective, iter(range(looks))
    monkeypatch.setattr(Clock, "expired", property(lambda _: next(countdown, None) is None))
    label(search, bounded)
    assert not search.proven and search.shown_bound <= optimum


@pytest.mark.parametrize("seed", range(12))
def test_an_enclosure_bounds_any_sum_of_loss_and_inflow_closely(seed):
    rng, network = random.Random(seed), random_network(seed).replace(epsilon=0.2)
    _, bounded = opened(network)
    for j, flow_range in bounded.ranges.items():
        corridor, table = network[network.names[j]], LossTable(flow_range)
        for choice, disjunct in enumerate(flow_range.disjunction.disjuncts[:4]):
            low = rng.uniform(table.low[choice], table.high[choice])
            high = low + (table.high[choice] - low) * rng.choice([1, 0.1, 0.01])
            deviations = np.linspace(low, high, 9)
            inflows = network.demand(corridor.name) + deviations
            losses = inflows * [reference.queue(corridor, x, disjunct.first)[0] for x in inflows]
            enclosure = Enclosure(table, np.array([choice]), np.array([low]), np.array([high]))
            for of_loss, of_inflow in [(1, 0), (-1, 1), (1, -1), (1, -0.2), (-1, rng.random())]:
                least = min(of_loss * losses + of_inflow * deviations)
                error = (least - enclosure.least(of_loss, of_inflow)[0]) / inflows[-1]
                assert error >= 0 and (table.is_flat[choice] or error < 0.002)


def test_range_minima_equal_those_of_slices():
    rng = np.random.default_rng(0)
    values, starts, lengths = rng.random(80), rng.integers(0, 60, 300), rng.integers(1, 21, 300)
    expected = [min(values[start:][:count]) for start, count in zip(starts, lengths, strict=True)]
    assert RangeMinima(values, 20).of(starts, starts + lengths).tolist() == expected


def test_no_division_of_a_deficit_is_beyond_the_corners():
    rng, merges = np.random.default_rng(0), 0
    for seed in range(12):
        _, bounded = opened(lattice(seed))
        for j, flow_range in bounded.ranges.items():
            streams = flow_range.push_back_streams
            if len(streams) == 1:
                continue
            corners = water_corners(flow_range, bounded.problem.oracle.topology.demand[j])
            for _ in range(40):
                gaps = np.array([rng.uniform(s.least_gap, s.most_gap) for s in streams])
                level = rng.uniform(-flow_range.most_depth, -gaps.min())
                parts = np.maximum(-gaps - level, 0)
                limits = [min(s.most_push_back, flow_range.disjunction.allowance) for s in streams]
                if (parts <= limits).all():
                    of_push, of_flow = rng.normal(size=(2, len(streams), 1))
                    terms = of_push * corners.push_back + of_flow * corners.deviation
                    own = parts @ of_push + ([s.nominal_gap for s in streams] - gaps) @ of_flow
                    assert terms.min(axis=2).sum(axis=1).min() <= own + 1e-12
                    merges += 1
    assert merges > 200


@pytest.mark.parametrize(
    ("axes", "values", "groups"), [(1, 12, 1), (4, 12, 1), (7, 12, 6), (3, 10**5, 40)]
)
def test_dominators_equal_a_comparison_of_all_pairs(axes, values, groups):
    rng = np.random.default_rng(axes)
    points, group = rng.integers(0, values, (axes, 1500)), rng.geometric(1 / groups, 1500)
    dominator = dominance.dominators(points, group, 1500, Clock())
    assert (points[:, dominator] <= points).all() and (group[dominator] == group).all()
    distinct = np.unique([*points, group, -group], axis=1)
    unbeaten = (distinct[:, :, None] <= distinct[:, None, :]).all(axis=0).sum(axis=0) == 1
    assert len(set(dominator)) == unbeaten.sum()
    assert dominance.dominators(points, group, unbeaten.sum() - 1, Clock()) is None


def test_completion_bounds_let_small_label_sets_prove_what_they_cannot_alone():
    search, bounded = opened(sca_opt.generate("mesh", 20, seed=2).replace(epsilon=0.05))
    label(search, bounded)
    order = processing_order(bounded.problem.oracle.topology, bounded.ranges, Clock())
    context, cutoff = (
        Context(bounded, order.corridors, Clock()),
        search.problem.objective.cutoff(search.score),
    )

    def run(completion_bounds=None):
        one_pass = ForwardPass(
            context, RelaxedReduction(10, 0.01, math.inf, Clock()), cutoff, completion_bounds
        )
        one_pass.run()
        return one_pass

    alone = last = run()
    for _ in range(6):
        last = run(last.completion_bounds(cutoff)) if last.is_complete else last
    assert alone.bound <= cutoff < last.bound
