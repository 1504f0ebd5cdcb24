"""Tables that could be taken for another building: each is read right, or its fault is named."""

import io
from datetime import time, timedelta

import pandas as pd
import pytest
from openpyxl.styles import Font

from sca_opt import Network
from sca_opt.io.tables import rows, workbooks
from tests.support.sheets import outcome, save

LINKS = "Name,From,To,Length\nramp,quay,lobby,22\nnorth,lobby,park,6\nsouth,lobby,road,11\n"
PLAN = f"Exits,park,road\n\n{LINKS}\n"
TRIPS = "From,To,Rate\nquay,,0.5\n"
LATER = "From,To,Rate\nquay,,2\n"
BOOK = {"Links": LINKS, "Exits": "park\nroad", "Trips": TRIPS}
HALF, TWO = [{"from": "quay", "rate": 0.5}], [{"from": "quay", "rate": 2}]
ROOMS = "Name,Length,Occupants,Delay,Next\nward,20,40,1.5,way\nway,9,,,\n"
WARD = Network(
    [
        {"name": "ward", "length": 20, "occupants": 40, "delay": 90, "to": "way"},
        {"name": "way", "length": 9},
    ]
)


def pier(two_way=(None, None, None), **keys):
    ends = [("ramp", "quay", "lobby", 22), ("north", "lobby", "park", 6)]
    ends.append(("south", "lobby", "road", 11))
    parts = [
        dict(zip(("name", "start", "end", "length", "two_way"), (*row, flag), strict=True))
        for row, flag in zip(ends, two_way, strict=True)
    ]
    return Network(parts, **{"exits": ["park", "road"], "trips": HALF} | keys)


def peaks(first, second):
    return pier(
        trips=[], scenarios=[{"name": first, "trips": HALF}, {"name": second, "trips": TWO}]
    )


TAGGED = "From,To,Rate,Scenario\nquay,,0.5,\nquay,,2,fair\n"
WITH_BASE = pier(scenarios=[{"name": "base"}, {"name": "fair", "trips": TWO}])


@pytest.mark.parametrize(
    ("text", "network", "message"),
    [
        (TAGGED, WITH_BASE, r"row 9, column D \(Scenario\): .*'base'"),
        (TAGGED + "\nScenario,Demand\nfair,\n", WITH_BASE, "name no scenario"),
        (TAGGED + "\nScenario,Demand\nbase,\nfair,\n", WITH_BASE, None),
        (TAGGED + "\nScenario,Description\nbase,a usual day\nfair,\n", WITH_BASE, None),
        (f"{TRIPS}\nFrom,Rate,Case\nquay,2,fair\n", WITH_BASE, "row 9: .*name no scenario"),
        (
            "Scenario,From,To,Rate\nam,quay,,1\n,park,quay,1\npm,quay,,2\n,park,quay,1\n",
            None,
            "row 10, column A .*could mean the scenario above",
        ),
        (f"AM peak\n{TRIPS}\nPM peak\n{LATER}", peaks("AM peak", "PM peak"), "scenario 'PM peak'"),
        (f"Trips (2030)\n{TRIPS}Trips (2045)\n{LATER}", peaks("2030", "2045"), "scenario '2045'"),
        (f"Dry\n{TRIPS}\nWet\n{LATER}\nScenario,Demand\ndry,\nwet,\n", peaks("dry", "wet"), None),
        ("From,Rate\nMorning\nquay,0.5\nEvening\nquay,2\n", peaks("Morning", "Evening"), "row 12"),
        ("From,Rate,When\nquay,0.5,AM\nquay,2,PM\n", peaks("AM", "PM"), "column C .*scenarios"),
        ("From,Rate,Scenario\nquay,0.5,a\nquay,2,b\n", peaks("a", "b"), None),
        (f"{TRIPS}\n{LATER}", None, "row 12: these trips could add to those of .*row 9"),
        (f"Staff\n{TRIPS}\nVisitors\n{LATER}", None, "could add to"),
        (f"AM in\n{TRIPS}\nAM out\n{TRIPS}\nPM in\n{LATER}", None, "could add to"),
        (
            f"Leaving\n{TRIPS}\nBoarding\nFrom,To,Rate\npark,quay,2\n",
            pier(trips=[*HALF, {"from": "park", "to": "quay", "rate": 2}]),
            "row 14: .* are added to those of .*row 10",
        ),
        (
            f"{TRIPS}\nFrom,Occupants\nquay,80\n",
            pier(trips=[*HALF, {"from": "quay", "occupants": 80}]),
            None,
        ),
        (TRIPS + "quay,,2\n", pier(trips=HALF + TWO), "row 10: the same trip as in row 9"),
        ("From,To,Rate\nquay,Exit,0.5\n", pier(), None),
        ("From,To,Rate,Type\nquay,,0.5,ferry\n", pier(), "passed over: 'Type'"),
        ("From,To,AM,PM\nquay,park,1,2\n", None, "row 8: heads a matrix, or trips with no column"),
        ("Origin,Destination,Pax\nquay,park,9\n", None, "row 8: heads a matrix, or trips"),
        (TRIPS + "Total,,0.5\n", pier(), r"as totals: 10 \('Total'\)"),
        ("From / To,east,west\nquay,1,2\n", None, "row 8: heads a matrix"),
        ("From,Rate,,From,Rate\nquay,1,,quay,2\n", None, "column D .*side by side"),
    ],
)
def test_which_scenario_a_trip_is_in(text, network, message, expect):
    expect(PLAN + text, network, message)


