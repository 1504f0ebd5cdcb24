"""What one pass tells the next: the least that the rest of a design can cost, after each state.

Every accepted design within the cutoff took one way at each step of the earlier pass, and its
cost is the sum of what those ways add. So a partial design can be dropped if no ways lead on from
its *node*, the state that stood for it then, cheaply enough.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.tabulation.history import History
from sca_opt.search.exact.tabulation.indices import Indices


class Gate(NamedTuple):
    """The ways that are left at one step, by their nodes. `room` is the most that each may cost."""

    left: Indices
    right: Indices
    node: Indices
    room: Floats


Guide = dict[int, Gate]  # by step

# Without a guide, all states and options share one node, and cost what they like.
OPEN = Gate(np.zeros(1, np.intp), np.zeros(1, np.intp), np.zeros(1, np.intp), np.full(1, math.inf))


def guide_from(ends: Sequence[History], most: float) -> Guide:
    """`ends` are the histories of a pass's last tables, whose costs may add up to `most`."""
    guide, spare = Guide(), most - math.fsum(end.cost.min() for end in ends)
    waiting = [(end, np.full(len(end.cost), end.cost.min() + spare)) for end in ends]
    while waiting:
        history, room = waiting.pop()
        (one, other), (left, right, node) = history.inputs, history.ways
        slack = room[node] - one.cost[left] - other.cost[right]
        is_open = slack >= 0
        left, right, node = history.ways[:, is_open].astype(np.intp)
        guide[history.step] = Gate(left, right, node, room[node])
        for source, states in ((one, left), (other, right)):
            if isinstance(source, History):
                most_slack = np.full(len(source.cost), -math.inf)
                np.maximum.at(most_slack, states, slack[is_open])
                waiting.append((source, source.cost + most_slack))
    return guide


def count_ways(guide: Guide) -> int:
    return sum(len(gate.node) for gate in guide.values())
