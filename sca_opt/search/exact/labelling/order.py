"""Choose the order in which corridors are sized, so that label sets stay small.

The order must follow the flow. The number of labels grows about exponentially with the resources
that they carry, so it is estimated from the *frontier*: the arcs from sized corridors to the rest.
"""

import math
import random
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import FlowRange, block_numbers
from sca_opt.queueing.topology import Topology
from sca_opt.search.exact.labelling.labels import NetworkArc


class _Frontier(NamedTuple):
    """The arcs that leave one label set, and its merges whose deficit is yet to be divided."""

    arcs: frozenset[NetworkArc]
    merges: frozenset[int]
    log_labels: float  # the logarithm of the likely number of labels


class Order(NamedTuple):
    effort: float  # the likely number of labels, summed over all steps
    corridors: list[int]


def processing_order(topology: Topology, ranges: Mapping[int, FlowRange], clock: Clock) -> Order:
    """The best of some seeded greedy orders. The more effort is at stake, the more are tried."""
    ordering = _Ordering(topology, ranges)
    best = ordering.attempt(noise=0.0, most_effort=math.inf)
    for count in range(10_000 // len(ranges)):
        effort_spent = 0.7 * count * len(ranges)
        if best.effort < effort_spent or clock.expired:
            break
        best = min(best, ordering.attempt(noise=2.0, most_effort=best.effort))
    return best


class _Ordering:
    def __init__(self, topology: Topology, ranges: Mapping[int, FlowRange]) -> None:
        self._topology, self._ranges, self._block = topology, ranges, block_numbers(ranges)
        self._push_back_in = {j: flow_range.push_back_arcs(j) for j, flow_range in ranges.items()}
        self._push_back_arcs = frozenset[NetworkArc]().union(*self._push_back_in.values())
        self._lineage: dict[int, set[int]] = {}  # a corridor, and all that it can push back into
        for j, arcs in self._push_back_in.items():
            self._lineage[j] = {j}.union(*(self._lineage[i] for i, _ in arcs))
        self._partial = {j: self._partial_lineages(j) for j in ranges}
        self._known: dict[tuple[int, frozenset[_Frontier]], tuple[float, bool, _Frontier]] = {}
        self._rng = random.Random(0)

    def _partial_lineages(self, j: int) -> list[tuple[NetworkArc, set[int]]]:
        """For each arc into j, the corridors behind it that get only a part of j's deficit."""
        streams = self._ranges[j].push_back_streams
        common = set.intersection(*(self._lineage.get(each.origin, set()) for each in streams))
        partial = ((arc, self._lineage[arc[0]] - common) for arc in self._push_back_in[j])
        return [each for each in partial if each[1]]

    def attempt(self, noise: float, most_effort: float) -> Order:
        """Randomised greedy: prefer a corridor that enlarges no set, then the smallest set."""
        of_block = {block: self._rng.gauss(0, noise) for block in set(self._block.values())}
        bias = {
            j: of_block[block] + self._rng.gauss(0, noise / 2) for j, block in self._block.items()
        }
        waiting = {j: len(self._topology.arcs_in[j]) for j in self._block}
        ready = {j: self._step(j, frozenset()) for j in waiting if not waiting[j]}
        frontier_of, order, effort = dict[int, _Frontier](), [], 0.0
        while ready and effort <= most_effort:
            j = min(ready, key=lambda j: (ready[j][1], ready[j][2].log_labels + bias[j]))
            peak, _, frontier = ready.pop(j)
            order.append(j)
            effort += math.exp(min(peak, 200))
            frontier_of.update((i, frontier) for i, _ in frontier.arcs)
            for k in self._topology.successors[j]:
                waiting[k] -= 1
            for k in {k for _, k in frontier.arcs if not waiting[k]}:
                ready[k] = self._step(
                    k, frozenset(frontier_of[i] for i, _ in self._topology.arcs_in[k])
                )
        return Order(effort, order)

    def _step(self, j: int, inputs: frozenset[_Frontier]) -> tuple[float, bool, _Frontier]:
        """For sizing j: the peak `log_labels`, whether the set grows, and its new frontier."""
        if (j, inputs) not in self._known:
            arcs = frozenset[NetworkArc]().union(*(frontier.arcs for frontier in inputs))
            merges = frozenset[int]().union(*(frontier.merges for frontier in inputs))
            before = self._frontier(arcs, merges)
            is_shared = any(
                own != other and partial & self._lineage[other[0]]
                for (own, partial), other in product(self._partial[j], arcs & self._push_back_arcs)
            )
            arcs = frozenset(arc for arc in arcs if arc[1] != j)
            arcs |= {(j, k) for k in self._topology.successors[j]}
            after = self._frontier(arcs, merges | {j} if is_shared else merges)
            grows = after.log_labels > max(
                (frontier.log_labels for frontier in inputs), default=math.inf
            )
            self._known[j, inputs] = max(before.log_labels, after.log_labels), grows, after
        return self._known[j, inputs]

    def _frontier(self, arcs: frozenset[NetworkArc], merges: frozenset[int]) -> _Frontier:
        pushing = arcs & self._push_back_arcs
        merges = frozenset(j for j in merges if any(j in self._lineage[i] for i, _ in pushing))
        blocks = len({self._block[j] for _, j in pushing})
        others = len({j for _, j in arcs} - {j for _, j in pushing})
        origins = len({i for i, _ in pushing})
        # Empirical terms: open blocks, further corridors in them that await push-back, streams
        # that take no push-back, a fork, and merges.
        log_labels = 2.5 * blocks + 1.8 * max(origins - blocks, 0) + 0.6 * others
        log_labels += 0.7 * (len(pushing) > origins)
        return _Frontier(arcs, merges, log_labels + 2.5 * len(merges))
