"""Which of a feed's pathways belong to a station."""

from collections.abc import Iterable
from dataclasses import replace

from sca_opt.errors import listed
from sca_opt.io.gtfs.feed import Entry, Feed
from sca_opt.io.gtfs.pathways import EXIT_GATE, LIFT, MODES, Pathway, pathway_of

_ENDS = "from_stop_id", "to_stop_id"


def pathways_of_station(
    feed: Feed, station: str, metres: float, remarks: list[str]
) -> list[Pathway]:
    """Its own, and those to the entrances and platforms of other stations. Lifts are among them.

    Whatever is left out or changed is added to `remarks`.
    """
    stations, rows = _stations_to_pass(feed, station)
    if others := [f"{each} ({feed.name_of(each)})" for each in stations[1:]]:
        remarks.append(f"it has no entrance, so the pathways of {listed(others)} are included")
    kept, outside, loops, exit_gates = [], [], [], []
    for row in _named_once(rows):
        way = pathway_of(row, metres)
        if _leads_out(feed, way, stations):
            outside.append(way.name)
        elif way.start == way.end:
            loops.append(way.name)
        elif way.mode == EXIT_GATE and way.two_way:
            exit_gates.append(f"{way.name} ({way.start} to {way.end})")
            kept.append(replace(way, two_way=False))
        else:
            kept.append(way)
    for names, remark in (
        (outside, "pathways that lead out of the station are left out"),
        (loops, "pathways that end where they start are left out"),
        (exit_gates, "an exit gate must not be bidirectional, so these are taken as one-way"),
    ):
        if names:
            remarks.append(f"{remark}: {listed(names)}")
    return kept


def _leads_out(feed: Feed, way: Pathway, stations: list[str]) -> bool:
    """A way from an entrance to another station's platform is that station's, and no transfer."""
    for near, far in ((way.start, way.end), (way.end, way.start)):
        if feed.station_of(far) not in stations and not feed.is_entrance(far):
            return feed.is_entrance(near) or not feed.platform_of(far)
    return False


def _named_once(rows: Iterable[Entry]) -> Iterable[Entry]:
    named: dict[str, Entry] = {}
    for row in rows:
        if not (name := row.text("pathway_id")):
            raise row.fault("pathway_id", "is blank")
        if (first := named.setdefault(name, row)).cells != row.cells:
            raise row.fault("pathway_id", f"'{name}' is given twice, also in line {first.line}")
    return named.values()


def _stations_to_pass(feed: Feed, station: str) -> tuple[list[str], list[Entry]]:
    """The station, then the neighbours that lie between it and the street; and their rows."""
    stations = [station]
    while True:
        rows = {row.line: row for each in stations for row in feed.pathways[each]}
        stops = _ends(feed, rows.values())
        neighbours = [s for s in dict.fromkeys(map(feed.station_of, stops)) if s not in stations]
        walks = (row for row in rows.values() if row.choice("pathway_mode", MODES) != LIFT)
        if not neighbours or any(map(feed.is_entrance, _ends(feed, walks))):
            return stations, list(rows.values())
        stations += neighbours


def _ends(feed: Feed, rows: Iterable[Entry]) -> list[str]:
    ends = [(row, key) for row in rows for key in _ENDS]
    for row, key in ends:
        if row.text(key) not in feed.stops:
            raise row.fault(key, f"stops.txt has no stop '{row.text(key)}'")
    return [row.text(key) for row, key in ends]
