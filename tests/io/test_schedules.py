"""A room schedule and a door schedule, as drawing programs export them, are a building."""

import csv

import pandas as pd
import pytest

import sca_opt
from sca_opt import Network
from tests.support.commands import call, call_json
from tests.support.sheets import outcome

ROOMS = "Room,Area,Load factor\nHall,120,1.5\nFoyer,30,\n"
DOORS = "Door,From room,To room,Clear width\nD1,Hall,Foyer,0.9\nD2,Foyer,Outside,1.8\n"
HALL = [{"name": "Hall", "area": 120, "load_factor": 1.5}, {"name": "Foyer", "area": 30}]


def door(name, start, end, width):
    return {"name": name, "kind": "door", "start": start, "end": end, "width": width}


INNER, OUTER = door("D1", "Hall", "Foyer", 0.9), door("D2", "Foyer", "Outside", 1.8)
VENUE = Network([INNER, OUTER], exits=["Outside"], rooms=HALL)


def test_in_one_file_or_two(expect, tmp_path):
    for sheets in (f"{ROOMS}\n{DOORS}", f"{DOORS}\n{ROOMS}", {"A": ROOMS, "B": DOORS}):
        expect(sheets, VENUE)
    rooms, doors = tmp_path / "rooms.csv", tmp_path / "doors.txt"
    rooms.write_text(ROOMS.replace(",", ";").replace(".", ","))
    doors.write_text(DOORS.replace(",", "\t"), "utf-16")
    frames = {"Rooms": pd.read_csv(rooms, sep=";", decimal=",")}
    assert outcome([rooms, doors]) == outcome(doors, rules=rooms) == (VENUE, [])
    assert outcome(rooms, rules=[doors]) == outcome(frames, rules=doors) == (VENUE, [])
    result = call_json("evacuate", rooms, doors, "--replications", 2)
    assert result["evacuation"]["groups"][0]["people"] == 80
    assert "rooms alone are no building" in call("evacuate", rooms, status=2).stderr


def test_a_second_file_must_hold_a_table(tmp_path):
    (doors := tmp_path / "doors.csv").write_text(DOORS)
    for text, cause in (("", "the file is empty"), ("Raum,Fl\u00e4che\nHall,9", "found no table")):
        (rooms := tmp_path / "rooms.csv").write_text(text, "utf-8")
        assert outcome([doors, rooms])[1][0].startswith(f"{rooms}: {cause}")


def test_numbers_that_became_floats_and_an_area_that_equals_a_sum(tmp_path):
    rooms = "Number,Area,Occupants\n1,20,5\n2,20,5\n3,40,10\n"
    doors = "Mark,From room,To room,Width\nA,1,3.0,1\nB,2,3.0,1\nC,3.0,,1\n"
    (tmp_path / "t.csv").write_text(f"{rooms}\n{doors}")
    network, said = outcome(tmp_path / "t.csv")
    assert [part.end for part in network] == ["3", "3", "Outside"], said
    assert [room.people for room in network.rooms] == [5, 5, 10]


def test_tables_with_a_file_of_rules(tmp_path):
    (tables := tmp_path / "t.csv").write_text(f"{ROOMS}\n{DOORS}".replace("Outside", "street"))
    (rules := tmp_path / "more.txt").write_text('exits = ["street"]\nepsilon = 0.01\n')
    network, said = outcome([tables], rules=rules)
    assert (network.exits, network.epsilon, said) == (("street",), 0.01, [])
    sca_opt.write(VENUE, tmp_path / "n.toml")
    assert "goes only with other tables" in outcome(tmp_path / "n.toml", rules=tables)[1][0]


