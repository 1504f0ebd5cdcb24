"""How the states of a table came about: each by one or more *ways*, from two earlier things."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.tabulation.indices import Indices

DROPPED = -1


class Choice(NamedTuple):
    """The options of a corridor. With no corridor, the one state that a new table starts from."""

    corridor: int | None
    cost: Floats


@dataclass(frozen=True, eq=False)
class History:
    """`ways` has a column for each: a state of either input, and the state that stands for both.

    The first ways are the states' own, in their order. The others were merged into them.
    """

    step: int
    inputs: "tuple[History | Choice, History | Choice]"
    ways: NDArray[np.int32]
    cost: Floats

    def reduced(self, kept: Indices, leader: Indices | None) -> "History":
        """Any other state goes to its `leader` among those kept, or without one is dropped."""
        renumbered = np.full(len(self.cost), DROPPED, np.int32)
        renumbered[kept] = np.arange(len(kept))
        state = (renumbered if leader is None else renumbered[leader])[self.ways[2]]
        is_merged = state != DROPPED
        is_merged[kept] = False
        order = np.concatenate([kept, np.flatnonzero(is_merged)])
        return replace(
            self, ways=np.vstack([self.ways[:2, order], state[order]]), cost=self.cost[kept]
        )


def picks_of(history: History | Choice, state: int) -> Iterator[tuple[int, int]]:
    """Each corridor and its option, in the partial design that is the state's own."""
    waiting = [(history, state)]
    while waiting:
        source, state = waiting.pop()
        if isinstance(source, History):
            waiting += zip(source.inputs, source.ways[:2, state].tolist(), strict=True)
        elif source.corridor is not None:
            yield source.corridor, state
