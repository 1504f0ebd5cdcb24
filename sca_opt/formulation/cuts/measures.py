"""The `measure` rows: each measure lies between bounds that follow from the master's flows.

Throughput is inflow less deficit, exactly. Occupancy lies between its planes. Blocking and travel
time are ratios, whose denominators lie in a narrow range; dividing by either end of it gives a
bound. Only the sides are stated that the user's rows and objective press against.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.occupancy import occupancy_terms
from sca_opt.formulation.measures.measure import Measure
from sca_opt.formulation.pressure import Pressure, bound_by
from sca_opt.milp.program import TermList, scaled

FAMILY = "measure"
# A break lies this share of its range past the flow that it is for, so that no rounding skips it.
_SLIVER = 1e-5


class _Flow(NamedTuple):
    """`constant` plus `terms`, which lies from `low` to `high` in every accepted design."""

    constant: float
    terms: TermList
    low: float
    high: float


def add_measures(master: Master) -> None:
    problem = master.problem
    for column, measure in problem.measured.items():
        if not measure.lanes:
            master.program.fix(column, measure.idle_value)
        elif all(j in master.ranges for j in measure.lanes):
            master.owner[column] = measure.lanes[0]
            rows = _Rows(master, measure, problem.pressure[column])
            getattr(rows, f"add_{measure.kind}")(column, measure.lanes)


class _Rows:
    def __init__(self, master: Master, measure: Measure, pressure: Pressure) -> None:
        self._master, self._program = master, master.program
        self._measure, self._pressure, self._owner = measure, pressure, measure.lanes[0]

    def _bound(self, column: int, side: Pressure, terms: TermList, constant: float = 0.0) -> None:
        name = f"{FAMILY}[{self._master.problem.flat.names[self._owner]}]"
        bound_by(self._program, name, column, side, terms, constant, FAMILY)

    def _limit(self, column: int, low: float, high: float) -> None:
        self._program.low[column], self._program.high[column] = low, high

    def _column(self, j: int, what: str, scale: float) -> int:
        column = self._master.add_column(j, what)
        self._program.scale[column] = scale
        return column

    def _throughput(self, lanes: Iterable[int]) -> _Flow:
        constant, terms, low, high = 0.0, TermList(), 0.0, 0.0
        for j in lanes:
            own, columns = self._master.ranges[j].disjunction, self._master.columns[j]
            constant += own.low
            terms += [(columns.inflow, own.span), (columns.deficit, -own.allowance)]
            low += max(own.low - own.allowance, own.low * (1 - own.threshold))
            high += own.low + own.span
        return _Flow(constant, terms, low, high)

    def add_throughput(self, column: int, lanes: Sequence[int]) -> None:
        flow = self._throughput(lanes)
        self._limit(column, flow.low, flow.high)
        self._bound(column, self._pressure, flow.terms, flow.constant)

    def add_occupancy(self, column: int, lanes: Sequence[int]) -> None:
        if len(lanes) > 1:
            parts = [self._column(j, "occupants", self._program.scale[column]) for j in lanes]
            for part, j in zip(parts, lanes, strict=True):
                self.add_occupancy(part, [j])
            self._limit(column, 0, sum(self._program.high[part] for part in parts))
            self._bound(column, self._pressure, [(part, 1.0) for part in parts])
            return
        own = self._master.ranges[lanes[0]].disjunction
        self._limit(column, 0, own.station.places(own.last))
        for side in self._pressure:
            for terms in occupancy_terms(self._master, lanes[0], side):
                self._bound(column, side, terms)

    def add_travel_time(self, column: int, lanes: Sequence[int]) -> None:
        """It is the least time that is possible, plus the occupants beyond those over the flow."""
        flow, ranges = self._throughput(lanes), self._master.ranges
        occupancy = self._column(self._owner, "occupants", self._program.scale[column] / flow.high)
        self.add_occupancy(occupancy, lanes)
        least = (1 - 1e-12) * min(
            own.station.least_travel_time(own.low, own.disjuncts[0].first, own.last)
            for own in (ranges[j].disjunction for j in lanes)
        )
        terms = [(occupancy, 1.0), *scaled(flow.terms, -least)]
        beyond = _Flow(-least * flow.constant, terms, 0.0, self._program.high[occupancy])
        self._limit(column, least, least + beyond.high / flow.low)
        self._add_ratio(column, self._pressure, least, beyond, flow, tuple(lanes))

    def add_blocking(self, column: int, lanes: Sequence[int]) -> None:
        """It is that of the worst lane."""
        master = self._master
        self._limit(column, 0, most := max(master.ranges[j].disjunction.threshold for j in lanes))
        direct = self._pressure if len(lanes) == 1 else self._pressure & Pressure.DOWN
        for j in lanes:
            self._add_lane_blocking(column, direct, j)
        if direct != self._pressure:
            picks = [master.add_column(j, "is_worst", integer=True) for j in lanes]
            master.add_row(FAMILY, self._owner, [(pick, 1) for pick in picks], 1, 1)
            for j, pick in zip(lanes, picks, strict=True):
                own = self._column(j, "lane_blocking", self._program.scale[column])
                self._add_lane_blocking(own, Pressure.UP, j)
                self._bound(column, Pressure.UP, [(own, 1.0), (pick, -most)], most)

    def _add_lane_blocking(self, column: int, pressure: Pressure, j: int) -> None:
        own, columns = self._master.ranges[j].disjunction, self._master.columns[j]
        deficit = _Flow(0.0, [(columns.deficit, own.allowance)], 0.0, own.allowance)
        inflow = _Flow(own.low, [(columns.inflow, own.span)], own.low, own.low + own.span)
        self._add_ratio(column, pressure, 0.0, deficit, inflow, (j,))

    def _add_ratio(
        self,
        column: int,
        pressure: Pressure,
        offset: float,
        above: _Flow,
        below: _Flow,
        lanes: tuple[int, ...],
    ) -> None:
        """The column is `offset` plus `above` over `below`, of which the first is never negative.

        A binary for each break says whether the denominator is past it. If not, the break takes the
        place of the end of its range.
        """
        for side in pressure:
            sign, end = (1, below.high) if side is Pressure.DOWN else (-1, below.low)
            self._bound(column, side, scaled(above.terms, 1 / end), offset + above.constant / end)
            sliver, switches = _SLIVER * (below.high - below.low), []
            for flow in sorted(self._measure.breaks.get(lanes, ()), key=lambda flow: sign * flow):
                edge = flow + sign * sliver
                if not (below.low < edge < below.high) or math.isclose(edge, end, rel_tol=1e-9):
                    continue
                switches.append(is_past := self._master.add_column(lanes[0], "past", integer=True))
                start = below.low + below.high - end
                terms = scaled([*below.terms, (is_past, start - edge)], sign)
                self._master.add_cut(FAMILY, lanes[0], terms, low=sign * (start - below.constant))
                off = (is_past, above.high * (1 / end - 1 / edge))
                terms = [*scaled(above.terms, 1 / edge), off]
                self._bound(column, side, terms, offset + above.constant / edge)
            for one, later in pairwise(switches):
                self._master.add_row(FAMILY, lanes[0], [(one, 1), (later, -1)], low=0)
