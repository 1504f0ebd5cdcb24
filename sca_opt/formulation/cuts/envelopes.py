"""Lines that enclose a corridor's loss and occupancy over an interval of inflow.

Why they are valid, for every speed curve: let B be the blocking, c the places and L the mean
occupancy. 1 / B is a sum of powers of the inflow, so the logarithm of the loss d = inflow * B is
concave in the logarithm of the inflow, with slope 1 + c - L >= 1. Hence d lies above the power law
through both ends of an interval, and below the power law that touches it at any point. Powers of at
least 1 are convex, so tangents of the first lie below d, and secants of the second above it.
"""

import math
from typing import NamedTuple

from sca_opt.formulation.line import Line
from sca_opt.queueing.queue import State

# Below this relative length an interval is treated as a point, bounded by its two ends.
_POINT = 1e-9
_UNDERFLOW = 1e-280  # A smaller loss has too few digits left to take its logarithm.


class InflowInterval(NamedTuple):
    """A queue of so many places, two inflows, and the oracle's answer at each."""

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
    def turn(self) -> float:
        """How far the loss's slope falls, times the length, both on logarithmic scales."""
        return abs(self.at_high.occupancy - self.at_low.occupancy) * self.log_length

    @property
    def power(self) -> float | None:
        """The exponent of the power law through both ends; None if rounding would blur it."""
        if self.log_length < _POINT or self.loss_low < _UNDERFLOW:
            return None
        return max(1.0, math.log(self.loss_high / self.loss_low) / self.log_length)


def touch_points(interval: InflowInterval) -> tuple[float, ...]:
    """Where tangents touch, as shares of the interval: its ends, and where the loss is large."""
    growth = (interval.power or 0.0) * interval.log_length
    if growth < 0.6:  # The loss is nearly linear.
        return 0.5, 0.0, 1.0
    # They touch where the logarithm of the loss has fallen this far from its top.
    falls = (fall / growth for fall in (0.3, 0.7, 1.2, 1.9, 3.0) if fall < growth)
    inflows = (interval.high * math.exp(-share * interval.log_length) for share in falls)
    return (
        *((inflow - interval.low) / (interval.high - interval.low) for inflow in inflows),
        0.0,
        1.0,
    )


def loss_tangents(interval: InflowInterval, positions: tuple[float, ...]) -> list[Line]:
    """Lines below the loss, touching its lower power law at these shares of the interval."""
    if (power := interval.power) is None:
        return [Line(interval.loss_low, interval.loss_low)]
    lines = []
    for position in positions:
        inflow = interval.low + position * (interval.high - interval.low)
        loss = interval.loss_low * (inflow / interval.low) ** power
        rise = loss * power * (interval.high - interval.low) / inflow
        lines.append(Line(loss - position * rise, loss + (1 - position) * rise))
    return lines


def loss_secants(interval: InflowInterval) -> list[Line]:
    """Lines above the loss: the first is exact at the end, the second at the start."""
    if interval.power is None:
        return [Line(interval.loss_high, interval.loss_high)]
    growth_high, growth_low = (
        (1 + interval.places - state.occupancy) * interval.log_length
        for state in (interval.at_high, interval.at_low)
    )
    lines = [Line(interval.loss_high * math.exp(-growth_high), interval.loss_high)]
    # The second is of no use if it ends a hundred times above the loss.
    if growth_low < math.log(100 * interval.loss_high / interval.loss_low):
        lines.append(Line(interval.loss_low, interval.loss_low * math.exp(growth_low)))
    return lines


def highest_inflow(interval: InflowInterval, threshold: float, allowance: float) -> float:
    """An inflow past which the loss is sure to break the threshold or the allowance."""
    if (power := interval.power) is None:
        return interval.high
    reach = math.log(allowance / interval.loss_low) / power
    if power > 1 + 1e-6:
        reach = min(reach, math.log(threshold / interval.at_low.blocking) / (power - 1))
    return interval.low * math.exp(min(max(reach, 0.0) * (1 + 1e-6) + _POINT, interval.log_length))


def occupancy_floors(interval: InflowInterval) -> list[Line]:
    """Lines below the occupancy of the corridor on its own, one exact at each end.

    Against the logarithm of the inflow, the slope of L is the variance of the number of
    occupants. That variance changes by at most a factor exp(c * length) over the interval,
    because the third central moment is at most c times the variance.
    """
    low, high = interval.at_low.occupancy, interval.at_high.occupancy
    drift = interval.places * interval.log_length
    if interval.log_length < _POINT or drift > 4:  # Sloped lines would be too weak to help.
        return [Line(low, low)]
    rise = (high - low) / interval.log_length * (interval.high - interval.low)
    return [
        Line(low, low + rise * math.exp(-drift) / interval.high),
        Line(high - rise * math.exp(drift) / interval.low, high),
    ]
