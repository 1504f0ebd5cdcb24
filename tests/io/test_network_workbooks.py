"""A network that is written as a workbook reads back the same."""

import random

import pytest
from openpyxl import load_workbook

import sca_opt
from sca_opt import InputError, Network
from tests.support.commands import call
from tests.support.crowds import tangled_plan
from tests.support.free_routes import routed_case
from tests.support.marks import only_thorough, seeds
from tests.support.mixed import mixed_case
from tests.support.networks import ROOT
from tests.support.sheets import outcome

FILES = [
    path
    for path in sorted((ROOT / "instances").rglob("*.*"))
    if path.name not in ("published.json", "lecture-building-rules.toml") and path.suffix != ".txt"
]
AWKWARD = [
    *(
        "Total",
        "Exit",
        "Outside",
        "none",
        "Level 2",
        "Street",
        "street",
        "Hall, east",
        "a|b",
        "a;b",
    ),
    *("x:1", "a=b", "2", "2.0", "01", "2:30", "=1+1", "@x", '["a"]', "Hall (mm)", "\u6771\u53e3"),
]


@pytest.fixture
def round_trip(tmp_path):
    def check(network):
        sca_opt.write(network, tmp_path / "n.xlsx")
        found, said = outcome(tmp_path / "n.xlsx")
        assert found == network, said
        return said

    return check


@pytest.mark.parametrize(
    "path",
    [path if path.stat().st_size < 30_000 else only_thorough(path) for path in FILES],
    ids=lambda path: path.name,
)
def test_every_instance(path, round_trip):
    assert not round_trip(outcome(path)[0])


@pytest.mark.parametrize("seed", seeds(3, 15))
def test_generated_networks(seed, round_trip):
    round_trip(mixed_case(seed, layered=seed % 2).network)
    round_trip(tangled_plan(seed))
    round_trip(routed_case(seed).network)


def test_every_key_of_a_plan(round_trip):
    stair = {"kind": "stair", "specific_flow": 1.1, "specific_flow_up": 0.9, "top": "hall"}
    curve = {"points": [[0, 1.3], [2, 0.7], [5, 0]], "hold_peak": True}
    parts = [
        {"name": "s", "label": "-", "start": "quay", "end": "hall", "length": 0.1 + 0.2} | stair,
        {"name": "a", "start": "hall", "end": "park", "length": 9, "congestion": curve},
        {"name": "b", "start": "hall", "end": "park", "length": 9, "two_way": False, "priority": 2},
        {"name": "d", "kind": "door", "start": "shop", "end": "hall", "widths": [0.9, 1.25]},
    ]
    uniform = {"distribution": "uniform", "min": 1, "max": 2}
    lognormal = {"distribution": "lognormal", "mu": -0.5, "sigma": 0.9, "max": 300}
    train = {"from": "quay", "via": ["a"], "occupants": [50, 70], "every": {"values": [90, 120]}}
    round_trip(
        Network(
            parts,
            name="Pier\u00a0A (ft)",
            period=900,
            detour=20,
            exits=["park"],
            rooms=[{"name": "shop", "area": 50, "load_factor": 3, "delay": uniform}],
            junctions=[
                {"name": "hall", "label": "Main hall", "x": -3.5, "y": 0, "level": "1"},
                {"name": "quay", "level": -1},
            ],
            trips=[{"from": "quay", "rate": 1 / 3, "detour": 0}],
            scenarios=[
                {"name": "fair", "demand": 12, "trips": [train], "delay": {"shop": lognormal}},
                {"name": "shut", "close_each": ["a"], "trips": [{"from": "hall", "rate": 1}]},
            ],
            rules=[{"kind": "max_clearing_time", "limit": 200, "scenarios": ["fair"], "name": "r"}],
        )
    )
    routes = [{"from": "quay", "corridors": ["s", way], "share": 0.5} for way in "ab"]
    scenarios = [{"name": "day"}, {"name": "night", "trips": [], "arrival_rate": {"a": 0.1}}]
    trips = [{"from": "quay", "rate": 1}]
    routes = [route | {"people": "steady", "trip": 0, "to": "park"} for route in routes]
    round_trip(Network(parts, exits=["park"], trips=trips, routes=routes, scenarios=scenarios))


@pytest.mark.parametrize("seed", seeds(6, 40))
def test_awkward_names(seed, round_trip, tmp_path):
    rng = random.Random(seed)
    a, b, c, d, e = rng.sample(AWKWARD, 5)
    to = rng.choice([b, [b], [b, c], {b: 0.3, c: 0.7}])
    parts = [{"name": a, "label": d, "arrival_rate": 1, "to": to}, {"name": b}, {"name": c}]
    case = {"name": e, "arrival_rate": {a: 2}, "to": {a: {b: 0.5}}, "leave": {a: 0.5}}
    rule = {"kind": "budget", "limit": 900, "corridors": [a, b]}
    round_trip(Network([part | {"length": 5} for part in parts], rules=[rule], scenarios=[case]))
    cells = (cell for sheet in load_workbook(tmp_path / "n.xlsx") for row in sheet for cell in row)
    assert all(cell.data_type != "f" for cell in cells)
    links = [{"name": "in", "start": a, "end": b}, {"name": "out", "start": b, "end": c}]
    trips = [{"from": a, "to": [c, b], "rate": 1}]
    round_trip(Network([link | {"length": 5} for link in links], exits=[c], trips=trips))


def test_a_workbook_that_would_differ_is_not_written(tmp_path):
    (path := tmp_path / "n.xlsx").write_text("kept")
    with pytest.raises(InputError, match=r"n.xlsx: not written.*`corridors` would differ"):
        sca_opt.write(Network([{"name": "a\u00a0b", "length": 5}]), path)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["kept"]


def test_a_template_from_the_command_line(tmp_path):
    path = tmp_path / "t.xlsx"
    assert not call("new", "series", "--size", 2, "-o", path).stdout
    assert "exists already" in call("new", "-o", path, status=2).stderr
    book = load_workbook(path)
    book["Rules"].append(["max travel time", "2 min"])
    book["Scenarios"].append(["rush", "150%"])
    book.save(path)
    call("new", "--from", path, "-o", tmp_path / "t.toml")
    assert sca_opt.read(tmp_path / "t.toml") == sca_opt.generate("series", 2).replace(
        rules=[{"kind": "max_travel_time", "limit": 120}],
        scenarios=[{"name": "rush", "demand": 1.5}],
    )
    assert "does not go with" in call("new", "mesh", "--from", path, status=2).stderr