CASES = "Load case,Multiplier,Out of service\nusual,1,\nrepair,0.8,north\n"
REPAIR = pier(scenarios=[{"name": "usual"}, {"name": "repair", "demand": 0.8, "closed": "north"}])


@pytest.mark.parametrize(
    ("sheets", "hidden", "network", "message"),
    [
        ({"Sheet4": CASES}, (), REPAIR, None),
        ({"Cases": CASES}, ["Cases"], REPAIR, "'Cases': the sheet is hidden, but is read"),
        (
            {"Old": LATER},
            ["Old"],
            pier(),
            "'Old', cells A1:C2: passed over, as the sheet is hidden",
        ),
        ({"Old": LINKS}, ["Old"], pier(), "'Old', cells A1:D4: passed over"),
        ({}, ["Links"], None, "unhide 'Links'"),
        ({"Fälle": "Fall,Faktor\nMesse,2"}, (), pier(), "'Fälle', cells A1:B2: .*has no header"),
        ({"Scenarios": "None so far"}, (), pier(), None),
        ({"Scenarios": "Scenario,dry,wet\nDemand,1,2"}, (), None, "stand side by side"),
        ({"Settings": "Length unit,ft"}, (), None, "sheet 'Settings' speaks of 'ft'"),
        ({"Exits": "Exit 1,Exit 2\npark,road"}, (), pier(), None),
        ({"Shut": "north"}, (), pier(), "'Shut', cell A1: passed over"),
        ({"Scenarios": "Fall,Faktor\nMesse,2"}, (), None, "row 1: cannot be read as scenarios"),
        ({"Trips": "Origin,Pax\nquay,2"}, (), None, "'Trips', row 1: cannot be read as trips"),
        ({"About": "Ferry pier\nDrawn in May"}, (), pier(), None),
        ({"About": "All lengths are in feet"}, (), None, "row 1 of sheet 'About' speaks of 'feet'"),
        ({"Settings": "Period,15,min\nThreshold,0.01"}, (), pier(period=900, epsilon=0.01), None),
        (
            {"Trips": TRIPS, "Trips PM": LATER},
            (),
            pier(scenarios=[{"name": "base"}, {"name": "PM", "trips": TWO}]),
            "'PM'",
        ),
        ({"Trips": "", "AM": TRIPS, "PM": LATER}, (), peaks("AM", "PM"), "'PM', row 2"),
        ({"Trips": "", "Trips per hour": TRIPS}, (), None, "the sheet's name speaks of 'per hour'"),
        ({"Exits": "park,road"}, (), pier(), None),
        ({"Exits": "Exits,park,road"}, (), pier(), None),
        ({"Exits": "List of exits\nName,Notes\npark,by the gate\nroad"}, (), pier(), None),
        ({"Exits": "park,main way\nroad"}, (), pier(), "row 1, column B: 'main way'"),
        (
            {"Exits": "park,raod"},
            (),
            None,
            "column B: unknown junction 'raod'; did you mean 'road'",
        ),
        ({"Exits": "Exit,Open\npark,Y\nroad,-"}, (), pier(exits=["park"]), "'road' is marked"),
        ({"Exits": "Exit,Locked\npark,\nroad,x"}, (), pier(exits=["park"]), "'road' is marked"),
        ({"Exits": "Exit,Open\npark,Y\nroad,"}, (), None, "row 3, column B .*must be yes or no"),
    ],
)
def test_sheets(sheets, hidden, network, message, expect):
    expect(BOOK | sheets, network, message, hidden=hidden)


