"""Prices on flows and deficits, at which the corridors that are still to size cost a known least.

Conservation, thresholds and limits on risk are priced and dropped, so that each corridor is
minimised alone. That gives a bound at any prices, by weak duality. A solver only proposes them.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import Range
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.tabulation.options import Enclosure, Option
from sca_opt.search.exact.tabulation.proposal import Proposal, most_part
from sca_opt.search.exact.tabulation.risks import MOST_SHARE, PricedLimit

_CELLS = 48


class Prices:
    """By corridor, in steps of the score for each person a second."""

    def __init__(
        self,
        problem: Problem,
        ranges: Mapping[int, Range],
        options: Mapping[int, Sequence[Option]],
        clock: Clock,
    ) -> None:
        topology, costs = problem.oracle.topology, problem.place_costs()
        duals, of_limits = Proposal(problem, ranges, options).duals(clock)
        self.limits = [PricedLimit(problem, n, ranges, own) for n, own in enumerate(of_limits)]
        self.of_limits = -MOST_SHARE * math.fsum(limit.price for limit in self.limits)
        self.inflow = {j: own[0] for j, own in duals.items()}
        self.threshold = {j: max(own[1], 0.0) for j, own in duals.items()}
        # A deficit is paid for at the corridor's own threshold, and by those it is pushed into.
        self.pushed, self.deficit = (
            {j: max(own[2], 0.0) for j, own in duals.items()},
            {OUTSIDE: 0.0},
        )
        outflow = dict.fromkeys(ranges, 0.0)
        for j, found in ranges.items():
            if len(found.bearers) == 1:
                self.pushed[j] = self.deficit[found.bearers[0].origin]
            self.deficit[j] = self.threshold[j] + self.pushed[j]
            for i, share in topology.arcs_in[j]:
                outflow[i] += share * self.inflow[j]

        # The least that each option adds to a bound, and that sharing each deficit does.
        self.of_options: dict[int, Floats] = {}
        self.of_sizes: dict[int, Floats] = {}  # the part of it that no flow changes
        self.of_sharing: dict[int, float] = {}
        self._mix: dict[int, tuple[float, float, float]] = {}
        self.scale = -self.of_limits  # of the terms of a bound, to tell its rounding by
        for j, found in ranges.items():
            allowed, demand = self.threshold[j] * problem.thresholds[j], topology.demand[j]
            of_loss, of_inflow = self.deficit[j] - outflow[j], outflow[j] - self.inflow[j] - allowed
            self._mix[j] = of_loss, of_inflow, allowed * demand
            self.of_sizes[j] = costs[j] * np.array([each.size for each in options[j]])
            self.of_sizes[j] += sum(limit.of_options.get(j, 0.0) for limit in self.limits)
            of_flows = [self.of_flows(j, each.in_cells(_CELLS)).min() for each in options[j]]
            self.of_options[j] = self.of_sizes[j] + of_flows
            self.of_sharing[j] = math.fsum(
                min(self.deficit[s.origin] - self.pushed[j], 0.0) * most_part(found, s, demand)
                for s in found.bearers
            )
            flows = found.most_shortfall + problem.thresholds[j] * demand
            self.scale += (abs(self.inflow[j]) + abs(outflow[j]) + self.deficit[j]) * flows

    def of_flows(self, j: int, enclosure: Enclosure) -> Floats:
        """The least that the corridor's loss and inflow add, on each stretch."""
        of_loss, of_inflow, allowed = self._mix[j]
        return enclosure.least(of_loss, of_inflow) - allowed
