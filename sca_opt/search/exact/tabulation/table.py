"""A table of *states*: partial designs, each summed up by its cost and a few figures.

A state stands for every partial design that costs no less and has no smaller figure.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.tabulation.dominance import Indices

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


class Figure(NamedTuple):
    """A value for each state. A unit adds `price` to the bound, and may matter by `weight`."""

    values: Floats
    price: float
    weight: float


Figures = dict[Flow | Debt, Figure]


@dataclass(eq=False)
class Table:
    cost: Floats
    figures: Figures
    corridors: list[int]
    picks: NDArray[np.int16]  # a row for each state: the options of one design that it stands for

    @classmethod
    def of_nothing(cls) -> "Table":
        return cls(np.zeros(1), {}, [], np.zeros((1, 0), np.int16))

    def __len__(self) -> int:
        return len(self.cost)

    def scores(self) -> Floats:
        """The cost and the priced figures: the state's part of a bound on any completion."""
        return sum((f.price * f.values for f in self.figures.values() if f.price), self.cost)

    def take(self, states: Indices) -> "Table":
        figures = {key: f._replace(values=f.values[states]) for key, f in self.figures.items()}
        return Table(self.cost[states], figures, self.corridors, self.picks[states])

    def beside(self, other: "Table") -> "Table":
        """State by state. Flows into the same corridor are added up."""
        figures = self.figures | other.figures
        for key in self.figures.keys() & other.figures.keys():
            values = self.figures[key].values + other.figures[key].values
            figures[key] = figures[key]._replace(values=values)
        picks = np.hstack([self.picks, other.picks])
        return Table(self.cost + other.cost, figures, self.corridors + other.corridors, picks)