def test_a_chosen_sheet_keeps_the_trips_beside_it(expect):
    expect({"A": LINKS, "B": PLAN, "Demand": TRIPS}, pier(), sheet="B")
    expect({"A": PLAN + TRIPS, "Demand": LATER}, pier(), "not seem to go with 'A'", sheet="A")


def test_a_long_hidden_sheet_is_named_but_not_loaded(expect, monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_ROWS", 10)
    expect(BOOK | {"Log": "1\n" * 30}, pier(), "'Log': passed over.* more than", hidden=["Log"])


def test_occupants_on_a_sheet_of_their_own(expect):
    book = {"Ways": "Name,Length,Delay,Next\nward,20,90,way\nway,9,,\n"}
    expect(book | {"People": "Room,No. of occupants\nward,40"}, WARD)
    expect(book | {"People": "Room,Occupants\nward,40\nloft,3"}, WARD, "row 3: 'loft' is no part")
    expect(book | {"People": "Room,Occupants\nward,4.5"}, None, "'People', row 2, column B .*whole")
    expect(book | {"People": "Room,Delay\nward,5"}, None, "differs from .*'Ways', row 2, column C")


@pytest.mark.parametrize(
    ("text", "network", "message"),
    [
        ("All times in minutes\n" + ROOMS, WARD, None),
        ("# Pre-movement times are given in minutes\n" + ROOMS, WARD, None),
        (ROOMS + "\nNote: delays in minutes\n", WARD, None),
        (",Size (m),,Timing (min)\n" + ROOMS, WARD, None),
        (",,Evacuation (min)\n" + ROOMS, WARD, "column D .*unit of 'Evacuation \\(min\\)'"),
        (
            "Name,Size,People,,Next\n,Length,Occupants,Delay (min),\n" + ROOMS.split("\n", 1)[1],
            WARD,
            None,
        ),
        ("Out in 8 minutes\n" + ROOMS.replace("1.5", "90"), WARD, None),
        ("Times in minutes\n" + ROOMS.replace("1.5", "90 s"), WARD, None),
        ("Units: metres and minutes\n" + ROOMS, None, r"column D \(Delay\): row 1 speaks of"),
        ("In minutes\n" + ROOMS.replace("1.5", "1-2"), None, "speaks of 'minutes'"),
        (ROOMS + "\nLengths in feet\n", None, "column B .*row 5 speaks of 'feet'"),
        ("Times in minutes\n" + PLAN + TRIPS, None, r"column C \(Rate\): row 1 speaks"),
        ("Flows in persons per hour\n" + PLAN + TRIPS, None, "row 9, column C .*'per hour'"),
        (PLAN + "15-minute counts\n" + TRIPS, None, "speaks of '15-minute counts'"),
        (PLAN + ",,Flow (per min)\n" + TRIPS.replace("0.5", "30"), pier(), None),
        ("Period: 15 min\n" + PLAN + TRIPS, pier(period=900), None),
        (PLAN + "From,Rate,Notes\nquay,0.5,per minute\n", pier(), "column C .*is not applied"),
        ("Minutes of the review\n" + ROOMS.replace("1.5", "90"), WARD, None),
        ("Times in minutes, delays in seconds\n" + ROOMS, None, "speaks of 'minutes'"),
        (ROOMS + "Time unit,minutes\n", None, "row 4 speaks of 'minutes'"),
        (
            "Times in minutes\nName,Length,Next\nward,20,way\nway,9,\n\n"
            "Times in seconds\nRoom,Occupants,Delay\nward,40,90\n",
            WARD,
            None,
        ),
        (ROOMS.replace("1.5", "1:30"), WARD, "'1:30' is read in minutes and seconds"),
    ],
)
def test_units_away_from_their_column(text, network, message, expect):
    expect(text, network, message)


def with_demand(factor):
    return factor and pier(scenarios=[{"name": "fair", "demand": factor}])


@pytest.mark.parametrize(
    ("header", "cell", "factor", "message"),
    [
        ("Demand", "+20%", 1.2, None),
        ("Demand", "\u221215 %", 0.85, None),
        ("Demand (%)", "+20", 1.2, None),
        ("Demand (%)", "120", 1.2, None),
        ("Demand", "1.2", 1.2, None),
        ("Demand", "120x", 120, None),
        ("Demand", "120", 1.2, "'120' is read as 120%"),
        ("Demand", "20%", 0.2, "for 20% more, write 120%"),
        ("Demand", "20", None, "could be a percentage"),
        ("Demand", "120\nusual,1", None, "could be a percentage"),
        ("Demand", "20%\nquiet,-10%", None, "among changes, '20%' could be one too"),
        ("Growth", "20%", None, "write each change with its sign"),
        ("Demand change (%)", "20", None, "write each change with its sign"),
        ("Demand", "+0.2", None, "is a change, but not in %"),
        ("Delay", "+30", None, "looks like an increase"),
        ("Occupants", "ramp:+30", None, "looks like an increase"),
        ("Occupants", "ramp:3|ramp:4", None, "names a corridor twice"),
    ],
)
def test_the_demand_of_a_scenario(header, cell, factor, message, expect):
    expect(f"{PLAN}{TRIPS}\nScenario,{header}\nfair,{cell}\n", with_demand(factor), message)


@pytest.mark.parametrize(
    ("value", "shown", "factor"),
    [(0.2, "+0%;-0%", 1.2), (-0.2, "0%", 0.8), (1.2, "0%", 1.2), (12, '0"x"', 12)],
)
def test_a_demand_is_read_as_its_format_shows_it(value, shown, factor, expect):
    def set_format(book):
        book["Cases"]["B2"].number_format = shown

    cases = [["Scenario", "Demand"], ["fair", value]]
    expect(BOOK | {"Cases": cases}, with_demand(factor), change=set_format)


@pytest.mark.parametrize(
    ("old", "new", "network", "message"),
    [
        ("north,lobby", "north,LOBBY", pier(), "row 5, column B .*'LOBBY' is read as .*'lobby'"),
        ("Exits,park", "Exits,Park", pier(), "row 1, column B: 'Park'"),
        ("quay,,", "Quay,,", pier(), "'Quay' is read as"),
        ("Exits,park,road", "Exit,park,road", pier(), None),
        ("Exits,park,road", "Exits\npark\nroad", pier(), None),
        ("Exits,park,road", "Exits: park,road\nClosed,north", pier(), "row 2: 'Closed north'"),
        ("north,", "Upper deck\nnorth,", pier(), "row 5: 'Upper deck' is alone in its row"),
        ("Exits,", "Add 20% for growth\nExits,", pier(), "row 1: 'Add 20% for growth'"),
    ],
)
def test_names_and_stray_rows(old, new, network, message, expect):
    expect((PLAN + TRIPS).replace(old, new), network, message)


def test_a_lone_text_near_the_scenarios(expect):
    cases, fair = "Scenario,Demand,Closed\nfair,+20%,none\n", with_demand(1.2)
    expect(f"{PLAN}{TRIPS}\n{cases}-----\n\nNote: agreed in May\n", fair)
    expect(f"{PLAN}{cases}\nusual\n\n{TRIPS}", fair, "row 11: 'usual' is read as a title")
    both = fair.replace(scenarios=[*fair.scenarios, {"name": "usual"}])
    expect(f"{PLAN}{TRIPS}\n{cases}\nusual\n", both, "row 14, .*is read as a scenario")
    expect(f"{PLAN}{TRIPS}\n{cases}usual,0%\n", both)


def test_a_row_of_words_is_not_taken_for_a_header(tmp_path):
    text = "Name,Type,Length,Rate,To\nDoor,Door,,,End\nEnd,,5,,\nRoom,Room,9,1,Door\n"
    assert outcome(save(tmp_path, text))[0].names == ("Door", "End", "Room")


def test_a_door_schedule(tmp_path):
    text = "Door no.,Type,From room,To room,Clear width (mm),Rate\nG4,Door,ward,Outside,900,1\n"
    (door,), said = outcome(save(tmp_path, text))
    assert (door.name, door.start, door.width, said) == ("G4", "ward", 0.9, [])


def test_junctions_that_are_alike_but_kept_apart(tmp_path):
    links = "From,To,Length,Rate\na,A,5,1\nA,L1,5,\nL1,L-1,5,\nL-1,Exit,5,\n"
    network, said = outcome(save(tmp_path, links))
    assert network.names == ("a-A", "A-L1", "L1-L-1", "L-1-Exit")
    assert len(said) == 1 and "'L-1' and 'L1' are read as two junctions" in said[0]


def test_exits_that_are_numbers_below_the_table(tmp_path):
    network, said = outcome(save(tmp_path, "From,To,Length,Rate\n1,2,5,1\n2,3,5,\n\nExits,2,3\n"))
    assert (network.exits, len(network), said) == (("2", "3"), 2, [])


@pytest.mark.parametrize(
    ("header", "cells", "two_way", "message"),
    [
        ("Both ways", "Yes Yes -", (True, True, False), "row 6, column E .*read as no"),
        ("Both ways", "\u2713 _ _", (True, False, False), "read as no, as in row 6"),
        ("Both ways", "Yes No _", (True, False, None), None),
        ("Both ways", "No - -", (False, None, None), None),
        ("two_way", "True _ _", (True, None, None), None),
        ("One-way? (Y/N)", "x - _", (False, None, None), None),
        ("Both ways", "Yes No -", None, "row 6, .*a dash could be either"),
        ("Both ways", "\u2713 x x", None, "row 5, .*'x' could be yes or no"),
        ("One way", "up _ _", None, "row 4, column E .*must be yes or no"),
    ],
)
def test_columns_of_yes_and_no(header, cells, two_way, message, expect):
    pairs = zip(LINKS.splitlines(), [header, *cells.replace("_", "").split(" ")], strict=True)
    links = "".join(f"{line},{cell}\n" for line, cell in pairs)
    expect(PLAN.replace(LINKS, links) + TRIPS, two_way and pier(two_way), message)


def test_cells_that_a_workbook_plays_down(expect):
    def strike(book):
        book["Links"]["A3"].font = Font(strike=True)

    expect(BOOK, pier(), "struck through.*: 3 \\('north'\\)", change=strike)
    expect(BOOK, None, "row 2.*past the limit", change=lambda book: book["Links"].cell(2, 300, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAN + "Scenario,Closed\n" + "".join(f"s{n},north\n" for n in range(1001)), "1,001 scen"),
        (PLAN + "From,Rate,Case\n" + "".join(f"quay,1,s{n}\n" for n in range(1001)), "of 1,000"),
        (
            "Name,Length\n"
            + "a,1\n" * 300
            + "Case,Demand\n"
            + "".join(f"s{n},1\n" for n in range(700)),
            "700 scenarios times 300 corridors",
        ),
        ("Name,Length\n" + "a,1\n" * 50_001, "50,001 corridors are past the limit"),
        ("Name,Length,Occupants\na,9,600000\nb,9,600000\n", "column C .*1,200,000 occupants"),
    ],
    ids=["scenarios", "scenarios of trips", "scenarios times corridors", "corridors", "people"],
)
def test_a_table_past_a_limit_is_refused_before_its_rows_are_read(
    text, message, expect, monkeypatch
):
    monkeypatch.delattr(rows.RowReader, "rows")
    expect(text, None, message)


