"""How far flows can differ from demand in any design that the oracle accepts.

A corridor's *shortfall* is its demand less its inflow, and its *lack* is its demand less its
outflow. Its *deficit* is its own loss plus what is pushed back into it, and its *allowance* the
largest deficit that any accepted design can give it. Its *bearers* are the streams into it that
are large enough for the deficit to be taken off them.

One pass in flow order bounds all these. The bounds use only the GEM equations and the thresholds,
so they remove no accepted design; being narrow, they make the master tight.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sca_opt.formulation.cuts.window import Window
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.gem import share_deficit
from sca_opt.queueing.topology import OUTSIDE

# Flows that are equal on paper differ by this share through rounding.
FLOW_NOISE = 2e-14
# A loss or risk under this share of its limit needs no piece of its own when a window opens.
_NEGLIGIBLE = 1e-3
# No range or allowance is narrower than these shares of its size, so that rows can be scaled by it.
# The first is under the size at which `add_cut` takes a term out: solvers stumble right at that.
_NARROWEST_RANGE, _LEAST_ALLOWANCE, _LEAST_INFLOW = 5e-7, 1e-9, 1e-30


@dataclass(frozen=True)
class Stream:
    """An arc or the outside stream into a corridor. Gaps are measured below the largest demand."""

    origin: int
    share: float
    head_start: float  # the gap when nothing is lost upstream
    least_gap: float
    most_gap: float
    room: float  # the most that can be pushed back into it


@dataclass(frozen=True)
class Range:
    """The bounds of one corridor that carries flow."""

    window: Window
    least_shortfall: float
    most_shortfall: float
    least_lack: float  # shortfall plus own loss: what the outflow lacks
    most_lack: float
    most_final_lack: float  # shortfall plus deficit
    bearers: list[Stream]  # the streams that the deficit can reach
    most_depth: float  # how far below the largest demand the water level can sink

    def bearing_arcs(self, j: int) -> list[tuple[int, int]]:
        """The bearers that come from other corridors, if this is the range of `j`."""
        return [(stream.origin, j) for stream in self.bearers if stream.origin != OUTSIDE]


def flow_ranges(
    problem: Problem, negligible: float = _NEGLIGIBLE
) -> Iterator[tuple[int, Range | None]]:
    """Yield each admitted corridor with flow, and its range. A None, last, proves infeasibility."""
    ranges: dict[int, Range] = {}
    crowds = _crowds(problem)
    for j in problem.oracle.topology.order:
        if problem.oracle.topology.demand[j] and problem.is_admitted(j):
            found = _range(problem, j, ranges, negligible / math.sqrt(crowds[j]))
            yield j, found
            if found is None:
                return
            ranges[j] = found


def least_capacities(problem: Problem, ranges: Mapping[int, Range]) -> list[int]:
    return [
        ranges[j].window.pieces[0].first if j in ranges else sizes.first
        for j, sizes in enumerate(problem.sizes)
    ]


def _crowds(problem: Problem) -> list[int]:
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


def _streams(problem: Problem, j: int, ranges: dict[int, Range]) -> list[Stream]:
    topology = problem.oracle.topology
    demands = topology.streams(j, topology.demand)
    top, streams = max(demands), []
    for (i, share), demand in zip(topology.arcs_in[j], demands, strict=False):
        upstream, ahead = ranges[i], top - demand
        gaps = ahead + share * upstream.least_lack, ahead + share * upstream.most_lack
        room = max(0.0, upstream.window.allowance - upstream.window.least_loss)
        streams.append(Stream(i, share, ahead, *gaps, room))
    if topology.outside[j]:
        ahead = top - demands[-1]
        streams.append(Stream(OUTSIDE, 0.0, ahead, ahead, ahead, math.inf))
    return streams


def _range(problem: Problem, j: int, ranges: dict[int, Range], negligible: float) -> Range | None:
    topology, threshold = problem.oracle.topology, problem.thresholds[j]
    demand, streams = topology.demand[j], _streams(problem, j, ranges)
    least = math.fsum(share * ranges[i].least_lack for i, share in topology.arcs_in[j])
    most = math.fsum(share * ranges[i].most_lack for i, share in topology.arcs_in[j])
    known_least, known_most = problem.shortfalls.get(j, (least, most))
    least, most = max(least, known_least), min(most, known_most)
    least = min(least, most * (1 - _NARROWEST_RANGE))
    allowance = threshold * (demand - least)

    # The level sinks furthest when all flows are least and the deficit is largest, and no
    # stream can take more than its room. A stream that stays under the level bears nothing.
    noise = FLOW_NOISE * demand if len(streams) > 1 else 0.0
    parts = share_deficit([-stream.most_gap for stream in streams], allowance)
    depth = noise + min(
        stream.most_gap + min(part, stream.room)
        for stream, part in zip(streams, parts, strict=True)
    )
    bearers = [stream for stream in streams if stream.least_gap <= depth]
    reach = math.fsum(min(stream.room, depth - stream.least_gap + noise) for stream in bearers)
    allowance = max(min(allowance, reach) * (1 + 1e-12), _LEAST_ALLOWANCE * allowance)

    low = max(demand - most, _LEAST_INFLOW * demand)
    rules = problem.flow_rules.get(j, ())
    station, sizes = problem.oracle.stations[j], problem.sizes[j]
    limits = problem.risk_limits_at[j]

    def risk(capacity: int) -> float:
        return max((limit.share(j, capacity) for limit in limits), default=0.0)

    window = Window(station, sizes, rules, threshold, allowance, low, most - least, risk)
    window.open(negligible)
    if not window.pieces:
        return None
    final = min(most + allowance, _most_final_lack(streams, bearers, ranges, allowance))
    most_lack = min(final, most + window.most_loss, most + threshold * low)
    least_lack = min(least + window.least_loss, most_lack)
    return Range(window, least, most, least_lack, most_lack, final, bearers, depth)


def _most_final_lack(
    streams: list[Stream], bearers: list[Stream], ranges: dict[int, Range], allowance: float
) -> float:
    """What a stream lacks and what is pushed into it come out of one allowance upstream."""
    total = 0.0
    for stream in streams:
        if stream.origin == OUTSIDE:
            total += allowance if stream in bearers else 0.0
            continue
        upstream = ranges[stream.origin]
        lack = stream.share * upstream.most_lack
        if stream in bearers:
            lack = min(
                lack + min(stream.room, allowance),
                stream.share * upstream.most_shortfall + upstream.window.allowance,
                upstream.most_final_lack - (1 - stream.share) * upstream.least_lack,
            )
        total += lack
    return total
