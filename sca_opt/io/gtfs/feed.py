"""Read the stops, pathways and levels of a GTFS feed, from a zip file or a folder."""

import csv
import io
import math
import re
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

from sca_opt.errors import InputError, listed, suggestion
from sca_opt.files import MOST_BYTES, read_bytes
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.text_files import decoded_table

# Values of `location_type`. A blank one is a platform.
PLATFORM, STATION, ENTRANCE, BOARDING_AREA = "0", "1", "2", "4"
_REQUIRED = {
    "stops.txt": ("stop_id",),
    "levels.txt": ("level_id", "level_index"),
    "pathways.txt": (
        "pathway_id",
        "from_stop_id",
        "to_stop_id",
        "pathway_mode",
        "is_bidirectional",
    ),
}


class Entry(NamedTuple):
    """A row of one of the feed's files."""

    source: str
    line: int
    cells: dict[str, str]

    def text(self, key: str) -> str:
        return self.cells.get(key, "")

    def words(self, key: str) -> str:
        """Free text, on one line."""
        return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", self.text(key)).split())

    def fault(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}, {key}: {cause}")

    def number(self, key: str, signed: bool = False) -> float | None:
        if not (text := self.text(key)):
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or (value < 0 and not signed):
            raise self.fault(
                key, f"must be a number{'' if signed else ' from 0'}, not {text!r:.40}"
            )
        return value

    def choice(self, key: str, known: str) -> str:
        """The cell's value, which must be one of the digits in `known`. "1.0" is read as "1"."""
        if (text := self.text(key).removesuffix(".0")) not in list(known):
            raise self.fault(key, f"must be from {known[0]} to {known[-1]}, not {text!r:.40}")
        return text

    @property
    def location_type(self) -> str:
        return self.choice("location_type", "01234") if self.text("location_type") else PLATFORM


@dataclass(frozen=True)
class Feed:
    path: Path
    stops: dict[str, Entry]
    pathways: dict[str, list[Entry]]  # by the station at either end

    def station_of(self, stop: str) -> str:
        for _ in range(2):  # A boarding area's parent is a platform.
            stop = (stop in self.stops and self.stops[stop].text("parent_station")) or stop
        return stop

    def name_of(self, stop: str) -> str:
        return (stop in self.stops and self.stops[stop].words("stop_name")) or stop

    def is_entrance(self, stop: str) -> bool:
        return self.stops[stop].location_type == ENTRANCE

    def platform_of(self, stop: str) -> str | None:
        """The platform that a stop is, or is a boarding area of."""
        row = self.stops[stop]
        if row.location_type == BOARDING_AREA:
            parent = self.stops.get(row.text("parent_station"))
            return parent.text("stop_id") if parent and parent.location_type == PLATFORM else stop
        return stop if row.location_type == PLATFORM else None

    def levels(self) -> dict[str, Entry]:
        """Read on demand, since a station can be imported without them."""
        return {row.text("level_id"): row for row in _entries(self.path, "levels.txt")}

    @property
    def stations(self) -> list[str]:
        """The ids of the stations that have pathways."""
        return [
            s
            for s, row in self.stops.items()
            if s in self.pathways and row.location_type == STATION
        ]

    def find_station(self, wanted: str | None) -> str:
        """The id of the station that `wanted` names: its id, a stop's id, or its name."""
        stations = self.stations
        if wanted is not None and wanted in self.stops:
            if (station := self.station_of(wanted)) not in stations:
                raise InputError(
                    f"{self.path}: pathways.txt has no pathways for '{wanted}' "
                    f"({self.name_of(wanted)})"
                )
            return station
        words = _plain(wanted or "")
        near = [s for s in stations if wanted == self.name_of(s)]
        near = near or [s for s in stations if words == _plain(self.name_of(s))]
        near = near or [s for s in stations if words in _plain(self.name_of(s))]
        if len(near) == 1:
            return near[0]
        if not stations:
            raise InputError(f"{self.path}: no pathway belongs to a station (location_type 1)")
        choices = listed([f"{s} ({self.name_of(s)})" for s in near or stations], 12)
        hint = "" if near else suggestion(wanted, stations)
        what = "name one with --station" if near else f"no station '{wanted}'"
        raise InputError(f"{self.path}: {what}{hint or f'; it has pathways for {choices}'}")


def _plain(name: str) -> str:
    """Without capitals and accents, which a visitor's keyboard may lack."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", folded(name)))


def read_feed(path: Path) -> Feed:
    feed = Feed(path, {}, {})
    for row in _entries(path, "stops.txt"):
        if feed.stops.setdefault(row.text("stop_id"), row).cells != row.cells:
            raise row.fault("stop_id", f"'{row.text('stop_id')}' is given twice")
    for row in _entries(path, "pathways.txt"):
        for station in {feed.station_of(row.text(key)) for key in ("from_stop_id", "to_stop_id")}:
            feed.pathways.setdefault(station, []).append(row)
    return feed


def _bytes_of(path: Path, name: str) -> bytes:
    so = ", so it does not describe its stations" * (name != "levels.txt")
    missing = InputError(f"{path}: the feed has no {name}{so}")
    if path.is_dir():
        if not (path / name).exists():
            raise missing
        return read_bytes(path / name)
    try:
        with ZipFile(path) as archive:
            found = [m for m in archive.infolist() if PurePosixPath(m.filename).name == name]
            if not found:
                raise missing
            member = min(found, key=lambda each: len(each.filename))
            if member.file_size > MOST_BYTES:
                raise InputError(f"{path}: {name} is past the limit of {MOST_BYTES // 10**6} MB")
            return archive.read(member)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (BadZipFile, RuntimeError, zlib.error, EOFError) as error:
        raise InputError(f"{path}: not a folder or a readable zip file ({error})") from None


def _entries(path: Path, name: str) -> Iterator[Entry]:
    source = path / name
    text = decoded_table(source, _bytes_of(path, name), None)
    reader = csv.reader(io.StringIO(text), skipinitialspace=True)
    try:
        rows = ([cell.strip() for cell in cells] for cells in reader)
        header = [title.casefold() for title in next(filter(any, rows), [])]
        if not header:
            raise InputError(f"{source}: the file is empty")
        if missing := [key for key in _REQUIRED[name] if key not in header]:
            raise InputError(
                f"{source}, line {reader.line_num}: the header, separated by commas, lacks "
                f"{listed(missing)}"
            )
        for cells in filter(any, rows):
            if any(cells[len(header) :]):
                raise InputError(
                    f"{source}, line {reader.line_num}: more cells than the header has"
                )
            yield Entry(str(source), reader.line_num, dict(zip(header, cells, strict=False)))
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None
