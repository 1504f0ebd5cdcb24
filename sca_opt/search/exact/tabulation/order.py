"""An order of the corridors, with the flow, in which the tables should stay small.

A table is modelled by the arcs that leave it, and its *width* is the logarithm of its likely size.
"""

import math
import random
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import Range
from sca_opt.queueing.topology import Topology
from sca_opt.search.exact.decomposition import sharing_groups
from sca_opt.search.exact.tabulation.table import Arc

# What each adds to the width: an open block, a further claim in it, a side stream, a merge whose
# deficit is yet to be shared, and a fork.
_BLOCK, _CLAIM, _SIDE, _MERGE, _FORK = 2.5, 1.8, 0.6, 2.5, 0.7
_NOISE, _MOST_CORRIDORS_TRIED, _EFFORT_OF_A_TRY = 2.0, 10_000, 0.7


class _Shape(NamedTuple):
    arcs: frozenset[Arc]
    merges: frozenset[int]
    width: float


class Order(NamedTuple):
    effort: float  # the sum of the likely sizes
    corridors: list[int]


def narrow_order(topology: Topology, ranges: Mapping[int, Range], clock: Clock) -> Order:
    """The best of some seeded attempts. The more effort is at stake, the more are made."""
    ordering = _Ordering(topology, ranges)
    best = ordering.attempt(0.0, math.inf)
    for count in range(_MOST_CORRIDORS_TRIED // len(ranges)):
        if best.effort < _EFFORT_OF_A_TRY * count * len(ranges) or clock.expired:
            break
        best = min(best, ordering.attempt(_NOISE, best.effort))
    return best


class _Ordering:
    def __init__(self, topology: Topology, ranges: Mapping[int, Range]) -> None:
        self._topology, self._ranges, self._block = topology, ranges, sharing_groups(ranges)
        self._bearing = {j: found.bearing_arcs(j) for j, found in ranges.items()}
        self._claims = frozenset[Arc]().union(*self._bearing.values())
        self._lineage: dict[int, set[int]] = {}  # a corridor, and all that may bear its deficit
        for j, arcs in self._bearing.items():
            self._lineage[j] = {j}.union(*(self._lineage[i] for i, _ in arcs))
        self._known: dict[tuple[int, frozenset[_Shape]], tuple[float, bool, _Shape]] = {}
        self._rng = random.Random(0)

    def attempt(self, noise: float, most_effort: float) -> Order:
        """Greedy: what widens no table goes first, then what leaves the narrowest."""
        of_block = {block: self._rng.gauss(0, noise) for block in set(self._block.values())}
        bias = {
            j: of_block[block] + self._rng.gauss(0, noise / 2) for j, block in self._block.items()
        }
        waiting = {j: len(self._topology.arcs_in[j]) for j in self._block}
        ready = {j: self._step(j, frozenset()) for j in waiting if not waiting[j]}
        shape_of, order, effort = dict[int, _Shape](), [], 0.0
        while ready and effort <= most_effort:
            j = min(ready, key=lambda j: (ready[j][1], ready[j][2].width + bias[j]))
            peak, _, shape = ready.pop(j)
            order.append(j)
            effort += math.exp(min(peak, 200))
            shape_of.update((i, shape) for i, _ in shape.arcs)
            for k in self._topology.successors[j]:
                waiting[k] -= 1
            for k in {k for _, k in shape.arcs if not waiting[k]}:
                ready[k] = self._step(
                    k, frozenset(shape_of[i] for i, _ in self._topology.arcs_in[k])
                )
        return Order(effort, order)

    def _step(self, j: int, inputs: frozenset[_Shape]) -> tuple[float, bool, _Shape]:
        """The width at its peak, whether it ends wider than any input, and the table it leaves."""
        if (j, inputs) not in self._known:
            arcs = frozenset[Arc]().union(*(shape.arcs for shape in inputs))
            merges = frozenset[int]().union(*(shape.merges for shape in inputs))
            before = self._shape(arcs, merges)
            is_shared = len(self._ranges[j].bearers) > 1 and any(
                own != other and self._lineage[own[0]] & self._lineage[other[0]]
                for own, other in product(self._bearing[j], arcs & self._claims)
            )
            arcs = frozenset(arc for arc in arcs if arc[1] != j)
            arcs |= {(j, k) for k in self._topology.successors[j]}
            after = self._shape(arcs, merges | {j} if is_shared else merges)
            widens = after.width > max((shape.width for shape in inputs), default=math.inf)
            self._known[j, inputs] = max(before.width, after.width), widens, after
        return self._known[j, inputs]

    def _shape(self, arcs: frozenset[Arc], merges: frozenset[int]) -> _Shape:
        claims = arcs & self._claims
        merges = frozenset(j for j in merges if any(j in self._lineage[i] for i, _ in claims))
        blocks = len({self._block[j] for _, j in claims})
        sides = len({j for _, j in arcs} - {j for _, j in claims})
        origins = len({i for i, _ in claims})
        width = _BLOCK * blocks + _CLAIM * max(origins - blocks, 0) + _SIDE * sides
        width += _FORK * (len(claims) > origins)
        return _Shape(arcs, merges, width + _MERGE * len(merges))
