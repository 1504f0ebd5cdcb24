"""The pieces of a window, with bounds on their loss for many stretches of inflow at once.

Flows are *offsets* here: the flow less its demand, so never above 0. The bounds rest on the fact
that `envelopes` proves: the logarithm of the loss is concave in the logarithm of the inflow.
"""

import math
from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.ranges import Range
from sca_opt.formulation.cuts.window import Piece
from sca_opt.queueing.curves import Floats

_ROUNDING = 1e-9
_PRECISION, _MOST_CELLS = 2e-5, 24  # of the table of a loss
_MOST_GROWTH = 200.0  # of a logarithm, so that nothing overflows


class Enclosure(NamedTuple):
    """For each stretch of inflow, a line below the loss and one above it, by their two ends."""

    low: Floats
    high: Floats
    below_low: Floats
    below_high: Floats
    above_low: Floats
    above_high: Floats

    def least(self, of_loss: float, of_inflow: float) -> Floats:
        """A bound from below on this mix of loss and inflow, over each stretch."""
        start, end = self[2:4] if of_loss >= 0 else self[4:]
        return np.minimum(
            of_loss * start + of_inflow * self.low, of_loss * end + of_inflow * self.high
        )


class Option:
    """One piece: a `size`, or the first of several, for inflows from `low` to `high`."""

    def __init__(self, found: Range, piece: Piece) -> None:
        window = found.window
        self.size, self._piece = piece.first, piece
        self._demand = window.low + found.most_shortfall
        self._least_inflow = window.low
        self.low = window.span * piece.start - found.most_shortfall
        self.high = window.span * piece.end - found.most_shortfall
        self._logs: Floats | None = None
        whole = window.stretch(piece.first, piece.start, piece.end)
        if piece.first < piece.last or whole.power is None:
            return
        bend = abs(whole.at_high.occupancy - whole.at_low.occupancy) * whole.log_length
        cells = min(int(math.sqrt(bend / (4 * _PRECISION))) + 1, _MOST_CELLS)
        inflows = np.linspace(whole.low, whole.high, cells + 1)
        inner = (window.station.state(inflow, piece.first) for inflow in inflows[1:-1].tolist())
        blocking, _, occupancy = np.array([whole.at_low, *inner, whole.at_high]).T
        self._logs, self._losses = np.log(inflows), np.log(inflows * blocking)
        self._powers = 1 + whole.places - occupancy

    def enclose(self, low: Floats, high: Floats) -> Enclosure:
        """Of each stretch, the part that lies within the option's own."""
        low, high = np.clip(low, self.low, self.high), np.clip(high, self.low, self.high)
        if self._logs is None:
            least = np.full_like(low, self._piece.least_loss * (1 - _ROUNDING))
            most = np.full_like(low, self._piece.most_loss * (1 + _ROUNDING))
            return Enclosure(low, high, least, least, most, most)
        inflow = np.maximum(self._demand + low, self._least_inflow)
        logs, length = np.log(inflow), (high - low) / inflow
        cell = np.maximum(np.searchsorted(self._logs, logs, side="right") - 1, 0)
        power = self._powers[cell]
        # Chords lie below a concave function and tangents above it, and its slope only falls.
        least = np.exp(np.interp(logs, self._logs, self._losses) - _ROUNDING)
        most = self._losses[cell] + power * (logs - self._logs[cell]) + _ROUNDING
        above = np.exp(np.minimum([most, most + power * np.log1p(length)], _MOST_GROWTH))
        return Enclosure(low, high, least, least * (1 + self._powers[-1] * length), *above)

    def in_cells(self, count: int) -> Enclosure:
        """The whole option, cut into equal stretches."""
        ends = np.linspace(self.low, self.high, count + 1 if self._logs is not None else 2)
        return self.enclose(ends[:-1], ends[1:])
