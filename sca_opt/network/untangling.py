"""Split lanes until the turns between them form no cycle, which GEM could not evaluate.

The least-used turn of a cycle becomes a *crossing*. Whoever takes it goes on in the next copy of
each lane, for as long as they stay in that knot of lanes. Copies only rise, so no cycle is left.
"""

from collections import defaultdict
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import networkx as nx

from sca_opt.network.traffic import Lane

Turn = tuple[Lane, Lane | None]  # None leaves


def _feeders(turns: Mapping[Turn, float]) -> dict[Lane, list[Lane]]:
    feeders: dict[Lane, list[Lane]] = {lane: [] for lane, _ in turns}
    for lane, after in turns:
        if after:
            feeders[after].append(lane)
    return feeders


def _a_cycle(feeders: Mapping[Lane, list[Lane]]) -> list[Lane]:
    try:
        TopologicalSorter(feeders).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


class Untangling:
    def __init__(self) -> None:
        self._crossings: set[Turn] = set()
        self._knot: dict[Lane | None, int] = {}

    def copy_after(self, lane: Lane, after: Lane) -> Lane:
        if not self._knot:
            return after
        first = lane._replace(copy=0)
        if self._knot[first] != self._knot[after]:
            return after
        return after._replace(copy=lane.copy + ((first, after) in self._crossings))

    def choose_crossings(self, turns: Mapping[Turn, float]) -> bool:
        """From the turns between whole lanes. False if they form no cycle."""
        feeders = _feeders(turns)
        while cycle := _a_cycle(feeders):
            if not self._knot:
                knots = nx.strongly_connected_components(
                    nx.DiGraph([turn for turn in turns if turn[1]])
                )
                self._knot = {lane: count for count, knot in enumerate(knots) for lane in knot}
            lane, after = min(pairwise(cycle), key=lambda turn: (turns[turn], turn))
            self._crossings.add((lane, after))
            feeders[after].remove(lane)
        return bool(self._crossings)


def in_flow_order(turns: Mapping[Turn, float]) -> dict[Lane, dict[Lane | None, float]]:
    amounts: dict[Lane, dict[Lane | None, float]] = defaultdict(dict)
    for (lane, after), amount in turns.items():
        amounts[lane][after] = amount
    return {lane: amounts[lane] for lane in TopologicalSorter(_feeders(turns)).static_order()}
