"""Good Lagrange multipliers, as the duals of a small linear program.

In it each corridor takes a convex combination of sample points of its disjuncts, as in a
Dantzig-Wolfe master. It need not be a relaxation, since any multipliers give a valid bound.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import FLOW_NOISE, FlowRange, Stream
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.milp.highs import solve_relaxation
from sca_opt.milp.program import Program, TermList
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.labelling.loss_bounds import LossEnvelope
from sca_opt.search.exact.labelling.risks import RiskDuals, own_risks


class Rows(NamedTuple):
    """The rows of one corridor, in persons a second. The duals of the first three are used."""

    conservation: TermList
    threshold: TermList
    sharing: TermList  # The push-back into the entering streams adds up to the deficit.
    deficit: TermList  # The deficit is the loss plus the successors' push-back.


def most_push_back(flow_range: FlowRange, stream: Stream, demand: float) -> float:
    """The most of a corridor's deficit that can be pushed back into this stream."""
    reach = flow_range.most_depth - stream.least_gap + FLOW_NOISE * demand
    return min(flow_range.disjunction.allowance, stream.most_push_back, reach) * (1 + 1e-9)


class MultiplierLP:
    """A corridor's columns and rows are scaled by its allowance."""

    def __init__(
        self,
        problem: Problem,
        ranges: Mapping[int, FlowRange],
        envelopes: Mapping[int, Sequence[LossEnvelope]],
        costs: Mapping[int, Floats],
    ) -> None:
        self._ranges, self._topology, self._program = ranges, problem.oracle.topology, Program()
        self._rows = {j: Rows([], [], [], []) for j in ranges}
        # Rows may be violated at this cost, so that there is always an optimum.
        self._penalty = 1e4 * max(*problem.place_costs(), 1.0)
        self._mixes: dict[int, list[tuple[int, int]]] = {}  # each weight's column and disjunct
        for j in ranges:
            self._add_corridor(j, *self._add_mix(j, envelopes[j], costs[j]))
        self._risk_rows = [self._add_limit(limit) for limit in problem.risk_limits]

    def duals(self, clock: Clock) -> tuple[dict[int, list[float]], list[RiskDuals]]:
        """The duals of each corridor's `Rows`, and of each risk limit; all 0 if HiGHS fails."""
        program, first = self._program, len(self._program.rows)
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
        return of_corridors, [
            RiskDuals(duals[total], {j: duals[row] for j, row in rows.items()})
            for total, rows in self._risk_rows
        ]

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

    def _add_mix(self, j: int, envelopes: Sequence[LossEnvelope], costs: Floats) -> tuple[int, int]:
        """Add the convex combination. Returns the columns of the inflow and the loss."""
        inflow, loss, scale = (
            self._column(low=-math.inf),
            self._column(),
            self._ranges[j].disjunction.allowance,
        )
        mix, inflows, losses = TermList(), [(inflow, -1.0)], [(loss, -1.0)]
        for choice, envelope in enumerate(envelopes):
            cells = envelope.in_cells(4)
            points = [*cells.low, cells.high[-1]], [*cells.below_low, cells.below_high[-1]]
            for deviation, lost in zip(*points, strict=True):
                mix.append((weight := self._column(costs[choice] - costs[0]), 1.0))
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
            self._rows[k].conservation.extend([(inflow, -share), (loss, share)])
        allowed = (inflow, scale * flow_range.disjunction.threshold)
        rows.threshold.extend([allowed, (deficit, -scale), (misses[2], scale)])
        rows.deficit.extend([(deficit, scale), (loss, -scale)])
        rows.sharing.append((deficit, -scale))
        for stream in flow_range.push_back_streams:
            most = most_push_back(flow_range, stream, self._topology.demand[j]) / scale
            part = self._column(high=most if len(flow_range.push_back_streams) > 1 else math.inf)
            rows.sharing.append((part, scale))
            if stream.origin != OUTSIDE:
                self._rows[stream.origin].deficit.append((part, -scale))
