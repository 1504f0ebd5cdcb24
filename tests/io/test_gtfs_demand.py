"""Who walks where in an imported station, and which pathways belong to it."""

import pytest

from tests.support.feeds import (
    BOARDING_AREA,
    ENTRANCE,
    EXIT_GATE,
    LIFT,
    NODE,
    PLATFORM,
    STATION,
    WALKWAY,
    imported,
    stop,
    way,
)

OTHER = [stop("T", STATION), stop("Q", PLATFORM, "T")]


def rates(plan):
    return pytest.approx({(trip.origin, *trip.to): trip.rate for trip in plan.trips})


def both_ways(**shares):
    """Each key is two stops of one letter."""
    return {pair: rate for (a, b), rate in shares.items() for pair in ((a, b), (b, a))}


def test_each_platform_gets_an_equal_share_whatever_its_boarding_areas_and_entrances(tmp_path):
    stops = [stop("Q", PLATFORM), stop("F", ENTRANCE), stop("G", ENTRANCE)]
    stops += [stop(name, BOARDING_AREA, "Q") for name in "abc"]
    rows = [way("e"), way("g", end="G"), *(way(f"to {x}", WALKWAY, x, "F") for x in "abc")]
    plan, _ = imported(tmp_path, rows, stops, rate=24)
    assert rates(plan) == both_ways(PE=3, PG=3, aF=2, bF=2, cF=2)


@pytest.mark.parametrize(
    ("share", "expected"),
    [
        (None, both_ways(PE=2, QE=2, PQ=1)),
        (0.6, both_ways(PE=1, QE=1, PQ=3)),
        (0, both_ways(PE=2.5, QE=2.5)),
        (1, both_ways(PQ=5)),
    ],
)
def test_a_share_of_the_rate_changes_platforms(tmp_path, share, expected):
    rows = [way(name, WALKWAY, name, "H") for name in "PQE"]
    stops = [stop("Q", PLATFORM), stop("H", NODE)]
    plan, warned = imported(tmp_path, rows, stops, rate=10, transfers=share)
    assert rates(plan) == expected and not warned


def test_nobody_changes_by_the_street_or_within_a_platform(tmp_path):
    stops = [stop("Q", PLATFORM), stop("a", BOARDING_AREA, "Q"), stop("b", BOARDING_AREA, "Q")]
    rows = [way("p"), way("q", start="a"), way("along", WALKWAY, "a", "b")]
    plan, warned = imported(tmp_path, rows, stops, rate=8, transfers=0.5)
    assert rates(plan) == both_ways(PE=2, aE=1, bE=1) and "has no transfers" in warned


def test_people_change_to_the_platform_of_another_station(tmp_path):
    plan, warned = imported(tmp_path, [way("out"), way("link", end="Q")], OTHER, rate=10)
    assert rates(plan) == both_ways(PE=4, PQ=1) and not warned


@pytest.mark.parametrize("has_lobby", [False, True])
@pytest.mark.parametrize(
    ("kind", "other", "what"), [(PLATFORM, "E", "platforms"), (ENTRANCE, "P", "entrances")]
)
def test_a_stop_that_only_a_lift_serves_is_named(tmp_path, kind, other, what, has_lobby):
    rows = [way("walk"), way("lift", LIFT, "N" if has_lobby else "X", other)]
    rows += [way("lobby", WALKWAY, "N", "X")] * has_lobby
    plan, warned = imported(tmp_path, rows, [stop("X", kind, stop_name="Far"), stop("N", NODE)])
    assert f"{what} that only a lift serves get no trips to or from the street: X (Far)" in warned
    assert rates(plan) == both_ways(PE=0.5)


def test_a_platform_with_no_pathways_is_named_unless_it_is_in_the_street(tmp_path):
    stops = [stop("lost", PLATFORM), stop("bus", PLATFORM, stop_access=1)]
    _, warned = imported(tmp_path, [way("walk")], stops)
    assert "platforms that no pathways serve" in warned
    assert "lost" in warned and "bus" not in warned


def test_an_entrance_of_two_stations_serves_both(tmp_path):
    rows = [way("to S"), way("to T", start="Q")]
    plan, warned = imported(tmp_path, rows, OTHER, station="T")
    assert plan.names == ("to T",) and rates(plan) == both_ways(QE=0.5) and not warned
    plan, warned = imported(tmp_path, rows, OTHER, station="S")
    assert plan.names == ("to S",) and rates(plan) == both_ways(PE=0.5)
    assert warned == "pathways that lead out of the station are left out: to T"


@pytest.mark.parametrize("has_lift", [False, True])
def test_a_station_with_no_way_out_of_its_own_is_left_through_its_neighbour(tmp_path, has_lift):
    rows = [way(name, WALKWAY, name, "H") for name in "PQE"]
    rows += [way("lift", LIFT, "Q", "L")] * has_lift
    stops = [*OTHER, stop("H", NODE), *[stop("L", ENTRANCE, "T")] * has_lift]
    plan, warned = imported(tmp_path, rows, stops, station="T", rate=10)
    assert rates(plan) == both_ways(QE=4, QP=1) and "the pathways of S (S) are included" in warned


def test_nobody_enters_by_an_exit_gate(tmp_path):
    plan, warned = imported(tmp_path, [way("turnstile", EXIT_GATE), way("long", length=80)])
    assert plan["turnstile"].directions == [("P", "E")]
    assert "must not be bidirectional, so these are taken as one-way: turnstile (P to E)" in warned
