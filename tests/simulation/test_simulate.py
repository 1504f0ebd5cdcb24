import signal

import numpy as np
import pytest

import sca_opt
from benchmarks.ciw_peer import ciw_simulation
from sca_opt import Corridor, InputError, Network, SimulationSettings
from sca_opt.clock import Clock
from sca_opt.simulation import kernel
from sca_opt.simulation.runs import lay_out, replications
from sca_opt.simulation.statistics import share_interval
from tests.support import reference
from tests.support.marks import thorough
from tests.support.networks import CURVES, published, random_network


@pytest.mark.parametrize("curve", CURVES[1:])
@pytest.mark.parametrize("capacity", [1, 7])
def test_one_corridor_matches_the_closed_form(curve, capacity):
    corridor = Corridor(name="a", length=6, arrival_rate=0.5, congestion=curve)
    result = sca_opt.simulate(Network([corridor]), [capacity], replications=200, confidence=0.9999)
    (row,), (entrance,) = result.corridors, result.simulation.entrances
    blocking, occupancy = reference.queue(corridor, 0.5, capacity)
    flow = 0.5 * (1 - blocking)
    exact = {
        "blocking": blocking,
        "occupancy": occupancy,
        "throughput": flow,
        "travel_time": occupancy / flow,
    }
    for key, value in exact.items():
        low, high = getattr(row, f"{key}_interval")
        assert low - 1e-9 <= value <= high + 1e-9
        assert getattr(row, key) == pytest.approx(value, rel=0.03 if key == "blocking" else 0.005)
    assert entrance.time == pytest.approx(row.travel_time)


@thorough
def test_heavy_blocking_matches_ciw():
    corridors = [
        {"name": "a", "length": 6, "arrival_rate": 1.0, "to": {"c": 0.7, "d": 0.3}},
        {"name": "b", "length": 4.4, "arrival_rate": 0.6, "to": {"c": 0.8}, "leave": 0.2},
        {"name": "c", "length": 7.3, "arrival_rate": 0.2, "to": "d"},
        {"name": "d", "length": 5.1},
    ]
    network = Network([c | {"congestion": "constant"} for c in corridors])
    capacity, horizon = [5, 3, 4, 3], 40_000
    peer = ciw_simulation(network, capacity, seed=1)
    peer.simulate_until_max_time(horizon)
    records = peer.get_all_records()
    ours = sca_opt.simulate(network, capacity)
    assert min(row.blocking for row in ours.corridors) > 0.3
    for node, row in enumerate(ours.corridors, start=1):
        served = [r for r in records if r.node == node and r.record_type == "service"]
        lost = sum(r.node == node and r.record_type == "rejection" for r in records)
        waited = sum(r.destination == node and r.time_blocked > 0 for r in records)
        stays = [r.exit_date - r.arrival_date for r in served]
        theirs = (lost + waited) / (lost + len(served)), len(served) / horizon, np.mean(stays)
        assert (row.blocking, row.throughput, row.travel_time) == pytest.approx(theirs, rel=0.025)


@pytest.mark.parametrize("seed", range(25))
def test_people_are_conserved_and_littles_law_holds(seed):
    network = random_network(seed, most=8)
    capacity = np.random.default_rng(seed).integers(2, 12, len(network)).tolist()
    settings = SimulationSettings(horizon=2e5, burn_in=0, seed=seed)
    ((tally, totals, _),) = replications(lay_out(network, capacity), settings, 1, Clock())
    assert totals[kernel.ENTERED] == totals[kernel.EXITED] + totals[kernel.INSIDE] > 0
    assert tally[:, kernel.TRIPS].sum() == totals[kernel.EXITED]
    busy = tally[:, kernel.LEFT] > 1000
    stays, presence = tally[:, kernel.STAY_SECONDS], tally[:, kernel.PERSON_SECONDS]
    assert stays[busy] == pytest.approx(presence[busy], rel=0.01)
    assert (presence <= np.array(capacity) * 2e5 * (1 + 1e-9)).all()


def test_entry_to_exit_time_adds_up_along_the_route():
    result = sca_opt.simulate(
        published("tower-10-rate-0.25"), [130] * 10 + [25] * 10, replications=10
    )
    stays = {row.name: row.travel_time for row in result.corridors}
    for floor, entrance in enumerate(result.simulation.entrances, start=1):
        route = [f"floor-{floor}", *(f"stair-{n}" for n in range(1, floor + 1))]
        assert entrance.time == pytest.approx(sum(map(stays.get, route)), rel=0.02)
        assert entrance.time == pytest.approx(entrance.gem_time, rel=0.02)


def test_a_seed_gives_the_same_result_for_any_number_of_workers():
    def simulate(**options):
        return sca_opt.simulate(
            published("split-5-rate-1"), [42, 30, 32, 22, 24], **options
        ).simulation

    assert simulate(workers=1, seed=5) == simulate(workers=3, seed=5) != simulate(seed=6)


def test_jams_are_counted_where_they_start():
    simulation = sca_opt.simulate(
        published("merge-3-rate-1"), [25, 24, 43], replications=200
    ).simulation
    assert simulation.verdict == "breaks" and 0.1 < simulation.max_blocking < 0.3
    assert [row.jams_started > 0 for row in simulation.corridors] == [False, False, True]
    assert (
        simulation.jam_share_interval[0] < simulation.jam_share < simulation.jam_share_interval[1]
    )


@thorough
def test_intervals_cover_the_truth_when_jams_are_rare():
    network, design = published("merge-3-rate-1"), [24, 24, 46]
    truth = sca_opt.simulate(network, design, replications=2000, seed=99).corridors[2].blocking
    results = [sca_opt.simulate(network, design, seed=seed) for seed in range(40)]
    calm = [result for result in results if result.simulation.jam_share == 0]
    assert len(calm) > 10 and all(result.simulation.verdict == "undecided" for result in calm)
    intervals = [result.corridors[2].blocking_interval for result in results]
    assert sum(low <= truth <= high for low, high in intervals) >= 38


def test_thirty_calm_runs_are_no_proof_of_zero():
    assert share_interval(0, 30, 0.025) == pytest.approx((0, 1 - 0.025 ** (1 / 30)))


def test_a_design_that_clears_itself_can_be_shown_to_meet():
    result = sca_opt.simulate(published("merge-3-rate-1"), [30, 30, 60], replications=100)
    assert result.simulation.verdict == "meets"


def test_no_arrivals_and_a_single_run():
    network = Network([{"name": "a", "length": 5, "capacity": 3}])
    (row,) = sca_opt.simulate(network, replications=1).corridors
    assert (row.blocking, row.blocking_interval, row.travel_time) == (0, (0, 0), None)


def test_ctrl_c_keeps_the_finished_runs():
    def interrupt(done, due):
        signal.raise_signal(signal.SIGINT)

    result = sca_opt.simulate(
        published("series-3-rate-1"), [50] * 3, replications=9000, progress=interrupt
    )
    assert (result.stop_reason, result.simulation.replications) == ("interrupted", 1)


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="includes the burn-in"):
        SimulationSettings(horizon=1000)
    with pytest.raises(InputError, match=r"(?s)horizon.*finite.*replications.*at least 1"):
        SimulationSettings(horizon=float("nan"), replications=0)