@pytest.mark.parametrize(
    ("doors", "message"),
    [
        (
            "Mark,From Room: Name,To Room: Name,Width\nD1,Hall,Foyer,900\nD2,Foyer,Outside,1800",
            "mm",
        ),
        ("Door,From,To,Width\nD1,Hall,Foyer,600+300 mm\nD2,Foyer,Outside,2 x 0.9", None),
        ("Door,From,To,Size (mm)\nD1,Hall,Foyer,2x450\nD2,Foyer,Outside,PR 900 x 2100 x 44", None),
        (
            "Tag,FromSpace,ToSpace,OverallWidth,IsExternal\nD1,Hall,Foyer,.9,N\nD2,Foyer,,1.8,Y",
            None,
        ),
        ("ID,From,To,Width (cm)\nD1,Hall,Foyer,90\nD2,Foyer,Outside,180", None),
        (
            "Door #,From zone,To zone,Size (mm)\nD1,Hall,Foyer,900x2100\nD2,Foyer,,1800 x 2100",
            "exits",
        ),
        ("Door,From,To,W x H\nD1,Hall,Foyer,900 x 2100 mm\nD2,Foyer,Outside,1.8 m x 2.1 m", None),
        (
            "Door,From,To,Width,Clear width,Rough width\n"
            "D1,Hall,Foyer,1,0.9,2\nD2,Foyer,Outside,2,1.8,3",
            "passed over: 'Width', 'Rough width'$",
        ),
        (
            "Type,Type mark,Door,From,To,Width,Threshold,Occupant load,Capacity\n"
            "FD30,A1,D1,Hall,Foyer,0.9,Oak,80,180\nGlazed,B2,D2,Foyer,Outside,1.8,,80,360",
            "passed over: 'Type', 'Type mark', 'Threshold', 'Occupant load', 'Capacity'$",
        ),
        (
            "Mark,From room,To room,Width,Function\nD1,Hall,Foyer,0.9,Interior\n"
            "D2,Foyer,,1.8,Exterior\nD3,Hall,,0.6,Interior\nD4,Hall,Hall,0.6,\nD5,,,0.7,",
            r"no other room: 4 \('D3'\), 5 \('D4'\), 6 \('D5'\)$",
        ),
    ],
)
def test_door_schedules(doors, message, expect):
    expect({"Rooms": ROOMS, "Sheet2": doors}, VENUE, message)


@pytest.mark.parametrize(
    ("rooms", "message"),
    [
        ("Zone Name,Measured Area,m2/person\nHall,120 m\u00b2,1.5\nFoyer,30 m\u00b2,0", None),
        ("Name,Net area,OLF\nHall,120,1.5 net\nFoyer,30,N/A\n,150,", "as totals: 4 "),
        (ROOMS + "Store,Not Placed,30\nGrand total: 3,150,", r"no area in the drawing: 4 \('Store"),
        ("Room,Area,Occupant density (m2/p)\nHall,120,1.5\nFoyer,30,", None),
        ("Room,Floor,Area,OLF\nHall,Oak,120,1.5\nFoyer,Tiles,30,", "passed over: 'Floor'"),
        (ROOMS + "Public areas,150,", "as totals: 4 "),
        (
            "Room,Occupancy,Area,Area per person,Exit width (mm)\nHall,A-3,120,1.5,400\nFoyer,,30",
            "passed over: 'Occupancy', 'Exit width",
        ),
        ("Room,Floor,Occupant\nname,area (m2),load factor\nHall,120,1.5\nFoyer,30,", None),
    ],
)
def test_room_schedules(rooms, message, expect):
    expect({"Sheet1": rooms, "Doors": DOORS}, VENUE, message)


def test_an_export_in_feet_with_numbers_groups_and_footers(tmp_path):
    rooms = [
        ["Room Schedule"],
        ["Number", "Name", "Area", "Occupant Load Factor", "Perimeter"],
        [],
        ["Level 1"],
        ["101", "Office", "1,500 SF", "150", "160' - 0\""],
        ["102", "Office", "400 SF", "", "80' - 0\""],
        ["Level 1: 2", "", "1,900 SF"],
    ]
    doors = [
        ["Door Schedule"],
        ["Mark", "From Room", "", "To Room", "", "Door", "Frame"],
        ["", "Number", "Name", "Number", "Name", "Width", "Width"],
        ["101", "102", "Office", "101", "Office", "3' - 0\"", '2"'],
        ["102A", "102", "Office", "", "Exterior", "5' - 6\"", '2"'],
    ]
    for name, rows in (("r.txt", rooms), ("d.txt", doors)):
        with (tmp_path / name).open("w", encoding="utf-16", newline="") as file:
            csv.writer(file, delimiter="\t", quoting=csv.QUOTE_ALL).writerows(rows)
    network, said = outcome([tmp_path / "r.txt", tmp_path / "d.txt"])
    assert network == Network(
        [door("door 101", "102", "101", 0.9144), door("102A", "102", "Exterior", 1.6764)],
        exits=["Exterior"],
        rooms=[
            {"name": "101", "area": 139.35456, "load_factor": 13.935456},
            {"name": "102", "area": 37.161216},
        ],
        junctions=[{"name": n, "label": "Office", "level": "Level 1"} for n in ("101", "102")],
    ), said
    assert network.rooms[0].people == 10
    assert all(any(text in message for message in said) for text in ("square feet", "'door 101'"))


