"""Roughly how much of the score each figure can be worth. No proof rests on it."""

from collections.abc import Mapping
from statistics import geometric_mean

from sca_opt.formulation.cuts.ranges import Range
from sca_opt.formulation.problem import Problem
from sca_opt.search.exact.tabulation.prices import Prices
from sca_opt.search.exact.tabulation.table import Debt, Flow
from sca_opt.search.heuristics.start import positive_costs

# What has no price at the relaxation's optimum may matter elsewhere, so it gets such a share:
# of a deficit's worth for a tie and for a debt, and of the corridor's cost for its inflow.
_OF_TIE, _OF_INFLOW, _OF_DEBT = 0.3, 0.2, 0.1
_MOST_UNITS_A_PLACE = 3.5


class Weights:
    """`unit` is the difference in cost that matters: a step of the score, unless those are fine."""

    def __init__(self, problem: Problem, ranges: Mapping[int, Range], prices: Prices) -> None:
        topology, costs = problem.oracle.topology, positive_costs(problem)
        self._prices, self._deficit, self._inflow = prices, dict[int, float](), dict[int, float]()
        self.unit = max(geometric_mean(costs[j] for j in ranges) / _MOST_UNITS_A_PLACE, 1.0)
        self._on_ties = dict.fromkeys(ranges, 0.0)  # There, less flow is not simply better.
        for j, found in reversed(list(ranges.items())):
            self._deficit[j] = max(prices.deficit[j], costs[j] / found.window.allowance)
            own = costs[j] * found.window.pieces[0].first / topology.demand[j]
            self._inflow[j] = max(abs(prices.inflow[j]), _OF_INFLOW * own)
            tied = {stream.origin for stream in found.bearers if len(found.bearers) > 1}
            for i, share in topology.arcs_in[j]:
                self._on_ties[i] += share * (self._on_ties[j] + (i in tied) * self.of_tie(j))

    def of_tie(self, j: int) -> float:
        return _OF_TIE * self._deficit[j]

    def of_debt(self, debt: Debt) -> float:
        return _OF_DEBT * max((self._deficit[i] for i, _ in debt.arcs), default=0.0)

    def of_flow(self, flow: Flow) -> float:
        j = flow.into
        own = self._inflow[j] if flow.sign > 0 else max(-self._prices.inflow[j], 0.0)
        return own + self._on_ties[j] + (flow.origin is not None) * self.of_tie(j)
