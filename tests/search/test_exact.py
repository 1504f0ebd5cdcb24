import logging
import random
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import sca_opt
from sca_opt import InputError, Network
from sca_opt.results.parts import Round
from sca_opt.results.wording import round_line
from sca_opt.search.exact.outer_approximation import loop
from tests.support import exhaustive, reference
from tests.support.marks import seeds, thorough
from tests.support.networks import PUBLISHED, non_monotone_merge, published, random_network

SEVERAL_ROUNDS = [143, 794, 1598, 1644]


def assert_is_the_optimum(network, *results):
    least = exhaustive.least_cost(network, results[0].objective)
    for result in results:
        assert (result.status, result.gap, result.bound) == ("optimal", 0, result.objective)
        figures = reference.gem(network, result.capacity)
        assert all(figures[c.name]["blocking"] <= (c.epsilon or network.epsilon) for c in network)
        assert result.objective == pytest.approx(least)


def masters(result):
    return [row for row in result.rounds if row.step == "master"]


@pytest.mark.parametrize("name", PUBLISHED)
def test_proves_the_published_networks(name, route):
    result = sca_opt.solve(published(name))
    assert (result.status, result.objective) == ("optimal", PUBLISHED[name]["optimal_cost"])
    assert result.max_blocking <= 0.001


@pytest.mark.parametrize("seed", seeds(40, 240))
def test_equals_exhaustive_search(seed, each_route):
    network = random_network(seed)
    assert_is_the_optimum(network, *(sca_opt.solve(network) for _ in each_route))


def test_the_random_networks_hold_the_hard_cases():
    networks = [random_network(seed) for seed in range(240)]
    merges = [
        sorted(
            flow
            for flow in reference.streams_into(
                n, c.name, dict(zip(n.names, map(n.demand, n.names), strict=True))
            ).values()
            if flow
        )
        for n in networks
        for c in n
    ]
    assert sum(len(flows) > 1 and flows[-1] == flows[-2] for flows in merges) >= 20
    assert sum(len(flows) > 1 and flows[-1] > 1.1 * flows[-2] for flows in merges) >= 20
    assert sum(not flows for flows in merges) >= 10
    assert {1, 2} <= {c for n in networks[:40] for c in sca_opt.solve(n).capacity.values()}


def test_the_non_monotone_merge(route):
    assert_is_the_optimum(non_monotone_merge(), sca_opt.solve(non_monotone_merge()))


@pytest.mark.parametrize(
    "seed", [*SEVERAL_ROUNDS[:3], *(pytest.param(s, marks=thorough) for s in SEVERAL_ROUNDS[3:])]
)
def test_lazy_cuts_close_the_gap_over_several_rounds(seed, set_parameters):
    set_parameters(most_corridors=0)
    network = random_network(seed)
    result = sca_opt.solve(network)
    assert len(masters(result)) > 1 and all(row.cuts for row in masters(result)[:-1])
    assert masters(result)[0].bound < result.objective
    assert_is_the_optimum(network, result)


def test_no_good_cuts_alone_still_end_at_the_optimum(monkeypatch, set_parameters):
    monkeypatch.setattr(loop.CutLoop, "_refine", lambda *_: 0)
    set_parameters(most_corridors=0)
    network = random_network(SEVERAL_ROUNDS[0])
    result = sca_opt.solve(network)
    assert len(masters(result)) > 1
    assert_is_the_optimum(network, result)


@pytest.mark.parametrize("seed", range(12))
def test_chains_equal_exhaustive_search(seed, set_parameters):
    set_parameters(shortest_chain=2)
    rng, network = random.Random(seed), sca_opt.generate("series", 4, rate=0.3)
    corridors = [
        c.replace(length=rng.choice([4, 6, 9]), cost=rng.choice([1, 2, 2.7])) for c in network
    ]
    network = Network(corridors, epsilon=rng.choice([1e-6, 1e-3, 0.02]))
    result = sca_opt.solve(network)
    assert "chains" in [row.step for row in result.rounds]
    assert_is_the_optimum(network, result)


@pytest.mark.parametrize("seed", seeds(1, 4))
@pytest.mark.parametrize("most_columns", [0, 10**9])
def test_fast_paths_agree_with_the_master_on_meshes(
    seed, most_columns, set_parameters, no_labelling
):
    set_parameters(most_columns_for_duals=most_columns)
    network = sca_opt.generate("mesh", 24, seed=seed)
    plain = sca_opt.solve(network, solver="scip")
    set_parameters(fewest_corridors_for_lagrangian=1)
    fast = sca_opt.solve(network)
    assert "blocks" in [row.step for row in fast.rounds]
    assert (fast.status, fast.objective) == ("optimal", plain.objective)
    assert all(row.bound is None or row.bound <= plain.objective for row in fast.rounds)


