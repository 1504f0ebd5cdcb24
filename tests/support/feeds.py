"""Small invented GTFS feeds, written from short rows."""

import csv
import warnings

import sca_opt

WALKWAY, STAIRS, TRAVELATOR, ESCALATOR, LIFT, FARE_GATE, EXIT_GATE = range(1, 8)
PLATFORM, STATION, ENTRANCE, NODE, BOARDING_AREA = range(5)


def stop(name, kind, parent="S", **cells):
    parent = "" if kind == STATION else parent
    return {"stop_id": name, "location_type": kind, "parent_station": parent, **cells}


def way(name, mode=WALKWAY, start="P", end="E", two_way=True, **cells):
    ends = {"from_stop_id": start, "to_stop_id": end, "is_bidirectional": int(two_way)}
    return {"pathway_id": name, "pathway_mode": mode, **ends, **cells}


def write_feed(folder, pathways, stops=(), levels=()):
    """Station S has the platform P and the entrance E, which `stops` may describe anew."""
    usual = [stop("S", STATION), stop("P", PLATFORM), stop("E", ENTRANCE)]
    stops = list({row["stop_id"]: row for row in (*usual, *stops)}.values())
    for name, rows in (("stops", stops), ("pathways", pathways), ("levels", levels)):
        if rows:
            with (folder / f"{name}.txt").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, dict.fromkeys(key for row in rows for key in row))
                writer.writeheader()
                writer.writerows(rows)
    return folder


def imported(folder, pathways, stops=(), levels=(), station="S", **options):
    """The plan, and its warnings with one on each line."""
    feed = write_feed(folder, pathways, stops, levels)
    with warnings.catch_warnings(record=True, action="always") as caught:
        plan = sca_opt.read_gtfs(feed, station, **options)
    return plan, "\n".join(str(each.message).partition("': ")[2] for each in caught)
