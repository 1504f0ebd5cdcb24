"""The data that all passes over one network share."""

import math
from collections.abc import Sequence

from sca_opt.clock import Clock
from sca_opt.search.exact.flow_bounds import BoundedProblem
from sca_opt.search.exact.labelling.costs import SizeCosts
from sca_opt.search.exact.labelling.diagram import Leaf
from sca_opt.search.exact.labelling.loss_bounds import LossTable
from sca_opt.search.exact.labelling.multipliers import Multipliers
from sca_opt.search.exact.labelling.shared_parts import SharedParts
from sca_opt.search.exact.labelling.weights import Weights

_SUM_NOISE = 1e-13


class Context:
    """The problem, the order, the loss tables and the multipliers.

    `push_back_in[j]` holds the arcs into j along which it can push back, and `push_back_out[j]` the
    arcs out of j along which its successors can.
    """

    def __init__(
        self,
        bounded: BoundedProblem,
        order: Sequence[int],
        clock: Clock,
        near: Sequence[int] | None = None,
    ) -> None:
        self.problem, self.ranges = problem, ranges = bounded
        self.order, self.topology = order, problem.oracle.topology
        self.costs = SizeCosts(problem, ranges, near)
        self.shared_parts = SharedParts(problem, ranges, self.costs)
        self.losses = {j: LossTable(flow_range) for j, flow_range in ranges.items()}
        self.leaves = {j: Leaf(j, self.costs.of_disjuncts[j]) for j in ranges}
        self.multipliers = Multipliers(problem, ranges, self.losses, self.costs.of_disjuncts, clock)
        self.weights = Weights(problem, ranges, self.multipliers)
        self.push_back_in = {j: flow_range.push_back_arcs(j) for j, flow_range in ranges.items()}
        self.push_back_out = {
            j: frozenset(
                (j, k) for k in self.topology.successors[j] if (j, k) in self.push_back_in[k]
            )
            for j in ranges
        }
        self.noise = _SUM_NOISE * self.multipliers.scale

    @property
    def least_score(self) -> float:
        """The Lagrangian bound, before any corridor is sized."""
        multipliers = self.multipliers
        least = [*map(min, multipliers.of_disjuncts.values()), *multipliers.of_sharing.values()]
        return math.fsum([self.costs.constant, multipliers.of_limits, *least, -self.noise])
