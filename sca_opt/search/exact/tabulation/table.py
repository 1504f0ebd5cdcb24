"""A table of *states*: partial designs, each summed up by its cost and a few figures.

A state stands for every partial design that costs no less and has no smaller figure.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.tabulation.history import Choice, History
from sca_opt.search.exact.tabulation.indices import Indices
from sca_opt.search.exact.tabulation.pairing import Pairs, Side

Arc = tuple[int, int]


class Flow(NamedTuple):
    """The offset that has reached a corridor so far. With a `sign` of -1, its negative."""

    into: int
    origin: int | None  # named only where the stream may share a deficit with others
    sign: int


class Debt(NamedTuple):
    """This figure, plus all that is still to be pushed back along these arcs, is at most 0.

    With a `merge`, that sum is instead the corridor's deficit, which its bearers have yet to share.
    """

    arcs: frozenset[Arc]
    merge: int | None = None


class Risk(NamedTuple):
    """A share of a limit: what a corridor inherits so far, or with none, what has been used up."""

    limit: int
    into: int | None


class Figure(NamedTuple):
    """A value for each state. A unit adds `price` to the bound, and may matter by `weight`."""

    values: Floats
    price: float
    weight: float


Figures = dict[Flow | Debt | Risk, Figure]


@dataclass(eq=False)
class Table:
    history: History
    figures: Figures
    node: Indices  # of each state, in the guide
    scores: Floats  # each state's part of a bound on any completion
    size: int  # how many corridors it covers

    @classmethod
    def of_nothing(cls, step: int) -> "Table":
        nothing, first = Choice(None, np.zeros(1)), np.zeros(1, np.intp)
        return cls(
            Pairs(first, first, first).history(step, nothing, nothing), {}, first, nothing.cost, 0
        )

    def __len__(self) -> int:
        return len(self.node)

    @property
    def cost(self) -> Floats:
        return self.history.cost

    def rescored(self, change: float) -> "Table":
        """The cost and the priced figures make a score too, which is often higher."""
        priced = sum((f.price * f.values for f in self.figures.values() if f.price), self.cost)
        return replace(self, scores=np.maximum(self.scores + change, priced))

    @property
    def side(self) -> Side:
        return Side(self.node, self.cost, self.scores)

    @cached_property
    def excess(self) -> int:
        """How many states merging can remove. Those of different nodes stay apart."""
        return len(self) - int(np.count_nonzero(np.bincount(self.node)))

    def figures_of(self, states: Indices) -> Figures:
        return {key: f._replace(values=f.values[states]) for key, f in self.figures.items()}

    def take(self, states: Indices) -> "Table":
        history = self.history.reduced(states, None)
        return Table(
            history, self.figures_of(states), self.node[states], self.scores[states], self.size
        )

    def merged(self, leader: Indices) -> "Table":
        """Each leader takes the least figures of those that it leads."""
        order = np.argsort(leader, kind="stable")
        kept, starts = np.unique(leader[order], return_index=True)
        figures = {
            key: f._replace(values=np.minimum.reduceat(f.values[order], starts))
            for key, f in self.figures.items()
        }
        scores = np.minimum.reduceat(self.scores[order], starts)
        return Table(
            self.history.reduced(kept, leader), figures, self.node[kept], scores, self.size
        )

    def joined(self, other: "Table", pairs: Pairs, step: int) -> "Table":
        """Flows into the same corridor are added up, and so are risks."""
        own, others = self.figures_of(pairs.left), other.figures_of(pairs.right)
        figures = own | others
        for key in own.keys() & others.keys():
            figures[key] = own[key]._replace(values=own[key].values + others[key].values)
        history = pairs.history(step, self.history, other.history)
        scores = self.scores[pairs.left] + other.scores[pairs.right]
        return Table(history, figures, pairs.node, scores, self.size + other.size)
