"""Planes that enclose a corridor's occupancy on each disjunct, in its inflow and its push-back.

Occupancy is L + P * (c - L) / O, for c places, the occupancy L and outflow O of the corridor on its
own, and the push-back P. For one size, the slope of L in the logarithm of the inflow is a variance,
and that of the loss is 1 + c - L. Interval arithmetic on those bounds the slope of the whole, which
gives a plane from each end of the interval that is exact there. A range of sizes is bounded by its
fastest and slowest speeds.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.disjunct import Disjunct
from sca_opt.formulation.cuts.disjunction import Disjunction
from sca_opt.formulation.cuts.envelopes import InflowInterval
from sca_opt.formulation.line import Line
from sca_opt.formulation.pressure import Pressure
from sca_opt.milp.enclosure import Enclosure
from sca_opt.queueing.oracle import CorridorOracle


class Plane(NamedTuple):
    """A line over the inflow, and the occupants for each person a second of push-back."""

    line: Line
    per_push: float


def occupancy_planes(disjunction: Disjunction, side: Pressure) -> list[list[Plane]]:
    """For each disjunct, the planes that hold the occupancy against this pressure."""
    singles = [each for each in disjunction.disjuncts if each.interval]
    of_singles = iter(_of_singles(disjunction, singles, side) if singles else ())
    return [
        next(of_singles) if each.interval else [_of_range(disjunction, each, side)]
        for each in disjunction.disjuncts
    ]


@lru_cache(maxsize=1 << 14)
def _figures(station: CorridorOracle, size: int, interval: InflowInterval) -> tuple[float, ...]:
    low, high = interval.low, interval.high
    variances = station.variance_range(low, high, size) if low < high else (0.0, 0.0)
    return interval.places, low, high, *interval.at_low, *interval.at_high, *variances


def _of_singles(
    disjunction: Disjunction, singles: Sequence[Disjunct], side: Pressure
) -> list[list[Plane]]:
    rows = [_figures(disjunction.station, each.first, each.interval) for each in singles]
    places, low, high, blocked0, passing0, alone0, blocked1, passing1, alone1, least, most = (
        np.transpose(rows)
    )
    length = high - low
    slope = least * length / high, most * length / low
    alone = Enclosure.of(alone0, alone1, (alone0, alone1), slope)
    slope = (
        length * (1 - blocked1 * (1 + places - alone0)),
        length * (1 - blocked0 * (1 + places - alone1)),
    )
    with np.errstate(all="ignore"):
        ends = low * passing0, high * passing1
        per_push = (places - alone) / Enclosure.of(*ends, (low * passing1, high * passing0), slope)
        pushed = alone + per_push * (disjunction.allowance - low * blocked0)
    slopes = (
        np.minimum(alone.slope[0], pushed.slope[0]),
        np.maximum(alone.slope[1], pushed.slope[1]),
    )
    near, far = (0, 1) if side is Pressure.DOWN else (1, 0)
    flat = alone.value[near], alone.value[near], per_push.value[near]
    from_start = alone0, alone0 + slopes[near], per_push.start
    from_end = alone1 - slopes[far], alone1, per_push.end
    # On a long interval the slopes say little, and a steep plane would only blur its row.
    is_rough = slopes[1] - slopes[0] > 2 * (alone1 - alone0) + 1e-3 * alone1
    planes = [
        np.where(slopes[1] - slopes[0] < 20 * places, p, flat) for p in (from_end, from_start)
    ]
    planes += [np.array(flat)] * bool((is_rough | ~np.isfinite(slopes[1] - slopes[0])).any())
    return [
        [Plane(Line(start, end), push) for start, end, push in own]
        for own in np.transpose(planes, (2, 0, 1)).tolist()
    ]


def _of_range(disjunction: Disjunction, disjunct: Disjunct, side: Pressure) -> Plane:
    station, first, last = disjunction.station, disjunct.first, disjunct.last
    low, high = disjunction.low, disjunction.low + disjunction.span
    if side is Pressure.UP:
        most = _most_occupancy(station, high, first, last)
        outflow = max(low - disjunct.most_loss, low * (1 - disjunction.threshold))
        return Plane(Line(most, most), (station.places(last) - most) / outflow)
    time, places = _least_travel_time(station, low, first, last), station.places(first)
    line = Line(time * (low - disjunct.most_loss), time * (high - disjunct.most_loss))
    if line.end > places:
        line = Line(*[min(line.start, places)] * 2)
    return Plane(line, (places - line.end) / high)


@lru_cache(maxsize=1 << 14)
def _most_occupancy(station: CorridorOracle, inflow: float, first: int, last: int) -> float:
    return station.most_occupancy(inflow, first, last)


@lru_cache(maxsize=1 << 14)
def _least_travel_time(station: CorridorOracle, inflow: float, first: int, last: int) -> float:
    return station.least_travel_time(inflow, first, last)