def trips(*rows, key="rate"):
    return [{"from": start, "to": end, key: value} for start, end, value in rows]


TO_BOTH = pier(trips=trips(("quay", "park", 0.5), ("quay", "road", 0.1), ("park", "quay", 0.2)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("From / To,quay,park,road\nquay,,0.5,0.1\npark,0.2,-,0", "read as persons a second"),
        ("O-D (ppm),park,road,quay\nquay,30,6,x\npark,,,12", None),
        ('Persons per hour\n,park,road,quay\nquay,"1,800",360\npark,,,720', None),
        ("15-minute counts\n,,To\n,,park,road,quay\nFrom,quay,450,90\n,park,,,180", None),
        ("Origin,park,road,quay\nquay,30/min,360 pph,\npark,,,0.2 p/s", None),
        ("OD (ppm),park,road,quay,Total\nquay,30,6,,36\npark,,,12,12\nTotal,30,6,12,48", "totals"),
        ("From (ppm),park,road,quay\nquay,30,6,9\npark,,,12", "column D .*stay at 'quay'"),
        ("To \\ From (ppm),quay,park\npark,30,\nroad,6,\nquay,,12", None),
        ("Peak hour\n,From\n,quay,park\npark,1800,\nroad,360,\nquay,,720", None),
    ],
)
def test_a_matrix_of_trips(text, message, expect):
    expect(PLAN + text, TO_BOTH, message)


