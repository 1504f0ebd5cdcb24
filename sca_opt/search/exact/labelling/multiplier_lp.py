"""Good Lagrange multipliers, as the duals of a small linear program.

In it each corridor takes a convex combination of sample points of its disjuncts, as in a
Dantzig-Wolfe master. It need not be a relaxation, since any multipliers give a valid bound.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.cuts.water_levels import water_corners
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.milp.highs import solve_relaxation
from sca_opt.milp.program import Program, TermList
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.labelling.labels import NetworkArc
from sca_opt.search.exact.labelling.loss_bounds import Enclosure, LossTable
from sca_opt.search.exact.labelling.risks import RiskDuals, own_risks

_MOST_LEVELS = 12


class Rows(NamedTuple):
    """The rows of one corridor, in persons a second. The duals of the first three are used."""

    conservation: TermList
    threshold: TermList
    sharing: TermList  # The push-back into the entering streams adds up to the deficit.
    deficit: TermList  # The deficit is the loss plus the successors' push-back.


class Duals(NamedTuple):
    of_rows: dict[int, list[float]]  # those of each corridor's `Rows`
    of_streams: dict[NetworkArc, float]  # of the flows that take part in dividing a deficit
    of_limits: list[RiskDuals]


class MultiplierLP:
    """A corridor's columns and rows are scaled by its allowance."""

    def __init__(
        self,
        problem: Problem,
        ranges: Mapping[int, FlowRange],
        losses: Mapping[int, LossTable],
        costs: Mapping[int, Floats],
    ) -> None:
        self._ranges, self._topology, self._program = ranges, problem.oracle.topology, Program()
        self._rows = {j: Rows([], [], [], []) for j in ranges}
        self._streams = {
            arc: TermList()
            for j, flow_range in ranges.items()
            if len(flow_range.push_back_streams) > 1
            for arc in flow_range.push_back_arcs(j)
        }
        # Rows may be violated at this cost, so that there is always an optimum.
        self._penalty = 1e4 * max(*problem.place_costs(), 1.0)
        self._mixes: dict[int, list[tuple[int, int]]] = {}  # each weight's column and disjunct
        for j in ranges:
            self._add_corridor(j, *self._add_mix(j, losses[j], costs[j]))
        self._risk_rows = [self._add_limit(limit) for limit in problem.risk_limits]

    def duals(self, clock: Clock) -> Duals:
        """They are all 0 if HiGHS fails."""
        program, stream_rows = self._program, {}
        scales = {arc: self._ranges[arc[1]].disjunction.allowance for arc in self._streams}
        for arc, terms in self._streams.items():
            stream_rows[arc] = len(program.rows)
            program.add_row("", [(c, value / scales[arc]) for c, value in terms], 0, 0)
        first = len(program.rows)
        for j, rows in self._rows.items():
            disjunction = self._ranges[j].disjunction
            limit = disjunction.threshold * self._topology.demand[j] / disjunction.allowance
            for terms in rows:
                ends = (-limit, math.inf) if terms is rows.threshold else (0, 0)
                program.add_row(
                    "", [(c, value / disjunction.allowance) for c, value in terms], *ends
                )
        duals = solve_relaxation(program, clock).duals or [0.0] * len(program.rows)
        by_corridor = np.reshape(duals[first:], (-1, len(Rows._fields)))
        of_corridors = {
            j: (own / flow_range.disjunction.allowance).tolist()
            for (j, flow_range), own in zip(self._ranges.items(), by_corridor, strict=True)
        }
        of_streams = {arc: duals[row] / scales[arc] for arc, row in stream_rows.items()}
        of_limits = [
            RiskDuals(duals[total], {j: duals[row] for j, row in rows.items()})
            for total, rows in self._risk_rows
        ]
        return Duals(of_corridors, of_streams, of_limits)

    def _add_limit(self, limit: RiskLimit) -> tuple[int, dict[int, int]]:
        """Add a risk limit. Returns the row of the total, and those of the corridors' own risks."""
        program, passing, rows = self._program, dict[int, int](), {}
        for j, risks in own_risks(limit, self._ranges).items():
            passing[j], rows[j] = self._column(), len(program.rows)
            own = [(weight, -risks[choice]) for weight, choice in self._mixes[j]]
            inherited = [(passing[i], -share) for i, share in limit.overlap.sources.get(j, ())]
            for terms in (own, inherited):
                program.add_row("", [(passing[j], 1.0), *terms], low=0)
        ending = [(column, -limit.overlap.ending(j)) for j, column in passing.items()]
        program.add_row("", [*ending, (self._column(self._penalty), 1.0)], low=-1)
        return len(program.rows) - 1, rows

    def _column(self, cost: float = 0.0, low: float = 0.0, high: float = math.inf) -> int:
        column = self._program.add_column("", low, high)
        self._program.cost[column] = cost
        return column

    def _add_mix(self, j: int, table: LossTable, costs: Floats) -> tuple[int, int]:
        """Add the convex combination. Returns the columns of the inflow and the loss."""
        inflow, loss, scale = (
            self._column(low=-math.inf),
            self._column(),
            self._ranges[j].disjunction.allowance,
        )
        mix, inflows, losses = TermList(), [(inflow, -1.0)], [(loss, -1.0)]
        choices, points = table.points(4)
        at_points = Enclosure(table, choices, points, points).least(1, 0)
        samples = choices, costs[choices] - costs[0], points, at_points
        for choice, cost, deviation, lost in zip(*(each.tolist() for each in samples), strict=True):
            mix.append((weight := self._column(cost), 1.0))
            self._mixes.setdefault(j, []).append((weight, choice))
            inflows.append((weight, deviation / scale))
            losses.append((weight, lost / scale))
        for terms, total in ((mix, 1), (inflows, 0), (losses, 0)):
            self._program.add_row("", terms, total, total)
        return inflow, loss

    def _add_corridor(self, j: int, inflow: int, loss: int) -> None:
        flow_range, rows, deficit = self._ranges[j], self._rows[j], self._column()
        scale, misses = (
            flow_range.disjunction.allowance,
            [self._column(self._penalty) for _ in range(3)],
        )
        rows.conservation.extend([(inflow, scale), (misses[0], scale), (misses[1], -scale)])
        for k in self._topology.successors[j]:
            share = scale * dict(self._topology.arcs_in[k])[j]
            self._rows[k].conservation.extend(flow := [(inflow, -share), (loss, share)])
            if (j, k) in self._streams:
                self._streams[j, k] += flow
        allowed = (inflow, scale * flow_range.disjunction.threshold)
        rows.threshold.extend([allowed, (deficit, -scale), (misses[2], scale)])
        rows.deficit.extend([(deficit, scale), (loss, -scale)])
        rows.sharing.append((deficit, -scale))
        if len(flow_range.push_back_streams) > 1:
            self._add_water_filling(j)
        else:
            self._push_back(j, flow_range.push_back_streams[0].origin, self._column(), scale)

    def _push_back(self, j: int, origin: int, column: int, amount: float) -> None:
        self._rows[j].sharing.append((column, amount))
        if origin != OUTSIDE:
            self._rows[origin].deficit.append((column, -amount))

    def _add_water_filling(self, j: int) -> None:
        """A convex combination of the corners, at some of the levels."""
        flow_range, scale = self._ranges[j], self._ranges[j].disjunction.allowance
        corners = water_corners(flow_range, self._topology.demand[j])
        count = len(corners.deviation)
        chosen = np.linspace(0, count - 1, min(count, _MOST_LEVELS)).round().astype(int)
        levels = [self._column() for _ in chosen]
        self._program.add_row("", [(level, 1.0) for level in levels], 1, 1)
        for n, stream in enumerate(flow_range.push_back_streams):
            flow = self._streams.get((stream.origin, j), [])
            flow += [(self._column(self._penalty), sign * scale) for sign in (1, -1)]
            for level, at in zip(levels, chosen, strict=True):
                mix = [(level, -1.0)]
                for deviation, height in corners.of(at, n):
                    mix.append((weight := self._column(), 1.0))
                    flow.append((weight, deviation))
                    self._push_back(j, stream.origin, weight, max(height, 0.0))
                self._program.add_row("", mix, 0, 0)
