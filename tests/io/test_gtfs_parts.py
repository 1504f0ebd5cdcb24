"""The times and widths of imported pathways, against the GTFS reference."""

import math

import pytest

import sca_opt
from tests.support.commands import call, call_json
from tests.support.feeds import (
    ENTRANCE,
    ESCALATOR,
    EXIT_GATE,
    FARE_GATE,
    PLATFORM,
    STAIRS,
    TRAVELATOR,
    WALKWAY,
    imported,
    stop,
    way,
    write_feed,
)

STEP = math.hypot(0.1778, 0.2794)


@pytest.mark.parametrize("mode", [WALKWAY, STAIRS, TRAVELATOR, ESCALATOR, FARE_GATE, EXIT_GATE])
@pytest.mark.parametrize(
    "figures", [{}, {"length": 14}, {"length": 50}, {"length": 0}, {"stair_count": -40}], ids=str
)
def test_a_lone_walker_takes_the_time_of_the_feed(tmp_path, mode, figures):
    plan, _ = imported(tmp_path, [way("a", mode, two_way=False, traversal_time=52, **figures)])
    assert sum(part.passing_time for part in plan) == pytest.approx(52, abs=0.01)


def test_the_times_decide_the_route(tmp_path):
    rows = [
        way("ramp", length=18, traversal_time=50),
        way("gate", FARE_GATE, length=60, traversal_time=45),
        way("stair", STAIRS, traversal_time=40),
        way("ride", ESCALATOR, traversal_time=35),
    ]
    result = sca_opt.evaluate(imported(tmp_path, rows, as_built=True, rate=0.1)[0])
    assert [row.name for row in result.corridors if row.throughput] == ["ride"]


@pytest.mark.parametrize(("mode", "peak"), [(WALKWAY, 1.22), (STAIRS, 1.01)])
@pytest.mark.parametrize("seconds", ["", 28, 60])
def test_a_stated_time_leaves_the_peak_flow_as_it_is(tmp_path, mode, peak, seconds):
    row = way("a", mode, two_way=False, length=40, traversal_time=seconds, min_width=4)
    plan, _ = imported(tmp_path, [row], as_built=True, rate=20)
    flow = sca_opt.evaluate(plan).corridors[0].throughput
    assert flow == pytest.approx(peak * (4 - plan["a"].lost_width), rel=0.02)


@pytest.mark.parametrize("mode", [STAIRS, ESCALATOR])
@pytest.mark.parametrize(
    ("figures", "length"),
    [
        ({"stair_count": 90}, 90 * STEP),
        ({"length": 8.382}, 30 * STEP),  # The length is horizontal: 30 treads.
        ({"length": 12, "stair_count": -50}, math.hypot(12, 50 * 0.1778)),
        ({}, 15 * STEP),
    ],
)
def test_a_climb_is_measured_along_its_slope(tmp_path, mode, figures, length):
    plan, _ = imported(tmp_path, [way("a", mode, **figures)])
    assert plan["a"].length == pytest.approx(length, abs=1e-3)


def test_a_climb_with_no_figures_is_as_long_as_the_one_beside_it(tmp_path):
    rows = [way("stair", STAIRS), way("ride", ESCALATOR, "E", "P", traversal_time=60)]
    assert imported(tmp_path, rows)[0]["stair"].length == 30


def test_climbs_with_no_figures_differ_only_on_their_steps(tmp_path):
    stops = [
        stop("P", PLATFORM, stop_lat=40, stop_lon=3, level_id="deep"),
        stop("E", ENTRANCE, stop_lat=40.001, stop_lon=3, level_id="top"),
    ]
    levels = [{"level_id": "deep", "level_index": -2}, {"level_id": "top", "level_index": 0}]
    plan, _ = imported(tmp_path, [way("stair", STAIRS), way("ride", ESCALATOR)], stops, levels)
    walk = (111.19 - 30 * 0.2794) / 1.34
    assert plan["stair"].passing_time == pytest.approx(walk + 30 * STEP / 0.927, abs=0.05)
    assert plan["ride"].passing_time == pytest.approx(walk + 30 * STEP / 0.5, abs=0.05)