def test_matrices_of_people_and_of_peaks(expect):
    crowd = pier(trips=trips(("quay", "road", 1200), key="occupants"))
    expect(PLAN + 'From/To (occupants),park,road\nquay,0,"1,200"', crowd)
    expect(PLAN + "From (per hour),Exit\nquay,1800", pier())
    own = {"AM": trips(("quay", "park", 1)), "PM": trips(("quay", "road", 2))}
    both = pier(trips=[], scenarios=[{"name": name, "trips": each} for name, each in own.items()])
    am, pm = ",park,road\nquay,60,\n", ",park,road\nquay,,120\n"
    expect(f"{PLAN}AM (ppm){am}\nPM (ppm){pm}", both, "scenario 'PM'")
    sheets = {"OD AM": f"Passengers/min\n{am}", "OD PM": f"Passengers/min\n{pm}"}
    expect({"Links": PLAN} | sheets, both, "scenario 'PM'")
    links = pd.read_csv(io.StringIO(LINKS))
    frame = pd.DataFrame({"park": [0.5, 0], "road": [0.1, 0], "quay": [0, 0.2]}, ["quay", "park"])
    exits = pd.DataFrame({"Exits": ["park", "road"]})
    assert outcome({"Links": links, "Exits": exits, "Trips": frame})[0] == TO_BOTH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("From/To,park,road\nquay,600,30", "row 8, column A: the matrix has no unit, and 600"),
        ("From/To,park,raod\nquay,1,2", "row 8, column C: unknown junction 'raod'"),
        ("From/To,park,road\nqauy,1,2", "row 9, column A .*unknown junction 'qauy'"),
        ("From/To,park,road\nquay,60%,40%", "row 9, column B .*cannot convert the unit '%'"),
        ("From/To,park,road\nquay,1,-2", "row 9, column C .*must not be negative"),
        ("From/To,park,road\nquay,1,2\n,1,2", "row 10, column A .*name the origin"),
    ],
)
def test_a_fault_in_a_matrix_names_its_cell(text, message, expect):
    expect(PLAN + text, None, message)


