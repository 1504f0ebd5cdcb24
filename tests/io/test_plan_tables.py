"""Plans, trips and scenarios from tables."""

import pandas as pd
import pytest
from openpyxl import Workbook

import sca_opt
from sca_opt import InputError, InputWarning
from tests.support.networks import two_way_passage

CORRIDORS = [
    ["Name", "From", "To", "Length (m)", "Cost"],
    ["passage", "platform", "hall", 6],
    ["front", "hall", "street", 4, 2],
    ["back", "hall", "yard", 7],
]
TRIPS = [["From", "To", "Flow (ppm)"], ["platform", None, 18], ["yard", "platform", 6]]


def workbook(path, merges=(), **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for title, cells in merges:
        book[title].merge_cells(cells)
    book.save(path / "plan.xlsx")
    return path / "plan.xlsx"


def text_file(path, *blocks):
    lines = ("\n".join(",".join(str(c or "") for c in row) for row in rows) for rows in blocks)
    (path / "plan.csv").write_text("\n\n".join(lines))
    return path / "plan.csv"


def test_a_workbook_with_sheets_of_trips_scenarios_and_exits(tmp_path):
    path = workbook(
        tmp_path,
        Demand=[
            ["Scenario", *TRIPS[0], "Via"],
            *([None, *row] for row in TRIPS[1:]),
            ["morning", "street", "platform", 24],
            [None, "platform", "yard | street", 3, "hall"],
        ],
        Plan=CORRIDORS,
        Scenarios=[
            ["Name", "Demand", "Threshold", "Period (min)", "Close each", "Arrival rate (ppm)"],
            ["evening"],
            ["morning", "120%", "1%", 15, None, "back:6"],
            ["shut", None, None, None, "front"],
        ],
        Exits=[["Exit"], ["street"], ["yard"]],
        merges=[("Demand", "A4:A5")],
    )
    trips = [
        {"from": "street", "to": "platform", "rate": 0.4},
        {"from": "platform", "to": ["yard", "street"], "via": "hall", "rate": 0.05},
    ]
    morning = {"demand": 1.2, "epsilon": 0.01, "period": 900, "arrival_rate": {"back": 0.1}}
    scenarios = [
        {"name": "evening"},
        {"name": "morning", "trips": trips} | morning,
        {"name": "shut", "close_each": "front"},
    ]
    assert sca_opt.read(path) == two_way_passage(scenarios=scenarios)


def test_one_text_file_holds_a_whole_plan(tmp_path):
    path = text_file(tmp_path, [["Exits", "street", "yard"]], CORRIDORS, [["Trips"], *TRIPS])
    assert sca_opt.read(path) == two_way_passage()


def test_a_frame_takes_its_trips_from_a_file(tmp_path):
    (tmp_path / "more.json").write_text('{"exits": ["b"], "trips": [{"from": "a", "rate": 1}]}')
    frame = pd.DataFrame({"From": ["a"], "To": ["b"], "Length": [5]})
    assert sca_opt.read(frame, rules=tmp_path / "more.json").demand("a-b") == 1


def test_exit_needs_no_listing_and_a_sum_is_no_total(tmp_path):
    rows = [
        ["From", "To", "Length", "Flow", "One way"],
        ["1", "2", 10, 0.5, "yes"],
        ["3", "2", 10, 0.5, "no"],
        ["2", "Exit", 20, 1],
    ]
    network = sca_opt.read(text_file(tmp_path, rows))
    assert network.exits == ("Exit",) and network.demand("2-Exit") == 2
    assert [c.two_way for c in network] == [False, True, None]


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        (
            [TRIPS[0], ["platfrom", "yard", 1]],
            "sheet 'Trips', row 2, column A (From): unknown junction 'platfrom'",
        ),
        (
            [TRIPS[0], ["platform", "yard", -1]],
            "row 2, column C (Flow (ppm)): must not be negative",
        ),
        (
            [[*TRIPS[0], "Cost"], ["platform", "yard", 1, 2]],
            "column D (Cost): not a column of trips",
        ),
        (
            [[*TRIPS[0], "Scenario"], ["platform", "yard", 1, "evenign"]],
            "unknown scenario 'evenign'; did you mean 'evening'?",
        ),
        (
            [[*TRIPS[0], "Scenario"], ["platform", "yrad", 1, "evening"]],
            "sheet 'Trips', row 2, column B (To): unknown junction 'yrad'",
        ),
    ],
)
def test_faults_name_their_cell(tmp_path, trips, message):
    with pytest.raises(InputError) as caught:
        sca_opt.read(
            workbook(tmp_path, Plan=CORRIDORS, Trips=trips, Scenarios=[["Name"], ["evening"]])
        )
    assert message in str(caught.value)


def test_other_columns_of_trips_get_a_warning(tmp_path):
    trips = [["From", "To", "Rate", "Source"], ["platform", "yard", 1, "survey"]]
    with pytest.warns(InputWarning, match="sheet 'Trips': these columns are not used.*'Source'"):
        sca_opt.read(workbook(tmp_path, Plan=CORRIDORS, Trips=trips, Old=CORRIDORS), sheet="Plan")
