"""All that stays the same from one pass over the network to the next."""

import math
from collections.abc import Sequence

import numpy as np

from sca_opt.clock import Clock
from sca_opt.search.exact.flow_bounds import Ranged
from sca_opt.search.exact.tabulation.history import Choice
from sca_opt.search.exact.tabulation.options import Option
from sca_opt.search.exact.tabulation.prices import Prices
from sca_opt.search.exact.tabulation.weights import Weights

_SUM_NOISE = 1e-13


class Setting:
    """`bearing` lists the arcs that bear a corridor's deficit, and `claims` those that it bears."""

    def __init__(self, ranged: Ranged, order: Sequence[int], clock: Clock) -> None:
        self.problem, self.ranges = problem, ranges = ranged
        self.order, self.topology = order, problem.oracle.topology
        self.costs = problem.place_costs()
        self.options = {j: [Option(r, p) for p in r.window.pieces] for j, r in ranges.items()}
        self.choices = {
            j: Choice(j, self.costs[j] * np.array([each.size for each in options]))
            for j, options in self.options.items()
        }
        self.prices = Prices(problem, ranges, self.options, clock)
        self.weights = Weights(problem, ranges, self.prices)
        self.bearing = {j: found.bearing_arcs(j) for j, found in ranges.items()}
        self.claims = {
            j: frozenset((j, k) for k in self.topology.successors[j] if (j, k) in self.bearing[k])
            for j in ranges
        }
        unused = set(problem.parts).difference(ranges)
        self.cost_of_unused = math.fsum(self.costs[j] * problem.sizes[j].first for j in unused)
        self.noise = _SUM_NOISE * self.prices.scale

    @property
    def least_score(self) -> float:
        """The bound that the prices give, before any corridor is sized."""
        prices = self.prices
        least = [*map(min, prices.of_options.values()), *prices.of_sharing.values()]
        return math.fsum([self.cost_of_unused, prices.of_limits, *least, -self.noise])
