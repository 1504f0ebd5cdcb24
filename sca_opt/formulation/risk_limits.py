"""Limits on a sum of risks, of which each depends on one corridor's capacity alone."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

from sca_opt.formulation.sizes import Sizes
from sca_opt.milp.program import Label
from sca_opt.network import Network
from sca_opt.network.network import named_rules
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
    """A limit on the sum of stall rates for each `max_stall_risk` rule."""
    topology, limits = oracle.topology, []
    rates = {
        j: cache(partial(stall_rate, oracle, j)) for j in topology.order if topology.arcs_in[j]
    }
    for name, rule, corridors in named_rules(network):
        if rule.kind == "max_stall_risk" and rule.limit:
            positions = (topology.position[corridor] for corridor in corridors)
            risks = {j: rates[j] for j in positions if j in rates}
            limits.append(
                RiskLimit(Label("rule", name), risks, rate_for(rule.limit, network.period))
            )
    return limits
