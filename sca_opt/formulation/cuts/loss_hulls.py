"""Tighter lines around the loss on a wide interval of inflow, with no further binaries.

There the power laws of `envelopes` are far from the loss. So the interval is cut into cells, and
on each the loss lies between two polygons of those lines. A line that passes under every corner of
the lower polygons is under the loss throughout, and likewise above. The best such lines are the
edges of the corners' convex hull.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from sca_opt.formulation.cuts.envelopes import InflowInterval, loss_secants, loss_tangents
from sca_opt.formulation.line import Line, Point, lower_corners, negated
from sca_opt.queueing.queue import State

_MOST_CELLS, _MOST_BELOW, _MOST_ABOVE = 12, 7, 3
_SHORTEST_EDGE = 1e-6  # as a share of the interval; rounding blurs the slope of a shorter one


def bend(interval: InflowInterval) -> float:
    """Roughly how far the loss may be from the power law through its two ends."""
    return interval.loss_high * min(interval.turn / 4, 1.0)


def loss_hull(
    interval: InflowInterval, state_at: Callable[[float], State], tolerance: float
) -> tuple[list[Line], list[Line]]:
    """The lines below and those above, within about `tolerance` of the loss's convex hull."""
    below, above = list[Point](), list[Point]()
    length = interval.high - interval.low
    for cell in _cells(interval, state_at, tolerance):
        ends = (cell.low - interval.low) / length, (cell.high - interval.low) / length
        below += _placed(lower_corners(loss_tangents(cell, (0.0, 1.0))), *ends)
        above += _placed(lower_corners(negated(loss_secants(cell))), *ends)
    return _under(below, _MOST_BELOW, tolerance), negated(_under(above, _MOST_ABOVE, tolerance))


def _cells(
    interval: InflowInterval, state_at: Callable[[float], State], tolerance: float
) -> list[InflowInterval]:
    """Halve the roughest cell, again and again."""
    cells = [(_roughness(interval), interval)]
    while len(cells) < _MOST_CELLS and cells[-1][0] > tolerance:
        _, cell = cells.pop()
        middle = (cell.low + cell.high) / 2
        state = state_at(middle)
        halves = cell._replace(high=middle, at_high=state), cell._replace(low=middle, at_low=state)
        cells = sorted([*cells, *((_roughness(half), half) for half in halves)])
    return sorted(cell for _, cell in cells)


def _roughness(cell: InflowInterval) -> float:
    if cell.power is None:
        return cell.loss_high - cell.loss_low
    return bend(cell) + cell.loss_high * min((cell.power * cell.log_length) ** 2 / 8, 1.0)


def _placed(corners: Sequence[Point], start: float, end: float) -> list[Point]:
    """The corners of a cell that has these ends, by their share of the whole interval."""
    return [(start * (1 - share) + end * share, loss) for share, loss in corners]


def _under(points: Sequence[Point], most: int, tolerance: float) -> list[Line]:
    """The first and last edge of the points' lower hull, and then those that add the most."""
    corners = _lower_hull(points)
    edges = [(a, b) for a, b in pairwise(corners) if b[0] - a[0] > _SHORTEST_EDGE]

    def line_along(edge: tuple[Point, Point]) -> Line:
        """Its height is taken from all the points, so it holds whatever the slope."""
        (x0, y0), (x1, y1) = edge
        slope = (y1 - y0) / (x1 - x0)
        start = min(y - slope * x for x, y in points)
        return Line(start, start + slope)

    lines, gaps = list[Line](), [math.inf] * len(edges)
    middles = [((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in edges]
    while len(lines) < 2 or (len(lines) < most and max(gaps) > tolerance / 2):
        chosen = (0, -1)[len(lines)] if len(lines) < 2 else gaps.index(max(gaps))
        lines.append(line := line_along(edges[chosen]))
        gaps = [min(gap, y - line.at(x)) for gap, (x, y) in zip(gaps, middles, strict=True)]
    return lines


def _lower_hull(points: Sequence[Point]) -> list[Point]:
    hull: list[Point] = []
    for x, y in sorted(points):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    return hull
