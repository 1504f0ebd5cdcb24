"""Rooms, repeated loads, draws and flows from tables and graphs, and keys with no effect."""

import json
import math

import networkx as nx
import pandas as pd
import pytest

from sca_opt import Network
from tests.support.sheets import outcome, save

DOORS = "Name,Type,From,To,Length\nd,door,office,hall,\ns,stair,hall,Exit,9\n"
ROOMS = "Room,Area (m2),Occupants\noffice,90,30\nhall,40,\n"
TRAINS = "From,Occupants,Headway (min)\nhall,500-700,2.5\n"
LOG = {"distribution": "lognormal", "mu": math.log(60) - 0.5, "sigma": 0.9, "max": 300}
NORMAL = {"distribution": "normal", "mean": 60, "sd": 15}


@pytest.fixture
def read(tmp_path):
    def run(*blocks, message=None, **options):
        """The network's keys, or None. With no `message`, there must be none."""
        sheets = blocks[0] if isinstance(blocks[0], dict) else "\n".join(blocks)
        network, said = outcome(save(tmp_path, sheets), **options)
        assert any(message in text for text in said) if message else not said, said
        return network and network.to_dict()

    return run


def test_every_format_gives_the_same_plan(read):
    data = read(DOORS, ROOMS, TRAINS)
    rooms = [(room["name"], room["area"], room.get("occupants")) for room in data["rooms"]]
    assert rooms == [("office", 90, 30), ("hall", 40, None)]
    assert data["trips"] == [{"from": "hall", "occupants": [500, 700], "every": 150}]
    assert read({"Rooms": ROOMS, "Doors": DOORS, "Trains": TRAINS}) == data
    data["trips"][0] |= {"delay": LOG, "speed_factor": {"values": [0.8, 1.1]}}
    frames = {key: pd.DataFrame(data[key]) for key in ("corridors", "rooms", "trips")}
    assert outcome(frames) == (Network.from_dict(data), [])


@pytest.mark.parametrize(
    ("header", "cell", "draw"),
    [
        ("Delay (min)", "lognormal(mu=-0.5, sigma=0.9, max=5)", LOG),
        ("Delay", "Log-normal(mu=-0.5, sigma=0.9, max=5) min", LOG),
        ("Delay", "normal 60 sd 15", NORMAL),
        ("Delay", "normal(60,15)", NORMAL),
        ("Delay", "normal(1 min; 15 s)", NORMAL),
        ("Delay", "normal 1 sd 0,25 min", NORMAL),
        ("Delay", "normal 60 sd 15 min 10", NORMAL | {"min": 10}),
        ("Delay (min)", "1 | 2 | 4", {"values": [60, 120, 240]}),
        ("Delay", "uniform(1, 2) min", [60, 120]),
        ("Speed factor", "80-120%", [0.8, 1.2]),
    ],
)
def test_draws(header, cell, draw, read):
    room = read(DOORS, f'Room,Area,Occupants,{header}\noffice,90,30,"{cell}"\n')["rooms"][0]
    expected = draw if "values" in draw else pytest.approx(draw)
    assert room.get("delay", room.get("speed_factor")) == expected


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("Delay", "lognormal(3.4, 0.9)", "need their names"),
        ("Delay", "lognormal(mu=3.4, sigma=0.9, max=5 min)", "could be the unit"),
        ("Delay", "weibull(2, 3)", "no draw that is known"),
        ("Delay", "1:30-2:75", "clock time"),
        ("Speed factor", "1.2 m/s", "a factor on the free speed"),
    ],
)
def test_unclear_draws_are_refused(header, cell, message, read):
    assert not read(DOORS, f'Room,Area,Occupants,{header}\noffice,90,3,"{cell}"\n', message=message)


def test_square_feet(read):
    rooms = "Room,Area (sq ft),Load factor{}\noffice,1000,100\n"
    room = read(DOORS, rooms.format(" (ft²/person)"))["rooms"][0]
    assert (room["area"], room["load_factor"]) == pytest.approx((92.90304, 9.290304))
    assert not read(DOORS, rooms.format(""), message="square feet")


def test_rooms_that_are_no_junctions(read):
    assert not read(DOORS, "Room,Area,Load factor\nofice,90,9\n", message="did you mean 'office'")
    assert len(read(DOORS, ROOMS + "store,4,\n", message="passed over")["rooms"]) == 2
    assert read(DOORS, ROOMS.replace("Room", "Zone")) == read(DOORS, ROOMS)


