"""Where the stops of a station lie: in metres on the map, and by level."""

import math
from contextlib import suppress
from typing import Any

from sca_opt.errors import InputError, listed
from sca_opt.io.gtfs.feed import Entry, Feed
from sca_opt.io.gtfs.labels import stop_labels

_METRES_A_DEGREE = math.radians(6_371_000)
_FARTHEST = 5000  # Metres from the station. A stop beyond this has faulty coordinates.
_MOST_FLOORS = 1000


class Places:
    """The stops' coordinates and levels. A faulty one is left out, and added to `remarks`."""

    def __init__(self, feed: Feed, stops: list[str], remarks: list[str]) -> None:
        self._feed, self._stops, self._remarks = feed, stops, remarks
        self._added: list[str] = []
        self._points = self._projected()
        self._floors: dict[str, float] = {}
        self._levels = self._named_levels()

    def add_between(self, junction: str, start: str, end: str) -> None:
        """Place a junction that is no stop a metre short of `end`, or halfway to it."""
        self._added.append(junction)
        if {start, end} <= self._points.keys():
            share = 1 / max(self.distance(start, end), 2)
            (x, y), (x_start, y_start) = self._points[end], self._points[start]
            self._points[junction] = x + share * (x_start - x), y + share * (y_start - y)
        if end in self._levels:
            self._levels[junction] = self._levels[end]
        if end in self._floors:
            self._floors[junction] = self._floors[end]

    def distance(self, one: str, other: str) -> float:
        """In metres on the map, or 0 if that is not known."""
        points = self._points
        return math.dist(points[one], points[other]) if {one, other} <= points.keys() else 0.0

    def floors_between(self, one: str, other: str) -> float:
        """0 if that is not known."""
        floors = self._floors
        return abs(floors[one] - floors[other]) if {one, other} <= floors.keys() else 0.0

    def junctions(self) -> list[dict[str, Any]]:
        """The plan's `junctions`, from the highest level down."""
        found, labels = [], stop_labels(self._feed, self._stops)
        names = [*self._stops, *self._added]
        for name in sorted(names, key=lambda name: -self._floors.get(name, -math.inf)):
            keys: dict[str, Any] = {"label": labels[name]} if name in labels else {}
            if name in self._points:
                # Adding 0 turns -0.0 into 0.0.
                keys["x"], keys["y"] = (round(each, 1) + 0.0 for each in self._points[name])
            if name in self._levels:
                keys["level"] = self._levels[name]
            found += [{"name": name, **keys}] if keys else []
        return found

    def _projected(self) -> dict[str, tuple[float, float]]:
        """Metres east and north of the median stop, which no stray coordinate can be."""
        degrees, faulty = {}, set()
        for stop in self._stops:
            row = self._feed.stops[stop]
            if place := _degrees(row):
                degrees[stop] = place
            elif row.text("stop_lat") or row.text("stop_lon"):
                faulty.add(stop)
        north, east = sorted(degrees.values())[len(degrees) // 2] if degrees else (0, 0)
        points = {}
        for stop, (latitude, longitude) in degrees.items():
            across = math.remainder(longitude - east, 360) * math.cos(math.radians(north))
            point = across * _METRES_A_DEGREE, (latitude - north) * _METRES_A_DEGREE
            if math.hypot(*point) <= _FARTHEST:
                points[stop] = point
            else:
                faulty.add(stop)
        if lines := [f"{s} (line {self._feed.stops[s].line})" for s in self._stops if s in faulty]:
            self._remarks.append(
                "stop_lat and stop_lon in stops.txt are not degrees near the station, and are left "
                f"out, at {listed(lines)}"
            )
        return points

    def _named_levels(self) -> dict[str, float | str]:
        """Levels of one index are one floor, such as "Lobby, Busway (0)"."""
        rows = {stop: row for stop in self._stops if (row := self._row_with_level(stop))}
        try:
            levels = self._feed.levels() if rows else {}
            floors = {stop: _floor_of(row, levels) for stop, row in rows.items()}
        except InputError as error:
            self._remarks.append(f"its levels are known only by their ids: {error}")
            return {stop: row.words("level_id") for stop, row in rows.items()}
        self._floors = {stop: index for stop, (index, _) in floors.items()}
        names: dict[float, list[str]] = {}
        for index, name in dict.fromkeys(floors.values()):
            if name not in ("", f"{index:g}"):
                names.setdefault(index, []).append(name)
        return {
            stop: f"{', '.join(names.get(index, ['Level']))} ({index:g})" if names else index
            for stop, index in self._floors.items()
        }

    def _row_with_level(self, stop: str) -> Entry | None:
        """A boarding area is on the level of its platform, unless it says otherwise."""
        rows = (self._feed.stops[each] for each in (stop, self._feed.platform_of(stop) or stop))
        return next((row for row in rows if row.text("level_id")), None)


def _floor_of(stop: Entry, levels: dict[str, Entry]) -> tuple[float, str]:
    """The index and the name of its level."""
    if (level := levels.get(stop.text("level_id"))) is None:
        raise stop.fault("level_id", f"levels.txt has no level '{stop.text('level_id')}'")
    if (index := level.number("level_index", signed=True)) is None or abs(index) > _MOST_FLOORS:
        raise level.fault("level_index", "must be the number of a floor")
    return index + 0.0, level.words("level_name")


def _degrees(stop: Entry) -> tuple[float, float] | None:
    with suppress(ValueError):
        latitude, longitude = float(stop.text("stop_lat")), float(stop.text("stop_lon"))
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):
            return latitude, longitude
    return None
