"""Plans from GTFS pathways, on an invented feed: the command, and its errors."""

import math
import os
import subprocess
import tomllib
import warnings
from zipfile import ZipFile

import pytest

import sca_opt
from sca_opt import InputError, InputWarning, Network
from tests.support.commands import COMMAND, call, call_json

pytestmark = pytest.mark.filterwarnings("ignore::sca_opt.InputWarning")

STOPS = """stop_id,stop_name,location_type,parent_station,stop_lat,stop_lon
S,"Mill
Lane",1,,,
P,Platform,,S,,
B,Boarding,4,P,,
M,Mezzanine,3,S,50,8
U,Unpaid,3,S,50,8.001
E,Entrance,2,S,50.0002,8.001
T,Elsewhere,1,,,
"""
PATHWAYS = """pathway_id,from_stop_id,to_stop_id,pathway_mode,is_bidirectional,length,traversal_time,stair_count,min_width
up,B,M,2,0,,,30,
down,M,B,2,0,,,-30,
ride,B,M,4,0,,40,,
out,M,U,7,0,,,,
in,U,M,6,0,,,,
walk,U,E,1,1,20,15,,2.5
"""  # noqa: E501
LIFT = "lift,L,B,5,1,,60,,\n"


@pytest.fixture
def feed(tmp_path):
    def write(pathways=PATHWAYS, stops=STOPS):
        (tmp_path / "stops.txt").write_text(stops, "utf-8-sig")
        (tmp_path / "pathways.txt").write_text(pathways)
        return tmp_path

    return write


def test_a_station_becomes_a_plan(feed):
    network = sca_opt.read_gtfs(feed(), "S", rate=3)
    assert network.names == ("up", "ride", "out", "in", "walk") and network.exits == ("E",)
    assert [c.kind for c in network] == ["stair", "escalator", "gate", "gate", "corridor"]
    assert [len(c.directions) for c in network] == [2, 1, 1, 1, 2]
    assert network["up"].length == pytest.approx(30 * math.hypot(0.1778, 0.2794), abs=1e-3)
    assert network["ride"].length / network["ride"].speed == 40
    assert (network["walk"].length, network["walk"].min_width) == (20, 2.5)
    assert [(t.origin, t.to, t.rate) for t in network.trips] == [
        ("B", ("E",), 1.5),
        ("E", ("B",), 1.5),
    ]


def test_the_command_marks_what_it_assumes_and_reads_a_zip(feed, tmp_path):
    with ZipFile(tmp_path / "feed.zip", "w") as archive:
        for name in ("stops.txt", "pathways.txt"):
            archive.write(feed() / name, f"gtfs/{name}")
    text = call("import", tmp_path / "feed.zip", "--station", "mill lane").stdout
    assert Network.from_dict(tomllib.loads(text)) == sca_opt.read_gtfs(feed())
    lines = text.splitlines()
    assert "length = 20.0" in lines and "min_width = 2.5" in lines
    assert all(
        "assumed" in line for line in lines if line.startswith(("unit_flow", "rate", "speed"))
    )
    (tmp_path / "plan.toml").write_text(text)
    assert call_json("solve", tmp_path / "plan.toml")["status"] == "optimal"


def test_an_import_with_a_detour_has_its_routes_chosen(feed, tmp_path):
    two_walks = feed(PATHWAYS + "around,U,E,1,1,26,20,,2.5\n")
    (tmp_path / "plan.toml").write_text(call("import", two_walks, "--detour", 20).stdout)
    assert sca_opt.read(tmp_path / "plan.toml").detour == 20
    chosen = call_json("solve", tmp_path / "plan.toml")
    assert chosen["routes"]
    assert chosen["objective"] <= sca_opt.solve(sca_opt.read_gtfs(two_walks)).objective


def test_lengths_in_feet_are_noticed_and_converted(feed):
    in_feet = feed(PATHWAYS.replace("20,15,,2.5", "70,15,,"))
    with pytest.warns(InputWarning, match="absurd speed of about 4.7 m/s.*--length-unit ft"):
        sca_opt.read_gtfs(in_feet)
    with warnings.catch_warnings(action="error"):
        assert sca_opt.read_gtfs(in_feet, length_unit="ft")["walk"].length == 21.336


def test_a_trip_that_needs_a_lift_is_dropped_with_a_warning(feed):
    stops = STOPS + "L,Lift entrance,2,S,,\nN,Lift lobby,3,S,,\n"
    with pytest.warns(InputWarning, match="2 of 4 trips have no way without a lift.*B to L"):
        network = sca_opt.read_gtfs(feed(PATHWAYS + LIFT + "lobby,L,N,1,1,0,,,\n", stops))
    assert sum(trip.rate for trip in network.trips) == 1 and network["lobby"].length == 2


def test_a_walkway_with_no_length_is_measured_on_the_map(feed):
    network = sca_opt.read_gtfs(feed(PATHWAYS.replace("20,15", ",")))
    assert network["walk"].length == pytest.approx(22.24, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("", "", {"station": "T"}, "no pathways for 'T' (Elsewhere)"),
        ("", "", {"station": "Pier"}, "no station 'Pier'; it has pathways for S (Mill Lane)"),
        ("", "", {"rate": -1}, "the rate must not be negative"),
        ("", "", {"length_unit": "furlong"}, "cannot convert the unit 'furlong'"),
        ("20,15", "far,15", {}, "pathways.txt, line 7, length: must be a number from 0, not 'far'"),
        ("U,E,1", "U,E,9", {}, "line 7, pathway_mode: must be from 1 to 7"),
        ("U,E,1", "U,X,1", {}, "line 7, to_stop_id: stops.txt has no stop 'X'"),
        ("U,E,1", "U,E,5", {}, "no pathway but a lift reaches an entrance"),
        ("", "", {"transfers": 20}, "the share of transfers must be at most 1"),
        ("", "", {"width": 0}, "the width, in metres, must be at least 0.5"),
        ("walk,", "ride,", {}, "line 7, pathway_id: 'ride' is given twice, also in line 4"),
        ("walk,", ",", {}, "line 7, pathway_id: is blank"),
        (PATHWAYS, "\n", {}, "pathways.txt: the file is empty"),
        ("pathway_mode", "mode", {}, "line 1: the header, separated by commas, lacks pathway_mode"),
    ],
)
def test_what_the_data_lacks_is_named(feed, old, new, options, message):
    with pytest.raises(InputError) as caught:
        sca_opt.read_gtfs(feed(PATHWAYS.replace(old, new)), **options)
    assert message in str(caught.value)


def test_a_name_is_found_without_its_accents_and_printed_in_utf_8(feed):
    folder = feed(stops=STOPS.replace("Mill\nLane", "Mühlgäßchen"))
    done = subprocess.run(
        [*COMMAND, "import", folder, "--station", "muhlgasschen"],
        capture_output=True,
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert tomllib.loads(done.stdout.decode())["name"] == "Mühlgäßchen"


def test_a_feed_that_is_none(tmp_path):
    (tmp_path / "feed.zip").write_text("no zip")
    assert "readable zip" in call("import", tmp_path / "feed.zip", status=2).stderr
    assert "has no stops.txt" in call("import", tmp_path, status=2).stderr
