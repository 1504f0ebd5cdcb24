"""Two ways to keep a table small: one loses no design, and the other admits no false one.

Both compare states by their exact cost, and by their weighted figures in whole *grains*.
"""

from abc import ABC, abstractmethod

import numpy as np

from sca_opt.clock import Clock
from sca_opt.search.exact.tabulation.dominance import leaders
from sca_opt.search.exact.tabulation.indices import Indices
from sca_opt.search.exact.tabulation.table import Table

# So few states are worth keeping apart to the finest.
FINEST, _FEW = 1e-4, 150
_COARSER = 1.8
_SHORTLIST = 4  # times as many as are kept


class TooLargeError(Exception):
    """The table cannot be thinned, or not in the time that is left."""


class Thinning(ABC):
    def __init__(self, most: int, grain: float, clock: Clock) -> None:
        self.most, self.grain, self._clock = most, grain, clock

    def thinned(self, table: Table, most: int) -> Table:
        if self._clock.expired:
            raise TooLargeError
        return self._thinned(table, most) if len(table) > 1 else table

    @abstractmethod
    def _thinned(self, table: Table, most: int) -> Table: ...

    def _grain_for(self, table: Table) -> float:
        return self.grain if len(table) > min(_FEW, self.most) else FINEST

    def _leaders(self, table: Table, most: int, grain: float) -> Indices | None:
        weighted = (f.weight * (f.values - f.values.min()) for f in table.figures.values())
        cells = [np.floor(values / grain) for values in weighted if values.max() >= grain]
        axes = [np.unique(table.cost, return_inverse=True)[1]]
        axes += [c if c.max() < len(c) else np.unique(c, return_inverse=True)[1] for c in cells]
        found = leaders(
            np.array(axes, np.intp), table.node, most if cells else len(table), self._clock
        )
        if self._clock.expired:
            raise TooLargeError
        return found


class Merging(Thinning):
    """A leader takes the least figures of those that it leads, and so stands for them all.

    That holds whoever is made to lead. Grains and weights decide only how tight the bound stays.
    """

    def __init__(self, most: int, grain: float, coarsest: float, clock: Clock) -> None:
        super().__init__(most, grain, clock)
        self._coarsest, self._last = coarsest, grain
        self.worst = grain  # the coarsest grain that a table has needed

    def _thinned(self, table: Table, most: int) -> Table:
        grain = self._grain_for(table)
        if len(table) > most:
            grain = max(grain, self._last / _COARSER)
        while (leader := self._leaders(table, most, grain)) is None:
            grain = max(grain * _COARSER, self.grain)
            self.worst = max(self.worst, grain)
            if grain > self._coarsest:
                raise TooLargeError
        self._last = grain
        return table.merged(leader)


class Selecting(Thinning):
    """Only the leaders of best score are kept, as they are. It finds designs, but no bound."""

    def _thinned(self, table: Table, most: int) -> Table:
        table = table.take(np.argsort(table.scores)[: _SHORTLIST * most])
        leader = self._leaders(table, len(table), self._grain_for(table))
        return table if leader is None else table.take(np.unique(leader)[:most])