UPPER, LOWER = "Name,Length,Occupants,Delay,Next\nward,20,40,90,way\n", "Name,Length\nway,9\n"


def test_a_sheet_for_each_floor(expect):
    expect({"East": UPPER, "West": LOWER}, WARD)
    expect({"Level 1": UPPER + LOWER, "Level 2": UPPER}, None, "both have the part 'ward'; if")
    apart = UPPER.replace("way", "Exit")
    expect({"A": apart, "B": LOWER}, None, "no part of 'A' is joined.* --sheet")
    expect({"Level 1": apart, "Level 0": LOWER}, WARD.replace_corridor("ward", to={}))
    renamed = LINKS.replace("ramp", "a").replace("north", "b").replace("south", "c")
    expect(BOOK | {"Proposed": renamed}, None, "between the same junctions")
    head, first, *others = LINKS.splitlines()
    expect(BOOK | {"Links": f"{head}\n{first}", "More": "\n".join([head, *others])}, pier())


@pytest.mark.parametrize(
    "header",
    [
        "Room,Length,No. of,Pre-movement,Leads\nname,(m),occupants,time (min),to",
        "Part,,Evacuation,,\nName,Length,Occupant load,Delay (min),Next",
        "Name,Size (m),Times (min),,Next\n,Length,Occupants,Delay,",
    ],
)
def test_headers_of_two_rows(header, tmp_path):
    assert outcome(save(tmp_path, ROOMS.replace(ROOMS.split()[0], header)))[0] == WARD


