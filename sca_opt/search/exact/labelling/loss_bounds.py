"""Bounds on a corridor's loss, for the inflow intervals of many labels at once.

Flows are deviations from the demand, so never above 0. Each disjunct's interval is cut into cells.
On a cell the loss lies between two power laws, by the fact that `formulation.cuts.envelopes`
proves: the logarithm of the loss is concave in that of the inflow.
"""

import math
from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.disjunct import Disjunct
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.queueing.batch_states import LEAST_BLOCKING, states
from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.labelling.indices import Indices, RangeMinima, runs

_ROUNDING = 1e-9
_MOST_CELLS = 400
_MOST_GROWTH = 200.0  # of a logarithm, so that nothing overflows


class Lines(NamedTuple):
    """For each interval of inflow, a line below the loss and one above it, by their two ends."""

    low: Floats
    high: Floats
    below_low: Floats
    below_high: Floats
    above_low: Floats
    above_high: Floats

    def least(self, of_loss: float, of_inflow: float) -> Floats:
        start, end = self[2:4] if of_loss >= 0 else self[4:]
        return np.minimum(
            of_loss * start + of_inflow * self.low, of_loss * end + of_inflow * self.high
        )


def _cell_count(disjunct: Disjunct, allowance: float) -> int:
    """Enough to interpolate the loss to about 2e-6 of the allowance; 0 if its bounds are flat."""
    whole = disjunct.interval
    if whole is None or whole.power is None or whole.at_low.blocking < LEAST_BLOCKING:
        return 0
    share = min(whole.loss_high / allowance, 1.0)
    return min(int(math.sqrt(share * whole.turn / 8e-6)) + 1, _MOST_CELLS)


class LossTable:
    """The cells of all the disjuncts of one corridor. `low` and `high` are by disjunct."""

    def __init__(self, flow_range: FlowRange) -> None:
        disjunction = flow_range.disjunction
        disjuncts, offset = disjunction.disjuncts, flow_range.most_upstream_loss
        self._least_inflow, self._demand = disjunction.low, disjunction.low + offset
        self.low = disjunction.span * np.array([each.start for each in disjuncts]) - offset
        self.high = disjunction.span * np.array([each.end for each in disjuncts]) - offset
        counts = np.array([_cell_count(each, disjunction.allowance) for each in disjuncts])
        self.is_flat, self._counts = counts == 0, np.maximum(counts, 1)
        self._step = (self.high - self.low) / self._counts
        # A disjunct has a point at each end of each cell. A cell goes by its first point.
        self._first = np.cumsum(self._counts + 1) - self._counts - 1
        number, choice = runs(np.zeros_like(counts), self._counts + 1)
        self._starts = self.low[choice] + self._step[choice] * number
        self._logs = np.log(self._inflow(self._starts))
        self._below, self._above, self._powers = self._sampled(flow_range, choice)
        lengths = np.diff(self._logs, append=0.0)
        is_sloped = ~self.is_flat[choice] & (number < counts[choice]) & (lengths > 0)
        at = np.flatnonzero(is_sloped)
        self._chords = np.zeros(len(choice))
        self._chords[at] = (self._below[at + 1] - self._below[at]) / lengths[at]
        self._ends = np.minimum(self._starts + self._step[choice], self.high[choice])
        self._minima: dict[tuple[float, float], RangeMinima] = {}

    def _inflow(self, deviations: Floats) -> Floats:
        return np.maximum(self._demand + deviations, self._least_inflow)

    def _sampled(self, flow_range: FlowRange, choice: Indices) -> tuple[Floats, Floats, Floats]:
        """At each point, the logarithms of the least and the most loss, and the latter's slope."""
        disjuncts = flow_range.disjunction.disjuncts
        below, above = np.array([(each.least_loss, each.most_loss) for each in disjuncts])[choice].T
        powers, at = np.zeros(len(choice)), np.flatnonzero(~self.is_flat[choice])
        inflows = self._inflow(self._starts[at])
        sizes = np.array([each.first for each in disjuncts])[choice[at]]
        blocking, _, occupancy, places = states(flow_range.disjunction.station, inflows, sizes)
        below[at] = above[at] = inflows * blocking
        powers[at] = 1 + places - occupancy
        with np.errstate(divide="ignore"):
            return np.log(below), np.log(above), powers

    def cells_of(self, choices: Indices, deviations: Floats) -> Indices:
        steps = (deviations - self.low[choices]) / np.maximum(self._step, 1e-300)[choices]
        number = np.minimum(steps, self._counts[choices] - 1).astype(np.intp)
        cells: Indices = self._first[choices] + number
        return cells

    def lines(self, cells: Indices, low: Floats, high: Floats) -> Lines:
        """The lines on what each interval has in common with its cell."""
        low, high = np.maximum(low, self._starts[cells]), np.minimum(high, self._ends[cells])
        inflow = self._inflow(low)
        along, length = np.log(inflow) - self._logs[cells], (high - low) / inflow
        chord, power = self._chords[cells], self._powers[cells]
        # Chords lie below a concave function and tangents above it. Their power laws are convex.
        least = np.exp(self._below[cells] + chord * along - _ROUNDING)
        most = self._above[cells] + power * along + _ROUNDING
        above = np.exp(np.minimum([most, most + power * np.log1p(length)], _MOST_GROWTH))
        return Lines(low, high, least, least * (1 + chord * length), *above)

    def minima(self, of_loss: float, of_inflow: float) -> RangeMinima:
        """Of `of_loss * loss + of_inflow * inflow`, over runs of whole cells."""
        if (key := (of_loss, of_inflow)) not in self._minima:
            whole = self.lines(np.arange(len(self._starts)), self._starts, self._ends)
            self._minima[key] = RangeMinima(whole.least(*key), int(self._counts.max()))
        return self._minima[key]

    def points(self, count: int) -> tuple[Indices, Floats]:
        """Each disjunct and its inflows, `count` equal steps apart, or one step if it is flat."""
        counts = np.where(self.is_flat, 1, count)
        number, choice = runs(np.zeros_like(counts), counts + 1)
        return choice, self.low[choice] + ((self.high - self.low) / counts)[choice] * number


class Enclosure:
    """The loss of these disjuncts on these intervals, each clipped to its disjunct's own."""

    def __init__(self, table: LossTable, choices: Indices, low: Floats, high: Floats) -> None:
        ends = table.low[choices], table.high[choices]
        low, high = np.clip(low, *ends), np.clip(high, *ends)
        first, last = table.cells_of(choices, low), table.cells_of(choices, high)
        self._table, self._in_first = table, table.lines(first, low, high)
        self._longer = at = np.flatnonzero(last > first)
        self._in_last = table.lines(last[at], low[at], high[at])
        self._longest = at = np.flatnonzero(last > first + 1)
        self._between = first[at] + 1, last[at]

    def least(self, of_loss: float, of_inflow: float) -> Floats:
        """A lower bound on `of_loss * loss + of_inflow * inflow` over each interval."""
        found = self._in_first.least(of_loss, of_inflow)
        if len(at := self._longer):
            found[at] = np.minimum(found[at], self._in_last.least(of_loss, of_inflow))
        if len(at := self._longest):
            between = self._table.minima(of_loss, of_inflow).of(*self._between)
            found[at] = np.minimum(found[at], between)
        return found
