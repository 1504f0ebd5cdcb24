"""The pairs of states, or of a state and an option, that a gate admits and a score affords."""

from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.tabulation.guide import Gate
from sca_opt.search.exact.tabulation.history import Choice, History
from sca_opt.search.exact.tabulation.indices import Indices, runs


class Side(NamedTuple):
    node: Indices
    cost: Floats
    score: Floats


class Pairs(NamedTuple):
    left: Indices
    right: Indices
    node: Indices

    def take(self, chosen: Indices) -> "Pairs":
        return Pairs(self.left[chosen], self.right[chosen], self.node[chosen])

    def history(self, step: int, one: History | Choice, other: History | Choice) -> History:
        """Each pair is a state."""
        ways = np.array([self.left, self.right, np.arange(len(self.left))], np.int32)
        return History(step, (one, other), ways, one.cost[self.left] + other.cost[self.right])


class Pairing:
    """`count` is known before the pairs are made, and is at least their number."""

    def __init__(self, one: Side, other: Side, gate: Gate, most_score: float) -> None:
        self._one, self._other, self._gate = one, other, gate
        by_node = np.argsort(one.node, kind="stable")
        starts, ends = np.searchsorted(one.node[by_node], [gate.left, gate.left + 1])
        places, self._way = runs(starts, ends - starts)
        self._left = by_node[places]
        # The other side is sorted by node and then by score, so each state's partners make a run.
        ranked = np.sort(other.score)
        keys = other.node * len(ranked) + np.searchsorted(ranked, other.score)
        self._order = np.argsort(keys)
        first = gate.right[self._way] * len(ranked)
        afforded = np.searchsorted(ranked, most_score - one.score, "right")[self._left]
        self._starts, ends = np.searchsorted(keys[self._order], [first, first + afforded])
        self._counts = ends - self._starts
        self.count = int(self._counts.sum())

    def pairs(self) -> Pairs:
        places, run = runs(self._starts, self._counts)
        left, right, way = self._left[run], self._order[places], self._way[run]
        has_room = self._one.cost[left] + self._other.cost[right] <= self._gate.room[way]
        return Pairs(left, right, self._gate.node[way]).take(np.flatnonzero(has_room))