@pytest.mark.parametrize("seed", seeds(6, 15))
def test_order_and_names_are_no_matter(seed):
    network, rng = random_network(seed, most=9), random.Random(seed)
    names = dict(zip(network.names, rng.sample(range(100), len(network)), strict=True))
    corridors = [
        c.replace(name=names[c.name], to={names[t]: s for t, s in c.to.items()}) for c in network
    ]
    rng.shuffle(corridors)
    shuffled = sca_opt.solve(network.replace(corridors=corridors))
    assert shuffled.objective == pytest.approx(sca_opt.solve(network).objective)


MESH = sca_opt.generate("mesh", 150)


def test_with_no_time_there_is_still_a_design_and_a_bound():
    result = sca_opt.solve(MESH, time_limit=0)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert sca_opt.evaluate(MESH, result).feasible
    assert result.gap == pytest.approx(1 - result.bound / result.objective)


def test_ctrl_c_returns_the_best_design(set_parameters, no_labelling):
    set_parameters(lagrangian_cuts=False)

    def interrupt(row):
        if row.step == "searching":  # Called from inside HiGHS.
            signal.raise_signal(signal.SIGINT)

    result = sca_opt.solve(sca_opt.generate("mesh", 300), progress=interrupt)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert 0 < result.gap < 0.002
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_gap_stops_early_and_a_start_is_never_lost():
    good = sca_opt.solve(MESH, gap=0.002)
    assert (good.status, good.stop_reason) == ("feasible", "gap") and good.gap <= 0.002
    assert sca_opt.solve(MESH, time_limit=0).objective > good.objective
    assert sca_opt.solve(MESH, time_limit=0, start=good).objective == good.objective


def test_a_start_that_an_edit_made_infeasible_is_repaired(set_parameters):
    good = sca_opt.solve(MESH, gap=0.002)
    set_parameters(greedy_start=False)
    first = MESH.corridors[0]
    busier = MESH.replace_corridor(first.name, arrival_rate=1.05 * first.arrival_rate)
    assert not sca_opt.evaluate(busier, good).feasible
    again = sca_opt.solve(busier, start=good, gap=1)
    assert "repaired" in again.notes[0] and again.rounds[0].objective < 1.005 * good.objective
    far_off = sca_opt.solve(MESH, start=[1] * 150, gap=1)
    assert "repaired" in far_off.notes[0] and far_off.rounds[0].objective < 1.05 * good.objective
    hopeless = busier.replace_corridor(first.name, capacity=2)
    assert any("not used" in note for note in sca_opt.solve(hopeless, start=good).notes)


def test_demand_past_the_capacity_limit_is_refused():
    with pytest.raises(InputError, match=r"corridor '1'.*limit of 100,000 places"):
        sca_opt.solve(sca_opt.generate("series", rate=1e5))


def test_the_library_is_quiet_and_works_in_threads(capfd, caplog):
    names = ["merge-5-rate-2", "split-5-rate-4", "tower-10-rate-0.5"]
    with caplog.at_level(logging.INFO), ThreadPoolExecutor(3) as pool:
        costs = [result.objective for result in pool.map(sca_opt.solve, map(published, names))]
    assert costs == [PUBLISHED[name]["optimal_cost"] for name in names]
    assert capfd.readouterr() == ("", "") and not caplog.records


def test_the_progress_line_offers_ctrl_c_only_when_little_is_left_to_gain():
    def line(step, gap):
        return round_line(Round(1, step, 3.0, 1000.0, 1000 * (1 - gap), gap, 0))

    assert "Ctrl-C keeps this design" in line("searching", 1e-4)
    assert "Ctrl-C" not in line("searching", 0.05) + line("master", 1e-4)


@pytest.mark.parametrize("curve", ["exponential", "linear"])
def test_nobody_in_company_is_as_quick_as_a_lone_walker(curve):
    def solved(seconds):
        hall = {"name": "hall", "length": 15, "arrival_rate": 0.4, "congestion": curve}
        rules = [{"kind": "max_travel_time", "limit": seconds}]
        return sca_opt.solve(Network([hall], rules=rules), time_limit=30)

    assert solved(15 / 1.5).status == "infeasible"
    assert solved(15 / 1.5 * 1.01).status == "optimal"


def test_a_narrow_end_that_needs_flow_shed_before_it(route):
    """Only a design that turns people away at the entrance lets the last corridor pass."""
    corridors = [
        {"name": "in", "length": 6, "arrival_rate": 0.6, "epsilon": 0.5, "to": "hall"},
        {"name": "hall", "length": 8, "cost": 2, "to": "out"},
        {"name": "out", "length": 8, "capacity": 19},
    ]
    network = Network(corridors)
    assert reference.queue(network["out"], 0.6, 19)[0] > 10 * network.epsilon
    result = sca_opt.solve(network, time_limit=30)
    least = exhaustive.best_of(
        network, 30, lambda c, _: c["in"] + 2 * c["hall"] + 19 if c["out"] == 19 else None
    )
    assert (result.status, result.objective) == ("optimal", least)