def test_doors_that_cite_number_and_name_or_count_twice(expect):
    rooms = "Story;Zone Number;Zone Name;Area;Occupancy\n0;01;Hall;120,00;79,2\n;02;Foyer;30,00;\n"
    doors = (
        "ID;Quantity;From Zone;To Zone;Width\nD1;1;01 Hall;Foyer 02;0,90\nD2;2;Foyer;Exit 1;1,80"
    )
    outer = [door(name, "02", "Exit 1", 1.8) for name in ("D2", "D2 (2)")]
    network = Network(
        [door("D1", "01", "02", 0.9), *outer],
        exits=["Exit 1"],
        rooms=[{"name": "01", "area": 120, "occupants": 80}, {"name": "02", "area": 30}],
        junctions=[
            {"name": "01", "label": "Hall", "level": 0},
            {"name": "02", "label": "Foyer", "level": 0},
        ],
    )
    expect(f"{rooms}\n{doors}", network, "row 2, column E .*rounded up")


UPSTAIRS = "Room,Area,Occupants\nLoft,40,9\n\nDoor,From room,To room,Width\nD3,Loft,Landing,0.8\n"


def test_a_sheet_for_each_floor_and_one_of_stairs(expect):
    stairs = "Mark,From,To,Length,Width (mm),Number of risers\nS1,Landing,Foyer,9,1200,18"
    stair = door("S1", "Landing", "Foyer", 1.2) | {"kind": "stair", "length": 9}
    network = Network(
        [INNER, OUTER, door("D3", "Loft", "Landing", 0.8), stair],
        exits=["Outside"],
        rooms=[*HALL, {"name": "Loft", "area": 40, "occupants": 9}],
        junctions=[
            *({"name": name, "level": "Ground floor"} for name in ("Hall", "Foyer")),
            {"name": "Loft", "level": "L1"},
        ],
    )
    book = {"Ground floor": f"{ROOMS}\n{DOORS}", "L1": UPSTAIRS}
    windows = "Mark,Type,Width,Height\nW1,Fixed,600,900"
    expect(book | {"Stairs": stairs, "Windows": windows}, network, "'Windows'.* no From and To")
    expect(book, None, "no door leads out from 'Landing', 'Loft'; .* add its stairs")


def test_stairs_are_never_taken_for_doors(expect):
    book = {"Rooms": ROOMS, "Doors": DOORS}
    stairs = "Stair,From room,To room,Width\nS1,Hall,Foyer,1.2"
    expect(book | {"More": stairs}, None, "'More', row 2, length: is missing")
    ramps = "From room,To room,Width,Sloping length\nHall,Foyer,1.2,9"
    expect(book | {"More": ramps}, None, "column D .*did you mean 'length'")


def test_a_column_about_stairs_makes_no_stairs(expect):
    hall = Network([{"name": "a", "length": 9, "arrival_rate": 1}])
    expect("Name,Length,Rate,Stair\na,9,1,north", hall, "passed over: 'Stair'")


def test_areas_beside_doors_in_inches(expect):
    doors = "Door,From room,To room,Width (in)\nD1,Hall,Foyer,36\nD2,Foyer,Outside,72"
    network = VENUE.replace(corridors=[INNER | {"width": 0.9144}, OUTER | {"width": 1.8288}])
    expect({"A": ROOMS, "B": doors}, network, "column B .*read in square metres")
    expect({"A": ROOMS.replace("0,", "0 m\u00b2,"), "B": doors}, network)


def test_widths_with_no_unit_among_other_parts(expect):
    ramp = {"name": "R", "start": "Hall", "end": "Foyer", "length": 9, "width": 1.2}
    more = {"More": "Name,From room,To room,Length,Width\nR,Hall,Foyer,9000,1200"}
    network = VENUE.replace(corridors=[*VENUE, ramp])
    expect({"Rooms": ROOMS, "Doors": DOORS} | more, network, "column E .*is read in mm")
    wide = Network([{"name": "a", "length": 2, "width": 900, "arrival_rate": 1}])
    expect("Name,Length,Width,Rate\na,2,900,1", wide, "900 is read in metres")


