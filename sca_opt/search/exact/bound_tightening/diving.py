"""Diving: round the LP relaxation's sizes one by one in flow order, and solve it again after each.

Once all corridors before it are fixed, a corridor's streams are known. So its loss, and which
streams take its push-back, are fixed at the true ones too. At loose thresholds this finds designs
that lose people early on purpose, which widening and trimming do not reach. It only proposes a
design, so no bound rests on it.
"""

import math
from collections.abc import Mapping

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import Stream
from sca_opt.milp.relaxation import Floats, Relaxation
from sca_opt.milp.rounding import INTEGRALITY
from sca_opt.queueing.gem import share_deficit
from sca_opt.queueing.topology import OUTSIDE

Fixing = Mapping[int, float]  # a value for each of some columns


class Dive:
    """From `point`, the optimum of the master's relaxation."""

    def __init__(self, master: Master, relaxation: Relaxation, point: Floats, clock: Clock) -> None:
        self._master, self._relaxation, self._point, self._clock = master, relaxation, point, clock
        self._low, self._high = relaxation.low.copy(), relaxation.high.copy()
        self._fixed: dict[int, float] = {}

    def sizes(self) -> list[int]:
        """Those at the last point that it reaches. The relaxation is left as it was."""
        for j in self._master.ranges:
            if self._master.columns[j].bears:
                self._take_best([self._bearing(j)])
            allowed = self._master.problem.allowed[j].within(int(self._low[j]), int(self._high[j]))
            up = allowed.at_least(math.ceil(self._point[j] - INTEGRALITY))
            near = [self._sized(j, size) for size in (allowed.below(up), up) if size]
            if not self._take_best(near):
                self._take_best([self._sized(j, allowed.at_least(up + 1))])
        self._free(self._fixed)
        return self._master.problem.sizes_in(self._point.tolist())

    def _sized(self, j: int, size: int) -> Fixing:
        disjunction, columns = self._master.ranges[j].disjunction, self._master.columns[j]
        inflow = disjunction.low + disjunction.span * max(self._point[columns.inflow], 0.0)
        loss = inflow * disjunction.station.split(inflow, size)[0]
        return {j: size, columns.loss: loss / disjunction.allowance}

    def _bearing(self, j: int) -> Fixing:
        """Whether the water level reaches each stream, at the deficit that the point has."""
        flow_range, columns = self._master.ranges[j], self._master.columns[j]
        deficit = flow_range.disjunction.allowance * max(self._point[columns.deficit], INTEGRALITY)
        parts = share_deficit([-self._gap(each) for each in flow_range.push_back_streams], deficit)
        return {column: float(part > 0) for column, part in zip(columns.bears, parts, strict=True)}

    def _gap(self, stream: Stream) -> float:
        if stream.origin == OUTSIDE:
            return stream.nominal_gap
        offset, terms = self._master.cumulative_loss(stream.origin)
        loss = offset + math.fsum(value * self._point[column] for column, value in terms)
        return stream.nominal_gap + stream.share * loss

    def _take_best(self, fixings: list[Fixing]) -> bool:
        """Keep the cheapest of these, which fix the same columns. False if none is feasible."""
        found = []
        for fixing in fixings:
            self._fix(fixing)
            solved = self._relaxation.minimise(self._relaxation.cost, self._clock)
            if solved and solved.point is not None:
                found.append((solved.bound, solved.point, fixing))
        if found:
            _, self._point, fixing = min(found, key=lambda each: each[0])
            self._fix(fixing)
            self._fixed.update(fixing)
        else:
            self._free(fixings[0])
        return bool(found)

    def _fix(self, fixing: Fixing) -> None:
        for column, value in fixing.items():
            self._relaxation.bound_column(column, value, value)

    def _free(self, fixing: Fixing) -> None:
        for column in fixing:
            self._relaxation.bound_column(column, self._low[column], self._high[column])
