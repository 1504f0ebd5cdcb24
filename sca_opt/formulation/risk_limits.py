"""Limits on a sum of risks, of which each depends on one corridor's capacity alone."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

from sca_opt.formulation.sizes import Sizes
from sca_opt.milp.program import Label
from sca_opt.network import Network
from sca_opt.network.network import named_rules
from sca_opt.network.views import views_of
from sca_opt.queueing.oracle import Oracle
from sca_opt.queueing.stalls import rate_for, stall_rate

Risk = Callable[[int], float]  # of a capacity; never negative

_MOST_SIZES_TRIED = 2000


@dataclass(frozen=True)
class RiskLimit:
    """The `risks` of some corridors, by position, add up to at most `limit`."""

    label: Label
    risks: Mapping[int, Risk]
    limit: float

    def share(self, j: int, capacity: int) -> float:
        return self.risks[j](capacity) / self.limit

    def used(self, capacity: Sequence[int]) -> float:
        """The share of the limit that a design takes."""
        return math.fsum(self.share(j, capacity[j]) for j in self.risks)

    def holds(self, capacity: Sequence[int]) -> bool:
        return self.used(capacity) <= 1

    def least_used(self, sizes: Sequence[Sizes]) -> float:
        """No design of these sizes takes a smaller share."""
        return math.fsum(
            min(self.share(j, c) for c in range(own.first, own.last + 1) if c in own)
            for j in self.risks
            if 0 <= (own := sizes[j]).last - own.first < _MOST_SIZES_TRIED
        )


def stall_limits(network: Network, oracle: Oracle) -> list[RiskLimit]:
    """A limit on the sum of stall rates for each `max_stall_risk` rule, in each of its views."""
    topology, limits = oracle.topology, []
    rates = {
        j: cache(partial(stall_rate, oracle, j)) for j in topology.order if topology.arcs_in[j]
    }
    for view in views_of(network):
        position = dict(zip(view.network.names, view.positions, strict=True))
        for name, rule, corridors in named_rules(view.network):
            if rule.kind == "max_stall_risk":
                risks = {j: rates[j] for j in map(position.__getitem__, corridors) if j in rates}
                most = rate_for(rule.limit, view.network.period)
                limits.append(RiskLimit(Label("rule", name, scenario=view.name), risks, most))
    return limits
