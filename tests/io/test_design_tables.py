"""A design comes from a result's CSV file or workbook, edited or not, or from a table of sizes."""

import csv

import pytest
from openpyxl import load_workbook

import sca_opt
from sca_opt import InputError, InputWarning, Network
from sca_opt.io.reading import read_design
from tests.support.commands import call_json
from tests.support.marks import thorough
from tests.support.networks import two_way_passage
from tests.support.route_plans import two_stairs
from tests.support.sheets import outcome, save

pytestmark = pytest.mark.filterwarnings("error::sca_opt.InputWarning")
WING = Network(
    [
        {"name": "-1", "length": 7, "arrival_rate": 1, "to": "door"},
        {"name": "door", "kind": "door", "to": "gates"},
        {"name": "gates", "kind": "gate", "unit_flow": 0.5},
        {"name": "02", "length": 9},
    ]
)


@pytest.fixture(scope="module")
def best():
    return sca_opt.solve(WING)


def judged(path, network=WING):
    return sca_opt.evaluate(network, read_design(path, network))


def saved_again(result, folder, digits=10, **edits):
    """The result's CSV file as a German spreadsheet saves it, with new values by row and key."""
    sca_opt.write(result, path := folder / "r.csv")
    with path.open() as file:
        rows = list(csv.DictReader(file))
    for row, name in zip(rows, ("hall", "door", "gates", "spare"), strict=True):
        for key, text in (row | edits.get(name, {})).items():
            is_number = str(text)[:1].isdigit()
            row[key] = f"{float(text):.{digits}g}".replace(".", ",") if is_number else text
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=";").writerows([rows[0], *(row.values() for row in rows)])
    return path


@pytest.mark.parametrize("name", ["r.csv", "r.tsv", "r.xlsx"])
def test_a_saved_result(best, name, tmp_path):
    sca_opt.write(best, tmp_path / name)
    sca_opt.write(WING, tmp_path / "n.toml")
    result = call_json("evaluate", "n.toml", "--design", name, cwd=tmp_path)
    assert {row["name"]: row["width"] for row in result["corridors"]} == {
        row.name: row.width for row in best.corridors
    }
    assert "pass it with --design" in outcome(tmp_path / name)[1][0]


def test_lost_digits_are_no_edit(best, tmp_path):
    for digits in (8, 9, 10):
        assert judged(saved_again(best, tmp_path, digits)).capacity == best.capacity


@pytest.mark.parametrize(
    ("row", "name", "key", "value"),
    [
        ("hall", "-1", "width", 2.0),
        ("hall", "-1", "capacity", 70),
        ("door", "door", "width", 2.3),
        ("door", "door", "capacity", 43),
        ("gates", "gates", "units", 7),
        ("gates", "gates", "capacity", 74),
        ("spare", "02", "width", 1.5),
        ("spare", "02", "capacity", 30),
    ],
)
def test_the_size_that_was_edited_counts(best, tmp_path, row, name, key, value):
    with pytest.warns(InputWarning, match=f"'{name}': `{key}` is used"):
        result = judged(saved_again(best, tmp_path, **{row: {key: value}}))
    assert getattr(result, key)[name] == value
    assert all(result.capacity[n] == best.capacity[n] for n in best.capacity if n != name)


def test_several_edits_in_a_workbook(best, tmp_path):
    sca_opt.write(best, path := tmp_path / "r.xlsx")
    book = load_workbook(path)
    book["corridors"]["B2"], book["corridors"]["B3"] = best.capacity["-1"] + 1, 43
    book["corridors"].append(["Total", 200])
    book.save(path)
    with pytest.warns(InputWarning) as caught:
        result = judged(path)
    assert result.capacity == best.capacity | {"-1": best.capacity["-1"] + 1, "door": 43}
    assert "row 6: 'Total 200' names no corridor" in str(caught[0].message)


@thorough
def test_a_workbook_keeps_lanes_and_routes(tmp_path):
    for network in (two_way_passage(scenarios=[{"name": "day"}]), two_stairs(detour=60)):
        result = sca_opt.solve(network)
        for name in ("r.json", "r.xlsx"):
            sca_opt.write(result, tmp_path / name)
        one, other = (read_design(tmp_path / name, network) for name in ("r.json", "r.xlsx"))
        assert (one.sizes, one.widths, one.routes) == (other.sizes, other.widths, other.routes)
    assert other.routes


SIZES = "As built\nRoom,Clear width (mm),Units,Notes\n-1,1500\ndoor,900\ngates,-,3,new\n02,1000\n"


def test_a_table_of_sizes(tmp_path):
    result = judged(save(tmp_path, SIZES))
    assert (result.width["-1"], result.width["door"], result.units["gates"]) == (1.5, 0.9, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIZES.replace("door", "dor"), r"row 4, column A \(Room\): unknown corridor 'dor'; did"),
        (SIZES + "door,1200", "row 7, .*'door' is in row 4 too"),
        (SIZES.replace("900", "wide"), "row 4, column B .*must be a number"),
        (SIZES.replace("door,900\n", ""), "no size for corridor 'door'"),
        ("name,capacity,width\n-1,40,2", "has capacity 40, but its width, 2, gives 70"),
        ("name,length\n-1,40", "found no design"),
        ("name,capacity\n-1,", "holds no design"),
    ],
)
def test_what_is_wrong_is_named(text, message, tmp_path):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        judged(save(tmp_path, text))


@thorough
def test_outcomes_that_are_no_design(tmp_path):
    hall = Network([{"name": "hall", "length": 7, "arrival_rate": 1, "occupants": 5}])
    for found, cause in (
        (sca_opt.compare(hall), "a comparison holds several designs"),
        (sca_opt.sweep(hall, demand=[1], workers=1), "a sweep holds many designs"),
        (sca_opt.evacuate(hall, [40], replications=2), "an evacuation's table has no sizes"),
        (sca_opt.solve(hall.replace_corridor("hall", max_width=0.1)), "holds no design"),
    ):
        sca_opt.write(found, tmp_path / "r.csv")
        with pytest.raises(InputError, match=cause):
            read_design(tmp_path / "r.csv", hall)
