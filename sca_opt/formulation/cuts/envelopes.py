"""Lines that enclose a corridor's loss and occupancy over a stretch of inflow.

Why they are valid, for every speed curve: 1 / B is a sum of powers of the inflow, so the
logarithm of the loss d = inflow * B is concave in the logarithm of the inflow, with slope
1 + c - L >= 1. Hence d lies above the power law through both ends of a stretch, and below the
power law that touches it at any point. Powers of at least 1 are convex, so tangents of the first
lie below d, and secants of the second above it.
"""

import math
from typing import NamedTuple

from sca_opt.queueing.queue import State

# Below this relative length a stretch is treated as a point, bounded by its two ends.
_POINT = 1e-9
_UNDERFLOW = 1e-280  # A smaller loss has too few digits left to take its logarithm.
# Tangents touch where the loss has fallen from its top by these logarithms. A loss whose logarithm
# grows by less than `_NEARLY_STRAIGHT` gets one in the middle instead.
_FALLS, _NEARLY_STRAIGHT = (0.3, 0.7, 1.2, 1.9, 3.0), 0.6
# A secant from the start is of no use if it ends this many times above the loss,
_USELESS_OVERSHOOT = 100
# nor are lines under the occupancy if the logarithm of its variance may change by this much.
_MOST_DRIFT = 4


class Line(NamedTuple):
    """A linear function, by its values at the start and the end of a stretch."""

    start: float
    end: float


class Stretch(NamedTuple):
    """One size, of so many places, between two inflows, with the oracle's answer at each."""

    places: int
    low: float
    high: float
    at_low: State
    at_high: State

    @property
    def loss_low(self) -> float:
        return self.low * self.at_low.blocking

    @property
    def loss_high(self) -> float:
        return self.high * self.at_high.blocking

    @property
    def log_length(self) -> float:
        return math.log(self.high / self.low)

    @property
    def power(self) -> float | None:
        """The exponent of the power law through both ends; None if rounding would blur it."""
        if self.log_length < _POINT or self.loss_low < _UNDERFLOW:
            return None
        return max(1.0, math.log(self.loss_high / self.loss_low) / self.log_length)


def touch_points(stretch: Stretch) -> tuple[float, ...]:
    """Both ends, and points between them where the loss is large enough to matter."""
    growth = (stretch.power or 0.0) * stretch.log_length
    if growth < _NEARLY_STRAIGHT:
        return 0.5, 0.0, 1.0
    falls = (fall / growth for fall in _FALLS if fall < growth)
    inflows = (stretch.high * math.exp(-share * stretch.log_length) for share in falls)
    return *((inflow - stretch.low) / (stretch.high - stretch.low) for inflow in inflows), 0.0, 1.0


def loss_tangents(stretch: Stretch, positions: tuple[float, ...]) -> list[Line]:
    """Lines below the loss, touching its lower power law at these shares of the stretch."""
    if (power := stretch.power) is None:
        return [Line(stretch.loss_low, stretch.loss_low)]
    lines = []
    for position in positions:
        inflow = stretch.low + position * (stretch.high - stretch.low)
        loss = stretch.loss_low * (inflow / stretch.low) ** power
        rise = loss * power * (stretch.high - stretch.low) / inflow
        lines.append(Line(loss - position * rise, loss + (1 - position) * rise))
    return lines


def loss_secants(stretch: Stretch) -> list[Line]:
    """Lines above the loss: the first is exact at the end, the second at the start."""
    if stretch.power is None:
        return [Line(stretch.loss_high, stretch.loss_high)]
    growth_high, growth_low = (
        (1 + stretch.places - state.occupancy) * stretch.log_length
        for state in (stretch.at_high, stretch.at_low)
    )
    lines = [Line(stretch.loss_high * math.exp(-growth_high), stretch.loss_high)]
    if growth_low < math.log(_USELESS_OVERSHOOT * stretch.loss_high / stretch.loss_low):
        lines.append(Line(stretch.loss_low, stretch.loss_low * math.exp(growth_low)))
    return lines


def highest_inflow(stretch: Stretch, threshold: float, allowance: float) -> float:
    """Past this inflow the lower power law, hence the loss, breaks the threshold or allowance."""
    if (power := stretch.power) is None:
        return stretch.high
    reach = math.log(allowance / stretch.loss_low) / power
    if power > 1 + 1e-6:
        reach = min(reach, math.log(threshold / stretch.at_low.blocking) / (power - 1))
    return stretch.low * math.exp(min(max(reach, 0.0) * (1 + 1e-6) + _POINT, stretch.log_length))


def occupancy_floors(stretch: Stretch) -> list[Line]:
    """Lines below the occupancy of the corridor on its own, one exact at each end.

    Against the logarithm of the inflow, the slope of L is the variance of the number of
    occupants. That variance changes by at most a factor exp(c * length) over the stretch,
    because the third central moment is at most c times the variance.
    """
    low, high = stretch.at_low.occupancy, stretch.at_high.occupancy
    drift = stretch.places * stretch.log_length
    if stretch.log_length < _POINT or drift > _MOST_DRIFT:
        return [Line(low, low)]
    rise = (high - low) / stretch.log_length * (stretch.high - stretch.low)
    return [
        Line(low, low + rise * math.exp(-drift) / stretch.high),
        Line(high - rise * math.exp(drift) / stretch.low, high),
    ]
