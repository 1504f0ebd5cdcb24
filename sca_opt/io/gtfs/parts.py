"""Turn pathways into the parts of a plan. Each figure that the feed lacks is marked assumed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sca_opt.errors import listed
from sca_opt.io.gtfs.lengths import PACES, SLOWEST, Lengths
from sca_opt.io.gtfs.pathways import STAIRS, WALKWAY, Pathway, stops_of
from sca_opt.io.gtfs.places import Places
from sca_opt.network.congestion import JAM_DENSITIES

LEAST_WIDTH = 1.0  # GTFS asks for a width under 1 m to be stated.
# The jam density, and the peak flow for each metre, of the usual curves.
_CROWDS = {WALKWAY: (JAM_DENSITIES["weidmann"], 1.22), STAIRS: (JAM_DENSITIES["sfpe"], 1.01)}
_GATE_PER_MINUTE, _ESCALATOR_PER_MINUTE, _FULL_STEP_WIDTH = 25, 75, 1.0
_GATE_SECONDS = 1.0
_SHORTEST = 2.0  # Metres. In a shorter part the length, not the flow, would set the width.


@dataclass
class Part:
    """The keys of one corridor, and the comments that say where their values come from."""

    keys: dict[str, Any]
    title: str = ""
    comments: dict[str, str] = field(default_factory=dict)  # by key

    def state(self, key: str, value: object, comment: str) -> None:
        self.keys[key] = round(value, 4) if isinstance(value, float) else value
        self.comments[key] = comment

    def assume(self, key: str, value: object, reason: str) -> None:
        self.state(key, value, f"assumed: {reason}")


class PartMaker:
    """`width` is for floors that the feed gives none. `as_built` fixes every size."""

    def __init__(
        self, pathways: Sequence[Pathway], places: Places, as_built: bool, width: float
    ) -> None:
        self._pathways, self._places, self._lengths = pathways, places, Lengths(pathways, places)
        self._as_built, self._width = as_built, width
        self._names = {*stops_of(pathways), *(way.name for way in pathways)}

    def parts(self) -> Iterator[Part]:
        for way in self._pathways:
            if way.is_gate:
                yield from self._gate(way)
            else:
                yield self._floor(way) if way.mode in _CROWDS else self._ride(way)

    def remarks(self) -> Iterator[str]:
        """What the user should know of the sizes."""
        floors = [way for way in self._pathways if way.mode in _CROWDS]
        measured = sorted((way.width, way.name) for way in floors if way.width)
        if measured and not self._as_built:
            shown = listed([f"{name} ({width:g} m)" for width, name in measured])
            yield f"solve may widen the pinch points {shown}; to keep their widths, give --as-built"
        if self._as_built and (unknown := len(floors) - len(measured)):
            yield (
                f"{unknown} of {len(floors)} walkways and stairs have no width in the feed, and "
                f"are assumed {self._width:g} m wide; give --width, or edit the plan"
            )
        if self._as_built and (gates := [way.name for way in self._pathways if way.is_gate]):
            yield (
                f"a feed does not count gates, so one each way is assumed at {listed(gates)}; "
                "edit their units in the plan"
            )

    def _floor(self, way: Pathway) -> Part:
        part = _named_part(way, "stair" if way.climbs else "corridor")
        length, pace = self._set_length(part, way), PACES[way.mode].usual
        if way.seconds and length / way.seconds < SLOWEST:  # No crowd could pass at that speed.
            reason = f"{way.seconds:g} s at {pace:.3g} m/s, too long a time for {length:.3g} m"
            part.assume("length", length := way.seconds * pace, reason)
        if way.seconds and not math.isclose(length / pace, way.seconds, rel_tol=0.05, abs_tol=1):
            _set_pace(part, way.mode, length, way.seconds)
        elif way.mode == WALKWAY:
            part.assume("congestion", "weidmann", "a level walkway")
        key = "width" if self._as_built else "min_width"
        if not way.width:
            part.assume(key, self._width, "the feed gives no width")
        elif self._as_built:
            part.state(key, way.width, "the feed's narrowest, taken for its whole length")
        else:
            part.keys[key] = way.width
        return part

    def _ride(self, way: Pathway) -> Part:
        part = _named_part(way, "escalator")
        length, pace = self._set_length(part, way), PACES[way.mode].usual
        if way.seconds and not math.isclose(length, way.seconds * pace):
            part.keys["speed"] = float(f"{length / way.seconds:.5g}")
        else:
            part.assume("speed", pace, "the feed does not give it")
        per_minute = _ESCALATOR_PER_MINUTE * min((way.width or math.inf) / _FULL_STEP_WIDTH, 1)
        wide = f", {way.width:g} m wide" if way.width else ""
        part.assume("unit_flow", per_minute / 60, f"{per_minute:.3g} a minute for each unit{wide}")
        self._set_units(part, way)
        return part

    def _gate(self, way: Pathway) -> Iterator[Part]:
        """A gate has no length or time of its own, so a walkway before it takes the feed's."""
        gate = _named_part(way, "gate")
        unused = f"; its width of {way.width:g} m is not used" if way.width else ""
        reason = f"{_GATE_PER_MINUTE} a minute for each gate{unused}"
        gate.assume("unit_flow", _GATE_PER_MINUTE / 60, reason)
        self._set_units(gate, way)
        seconds = way.seconds and max(way.seconds - _GATE_SECONDS, 0.0)
        if (way.run or 0) >= _SHORTEST or (seconds or 0) > _GATE_SECONDS:
            name, line = self._new_name(f"{way.name} approach"), self._new_name(f"{way.name} line")
            self._places.add_between(line, way.start, way.end)
            walk = replace(way, name=name, mode=WALKWAY, end=line, seconds=seconds, width=None)
            approach = self._floor(walk)
            approach.title = f"The length of {way.name}, and its time less {_GATE_SECONDS:g} s"
            if label := gate.keys.get("label"):
                approach.keys["label"] = f"{label} (approach)"
            gate.keys["start"] = line
            yield approach
        elif way.run or way.seconds:
            gate.comments["kind"] = f"too short for an approach; passed in {_GATE_SECONDS:g} s"
        yield gate

    def _new_name(self, name: str) -> str:
        while name in self._names:
            name += "'"
        self._names.add(name)
        return name

    def _set_units(self, part: Part, way: Pathway) -> None:
        if self._as_built:
            part.assume("units", 1 + way.two_way, "one for each direction")

    def _set_length(self, part: Part, way: Pathway) -> float:
        length, reason = self._lengths.of(way)
        if length < _SHORTEST:
            length, reason = _SHORTEST, f"{length:.3g} m is too short to be a queue"
        if reason:
            part.assume("length", length, reason)
        else:
            part.keys["length"] = length
        return float(part.keys["length"])


