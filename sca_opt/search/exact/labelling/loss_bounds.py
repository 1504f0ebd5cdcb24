"""Linear bounds on a disjunct's loss, for the inflow intervals of many labels at once.

Flows are deviations from the demand, so never above 0. The bounds rest on the fact that
`formulation.cuts.envelopes` proves: the logarithm of the loss is concave in that of the inflow.
"""

import math
from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.disjunct import Disjunct
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.queueing.batch_states import states
from sca_opt.queueing.curves import Floats

_ROUNDING = 1e-9
_MOST_CELLS, _FEWEST_FOR_A_BATCH = 400, 12
_MOST_GROWTH = 200.0  # of a logarithm, so that nothing overflows


class Enclosure(NamedTuple):
    """For each interval of inflow, a line below the loss and one above it, by their two ends."""

    low: Floats
    high: Floats
    below_low: Floats
    below_high: Floats
    above_low: Floats
    above_high: Floats

    def least(self, of_loss: float, of_inflow: float) -> Floats:
        """A lower bound on `of_loss * loss + of_inflow * inflow` over each interval."""
        start, end = self[2:4] if of_loss >= 0 else self[4:]
        return np.minimum(
            of_loss * start + of_inflow * self.low, of_loss * end + of_inflow * self.high
        )


class LossEnvelope:
    """One disjunct's loss, sampled on a grid of inflows from `low` to `high`."""

    def __init__(self, flow_range: FlowRange, disjunct: Disjunct) -> None:
        disjunction = flow_range.disjunction
        self._disjunct = disjunct
        self._demand = disjunction.low + flow_range.most_upstream_loss
        self._least_inflow = disjunction.low
        self.low = disjunction.span * disjunct.start - flow_range.most_upstream_loss
        self.high = disjunction.span * disjunct.end - flow_range.most_upstream_loss
        self._logs: Floats | None = None
        whole = disjunction.interval(disjunct.first, disjunct.start, disjunct.end)
        if disjunct.first < disjunct.last or whole.power is None:
            return
        # Enough cells to interpolate the logarithm of the loss to about 2e-5, within reason.
        cells = min(int(math.sqrt(whole.turn / 8e-5)) + 1, _MOST_CELLS)
        inflows, station = np.linspace(whole.low, whole.high, cells + 1), disjunction.station
        if cells > _FEWEST_FOR_A_BATCH and whole.at_low.blocking > 1e-150:
            sizes = np.full(len(inflows), disjunct.first)
            blocking, _, occupancy, _ = states(station, inflows, sizes)
        else:
            inner = (station.state(inflow, disjunct.first) for inflow in inflows[1:-1].tolist())
            blocking, _, occupancy = np.array([whole.at_low, *inner, whole.at_high]).T
        self._logs, self._losses = np.log(inflows), np.log(inflows * blocking)
        self._powers = 1 + whole.places - occupancy

    def enclose(self, low: Floats, high: Floats) -> Enclosure:
        """The lines for these intervals, each clipped to the disjunct's own."""
        low, high = np.clip(low, self.low, self.high), np.clip(high, self.low, self.high)
        if self._logs is None:
            least = np.full_like(low, self._disjunct.least_loss * (1 - _ROUNDING))
            most = np.full_like(low, self._disjunct.most_loss * (1 + _ROUNDING))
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
        """The lines for the disjunct's interval, cut into `count` equal cells."""
        ends = np.linspace(self.low, self.high, count + 1 if self._logs is not None else 2)
        return self.enclose(ends[:-1], ends[1:])
