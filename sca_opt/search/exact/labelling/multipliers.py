"""The Lagrangian relaxation that bounds the cost of the corridors that are still to size.

Flow conservation, thresholds and risk limits are moved into the objective, so that each corridor is
minimised alone. That gives a bound for any multipliers of the right sign, by weak duality. A solver
only proposes them.
"""

import math
from collections.abc import Mapping

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import FLOW_NOISE, FlowRange
from sca_opt.formulation.cuts.water_levels import water_corners
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.labelling.loss_bounds import Enclosure, LossTable
from sca_opt.search.exact.labelling.multiplier_lp import MultiplierLP
from sca_opt.search.exact.labelling.risks import MOST_SHARE, RelaxedLimit


class Multipliers:
    """The multipliers by corridor, in units of the score for each person a second.

    `inflow` belongs to conservation, `threshold` to the threshold, `pushed` to the division of the
    deficit among the entering streams, and `deficit` to the deficit's definition. `stream` is by
    arc, for each flow that takes part in such a division. The attributes named `of_...` are terms
    of the bound.
    """

    def __init__(
        self,
        problem: Problem,
        ranges: Mapping[int, FlowRange],
        losses: Mapping[int, LossTable],
        costs: Mapping[int, Floats],
        clock: Clock,
    ) -> None:
        topology = problem.oracle.topology
        duals, self.stream, of_limits = MultiplierLP(problem, ranges, losses, costs).duals(clock)
        self.limits = [RelaxedLimit(problem, n, ranges, own) for n, own in enumerate(of_limits)]
        self.of_limits = -MOST_SHARE * math.fsum(limit.multiplier for limit in self.limits)
        self.inflow = {j: own[0] for j, own in duals.items()}
        self.threshold = {j: max(own[1], 0.0) for j, own in duals.items()}
        # A deficit counts against the corridor's own threshold, and those that it is pushed into.
        self.pushed, self.deficit = (
            {j: max(own[2], 0.0) for j, own in duals.items()},
            {OUTSIDE: 0.0},
        )
        outflow = dict.fromkeys(ranges, 0.0)
        for j, flow_range in ranges.items():
            if len(flow_range.push_back_streams) == 1:
                self.pushed[j] = self.deficit[flow_range.push_back_streams[0].origin]
            self.deficit[j] = self.threshold[j] + self.pushed[j]
            for i, share in topology.arcs_in[j]:
                outflow[i] += share * self.on_arc(i, j)

        # The least that each disjunct adds to the bound, and that dividing each deficit does.
        self.of_disjuncts: dict[int, Floats] = {}
        self.of_sizes: dict[int, Floats] = {}  # the part of it that flows do not change
        self.of_sharing: dict[int, float] = {}
        self._mix: dict[int, tuple[float, float, float]] = {}
        self.scale = -self.of_limits  # the magnitude of the terms, for the rounding margin
        for j, flow_range in ranges.items():
            allowed, demand = self.threshold[j] * problem.thresholds[j], topology.demand[j]
            of_loss, of_inflow = self.deficit[j] - outflow[j], outflow[j] - self.inflow[j] - allowed
            self._mix[j] = of_loss, of_inflow, allowed * demand
            self.of_sizes[j] = costs[j] + sum(
                limit.of_disjuncts.get(j, 0.0) for limit in self.limits
            )
            self.of_disjuncts[j] = self.of_sizes[j] + self._least_of_flows(j, losses[j])
            if len(flow_range.push_back_streams) > 1:
                self.of_sharing[j] = self._least_of_sharing(j, flow_range, demand)
            flows = flow_range.most_upstream_loss + problem.thresholds[j] * demand
            self.scale += (abs(self.inflow[j]) + abs(outflow[j]) + self.deficit[j]) * flows

    def on_arc(self, i: int, j: int) -> float:
        """The multiplier of the flow from i to j."""
        return self.inflow[j] + self.stream.get((i, j), 0.0)

    def _least_of_flows(self, j: int, table: LossTable) -> Floats:
        choice, points = table.points(48)
        at = np.flatnonzero(choice[1:] == choice[:-1])
        of_steps = self.of_flows(j, Enclosure(table, choice[at], points[at], points[at + 1]))
        return np.minimum.reduceat(of_steps, np.unique(choice[at], return_index=True)[1])

    def _least_of_sharing(self, j: int, flow_range: FlowRange, demand: float) -> float:
        origins = [stream.origin for stream in flow_range.push_back_streams]
        of_push = np.array([[self.deficit[i] - self.pushed[j]] for i in origins])
        of_flow = np.array([[self.stream.get((i, j), 0.0)] for i in origins])
        corners = water_corners(flow_range, demand)
        terms = of_push * corners.push_back - of_flow * corners.deviation
        noise = FLOW_NOISE * demand * (abs(of_push) + abs(of_flow)).sum()
        return float(terms.min(axis=2).sum(axis=1).min() - noise)

    def of_flows(self, j: int, enclosure: Enclosure) -> Floats:
        """The least that the corridor's loss and inflow add to the bound, on each interval."""
        of_loss, of_inflow, allowed = self._mix[j]
        return enclosure.least(of_loss, of_inflow) - allowed
