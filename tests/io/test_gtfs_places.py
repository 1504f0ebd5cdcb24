"""The coordinates, levels and labels of an imported station."""

import tomllib

import pytest

from sca_opt import Network
from tests.support.commands import call
from tests.support.feeds import (
    BOARDING_AREA,
    ENTRANCE,
    FARE_GATE,
    NODE,
    PLATFORM,
    WALKWAY,
    imported,
    stop,
    way,
)

ROWS = [way("a", WALKWAY, "P", "H"), way("b", WALKWAY, "H", "E")]
ON_LEVELS = [
    stop("P", PLATFORM, level_id="low"),
    stop("H", NODE, level_id="bus"),
    stop("E", ENTRANCE, level_id="top"),
]


def junctions(plan):
    return {junction.name: junction for junction in plan.junctions}


def placed(**degrees):
    kinds = {"P": PLATFORM, "H": NODE, "E": ENTRANCE}
    return [stop(x, kinds[x], stop_lat=lat, stop_lon=lon) for x, (lat, lon) in degrees.items()]


def levels(*names):
    rows = zip(("low", "bus", "top"), (-1.5, 0, 0), names, strict=True)
    return [dict(zip(("level_id", "level_index", "level_name"), x, strict=True)) for x in rows]


@pytest.mark.parametrize(("west", "east"), [(10, 10.002), (179.999, -179.999)])
def test_coordinates_are_metres_east_and_north(tmp_path, west, east):
    stops = placed(P=(-60.001, west), H=(-60, west), E=(-60, east))
    at = junctions(imported(tmp_path, ROWS, stops)[0])
    offsets = [(at[name].x - at["H"].x, at[name].y - at["H"].y) for name in "PE"]
    assert offsets == [pytest.approx((0, -111.2), abs=0.1), pytest.approx((111.2, 0), abs=0.1)]


@pytest.mark.parametrize("stray", [(0, 0), (14.4, 50.1), ("north", 14.4), (50.1, ""), (91, 14)])
def test_faulty_coordinates_are_left_out_with_a_warning(tmp_path, stray):
    plan, warned = imported(tmp_path, ROWS, placed(P=(50.1, 14.4), H=stray, E=(50.1001, 14.4)))
    assert set(junctions(plan)) == {"P", "E"} and "left out, at H (line 5)" in warned
    assert plan["a"].length == 10


@pytest.mark.parametrize(
    ("names", "top", "low"),
    [
        (("Trains", "Busway", "Street"), "Busway, Street (0)", "Trains (-1.5)"),
        (("", "Street", "Street"), "Street (0)", "Level (-1.5)"),
        (("", "0", ""), 0, -1.5),
    ],
)
def test_levels_of_one_index_are_one_floor_and_the_highest_comes_first(tmp_path, names, top, low):
    plan, warned = imported(tmp_path, ROWS, ON_LEVELS, levels(*names))
    assert [junction.level for junction in plan.junctions] == [top, top, low] and not warned


@pytest.mark.parametrize(
    ("known", "cause"), [(0, "the feed has no levels.txt"), (2, "levels.txt has no level 'top'")]
)
def test_levels_that_are_not_described_go_by_their_ids(tmp_path, known, cause):
    plan, warned = imported(tmp_path, ROWS, ON_LEVELS, levels("", "", "")[:known])
    assert [junction.level for junction in plan.junctions] == ["low", "bus", "top"]
    assert cause in warned


def test_labels_tell_the_stops_apart(tmp_path):
    stops = [
        stop("P", PLATFORM, stop_name="Quay", platform_code="2", level_id="low"),
        stop("A", BOARDING_AREA, "P", stop_name="Front", platform_code="0"),
        stop("H", NODE, stop_name="Quay", stop_desc="Quay - Foot of\nthe stairs"),
        stop("N", NODE, stop_name="Quay", stop_desc="Paid side", platform_code="0"),
        stop("E", ENTRANCE, stop_name="Dock Road", stop_desc="Open until ten"),
    ]
    rows = [
        way("a", WALKWAY, "A", "H", signposted_as="Way out", reversed_signposted_as="Trains"),
        way("b", WALKWAY, "H", "N", pathway_name="Long passage"),
        way("c", WALKWAY, "N", "E"),
    ]
    plan, _ = imported(tmp_path, rows, stops, levels("Trains", "", ""))
    assert {name: junction.label for name, junction in junctions(plan).items()} == {
        "A": "Quay, platform 2, Front",
        "H": "Foot of the stairs",
        "N": "Paid side",
        "E": "Dock Road",
    }
    assert junctions(plan)["A"].level == "Trains (-1.5)"
    assert [part.label for part in plan] == ["Way out / Trains", "Long passage", None]
    assert Network.from_dict(tomllib.loads(call("import", tmp_path).stdout)) == plan


def test_the_line_of_a_gate_is_placed_at_the_end_of_its_approach(tmp_path):
    stops = [row | {"level_id": "top"} for row in placed(P=(0, 30), E=(0.0002, 30))]
    rows = [way("gate", FARE_GATE, length=22)]
    at = junctions(imported(tmp_path, rows, stops, levels("", "", "Hall"))[0])
    line, end = at["gate line"], at["E"]
    assert (line.x, line.y, line.level) == (end.x, end.y - 1, "Hall (0)")