def test_flows_up_and_down(read):
    table = "Name,Type,From,To,Length,Occupants,Flow up (p/in/min),Flow down (p/min/m),Top\n"
    stair = read(table + "s,stair,hall,Exit,9,5,1.41,66,Exit\n")["corridors"][0]
    assert stair["specific_flow_up"] == pytest.approx(1.41 / 0.0254 / 60)
    assert (stair["specific_flow"], stair["top"]) == (1.1, "Exit")
    table = "Name,Type,Length,Rate,Specific flow,Next\na,stair,9,1,1.3,b\nb,door,,,1.3,\n"
    assert read(table, message="meant for doors only")


@pytest.mark.parametrize(
    "cases",
    [
        'Scenario,Occupants,Delay\nnight,Office:5 | hall:2,"office: normal(60, 15) | hall: 1-2"\n',
        "Scenario,Room,Occupants,Delay\nnight,office,5,normal 60 sd 15\nnight,Hall,2,1-2\n",
    ],
)
def test_scenarios_by_room(cases, read):
    assert read(DOORS, ROOMS, cases, message="is read as the junction")["scenarios"] == [
        {
            "name": "night",
            "occupants": {"office": 5, "hall": 2},
            "delay": {"office": NORMAL, "hall": [1, 2]},
        }
    ]


@pytest.mark.parametrize(
    "column", ["Priority,High,Low", "Priority,1,2", "Top,3.5,0", "Top level,1,0", "Area,90,12"]
)
def test_columns_about_other_things_are_passed_over(column, read):
    table = "Name,Length,Occupants,Next,{}\na,9,5,b,{}\nb,4,,,{}\n"
    plain = read(table.format("Notes", "", ""))
    assert read(table.format(*column.split(",")), message="passed over") == plain


def test_only_head_counts_repeat_and_only_junctions_are_rooms(read):
    for trips in ("From,Rate,Interval\nhall,1,15\n", "From,Occupants,Interval\nhall,9,8:00-8:15\n"):
        assert "every" not in read(DOORS, trips, message="passed over")["trips"][0]
    data = read(DOORS, "Room,Area,Occupants\ns,20,7\n", message="passed over")
    assert "rooms" not in data
    assert data["corridors"][1]["occupants"] == 7


def test_too_many_people_are_refused_before_the_cells_are_read(read):
    assert not read(DOORS, "From,Occupants,Every\n" + "hall,600000,x\n" * 2, message="at least 1,2")


def test_rooms_of_rule_files_add_up(read, tmp_path):
    paths = [tmp_path / "office.json", tmp_path / "hall.json"]
    for path in paths:
        path.write_text(json.dumps({"rooms": [{"name": path.stem, "area": 50, "occupants": 4}]}))
    assert [room["name"] for room in read(DOORS, rules=paths)["rooms"]] == ["office", "hall"]


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ("Room,Area,Occupants,Delay\noffice,90,30,\nhall,40,,60\n", "`delay` of hall has no"),
        ("From,Rate,Speed factor\nhall,1,0.8\n", "only among repeated loads"),
        ("From,Rate,Occupants,Every,Speed factor\nhall,1,,,0.8\nhall,,9,60,\n", None),
        ("From,Occupants,Every (h)\nhall,9,1\n", "only one load"),
        ("Room,Area,Priority\nhall,9,3\n\nFrom,Rate\noffice,1\n", "`priority` of hall has no"),
        ("Room,Area,Occupants\noffice,90,\nhall,40,5\n", "room office has no effect"),
        (ROOMS + "\nScenario,Speed factor\nx,hall:0.5\n", "hall in scenario 'x' has no"),
        ("Room,Area,Delay\noffice,9,5\n\nScenario,Occupants\nx,office:5\n", None),
    ],
)
def test_keys_with_no_effect(blocks, message, read):
    assert read(DOORS, blocks, message=message)


def test_a_node_with_an_area_is_a_room():
    graph = nx.Graph(exits=["street"])
    graph.add_edge("office", "street", length=8, priority="high", stop="A")
    graph.add_node("office", area=93, load_factor=9.3, colour="red")
    graph.add_node("street", area=500)
    network = Network.from_networkx(graph)
    assert [(room.name, room.people) for room in network.rooms] == [("office", 10)]
    assert Network.from_networkx(network.to_networkx()) == network