def test_a_title_of_two_rows_is_not_read_by_its_last(expect):
    least = Network([{"name": "a", "length": 9, "min_width": 2, "arrival_rate": 1}])
    expect(",,Min\nName,Length,width,Rate\na,9,2,1", least)
    most = least.replace_corridor("a", max_width=3)
    expect("Name,Length,Width,,Rate\n,,Min,Max,\na,9,2,3,1", most)


def test_a_frame_with_two_levels_of_headers():
    text = (
        "Name,Size,People,People,Next\n,Length,Occupants,Delay (min),\n" + ROOMS.split("\n", 1)[1]
    )
    assert outcome(pd.read_csv(io.StringIO(text), header=[0, 1])) == (WARD, [])


def test_floor_headings_and_their_totals(expect):
    head, ward, way = UPPER.splitlines()[0], "ward,20,40,90,way", "way,9,,,"
    expect(f"{head}\nLevel 2\n{ward}\n\nGROUND FLOOR\n{way}\n", WARD)
    text = f"Floor,{head}\n2nd floor\n,{ward}\nSub-total,,,40\n,{way}\n,Level 1 total,9\n,,29,40\n"
    expect(text, WARD, r"as totals: 4 \('Sub-total'\), 6 \('Level 1 total'\), 7 \('29'\)$")
    gym = WARD.replace_corridor("ward", name="Total Fitness")
    expect(f"{head}\n{ward}\n{way}\n".replace("ward", "Total Fitness"), gym)


def ward_with(header, cell):
    return [
        ["Name", "Length", "Occupants", header, "Next"],
        ["ward", 20, 40, cell, "way"],
        ["way", 9, None, None, None],
    ]


