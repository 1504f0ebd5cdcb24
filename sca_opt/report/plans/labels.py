"""The words on one sheet of a plan.

A part has its name and its size, or else a tag with its number. On a crowded sheet every part has a
tag, and only those words are written for which there is still room.
"""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.report.colourings import INK, OVER, QUIET
from sca_opt.report.plans.lettering import Box, Canvas, around, extent
from sca_opt.report.plans.shapes import Bar, directions, half_sides
from sca_opt.report.plans.sheet import AREA, Sheet
from sca_opt.results.names import is_code, names_of
from sca_opt.results.result import Result

POINTS = 7.0  # the size of the type
_LETTERS_A_LINE, _MOST_LINES = (10, 18), 3
_MOST_UNUSED_NAMED = 12
_MOST_LEFT_OVER = 0.25  # the share of names that may fail to fit before all parts get tags
# In inches.
_NEAR, _FAR = (0.07, 0.12), (0.2, 0.3, 0.42, 0.56, 0.72, 0.9)
_ANYWHERE = tuple(np.arange(1.05, 6, 0.15))
_ROUNDING, _LETTER = 0.01, 0.068
_DOT, _OVERHANG, _TAG_PADDING = 0.09, 0.15, np.array([0.06, 0.03])


class Label(NamedTuple):
    text: str
    box: Box
    colour: str = INK
    style: str = "plain"  # or "bold", "italic" or "tag"
    leader: Floats | None = None  # the ends of a line to what it names


