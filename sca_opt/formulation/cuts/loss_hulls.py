"""Tighter lines around the loss on a wide interval of inflow, with no further binaries.

There the power laws of `envelopes` are far from the loss. So the interval is cut into cells, and
on each the loss lies between two polygons that those laws give. A line that passes under every
corner of the lower polygons is under the loss throughout, and likewise above.
"""

import math
from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.envelopes import InflowInterval
from sca_opt.formulation.line import Line, negated
from sca_opt.queueing.batch_states import LEAST_BLOCKING, states
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.oracle import CorridorOracle

_MOST_CELLS, _MOST_BELOW, _MOST_ABOVE = 150, 24, 4


def bend(interval: InflowInterval) -> float:
    """Roughly how far the loss may be from the power law through its two ends."""
    return interval.loss_high * min(interval.turn / 4, 1.0)


def loss_hull(
    station: CorridorOracle, size: int, interval: InflowInterval, tolerance: float
) -> tuple[list[Line], list[Line]]:
    """The lines below and those above, within about `tolerance` of the loss's convex hull."""
    growth = (interval.power or math.inf) * interval.log_length
    roughness = interval.loss_high * (interval.turn + growth**2 / 8) / tolerance
    count = int(min(4 * math.sqrt(roughness) + 1, _MOST_CELLS))
    shares = np.linspace(0, 1, 2 * count + 1)
    below, above = _corners(station, size, interval.low * (1 - shares) + interval.high * shares)
    shares = np.concatenate([shares[:-1:2], shares[1::2], shares[2::2]])
    return (
        _under(shares, below.ravel(), _MOST_BELOW, tolerance),
        negated(_under(shares, -above.ravel(), _MOST_ABOVE, tolerance)),
    )


def _corners(station: CorridorOracle, size: int, inflows: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper polygon, at the start, the middle and the end of each cell."""
    ends, middles = inflows[::2], inflows[1::2]
    blocking, _, occupancy, places = states(station, ends, np.full(len(ends), size))
    losses, powers = ends * np.maximum(blocking, LEAST_BLOCKING), 1 + places - occupancy
    first, last, is_known = losses[:-1], losses[1:], blocking[:-1] >= LEAST_BLOCKING
    forward, back = middles / ends[:-1], middles / ends[1:]
    chord = np.log(last / first) / np.log(forward / back)
    lowest = np.minimum(first * (1 + chord * (forward - 1)), last * (1 + chord * (back - 1)))
    growth = powers[:-1] * np.log(forward)
    highest = np.maximum(first * np.exp(np.minimum(growth, 300)), last * back ** powers[1:])
    # The loss rises with the inflow, which bounds it where the power laws cannot.
    return (
        np.where(is_known, [first, lowest, last], 0.0),
        np.where(is_known & (highest < last) & (growth < 300), [first, highest, last], last),
    )


class _Support(NamedTuple):
    """A line under all the points, and one that it touches."""

    x: float
    y: float
    line: Line


def _under(x: Floats, y: Floats, most: int, tolerance: float) -> list[Line]:
    """The first and last edge of the points' lower hull, and then the lines that add the most.

    This is the sandwich algorithm: each new line is parallel to the chord between its neighbours.
    """

    def support(slope: float) -> _Support:
        at = (heights := y - slope * x).argmin()
        start = float(heights[at])
        return _Support(float(x[at]), float(y[at]), Line(start, start + slope))

    def between(left: _Support, right: _Support) -> tuple[float, _Support]:
        """The next line, and how far it passes over the point where these two cross."""
        turn = right.line.end - right.line.start - left.line.end + left.line.start
        if right.x <= left.x or turn <= 0:
            return 0.0, left
        new = support((right.y - left.y) / (right.x - left.x))
        crossing = (left.line.start - right.line.start) / turn
        return new.line.at(crossing) - left.line.at(crossing), new

    later, earlier = x > 0, x < 1
    first = support(float(((y[later] - y[0]) / x[later]).min()))
    last = support(float(((y[-1] - y[earlier]) / (1 - x[earlier])).max()))
    chosen, waiting = [first, last], [between(first, last)]
    while len(chosen) < most and max(waiting)[0] > tolerance / 2:
        at = waiting.index(max(waiting))
        chosen.insert(at + 1, new := waiting[at][1])
        waiting[at : at + 1] = between(chosen[at], new), between(new, chosen[at + 2])
    return [each.line for each in chosen]
