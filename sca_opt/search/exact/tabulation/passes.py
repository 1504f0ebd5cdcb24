"""One pass over the network: size the corridors in turn, and join the tables whose flows meet.

If its tables are thinned by merging, each accepted design within the cutoff has a state in every
table that stands for it. So the best scores of the tables, with the least that the rest can add,
bound the optimum at every step.
"""

import math

import numpy as np

from sca_opt.search.exact.tabulation.setting import Setting
from sca_opt.search.exact.tabulation.step import sized
from sca_opt.search.exact.tabulation.table import Debt, Flow, Table
from sca_opt.search.exact.tabulation.thinning import Thinning

_PAIRS_A_STATE, _MOST_PAIRS = 12, 300_000
_SUM_NOISE = 1e-13


class Pass:
    """A state whose bound is over the cutoff is dropped. `bound` is the highest reached so far."""

    def __init__(self, setting: Setting, thinning: Thinning, cutoff: float) -> None:
        self._setting, self._thinning = setting, thinning
        self._noise = _SUM_NOISE * setting.prices.scale
        self._cutoff, self.bound = cutoff + self._noise, -math.inf
        self._capacity = [sizes.first for sizes in setting.problem.sizes]
        prices, unused = setting.prices, set(setting.problem.parts).difference(setting.ranges)
        # The least that each adds to the bound.
        self._tables: dict[Table, float] = {}
        self._to_size = {j: min(each) for j, each in prices.of_options.items()}
        self._to_share = {j: least for j, least in prices.of_sharing.items() if least}
        self._unused = math.fsum(setting.costs[j] * self._capacity[j] for j in unused)

    def run(self) -> list[int] | None:
        """The design of the cheapest state at the end; None if no state is left."""
        for j in self._setting.order:
            self.bound = max(self.bound, self._least() - self._noise)
            if self._least() > self._cutoff or not self._size(j):
                self.bound = math.inf
                return None
        self.bound = max(self.bound, self._least())
        for table in self._tables:
            for j, pick in zip(table.corridors, table.picks[table.cost.argmin()], strict=True):
                self._capacity[j] = self._setting.options[j][pick].size
        return self._capacity

    def _least(self) -> float:
        parts = *self._tables.values(), *self._to_size.values(), *self._to_share.values()
        return math.fsum([self._unused, *parts])

    def _most_score(self) -> float:
        """For a table that `_least` does not count."""
        return self._cutoff - self._least()

    def _size(self, j: int) -> bool:
        table = self._feeding(j)
        del self._to_size[j]
        table = sized(self._setting, table, j, self._most_score())
        pending = {key.merge for key in table.figures if isinstance(key, Debt)}
        for k in self._to_share.keys() & set(table.corridors) - pending:
            del self._to_share[k]
        scores = table.scores()
        table = table.take(np.flatnonzero((scores <= self._most_score()) & (scores < math.inf)))
        if len(table):
            table = self._thinning.thinned(table, self._thinning.most)
            self._tables[table] = float(table.scores().min())
        return bool(len(table))

    def _feeding(self, j: int) -> Table:
        """Take out the tables with a flow into the corridor, and join them."""
        feeding = (
            table
            for table in self._tables
            if any(isinstance(key, Flow) and key.into == j for key in table.figures)
        )
        table, *others = sorted(feeding, key=len) or [Table.of_nothing()]
        self._tables.pop(table, None)
        for count, other in enumerate(others):
            del self._tables[other]
            if count:
                table = self._thinning.thinned(table, self._thinning.most)
            table = self._joined(table, other)
        return table

    def _joined(self, one: Table, other: Table) -> Table:
        """Every pair of states that can be afforded together."""
        while True:
            scores = other.scores()
            order = np.argsort(scores)
            counts = np.searchsorted(scores[order], self._most_score() - one.scores(), "right")
            if counts.sum() <= min(_PAIRS_A_STATE * self._thinning.most, _MOST_PAIRS):
                break
            one, other = sorted((one, other), key=len)
            other = self._thinning.thinned(other, len(other) * 2 // 3)
        left = np.repeat(np.arange(len(one)), counts)
        right = order[np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts, counts)]
        return one.take(left).beside(other.take(right))
