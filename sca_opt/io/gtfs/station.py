"""The plan of one station of a feed, as a network and as an instance file."""

import re
import warnings
from pathlib import Path
from typing import Any

from sca_opt import limits
from sca_opt.errors import InputError, InputWarning
from sca_opt.files import FilePath
from sca_opt.io.gtfs.demand import Demand
from sca_opt.io.gtfs.extent import pathways_of_station
from sca_opt.io.gtfs.feed import Feed, read_feed
from sca_opt.io.gtfs.lengths import absurd_speeds
from sca_opt.io.gtfs.parts import LEAST_WIDTH, PartMaker
from sca_opt.io.gtfs.pathways import LIFT, joined_both_ways, stops_of
from sca_opt.io.gtfs.places import Places
from sca_opt.io.tables.literals import assignment
from sca_opt.io.tables.units import unit_factor
from sca_opt.network import Network
from sca_opt.network.fields import check_detour, check_number
from sca_opt.network.network import parse
from sca_opt.network.validation import describe

_USUAL_RATE, _USUAL_TRANSFERS = 1.0, 0.2


def _option(name: str, value: float | None, usual: float, low: float, high: float) -> float:
    try:
        return usual if value is None else check_number(value, low, high)
    except ValueError as error:
        raise InputError(f"the {name} {error}") from None


class StationPlan:
    """One station as a `network`, with the warnings about its import in `remarks`.

    The arguments are those of `read_gtfs`.
    """

    def __init__(
        self,
        feed: Feed,
        station: str | None,
        rate: float | None,
        length_unit: str,
        detour: float | None,
        transfers: float | None = None,
        as_built: bool = False,
        width: float | None = None,
    ) -> None:
        try:
            settings = {} if detour is None else {"detour": check_detour(detour)}
        except ValueError as error:
            raise InputError(f"the detour {error}") from None
        try:
            metres = float(unit_factor("length", str(length_unit)))
        except ValueError as error:
            raise InputError(str(error)) from None
        rate = _option("rate", rate, _USUAL_RATE, 1e-6, limits.MAX_RATE)
        share = _option("share of transfers", transfers, _USUAL_TRANSFERS, 0, 1)
        width = _option("width, in metres,", width, LEAST_WIDTH, 0.5, 100)
        station = feed.find_station(None if station is None else str(station).strip())
        self._station, self._place = station, f"{feed.path}, station '{station}'"
        self.remarks: list[str] = []

        pathways = pathways_of_station(feed, station, metres, self.remarks)
        demand = Demand(feed, station, pathways, self._place)
        self._lifts = sum(way.mode == LIFT for way in pathways)
        walks = joined_both_ways(way for way in pathways if way.mode != LIFT)
        places = Places(feed, stops_of(walks), self.remarks)
        maker = PartMaker(walks, places, as_built, width)
        self.remarks += [*absurd_speeds(walks, metres), *maker.remarks(), *demand.remarks()]
        if transfers and not demand.has_transfers:
            self.remarks.append("it has no transfers: no way joins two platforms inside it")
        changing = rate * share * demand.has_transfers

        self._top = {"name": feed.name_of(station), "exits": demand.exits, **settings}
        self._parts = list(maker.parts())
        self._junctions = places.junctions()  # Making the parts may have added some.
        self._trips = {  # by the reason for their rates
            f"a share of {rate - changing:g} a second to and from the street (see --rate)": (
                demand.street_trips(rate - changing)
            ),
            f"a share of {changing:g} a second who change platforms (see --transfers)": (
                demand.transfers(changing)
            ),
        }
        whole: dict[str, Any] = self._top | {
            "corridors": [part.keys for part in self._parts],
            "junctions": self._junctions,
            "trips": [trip for trips in self._trips.values() for trip in trips],
        }
        self.network = parse(whole, lambda path: f"{self._place}: {describe(path, whole)}")

    def warn(self) -> None:
        for remark in self.remarks:
            warnings.warn(f"{self._place}: {remark}", InputWarning, stacklevel=3)

    def toml(self) -> str:
        """The plan as an instance file, with a comment on every figure that was assumed."""
        lines = [
            f"# Station {self._station}, from GTFS pathways. Check each figure marked assumed."
        ]
        lines += [f"# Lifts are left out: {self._lifts} pathways."] * bool(self._lifts)
        lines += [f"# Warning: {remark}." for remark in self.remarks]
        lines += _assignments({"format": limits.FORMAT, **self._top}, {})
        for part in self._parts:
            lines += ["", _commented("[[corridors]]", part.title)]
            lines += _assignments(part.keys, part.comments)
        for reason, trips in self._trips.items():
            for trip in trips:
                lines += ["", "[[trips]]", *_assignments(trip, {"rate": f"assumed: {reason}"})]
        for junction in self._junctions:
            lines += ["", "[[junctions]]", *_assignments(junction, {})]
        # A feed's text may hold line breaks, which would end a comment.
        return "".join(re.sub(r"[\x00-\x1f\x7f]", " ", line) + "\n" for line in lines)


def _assignments(keys: dict[str, Any], comments: dict[str, str]) -> list[str]:
    return [_commented(assignment(key, value), comments.get(key)) for key, value in keys.items()]


def _commented(line: str, comment: str | None) -> str:
    return f"{line}  # {comment}" if comment else line


def read_gtfs(
    feed: FilePath,
    station: str | None = None,
    *,
    rate: float | None = None,
    length_unit: str = "m",
    detour: float | None = None,
    transfers: float | None = None,
    as_built: bool = False,
    width: float | None = None,
) -> Network:
    """The plan of a station, by its id or name, from a GTFS zip file or folder.

    `rate` persons a second, by default 1, are shared equally among the platforms. The share
    `transfers` of them, by default 0.2, change platforms. `detour` becomes the plan's.
    `as_built` fixes every size, for `evaluate` and `headroom`. `width`, by default 1 m, is assumed
    for walkways and stairs that the feed gives none.
    """
    tables = read_feed(Path(feed))
    plan = StationPlan(tables, station, rate, length_unit, detour, transfers, as_built, width)
    plan.warn()
    return plan.network
