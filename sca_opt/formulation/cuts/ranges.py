"""Bounds on the flows of any design that the oracle accepts, by propagation in flow order.

For one corridor, in persons a second:

- its *demand* is the inflow that it would have if nobody were ever turned away;
- its *upstream loss* is demand less inflow, and its *cumulative loss* is demand less outflow;
- its *deficit* is its own loss plus what its successors push back into it;
- its *allowance* is the largest deficit that any accepted design can give it.

GEM pushes a deficit back into the entering streams by water-filling: the largest streams are cut
down to a common level. A stream that stays under that level takes no push-back.

The bounds use only the GEM equations and the thresholds, so they remove no accepted design. They
are narrow, which makes the master tight.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sca_opt.formulation.cuts.disjunction import Disjunction
from sca_opt.formulation.cuts.loss_budget import LossBudget
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.gem import share_deficit
from sca_opt.queueing.topology import OUTSIDE

# Flows that are equal on paper differ by this share through rounding.
FLOW_NOISE = 2e-14
_MOST_FOR_A_BUDGET = 500  # corridors; see `LossBudget`
# Sizes whose loss and risk are under this share of their limits start in one disjunct together.
_NEGLIGIBLE = 1e-3
# Rows are scaled by ranges, allowances and inflows, so none may shrink below these shares of its
# nominal value. The first is clearly under the share at which `add_cut` drops a term, since solvers
# stumble on terms right at that.
_NARROWEST_RANGE, _LEAST_ALLOWANCE, _LEAST_INFLOW = 5e-7, 1e-9, 1e-30


@dataclass(frozen=True)
class Stream:
    """An arc, or the outside arrivals, into a corridor.

    Its *gap* is how far its flow lies below the largest demand of any stream into that corridor.
    """

    origin: int
    share: float
    nominal_gap: float  # the gap when nothing is lost upstream
    least_gap: float
    most_gap: float
    most_push_back: float
    is_reached: bool = False  # whether its flow is known to be at or over the water level


@dataclass(frozen=True)
class FlowRange:
    """The bounds of one corridor that carries flow."""

    disjunction: Disjunction
    least_upstream_loss: float
    most_upstream_loss: float
    least_cumulative_loss: float
    most_cumulative_loss: float
    most_cumulative_deficit: float  # upstream loss plus deficit
    push_back_streams: list[Stream]  # those that the water level can reach
    most_depth: float  # how far below the largest demand the water level can sink

    def push_back_arcs(self, j: int) -> list[tuple[int, int]]:
        """The arcs along which this corridor, at position j, can push back."""
        return [(stream.origin, j) for stream in self.push_back_streams if stream.origin != OUTSIDE]


def flow_ranges(problem: Problem) -> Iterator[tuple[int, FlowRange | None]]:
    """Each active corridor with flow and its range, in flow order. None proves infeasibility."""
    ranges: dict[int, FlowRange] = {}
    sharing, topology = _sharing_counts(problem), problem.oracle.topology
    budget = LossBudget(topology) if topology.size <= _MOST_FOR_A_BUDGET else None
    for j in topology.order:
        if topology.demand[j] and problem.is_active(j):
            most_lost = budget.most_upstream_loss(j) if budget else math.inf
            flow_range = _range(problem, j, ranges, most_lost, _NEGLIGIBLE / math.sqrt(sharing[j]))
            yield j, flow_range
            if flow_range is None:
                return
            ranges[j] = flow_range
            if budget:
                origins = [stream.origin for stream in flow_range.push_back_streams]
                budget.add(j, origins, flow_range.disjunction.allowance)


def least_sizes(problem: Problem, ranges: Mapping[int, FlowRange]) -> list[int]:
    """The smallest size of each corridor that the ranges leave."""
    return [
        ranges[j].disjunction.disjuncts[0].first if j in ranges else allowed.first
        for j, allowed in enumerate(problem.allowed)
    ]


def block_numbers(ranges: Mapping[int, FlowRange]) -> dict[int, int]:
    """Each corridor's *block*: the connected component of the arcs that can carry push-back."""
    parent = {j: j for j in ranges}

    def root(j: int) -> int:
        while parent[j] != j:
            parent[j] = parent[parent[j]]
            j = parent[j]
        return j

    for j, flow_range in ranges.items():
        for origin, _ in flow_range.push_back_arcs(j):
            parent[root(j)] = root(origin)
    return {j: root(j) for j in ranges}


def _sharing_counts(problem: Problem) -> list[int]:
    """Roughly how many corridors share each corridor's allowance."""
    topology = problem.oracle.topology
    root = list(range(topology.size))
    members = [0] * topology.size
    for j in topology.order:
        if streams := topology.streams(j, topology.demand):
            origin = topology.origins[j][streams.index(max(streams))]
            root[j] = j if origin == OUTSIDE else root[origin]
        members[root[j]] += 1
    return [members[root[j]] for j in range(topology.size)]