def test_a_gate_keeps_its_length_in_an_approach(tmp_path):
    rows = [way("gate", FARE_GATE, length=25), way("gate approach", length=90)]
    plan, _ = imported(tmp_path, rows)
    approach, gate = plan["gate approach'"], plan["gate"]
    assert (approach.start, approach.end, gate.end) == ("P", gate.start, "E")
    assert approach.length == 25 and plan["gate approach"].length == 90


@pytest.mark.parametrize(
    "figures", [{"length": 2, "traversal_time": 120}, {"stair_count": 200, "traversal_time": 9}]
)
def test_an_absurd_speed_is_named_and_the_time_is_kept(tmp_path, figures):
    rows = [way("a", STAIRS, **figures), way("b", length=13, traversal_time=10)]
    plan, warned = imported(tmp_path, rows)
    assert "absurd speed at a (" in warned
    assert plan["a"].passing_time == pytest.approx(figures["traversal_time"], abs=0.01)


@pytest.mark.parametrize(
    ("out", "back", "widths"),
    [("", 2.8, [2.8]), (2.8, "", [2.8]), (2.8, 2.7, [2.7]), (2.8, 0.9, [2.8, 0.9])],
)
def test_opposite_rows_lose_no_width(tmp_path, out, back, widths):
    rows = [
        way("out", two_way=False, length=16, min_width=out),
        way("back", WALKWAY, "E", "P", False, length=16, min_width=back),
    ]
    assert [part.min_width for part in imported(tmp_path, rows)[0]] == widths


def test_the_file_names_the_figures_that_it_does_not_use(tmp_path):
    rows = [
        way("up", two_way=False, length=30, traversal_time=40, max_slope=0.08, stair_count=2),
        way("down", WALKWAY, "E", "P", False, length=30, traversal_time=25),
        way("gate", FARE_GATE, min_width=0.6),
    ]
    text = call("import", write_feed(tmp_path, rows)).stdout
    assert "the longer counts, not 25 s" in text and "takes 40 s" in text
    assert "not used: 2 steps and a steepest slope of 0.08" in text
    assert "its width of 0.6 m is not used" in text


def test_a_narrow_escalator_carries_fewer(tmp_path):
    plan, _ = imported(tmp_path, [way("a", ESCALATOR, min_width=0.6), way("b", ESCALATOR)])
    assert [60 * part.unit_flow for part in plan] == [45, 75]


def test_a_measured_width_is_not_widened_without_a_word(tmp_path):
    rows = [way("hall", min_width=3, length=40), way("neck", min_width=0.8, length=12)]
    assert "may widen the pinch points neck (0.8 m), hall (3 m)" in imported(tmp_path, rows)[1]
    plan, warned = imported(tmp_path, rows, as_built=True, rate=2)
    assert not warned and [part.width for part in plan] == [3, 0.8]
    assert not sca_opt.evaluate(plan).feasible


def test_a_station_as_built_is_ready_for_evaluate_and_headroom(tmp_path):
    rows = [
        way("stair", STAIRS, "P", "top", stair_count=30),
        way("ride", ESCALATOR, "P", "top", False, traversal_time=8),
        way("gate", FARE_GATE, "top", "E", length=10),
    ]
    feed = write_feed(tmp_path, rows, [stop("top", 3)])
    done = call("import", feed, "--as-built", "--width", 2.4, "--rate", 0.2)
    assert "assumed 2.4 m wide" in done.stderr and "does not count gates" in done.stderr
    (path := tmp_path / "built.toml").write_text(done.stdout)
    assert [part.width or part.units for part in sca_opt.read(path)] == [2.4, 1, 2.4, 2]
    assert call_json("evaluate", path)["feasible"]
    # Two gates pass 50 people a minute, and 12 come.
    assert 2 < sca_opt.headroom(sca_opt.read(path)).headroom.factor < 50 / 12
