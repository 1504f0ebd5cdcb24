"""All that stays the same from one pass over the network to the next."""

from collections.abc import Sequence

from sca_opt.clock import Clock
from sca_opt.search.exact.flow_bounds import Ranged
from sca_opt.search.exact.tabulation.options import Option
from sca_opt.search.exact.tabulation.prices import Prices
from sca_opt.search.exact.tabulation.weights import Weights


class Setting:
    """`bearing` lists the arcs that bear a corridor's deficit, and `claims` those that it bears."""

    def __init__(self, ranged: Ranged, order: Sequence[int], clock: Clock) -> None:
        self.problem, self.ranges = problem, ranges = ranged
        self.order, self.topology, self.costs = (
            order,
            problem.oracle.topology,
            problem.place_costs(),
        )
        self.options = {j: [Option(r, p) for p in r.window.pieces] for j, r in ranges.items()}
        self.prices = Prices(problem, ranges, self.options, clock)
        self.weights = Weights(problem, ranges, self.prices)
        self.bearing = {j: found.bearing_arcs(j) for j, found in ranges.items()}
        self.claims = {
            j: frozenset((j, k) for k in self.topology.successors[j] if (j, k) in self.bearing[k])
            for j in ranges
        }
