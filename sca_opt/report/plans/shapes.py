"""The shapes on one sheet of a plan: a bar for each part, and a square for each room."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sca_opt.network import Corridor
from sca_opt.queueing.curves import Floats
from sca_opt.report.drawing import drawn_width
from sca_opt.report.plans.sheet import Sheet
from sca_opt.results.columns import CorridorResult, LaneResult
from sca_opt.results.result import Result

# In inches.
_THICKEST, _AT_JUNCTION, _ARROW, _SHORTEST, _TREAD = 0.16, 0.09, 0.09, 0.12, 0.05
_THINNEST, _GAP = 0.035, 0.02  # of a lane, and between two
_BETWEEN_PARALLELS = 0.38  # in a diagram, where there is room for their names
_ROOM_SIDE = (0.16, 0.4)  # the range for the side of a room's box in a diagram
_WIDEST_PART = 2.5  # One part far wider than the rest may be this many times `_THICKEST`.


def directions(ends: Floats) -> tuple[Floats, Floats]:
    """Unit vectors along a line, and to its side. A line of no length runs to the right."""
    length = math.dist(*ends)
    along = (ends[1] - ends[0]) / length if length > 1e-6 else np.array([1.0, 0.0])
    return along, np.array([-along[1], along[0]])


class Bar(NamedTuple):
    part: Corridor
    row: CorridorResult
    ends: Floats  # the positions of its start and its end
    tips: Floats  # those of the bar itself, which leaves room at each junction
    thickness: float

    def lanes(self) -> Iterator[tuple[Floats, LaneResult | None]]:
        """The outline of each lane, an arrow with its share of the thickness, or of the whole."""
        lanes, tips, (along, aside) = self.row.lanes, self.tips, directions(self.tips)
        edge, total = -self.thickness / 2, sum(lane.capacity or 0 for lane in lanes)
        spare = self.thickness - len(lanes) * (_THINNEST + _GAP) + _GAP
        if not lanes:
            yield tips[[0, 1, 1, 0]] + np.outer([1, 1, -1, -1], edge * aside), None
        for lane in lanes:
            own = _THINNEST + spare * (lane.capacity or 0) / total
            is_forward = lane.start == self.part.start
            (tail, head), back = (tips, -along) if is_forward else (tips[::-1], along)
            neck = head + min(_ARROW, math.dist(*tips) / 2) * back
            offsets = edge + own * np.array([0, 0, 0.5, 1, 1])
            yield np.array([tail, neck, head, neck, tail]) + np.outer(offsets, aside), lane
            edge += own + _GAP

    def treads(self) -> Iterator[Floats]:
        """Lines across the middle of a stair or an escalator."""
        along, aside = directions(self.tips)
        count = min(int((math.dist(*self.tips) - _ARROW) / 2 / _TREAD), 7)
        for step in range(-count, count + 1):
            middle = self.tips.mean(axis=0) + step * _TREAD * along
            yield middle + np.outer([-0.5, 0.5], self.thickness * aside)


def width_scale(result: Result) -> float:
    """In a diagram, the inches of thickness for each metre of width."""
    widths = [row.width or 1.0 for row in result.corridors]
    typical = min(2 * float(np.median(widths)), max(widths))
    return _THICKEST / max(typical, max(widths) / _WIDEST_PART)


def half_sides(result: Result, sheet: Sheet) -> dict[str, float]:
    """Of the square of each room on the sheet's own level."""
    rooms = result.network.rooms
    sides = {r.name: math.sqrt(r.area) for r in rooms if r.name in sheet.at}
    if sheet.inch_per_metre:
        own = sides.keys() - sheet.beyond.keys()
        return {
            name: side * sheet.inch_per_metre / 2 for name, side in sides.items() if name in own
        }
    scale = _ROOM_SIDE[1] / math.sqrt(max((room.area for room in rooms), default=1.0))
    return {name: max(side * scale, _ROOM_SIDE[0]) / 2 for name, side in sides.items()}


def bars_of(result: Result, rows: dict[str, CorridorResult], sheet: Sheet) -> Iterator[Bar]:
    """Bars between the same two points are moved apart."""
    scale, walls = sheet.inch_per_metre or width_scale(result), half_sides(result, sheet)
    unused, between = set(result.unused), dict[tuple[float, ...], list[Corridor]]()
    for part in sheet.parts:
        first, second = sorted(tuple(sheet.at[end].round(2)) for end in part.directions[0])
        between.setdefault((*first, *second), []).append(part)
    for place, parts in between.items():
        own = [0.0 if p.name in unused else _thickness(rows[p.name], sheet, scale) for p in parts]
        gap = 2 * _GAP if sheet.inch_per_metre else _BETWEEN_PARALLELS / max(1, len(parts) / 3)
        steps = np.array([thickness + (gap if thickness else 2 * _GAP) for thickness in own])
        offsets = steps.cumsum() - steps / 2 - steps.sum() / 2
        aside = directions(np.reshape(place, (2, 2)))[1]
        for part, thickness, offset in zip(parts, own, offsets, strict=True):
            ends = np.array([sheet.at[end] for end in part.directions[0]])
            inset = _GAP if sheet.inch_per_metre else _AT_JUNCTION * (1 + (len(parts) > 1))
            rooms = [walls.get(end, 0.0) for end in part.directions[0]]
            tips = _tips(ends, rooms, inset)
            if sheet.inch_per_metre and not part.length:
                # A door or a gate has no length. That of a room is in its wall.
                tips = _centred(tips[np.array(rooms) > 0] if any(rooms) else tips, ends)
            yield Bar(part, rows[part.name], ends, tips + offset * aside, thickness)


def _thickness(row: CorridorResult, sheet: Sheet, scale: float) -> float:
    most = math.inf if row.width or sheet.inch_per_metre else _THICKEST
    least = max(len(row.lanes), 1) * (_THINNEST + _GAP) - _GAP
    return max(min(drawn_width(row) * scale, most), least)


def _centred(points: Floats, ends: Floats) -> Floats:
    """The shortest bar, amid these points and along the line between these ends."""
    return np.asarray(points.mean(axis=0) + np.outer([-0.5, 0.5], _SHORTEST * directions(ends)[0]))


def _tips(ends: Floats, half_sides: list[float], least_inset: float) -> Floats:
    """A bar stops at the wall of a room, and short of any other junction."""
    along, length = directions(ends)[0], math.dist(*ends)
    if length <= _SHORTEST:
        return _centred(ends, ends)
    insets = np.maximum(least_inset, np.array(half_sides) / max(abs(along)) + _GAP)
    insets *= min(1.0, (length - _SHORTEST) / insets.sum())
    return np.asarray(ends + np.outer(insets * [1, -1], along))