def _named_part(way: Pathway, kind: str) -> Part:
    label = " / ".join(dict.fromkeys(way.signs)) or way.description
    names = {"name": way.name, "label": label} if label else {"name": way.name}
    ends = {"start": way.start, "end": way.end, "two_way": way.two_way}
    part = Part({**names, "kind": kind, **ends}, way.description if way.signs else "")
    if twin := way.twin:
        times = f"; of the two times, the longer counts, not {twin.unused_seconds:g} s"
        other = f"pathway {twin.name} is its other direction"
        part.assume("two_way", True, other + times * bool(twin.unused_seconds))
    unused = [f"{way.steps:g} steps"] if way.steps and not way.climbs else []
    unused += [f"a steepest slope of {way.slope:g}"] if way.slope else []
    if unused:
        part.comments["kind"] = f"not used: {' and '.join(unused)}"
    return part


def _set_pace(part: Part, mode: str, length: float, seconds: float) -> None:
    """Change a lone walker's speed. Scaling the whole curve would change the peak flow with it."""
    speed, (jam, peak) = length / seconds, _CROWDS[mode]
    curve = {"model": "linear", "free_speed": float(f"{speed:.5g}")}
    part.state("congestion", curve, f"a lone walker takes {seconds:g} s")
    part.assume("jam_density", jam, "the usual one")
    if (slow_peak := speed * jam / 2) < peak:
        part.assume("specific_flow", slow_peak, "half a jam, moving at that speed")
    else:
        part.assume("specific_flow", peak, "the usual peak flow")