class PlanLabels:
    """`tagged` lists the bars that have a number."""

    def __init__(
        self, result: Result, sheet: Sheet, bars: Sequence[Bar], sizes: Mapping[str, str]
    ) -> None:
        self._network, self._sheet, self._bars, self._sizes = result.network, sheet, bars, sizes
        self._names, self._half_sides = names_of(result.network), half_sides(result, sheet)
        own = [bar for bar in bars if bar.part.name in sheet.lettered]
        idle = [bar for bar in bars if not bar.thickness and sheet.holds(bar.tips.mean(axis=0))]
        idle *= len(idle) <= _MOST_UNUSED_NAMED
        ends = dict.fromkeys(end for bar in (*own, *idle) for end in bar.part.directions[0])
        places = self._places()
        shown = (name for name in sheet.at if sheet.holds(sheet.at[name]))
        first = [n for n in shown if n in result.network.exits or (n in ends and n in places)]
        linked = (name for name in ends if name in sheet.beyond and name not in first)
        first += [name for name in linked if sheet.beyond[name] != sheet.usually_beyond]
        self.tagged: list[Bar] = []
        if is_crowded := not self._name_all(own, first):
            self._tag_all(own, first)
        for name in (end for end in ends if end not in first and end not in sheet.beyond):
            if not is_crowded or self._is_worth_room(name):
                self._name_junction(name, _NEAR)
        for bar in idle:
            self._name_part(bar)

    def _name_all(self, bars: Sequence[Bar], junctions: Sequence[str]) -> bool:
        """Whether that works, with tags for only a few."""
        self._start()
        left = [bar for bar in bars if not (self._name_part(bar) and self._size_part(bar))]
        if len(left) > _MOST_LEFT_OVER * len(bars):
            return False
        self._tag_parts(left)
        return all(self._name_junction(name, (*_NEAR, *_FAR)) for name in junctions)

    def _tag_all(self, bars: Sequence[Bar], junctions: Sequence[str]) -> None:
        self._start()
        self._tag_parts(bars)
        for name in junctions:
            self._name_junction(name, (*_NEAR, *_FAR))
        for bar in bars:
            self._size_part(bar)
        for bar in bars:
            if bar.part.label or not is_code(bar.part.name):
                self._name_part(bar)

    def _places(self) -> set[str]:
        """The junctions that a reader looks for first."""
        network = self._network
        trips = [*network.trips, *(t for each in network.scenarios for t in each.trips or ())]
        ends = (end for trip in trips for end in (trip.origin, *(trip.to or ())))
        return {*network.exits, *self._half_sides, *ends}

    def _is_worth_room(self, junction: str) -> bool:
        """On a crowded sheet: a label of its own, or an id that is not a mere code."""
        labels = self._names.junctions
        if labels.label(junction) == junction:
            return len(junction) <= _LETTERS_A_LINE[1] and not is_code(junction)
        return labels.distinct(junction) == labels.label(junction)

    def _start(self) -> None:
        sheet, self._canvas = self._sheet, Canvas(self._sheet.size)
        self.labels: list[Label] = []
        for bar in self._bars:
            if bar.thickness and (tips := _within(bar.tips, sheet.size)) is not None:
                size = np.array([math.dist(*tips), min(bar.thickness, max(sheet.size))])
                self._canvas.add_ink(Box(tips.mean(axis=0), size, directions(bar.tips)[0]))
        for name, point in sheet.at.items():
            side = max(_DOT, 2 * self._half_side(name))
            if not self._is_named_inside(name):
                self._canvas.add_ink(Box(point, np.array([side, side])))
        for mark, corners in sheet.details.items():
            corner = np.clip(corners[0], 0, sheet.size)
            boxes = around(corner, extent(f"detail {mark}", POINTS, True), (0.02, *_NEAR, *_FAR))
            self._write(f"detail {mark}", boxes, QUIET, "bold", corner, over_ink=True)

    def _is_named_inside(self, junction: str) -> bool:
        """As a room that is to scale is."""
        return bool(self._sheet.inch_per_metre) and junction in self._half_sides

    def _half_side(self, junction: str) -> float:
        """Of the square that words must avoid."""
        return 0.0 if self._is_named_inside(junction) else self._half_sides.get(junction, 0.0)

    def _write(
        self,
        text: str,
        boxes: Iterator[Box],
        colour: str,
        style: str = "plain",
        target: Floats | None = None,
        over_ink: bool = False,
        reach: float = 0.0,
    ) -> bool:
        """In the first free box. What it names extends as far as `reach` from `target`."""
        if not (box := self._canvas.take(boxes, over_ink)):
            return False
        leader = None
        if target is not None:
            edge = np.clip(target, box.centre - box.size / 2, box.centre + box.size / 2)
            if style == "tag" or math.dist(edge, target) > reach + _NEAR[-1] + _ROUNDING:
                leader = np.array([edge, target])
        self.labels.append(Label(text, box, colour, style, leader))
        return True

    def _tag_parts(self, bars: Sequence[Bar]) -> None:
        """The shortest first, since a long bar has other spots for its tag."""
        numbers = {name: str(j + 1) for j, name in enumerate(self._network.names)}
        self.tagged = list(bars)
        for bar in sorted(bars, key=lambda bar: math.dist(*bar.tips)):
            text, colour, middle = numbers[bar.part.name], _colour(bar), bar.tips.mean(axis=0)
            size = extent(text, POINTS) + _TAG_PADDING
            spots = (bar.tips[0] + t * (bar.tips[1] - bar.tips[0]) for t in (0.5, 0.35, 0.65))
            # A tag on a short bar would hide its colour.
            is_long = math.dist(*bar.tips) > 2 * size[0]
            on_it = (Box(spot, size) for spot in spots if is_long)
            if not self._write(text, on_it, colour, "tag", over_ink=True):
                for gaps, over_ink in ((_FAR, False), (_FAR + _ANYWHERE, True)):
                    boxes = around(middle, size, (*_NEAR, *gaps))
                    if self._write(text, boxes, colour, "tag", middle, over_ink):
                        break

    def _beside(self, bar: Bar, text: str, side: int) -> Iterator[Box]:
        size = extent(text, POINTS)
        if size[0] > math.dist(*bar.ends) + _OVERHANG:
            return
        along, aside = directions(np.array(sorted(bar.tips.round(6).tolist())))
        for gap in (0.035, 0.065):
            offset = side * (bar.thickness / 2 + size[1] / 2 + gap) * aside
            yield Box(bar.tips.mean(axis=0) + offset, size, along)

    def _name_part(self, bar: Bar) -> bool:
        name = self._names.parts.label(bar.part.name)
        colour = _colour(bar) if bar.thickness else QUIET
        return self._write(name, self._beside(bar, name, -1), colour)

    def _size_part(self, bar: Bar) -> bool:
        size = self._sizes[bar.part.name]
        return self._write(size, self._beside(bar, size, 1), QUIET)

    def _name_junction(self, name: str, gaps: tuple[float, ...]) -> bool:
        point, beyond = self._sheet.at[name], self._sheet.beyond.get(name, "")
        is_place = name in self._half_sides or name in self._network.exits
        if beyond and not (is_place or beyond.startswith(AREA)):  # Its own level names it.
            text = "\n".join(_wrapped(f"to {beyond}"))
            return self._write(
                text, around(point, extent(text, POINTS), gaps), QUIET, "italic", point
            )
        room = 2 * self._half_sides[name] / _LETTER if self._is_named_inside(name) else math.inf
        lines = _wrapped(self._names.junctions.label(name), int(np.clip(room, *_LETTERS_A_LINE)))
        lines += [f"{each.area:g} m\u00b2" for each in self._network.rooms if each.name == name]
        lines += _wrapped(f"to {beyond}") if beyond.startswith(AREA) else []
        size, half = extent(text := "\n".join(lines), POINTS, True), self._half_side(name)
        outside = (box._replace(size=size) for box in around(point, size + 2 * half, gaps))
        boxes = chain([Box(point, size)] * self._is_named_inside(name), outside)
        return self._write(text, boxes, INK, "bold", point, reach=math.sqrt(2) * half)


def _colour(bar: Bar) -> str:
    return OVER if (bar.row.blocking or 0) > (bar.row.epsilon or 1) else INK


def _wrapped(text: str, letters: int = _LETTERS_A_LINE[1]) -> list[str]:
    return textwrap.wrap(text, letters, max_lines=_MOST_LINES, placeholder="\u2026")


def _within(ends: Floats, size: Floats) -> Floats | None:
    """The stretch of a line that is on a sheet of this size, if any is."""
    step = ends[1] - ends[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.sort([-ends[0] / step, (size - ends[0]) / step], axis=0)
    first, last = np.nanmax([0, *crossings[0]]), np.nanmin([1, *crossings[1]])
    return np.asarray(ends[0] + np.outer([first, last], step)) if first < last else None
