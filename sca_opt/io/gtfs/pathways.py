"""What a feed states about each pathway, and which of its rows describe one and the same way."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from sca_opt.errors import InputError
from sca_opt.io.gtfs.feed import Entry

MODES = "1234567"
WALKWAY, STAIRS, TRAVELATOR, ESCALATOR, LIFT, FARE_GATE, EXIT_GATE = tuple(MODES)


class Twin(NamedTuple):
    """The row of a pathway's other direction."""

    name: str
    unused_seconds: float  # the shorter of the two times, or 0 if they do not differ


@dataclass(frozen=True)
class Pathway:
    """A row of pathways.txt in metres and seconds. A figure that it leaves out is None."""

    name: str
    mode: str
    start: str
    end: str
    two_way: bool
    run: float | None  # GTFS calls it `length`, but it is horizontal
    seconds: float | None
    steps: float | None
    width: float | None
    slope: float | None
    signs: tuple[str, ...]
    description: str
    twin: Twin | None = None

    @property
    def climbs(self) -> bool:
        return self.mode in (STAIRS, ESCALATOR)

    @property
    def is_gate(self) -> bool:
        return self.mode in (FARE_GATE, EXIT_GATE)


def pathway_of(row: Entry, metres: float) -> Pathway:
    """The feed's length unit is `metres` m. A time, a count or a width of 0 says nothing."""
    run, width = row.number("length"), row.number("min_width")
    signs = map(row.words, ("signposted_as", "reversed_signposted_as"))
    return Pathway(
        name=row.text("pathway_id"),
        mode=row.choice("pathway_mode", MODES),
        start=row.text("from_stop_id"),
        end=row.text("to_stop_id"),
        two_way=row.choice("is_bidirectional", "01") == "1",
        run=None if run is None else round(run * metres, 3),
        seconds=row.number("traversal_time") or None,
        steps=abs(row.number("stair_count", signed=True) or 0) or None,
        width=round(width * metres, 3) if width else None,
        slope=_slope(row),
        signs=tuple(filter(None, signs)),
        description=row.words("pathway_name"),
    )


def _slope(row: Entry) -> float | None:
    """It is only quoted in a comment, so a faulty one does not stop the import."""
    try:
        return row.number("max_slope", signed=True)
    except InputError:
        return None


def stops_of(pathways: Iterable[Pathway]) -> list[str]:
    return list(dict.fromkeys(stop for way in pathways for stop in (way.start, way.end)))


def joined_both_ways(pathways: Iterable[Pathway]) -> list[Pathway]:
    """Merge opposite one-way walkways or stairs whose figures agree into one two-way pathway."""
    kept: list[Pathway] = []
    single: dict[tuple[str, str, str], list[int]] = {}  # positions in `kept`
    for way in pathways:
        if not way.two_way and way.mode in (WALKWAY, STAIRS):
            opposite = single.get((way.mode, way.end, way.start), [])
            if twins := [at for at in opposite if _agree(kept[at], way)]:
                opposite.remove(at := min(twins, key=lambda at: _difference(kept[at], way)))
                kept[at] = _merged(kept[at], way)
                continue
            single.setdefault((way.mode, way.start, way.end), []).append(len(kept))
        kept.append(way)
    return kept


def _agree(one: Pathway, other: Pathway) -> bool:
    sizes = [(one.run, other.run, 1.0), (one.steps, other.steps, 3.0)]
    if all(None in size for size in sizes):  # Otherwise times may differ: up is slower than down.
        sizes = [(one.seconds, other.seconds, 1.0)]
    return all(
        a is None or b is None or math.isclose(a, b, rel_tol=0.1, abs_tol=slack)
        for a, b, slack in (*sizes, (one.width, other.width, 0.0))
    )


def _difference(one: Pathway, other: Pathway) -> list[float]:
    keys = "run", "steps", "width", "seconds"
    return [abs((getattr(one, key) or 0) - (getattr(other, key) or 0)) for key in keys]


def _merged(one: Pathway, other: Pathway) -> Pathway:
    times = {way.seconds for way in (one, other) if way.seconds}
    return replace(
        one,
        two_way=True,
        twin=Twin(other.name, min(times) if len(times) > 1 else 0),
        run=other.run if one.run is None else one.run,
        steps=one.steps or other.steps,
        seconds=max(times, default=None),
        width=min(filter(None, (one.width, other.width)), default=None),
        slope=one.slope or other.slope,
        signs=one.signs + other.signs,
        description=one.description or other.description,
    )
