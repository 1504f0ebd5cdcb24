"""Good prices, from a small linear program in which each corridor mixes points of its options."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import FLOW_NOISE, Range, Stream
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.milp.highs import solve_relaxation
from sca_opt.milp.program import Program, TermList
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.tabulation.options import Option
from sca_opt.search.exact.tabulation.risks import RiskDuals, own_risks

_CELLS = 4
_PENALTY = 1e4  # on missing a row by an allowance, in dearest steps; so there is always an optimum


class Rows(NamedTuple):
    """One corridor's, in persons a second. All but the last have a price."""

    conservation: TermList
    threshold: TermList
    sharing: TermList  # The bearers' parts add up to the deficit,
    deficit: TermList  # which is the loss and all that is pushed back.


def most_part(found: Range, stream: Stream, demand: float) -> float:
    """The most that a bearer can take of a deficit."""
    reach = found.most_depth - stream.least_gap + FLOW_NOISE * demand
    return min(found.window.allowance, stream.room, reach) * (1 + 1e-9)


class Proposal:
    """A corridor's columns and rows are scaled by its allowance."""

    def __init__(
        self, problem: Problem, ranges: Mapping[int, Range], options: Mapping[int, Sequence[Option]]
    ) -> None:
        self._ranges, self._topology, self._program = ranges, problem.oracle.topology, Program()
        self._rows = {j: Rows([], [], [], []) for j in ranges}
        costs = problem.place_costs()
        self._penalty = _PENALTY * max(*costs, 1.0)
        self._mixes: dict[int, list[tuple[int, int]]] = {}  # weights, each with its option
        for j in ranges:
            self._add_corridor(j, *self._add_mix(j, options[j], costs[j]))
        self._risk_rows = [self._add_limit(limit) for limit in problem.risk_limits]

    def duals(self, clock: Clock) -> tuple[dict[int, list[float]], list[RiskDuals]]:
        """Those of each corridor's `Rows`, and of each limit; all 0 if the solver gives none."""
        program, first = self._program, len(self._program.rows)
        for j, rows in self._rows.items():
            window = self._ranges[j].window
            limit = window.threshold * self._topology.demand[j] / window.allowance
            for terms in rows:
                ends = (-limit, math.inf) if terms is rows.threshold else (0, 0)
                program.add_row("", [(c, value / window.allowance) for c, value in terms], *ends)
        duals = solve_relaxation(program, clock).duals or [0.0] * len(program.rows)
        by_corridor = np.reshape(duals[first:], (-1, len(Rows._fields)))
        of_corridors = {
            j: (own / found.window.allowance).tolist()
            for (j, found), own in zip(self._ranges.items(), by_corridor, strict=True)
        }
        return of_corridors, [
            RiskDuals(duals[total], {j: duals[row] for j, row in rows.items()})
            for total, rows in self._risk_rows
        ]

    def _add_limit(self, limit: RiskLimit) -> tuple[int, dict[int, int]]:
        """Returns the row of the total, and those of the corridors' own risks."""
        program, passing, rows = self._program, dict[int, int](), {}
        for j, risks in own_risks(limit, self._ranges).items():
            passing[j], rows[j] = self._column(), len(program.rows)
            own = [(weight, -risks[pick]) for weight, pick in self._mixes[j]]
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

    def _add_mix(self, j: int, options: Sequence[Option], cost: float) -> tuple[int, int]:
        """Returns the columns of the inflow's offset, and of the loss."""
        inflow, loss, scale = (
            self._column(low=-math.inf),
            self._column(),
            self._ranges[j].window.allowance,
        )
        mix, inflows, losses = TermList(), [(inflow, -1.0)], [(loss, -1.0)]
        for pick, option in enumerate(options):
            cells = option.in_cells(_CELLS)
            points = [*cells.low, cells.high[-1]], [*cells.below_low, cells.below_high[-1]]
            for offset, lost in zip(*points, strict=True):
                mix.append((weight := self._column(cost * (option.size - options[0].size)), 1.0))
                self._mixes.setdefault(j, []).append((weight, pick))
                inflows.append((weight, offset / scale))
                losses.append((weight, lost / scale))
        for terms, total in ((mix, 1), (inflows, 0), (losses, 0)):
            self._program.add_row("", terms, total, total)
        return inflow, loss

    def _add_corridor(self, j: int, inflow: int, loss: int) -> None:
        found, rows, deficit = self._ranges[j], self._rows[j], self._column()
        scale, misses = found.window.allowance, [self._column(self._penalty) for _ in range(3)]
        rows.conservation.extend([(inflow, scale), (misses[0], scale), (misses[1], -scale)])
        for k in self._topology.successors[j]:
            share = scale * dict(self._topology.arcs_in[k])[j]
            self._rows[k].conservation.extend([(inflow, -share), (loss, share)])
        allowed = (inflow, scale * found.window.threshold)
        rows.threshold.extend([allowed, (deficit, -scale), (misses[2], scale)])
        rows.deficit.extend([(deficit, scale), (loss, -scale)])
        rows.sharing.append((deficit, -scale))
        for stream in found.bearers:
            most = most_part(found, stream, self._topology.demand[j]) / scale
            part = self._column(high=most if len(found.bearers) > 1 else math.inf)
            rows.sharing.append((part, scale))
            if stream.origin != OUTSIDE:
                self._rows[stream.origin].deficit.append((part, -scale))