def test_other_ways_to_give_people_and_exits(expect):
    rooms = [{"name": "Hall", "area": 120, "load_factor": 2}, HALL[1]]
    by_density = "Room,Area,Density (p/m2)\nHall,120,0.5\nFoyer,30,0"
    expect({"A": by_density, "B": DOORS}, VENUE.replace(rooms=rooms))
    counted = VENUE.replace(rooms=[], trips=[{"from": "Hall", "occupants": 80}])
    expect(f"Room,Occupants\nHall,80\nFoyer,0\n\n{DOORS}", counted)
    doors = "Door,From,To,Width,Final exit (Y/N)\nD1,Hall,Foyer,0.9,N\nD2,Foyer,Yard,1.8,Y"
    yard = Network([INNER, OUTER | {"end": "Yard"}], exits=["Yard"], rooms=HALL)
    expect({"A": ROOMS, "B": doors}, yard)


def test_a_scenario_closes_the_door_and_not_the_room_of_its_number(tmp_path):
    doors = "Door,From room,To room\n1,1,Outside\n2,1,Outside\n"
    (tmp_path / "t.csv").write_text(f"Room,Area,OLF\n1,50,2\n\n{doors}\nScenario,Closed\nfire,1")
    assert outcome(tmp_path / "t.csv")[0].scenarios[0].closed == ("door 1",)


def test_a_door_between_levels_is_no_stair(tmp_path):
    text = f"Level 0\n{ROOMS}\n{DOORS}D4,Landing,Foyer,0.8\n\nLevel 1\n{UPSTAIRS}"
    (tmp_path / "t.csv").write_text(text)
    unlisted, levels = outcome(tmp_path / "t.csv")[1]
    assert "'Landing' is not among the rooms" in unlisted
    assert "the doors of 'Landing' are on different levels" in levels


@pytest.mark.parametrize(
    ("rooms", "doors", "message"),
    [
        (ROOMS, "Door,Level,Width\nD1,0,900", "'Doors', row 1: the doors do not say which rooms"),
        (ROOMS + "Hall,20,2", DOORS, "row 4, column A .*several rooms are named 'Hall'"),
        (ROOMS + "Bar,150,2", DOORS, "no door or corridor leads to 'Bar'"),
        (ROOMS + "Bar,20,2", DOORS, "row 4, .*no door or corridor leads to 'Bar', which has occ"),
        (ROOMS.replace("120", "Not Enclosed"), DOORS, "row 2, column B .*is not enclosed"),
        (ROOMS, DOORS.replace("Outside", "Yard"), "no door leads out; write Outside"),
        (ROOMS, DOORS + "D3,Hall,,0.6", "row 4, column C .*is blank, though the ways out"),
        (ROOMS, DOORS.replace("0.9", "36").replace("1.8", "72"), "72 m is too wide for a door"),
        (ROOMS, DOORS.replace("Clear", "Leaf"), "column D .*did you mean 'width'"),
        (ROOMS.replace("Load factor", "Seating capacity"), DOORS, "column C .*for a head count"),
        (ROOMS.replace("Load factor", "Occupant density"), DOORS, "column C .*`load factor`"),
        (ROOMS, "Door,From room,Width\nD1,Hall,1", "the doors do not say which rooms"),
        ("Room,Net area,Gross area\nHall,1,2", DOORS, "a second column for `area`, after B"),
        (ROOMS, "Door,From,To,Qty\nD1,Hall,Outside,1.5", "column D .*whole number of doors"),
    ],
)
def test_the_cause_of_a_refusal(rooms, doors, message, expect):
    expect({"Rooms": rooms, "Doors": doors}, None, message)


def test_parts_with_a_load_factor(expect):
    def hall(**keys):
        return Network([{"name": "hall", "kind": "room", "length": 20, "width": 5} | keys])

    head, row = "Name,Type,Length,Width", "hall,room,20,5"
    expect(f"{head},Area,Load factor\n{row},90,4\n", hall(occupants=23))
    expect(f"{head},Area per person\n{row},4\n", hall(occupants=25))
    expect({"A": f"{head}\n{row}", "B": "Room,Area,OLF\nhall,90,4"}, hall(occupants=23))
    expect("Room,Type,Area,OLF,Next\nhall,room,36,4,Exit\n", hall(length=6, width=6, occupants=9))
    expect("Name,Length,Load factor\nhall,20,4\n", None, "column C .*with an area")
