"""Estimates of what a unit of each resource can do to the score. No proof rests on them."""

from collections.abc import Mapping
from statistics import geometric_mean

from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.problem import Problem
from sca_opt.search.exact.labelling.labels import Inflow, NegativeSlack
from sca_opt.search.exact.labelling.multipliers import Multipliers
from sca_opt.search.heuristics.start import positive_costs

_UPPER = 0.1  # of the most that an inflow's upper end can do


def _fall(flow_range: FlowRange) -> float:
    """Roughly the most that the outflow falls, for each person a second more of inflow."""
    states = (each.interval for each in flow_range.disjunction.disjuncts if each.interval)
    slopes = (s.at_high.blocking * (1 + s.places - s.at_high.occupancy) - 1 for s in states)
    return min(max(max(slopes, default=0.0), 0.0), 1.0)


class Weights:
    """A resource's weight is its multiplier, or a floor if that is more.

    A resource whose multiplier is 0 at the LP's optimum may still matter elsewhere. The floors are
    empirical shares of a corridor's cost for each unit of its allowance or its inflow.

    `unit` is the least difference in cost that matters: 1, unless places cost many times that.
    """

    def __init__(
        self, problem: Problem, ranges: Mapping[int, FlowRange], multipliers: Multipliers
    ) -> None:
        topology, costs = problem.oracle.topology, positive_costs(problem)
        self._multipliers, self._deficit, self._inflow = (
            multipliers,
            dict[int, float](),
            dict[int, float](),
        )
        self.unit = max(geometric_mean(costs[j] for j in ranges) / 3.5, 1.0)
        self._on_merges = dict.fromkeys(ranges, 0.0)  # what an outflow does to later merges
        # Near a jam, more inflow gives less outflow, so the upper end of an interval matters too.
        self._upper = dict.fromkeys(ranges, 0.0)
        for j, flow_range in reversed(list(ranges.items())):
            self._deficit[j] = max(
                multipliers.deficit[j], costs[j] / flow_range.disjunction.allowance
            )
            own = costs[j] * flow_range.disjunction.disjuncts[0].first / topology.demand[j]
            self._inflow[j] = max(abs(multipliers.inflow[j]), 0.2 * own)
            for k in topology.successors[j]:
                share = dict(topology.arcs_in[k])[j]
                self._upper[j] += share * (self._upper[k] + _fall(flow_range) * self._inflow[k])
            dividing = {
                stream.origin
                for stream in flow_range.push_back_streams
                if len(flow_range.push_back_streams) > 1
            }
            for i, share in topology.arcs_in[j]:
                self._on_merges[i] += share * (
                    self._on_merges[j] + (i in dividing) * self.of_merge(j)
                )

    def of_merge(self, j: int) -> float:
        """The weight of a flow that decides how merge j divides its deficit."""
        return 0.1 * self._deficit[j]

    def of_slack(self, slack: NegativeSlack) -> float:
        return 0.1 * max((self._deficit[i] for i, _ in slack.arcs), default=0.0)

    def of_flow(self, flow: Inflow) -> float:
        j = flow.into
        own = self._inflow[j] if flow.sign > 0 else max(-self._multipliers.inflow[j], 0.0)
        own = own if flow.sign > 0 else max(own, _UPPER * self._upper[j])
        return own + self._on_merges[j] + (flow.origin is not None) * self.of_merge(j)
