"""One pass over the network: size the corridors in turn, and join the tables whose flows meet.

If its tables are thinned by merging, each accepted design within the cutoff has a state in every
table that stands for it. So the best scores of the tables, with the least that the rest can add,
bound the optimum at every step.
"""

import math
from itertools import count

import numpy as np

from sca_opt.search.exact.tabulation.guide import OPEN, Gate, Guide, guide_from
from sca_opt.search.exact.tabulation.history import picks_of
from sca_opt.search.exact.tabulation.pairing import Pairing, Pairs
from sca_opt.search.exact.tabulation.risks import within_limits
from sca_opt.search.exact.tabulation.setting import Setting
from sca_opt.search.exact.tabulation.step import options_side, sized
from sca_opt.search.exact.tabulation.table import Debt, Flow, Table
from sca_opt.search.exact.tabulation.thinning import Thinning

_PAIRS_A_STATE, _MOST_PAIRS, _MOST_PAIRS_WITH_OPTIONS = 12, 300_000, 600_000


class Pass:
    """A state whose bound is over the cutoff is dropped. `bound` is the highest reached so far."""

    def __init__(
        self, setting: Setting, thinning: Thinning, cutoff: float, guide: Guide | None = None
    ) -> None:
        self._setting, self._thinning = setting, thinning
        self._guide, self._steps = guide, count()
        self._noise, self._unused, prices = setting.noise, setting.cost_of_unused, setting.prices
        self._cutoff, self.bound = cutoff + self._noise, -math.inf
        self.is_complete = False
        self._capacity = [sizes.first for sizes in setting.problem.sizes]
        # The least that each adds to the bound.
        self._tables: dict[Table, float] = {}
        self._to_size = {j: each.min() for j, each in prices.of_options.items()}
        self._to_share = {j: least for j, least in prices.of_sharing.items() if least}

    def run(self) -> list[int] | None:
        """The design of the cheapest state at the end; None if no state is left."""
        for j in self._setting.order:
            self.bound = max(self.bound, self._least() - self._noise)
            if self._least() > self._cutoff or not self._size(j):
                self.bound = math.inf
                return None
        if self._setting.prices.limits and not self._join_all():
            self.bound = math.inf
            return None
        cost = math.fsum([self._unused, *(table.cost.min() for table in self._tables)])
        self.bound, self.is_complete = max(self.bound, cost), True
        for table in self._tables:
            for j, pick in picks_of(table.history, int(table.cost.argmin())):
                self._capacity[j] = self._setting.options[j][pick].size
        return self._capacity

    def guide(self, cutoff: float) -> Guide:
        """After a complete run that merged, for a cutoff no higher than its own."""
        ends = [table.history for table in self._tables]
        return guide_from(ends, cutoff + self._noise - self._unused)

    def _gate(self, step: int) -> Gate:
        return self._guide[step] if self._guide else OPEN

    def _least(self) -> float:
        parts = *self._tables.values(), *self._to_size.values(), *self._to_share.values()
        return math.fsum([self._unused, self._setting.prices.of_limits, *parts])

    def _most_score(self) -> float:
        """For a table that `_least` does not count."""
        return self._cutoff - self._least()

    def _size(self, j: int) -> bool:
        table, step = self._taken_together(self._feeding(j)), next(self._steps)
        del self._to_size[j]
        if not len(table):
            return False
        table = sized(self._setting, *self._with_options(table, j, step), j, step)
        keys = (key for each in (table, *self._tables) for key in each.figures)
        pending = {key.merge for key in keys if isinstance(key, Debt)} if self._to_share else set()
        shared = self._to_share.keys() - self._to_size.keys() - pending
        table = table.rescored(math.fsum(map(self._to_share.pop, shared)))
        table = table.take(np.flatnonzero(table.scores <= self._most_score()))
        if len(table):
            table = self._thinning.thinned(table, self._thinning.most)
            self._tables[table] = float(table.scores.min())
        return bool(len(table))

    def _join_all(self) -> bool:
        """Separate parts of a network still share its limits on risk."""
        table = self._taken_together(list(self._tables))
        self._tables[table.take(np.flatnonzero(within_limits(table)))] = -math.inf
        return all(self._tables)

    def _feeding(self, j: int) -> list[Table]:
        return [
            table
            for table in self._tables
            if any(isinstance(key, Flow) and key.into == j for key in table.figures)
        ]

    def _taken_together(self, tables: list[Table]) -> Table:
        """Take them out and join them, in an order that is the same in every pass."""
        by_size = sorted(tables, key=lambda table: table.size)
        table, *others = by_size or [Table.of_nothing(next(self._steps))]
        self._tables.pop(table, None)
        for other in others:
            del self._tables[other]
            if other is not others[0]:
                table = self._thinning.thinned(table, self._thinning.most)
            table = self._joined(table, other)
        return table

    def _joined(self, *tables: Table) -> Table:
        """Every pair of states that can be afforded together, thinned first if they are many."""
        sides, step = list(tables), next(self._steps)
        most_pairs = min(_PAIRS_A_STATE * self._thinning.most, _MOST_PAIRS)
        while True:
            one, other = sides
            pairing = Pairing(one.side, other.side, self._gate(step), self._most_score())
            if pairing.count <= most_pairs or not (one.excess or other.excess):
                return one.joined(other, pairing.pairs(), step)
            n = int(other.excess > one.excess)
            sides[n] = self._thinner(sides[n])

    def _with_options(self, table: Table, j: int, step: int) -> tuple[Table, Pairs]:
        """Likewise for a table and a corridor's options."""
        gate = self._gate(step)
        options = options_side(self._setting, j, gate)
        while True:
            pairing = Pairing(table.side, options, gate, self._most_score())
            if pairing.count <= _MOST_PAIRS_WITH_OPTIONS or not table.excess:
                return table, pairing.pairs()
            table = self._thinner(table)

    def _thinner(self, table: Table) -> Table:
        return self._thinning.thinned(table, len(table) - math.ceil(table.excess / 3))