def _streams(problem: Problem, j: int, ranges: dict[int, FlowRange]) -> list[Stream]:
    topology = problem.oracle.topology
    demands = topology.streams(j, topology.demand)
    top, streams = max(demands), []
    for (i, share), demand in zip(topology.arcs_in[j], demands, strict=False):
        upstream, ahead = ranges[i], top - demand
        gaps = (
            ahead + share * upstream.least_cumulative_loss,
            ahead + share * upstream.most_cumulative_loss,
        )
        most_push_back = max(0.0, upstream.disjunction.allowance - upstream.disjunction.least_loss)
        streams.append(Stream(i, share, ahead, *gaps, most_push_back))
    if topology.outside[j]:
        ahead = top - demands[-1]
        streams.append(Stream(OUTSIDE, 0.0, ahead, ahead, ahead, math.inf))
    for n, stream in enumerate(streams):
        if (is_reached := problem.reached.get((stream.origin, j))) is not None:
            most_push_back = stream.most_push_back if is_reached else 0.0
            streams[n] = replace(stream, most_push_back=most_push_back, is_reached=is_reached)
    return streams


def _range(
    problem: Problem, j: int, ranges: dict[int, FlowRange], most_lost: float, negligible: float
) -> FlowRange | None:
    topology, threshold = problem.oracle.topology, problem.blocking_limits[j]
    demand, streams = topology.demand[j], _streams(problem, j, ranges)
    least = math.fsum(share * ranges[i].least_cumulative_loss for i, share in topology.arcs_in[j])
    most = math.fsum(share * ranges[i].most_cumulative_loss for i, share in topology.arcs_in[j])
    known_least, known_most = problem.upstream_losses.get(j, (least, most))
    least, most = max(least, known_least), min(most, known_most, most_lost)
    least = min(least, most * (1 - _NARROWEST_RANGE))
    allowance = threshold * (demand - least)

    # The level sinks furthest when all flows are least and the deficit is largest, and no
    # stream can take more than its origin's allowance leaves.
    noise = FLOW_NOISE * demand if len(streams) > 1 else 0.0
    parts = share_deficit([-stream.most_gap for stream in streams], allowance)
    depth = noise + min(
        stream.most_gap + min(part, stream.most_push_back)
        for stream, part in zip(streams, parts, strict=True)
    )
    push_back_streams = [stream for stream in streams if stream.least_gap <= depth]
    reach = math.fsum(
        min(stream.most_push_back, depth - stream.least_gap + noise) for stream in push_back_streams
    )
    allowance = max(min(allowance, reach) * (1 + 1e-12), _LEAST_ALLOWANCE * allowance)

    low = max(demand - most, _LEAST_INFLOW * demand)
    rules = problem.flow_rules.get(j, ())
    station, allowed = problem.oracle.stations[j], problem.allowed[j]
    limits = problem.risk_limits_at[j]

    def risk(size: int) -> float:
        return max((limit.share(j, size) for limit in limits), default=0.0)

    disjunction = Disjunction(
        station, allowed, rules, threshold, allowance, low, most - least, risk
    )
    measures = problem.measures_at.get(j, ())
    disjunction.is_measured = any(measure.needs_occupancy for measure in measures)
    disjunction.open(negligible, problem.focus[j] if problem.focus else 0)
    if not disjunction.disjuncts:
        return None
    most_deficit = min(
        most + allowance, _most_cumulative_deficit(streams, push_back_streams, ranges, allowance)
    )
    most_cumulative_loss = min(most_deficit, most + disjunction.most_loss, most + threshold * low)
    least_cumulative_loss = min(least + disjunction.least_loss, most_cumulative_loss)
    return FlowRange(
        disjunction,
        least,
        most,
        least_cumulative_loss,
        most_cumulative_loss,
        most_deficit,
        push_back_streams,
        depth,
    )


def _most_cumulative_deficit(
    streams: list[Stream],
    push_back_streams: list[Stream],
    ranges: dict[int, FlowRange],
    allowance: float,
) -> float:
    """A second bound on upstream loss plus deficit, summed over the entering streams.

    What a stream has lost and what is pushed back into it both count against its origin's
    allowance.
    """
    total = 0.0
    for stream in streams:
        if stream.origin == OUTSIDE:
            total += allowance if stream in push_back_streams else 0.0
            continue
        upstream = ranges[stream.origin]
        cumulative_loss = stream.share * upstream.most_cumulative_loss
        if stream in push_back_streams:
            cumulative_loss = min(
                cumulative_loss + min(stream.most_push_back, allowance),
                stream.share * upstream.most_upstream_loss + upstream.disjunction.allowance,
                upstream.most_cumulative_deficit
                - (1 - stream.share) * upstream.least_cumulative_loss,
            )
        total += cumulative_loss
    return total