@pytest.mark.parametrize(
    ("header", "cell", "delay"),
    [
        *(("Delay", cell, 150) for cell in ("2 min 30 s", "2m30s", "2 min 30", "0:02:30")),
        ("Delay", "2:30 min", 150),
        ("Delay (mm:ss)", "02:30.5", 150.5),
        ("Delay (h:mm)", "0:05", 300),
        ("Delay (min)", "1:30-2:00", [90, 120]),
        ("Delay", "1 min 30 s to 2 min", [90, 120]),
        ("Delay (min)", "1:00 | 1:30 | 3", {"values": [60, 90, 180]}),
        ("Delay (min)", "normal(2:30, 0:20)", {"distribution": "normal", "mean": 150, "sd": 20}),
    ],
)
def test_lengths_of_time(header, cell, delay, expect):
    expect({"": ward_with(header, cell)}, WARD.replace_corridor("ward", delay=delay))


@pytest.mark.parametrize(
    ("value", "shown", "network", "message"),
    [
        (time(0, 1, 30), "mm:ss", WARD, None),
        (timedelta(seconds=90), "[h]:mm:ss", WARD, None),
        (time(1, 30), "h:mm", WARD, "'1:30' is read in minutes and seconds"),
        (time(1, 30), "h:mm:ss", None, "1 min 30 s is likelier"),
        (time(1, 30), "h:mm AM/PM", None, "clock time"),
    ],
)
def test_time_cells(value, shown, network, message, expect):
    def set_format(book):
        book["A"]["D2"].number_format = shown

    expect({"A": ward_with("Delay", value)}, network, message, change=set_format)


def test_times_in_frames_and_settings(expect):
    titles, *cells = ward_with("Delay", pd.Timedelta(seconds=90))
    assert outcome(pd.DataFrame(cells, columns=titles)) == (WARD, [])
    for line in ("Period,1:30:00", "Period: 1 h 30 min", "Period (h:mm),1:30"):
        expect(f"{line}\n{PLAN}{TRIPS}", pier(period=5400))
    expect(f"Period,1:30\n{PLAN}{TRIPS}", None, "could be 1 h 30 min or 1 min 30 s")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ('Name,Length,Occupants\na,9,"1,200 people"', {"occupants": 1200}),
        ("Name;Length;Occupants\na;9;1.200", {"occupants": 1200}),
        ("Name,Length,Occupants\na,9.000,120.000", {"occupants": 120}),
        ('Name,Length (mm),Flow (pph)\na,"9,000","1,800"', {"arrival_rate": 0.5}),
        ("Name;Length;Occupants\na;9;1.000", None),
        ('Name,Length,Flow\na,9,"1,200"', None),
    ],
)
def test_thousands(text, keys, expect):
    expect(text, keys and Network([{"name": "a", "length": 9} | keys]), not keys and "could be 1")


def test_tables_of_rules_and_junctions(expect):
    rules = "Rule,Limit,Applies to\nMax travel time,1 min 30 s,ramp | north\nno_narrowing\n"
    rules += "Max stall risk,1%\nLevel of service,C\n"
    kinds = {"max_travel_time": 90, "no_narrowing": None, "max_stall_risk": 0.01}
    listed = [
        {"kind": k, "limit": limit} for k, limit in (kinds | {"level_of_service": "C"}).items()
    ]
    listed[0]["corridors"] = ["ramp", "north"]
    expect(BOOK | {"Code": rules}, pier(rules=listed))
    expect(BOOK | {"Code": "Rule,Limit\nDead ends,6 m"}, pier(), "'Code', cells A1:B2: passed")
    nodes = "Node,X (mm),Y (mm),Floor\nquay,-1500,0,-1\nlobby\npier,0,0,0"
    placed = pier(junctions=[{"name": "quay", "x": -1.5, "y": 0, "level": -1}])
    expect(BOOK | {"Nodes": nodes}, placed, "row 4: passed over: unknown junction 'pier'")
