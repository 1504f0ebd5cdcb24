"""How long each pathway is along its slope, from whichever figures the feed gives."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sca_opt.errors import listed
from sca_opt.io.gtfs.pathways import ESCALATOR, STAIRS, TRAVELATOR, WALKWAY, Pathway
from sca_opt.io.gtfs.places import Places
from sca_opt.network.congestion import WEIDMANN_FREE_SPEED, sfpe_points
from sca_opt.network.kinds import KINDS


class Pace(NamedTuple):
    """Metres a second along the slope, with nobody about."""

    usual: float
    fastest: float  # that is plausible


class Length(NamedTuple):
    metres: float
    reason: str = ""  # how it was found, unless the feed states it


_RISER, _TREAD = (KINDS["stair"].defaults[key] for key in ("riser", "tread"))
_RIDE_SPEED = KINDS["escalator"].defaults["speed"]
PACES = {
    WALKWAY: Pace(WEIDMANN_FREE_SPEED, 2.5),
    STAIRS: Pace(sfpe_points((_RISER, _TREAD))[0][1], 1.8),
    ESCALATOR: Pace(_RIDE_SPEED, 1.8),
    TRAVELATOR: Pace(_RIDE_SPEED, 2.5),  # People walk along it.
}
SLOWEST = 0.15  # that is plausible
_STEPS_A_FLOOR = 15  # as the GTFS reference advises
_UNKNOWN_LENGTH = 10.0


class Lengths:
    def __init__(self, pathways: Sequence[Pathway], places: Places) -> None:
        self._places = places
        self._measured_climbs = {
            frozenset((way.start, way.end)): way
            for way in pathways
            if way.climbs and (way.run or way.seconds or way.steps)
        }

    def of(self, way: Pathway) -> Length:
        if stated := _stated_length(way):
            return stated
        if way.seconds:
            pace = PACES[way.mode].usual
            return Length(way.seconds * pace, f"{way.seconds:g} s at {pace:.3g} m/s")
        if way.climbs:
            return self._of_unmeasured_climb(way)
        if distance := self._places.distance(way.start, way.end):
            return Length(distance, "the straight line between its ends")
        return Length(_UNKNOWN_LENGTH, "the feed gives no length")

    def _of_unmeasured_climb(self, way: Pathway) -> Length:
        """Some feeds give the whole way from a platform to the street as one stair or escalator.

        Only its steps are then passed at its own pace, and the rest is a walk.
        """
        if beside := self._measured_climbs.get(frozenset((way.start, way.end))):
            return Length(self.of(beside).metres, f"as long as {beside.name} beside it")
        floors = self._places.floors_between(way.start, way.end) or 1
        steps = _STEPS_A_FLOOR * floors
        length = steps * math.hypot(_RISER, _TREAD)
        reason = f"{floors:g} floor{'s' * (floors != 1)} of {_STEPS_A_FLOOR} steps"
        if (walk := self._places.distance(way.start, way.end) - steps * _TREAD) > 0:
            length += walk / WEIDMANN_FREE_SPEED * PACES[way.mode].usual
            reason += f", lengthened by the time to walk the other {walk:.1f} m between its ends"
        return Length(length, reason)


def _stated_length(way: Pathway) -> Length | None:
    if way.climbs and way.steps:
        over = f"over {way.run:g} m" if way.run else f"by {_TREAD} m"
        length = math.hypot(way.run or way.steps * _TREAD, way.steps * _RISER)
        return Length(length, f"{way.steps:g} steps of {_RISER} m {over}")
    if way.climbs and way.run:
        reason = f"{way.run:g} m on the level, in steps of {_RISER} by {_TREAD} m"
        return Length(way.run * math.hypot(_RISER, _TREAD) / _TREAD, reason)
    if way.run is None or (way.run == 0 and (way.seconds or way.climbs)):  # 0 stands for a blank.
        return None
    return Length(way.run)


def absurd_speeds(pathways: Sequence[Pathway], metres: float) -> Iterator[str]:
    """Warnings of lengths and times that cannot both be right. The length unit is `metres` m."""
    speeds = {
        way: stated.metres / way.seconds
        for way in pathways
        if way.mode in PACES and way.seconds and (stated := _stated_length(way))
    }
    odd = {w: v for w, v in speeds.items() if not SLOWEST <= v <= PACES[w.mode].fastest}
    if 2 * len(in_units := [odd[way] for way in odd if way.run]) > sum(bool(w.run) for w in speeds):
        typical = statistics.median(in_units)
        in_feet = "; if its lengths are in feet, give --length-unit ft"
        hint = in_feet if metres == 1 and typical > 1 else "; check --length-unit"
        yield f"its lengths and times imply an absurd speed of about {typical:.2g} m/s{hint}"
    elif odd:
        shown = listed([f"{way.name} ({speed:.2g} m/s)" for way, speed in odd.items()])
        yield f"the length and time imply an absurd speed at {shown}"
