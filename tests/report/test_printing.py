"""The report on A4, in a browser."""

import re
from datetime import date

import pytest

import sca_opt
from sca_opt.report.paper import across_the_page
from sca_opt.results.table import Table
from tests.report.large_station import station
from tests.support.marks import only_thorough, thorough
from tests.support.networks import published, small_fork

PIXELS_A_MILLIMETRE = 96 / 25.4
WIDTH, HEIGHT = (round(PIXELS_A_MILLIMETRE * side) for side in (210 - 24, 297 - 27))
LONG = "W" * 60


def busy_station():
    """With every column of every table."""
    scenarios = [
        {"name": "Weekday morning peak"},
        {"name": "Match day, final whistle", "demand": 4},
    ]
    return sca_opt.evaluate(station(scenarios=scenarios, rules=[{"kind": "no_narrowing"}]))


def long_names():
    hall = {"name": LONG, "label": LONG.lower(), "length": 12345.678, "width": 1.5, "delay": [1, 9]}
    hall |= {"arrival_rate": 0.9, "occupants": 20, "speed_factor": [0.8, 1.2], "priority": 2}
    gate = {"name": "gate", "kind": "gate", "unit_flow": 0.4, "units": 1, "cost": 123456789.5}
    network = sca_opt.Network(
        [hall | {"to": "gate"}, gate],
        name=LONG,
        scenarios=[{"name": "M" * 50}, {"name": "O" * 50, "demand": 0.5}],
        rules=[{"kind": "max_clearing_time", "limit": 100, "name": LONG}],
    )
    return sca_opt.evacuate(network, replications=2)


def wide_sweep():
    network = sca_opt.generate("series", 12)
    costs = dict.fromkeys(network.names, (1.23456,))
    return sca_opt.sweep(network, costs=costs, workers=1)


OUTCOMES = {
    "station": busy_station,
    "long names": long_names,
    "sweep": wide_sweep,
    "comparisons": lambda: [
        sca_opt.compare(each) for each in (small_fork(), published("merge-3-rate-1"))
    ],
    "mesh": lambda: sca_opt.solve(sca_opt.generate("mesh", 100), time_limit=0),
}


@pytest.mark.parametrize("kind", [*list(OUTCOMES)[:2], *map(only_thorough, list(OUTCOMES)[2:])])
def test_nothing_runs_off_the_page_or_is_shrunk_past_reading(kind, show):
    page = show(OUTCOMES[kind](), WIDTH)
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= WIDTH
    sizes = "all => all.map(each => each.getBoundingClientRect().height)"
    assert max(page.locator("figure, tr").evaluate_all(sizes)) < HEIGHT
    shrunk = "all => all.map(image => image.width / image.naturalWidth)"
    assert min(page.locator("img").evaluate_all(shrunk)) > 0.85
    if kind == "station":
        (table,) = page.locator("section:has(h2:text-is('Sizes')) table").all()
        assert table.locator("tbody tr:visible").count() == 150
        assert table.locator("tr").last.evaluate("row => row.checkVisibility()")


def test_it_prints_on_a4_with_its_date_and_no_header_that_misleads(show):
    days = [date.today()]
    hall = {"name": "hall", "length": 9, "width": 2, "arrival_rate": 0.5, "occupants": 9}
    page = show(sca_opt.evacuate(sca_opt.Network([hall])))
    assert date.fromisoformat(page.inner_text("time")) in (*days, date.today())
    text = page.inner_text("body").lower()
    assert "capacity" not in text and "peak flow" not in text
    assert "not a permitted or a safe occupancy" in text and "not a flow that occurred" in text
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", page.pdf(prefer_css_page_size=True))
    assert {tuple(round(float(side) / 72 * 25.4) for side in box) for box in boxes} == {(210, 297)}


def test_a_table_that_is_too_wide_loses_no_column_and_repeats_the_first():
    headers = ["part", *(f"h{n}" for n in range(30))]
    pieces = across_the_page(Table("Wide", headers, [["hall", *["0.000123"] * 30]]))
    assert len(pieces) > 2 and {piece.rows[0][0] for piece in pieces} == {"hall"}
    assert [header for piece in pieces for header in piece.headers[1:]] == headers[1:]


@thorough
def test_hundreds_of_trips_are_added_up_for_print(show):
    parts = [
        {"name": f"c{n}", "start": n, "end": "hall", "length": 9, "width": 2} for n in range(13)
    ]
    trips = [{"from": a, "to": b, "rate": 0.01} for a in range(13) for b in range(13) if a != b]
    page = show(sca_opt.evaluate(sca_opt.Network(parts, trips=trips)))
    assert page.locator("details:has-text('Trips: 156 rows') tbody tr").count() == 156
    rows = page.locator("table:has-text('trips from') tbody tr").all_inner_texts()
    assert [row.split() for row in rows] == [[str(n), "12", "0.1200"] for n in range(13)]
