"""Block cuts: solve each group of corridors that share an allowance on its own.

The relaxation of the master loses a little in every such group, and branching on all groups at
once multiplies the work. So the rows that join groups are priced by their duals and dropped,
and each group's priced cost is minimised exactly. The cut says that this priced cost is at least
that minimum. It follows from the group's own rows, whatever the prices, so it removes no solution
of the master. The same holds for the minimum at each value of the group's total.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.program import Program, TermList, scaled
from sca_opt.search.exact.block_runs import solve_blocks
from sca_opt.search.exact.decomposition import Block, Decomposition
from sca_opt.search.exact.totals import Total
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.state import Search

FAMILY = "block"
_SLACK = 1e-4  # taken off each solver's bound, in units of the score
_WHOLE = 1e-6
_MOST_LEVELS = 4


class BlockCuts:
    def __init__(
        self, search: Search, master: Master, parts: Decomposition, highs_options: Mapping[str, Any]
    ) -> None:
        self._search, self._master, self._parts = search, master, parts
        self._options = highs_options
        self._bound = parts.bound
        self._least: dict[Block, float] = {}  # priced cost, where it is above the relaxation's
        self.joined = parts.point[:]  # the relaxation's point, with each block's own optimum

    def add(self) -> None:
        """Bound the search by the master's relaxation, then by that and the cuts."""
        search, program = self._search, self._master.program
        self._offer(is_design=self._parts.is_priced)
        search.log("relaxation")
        blocks = [block for block in self._parts.blocks if self._has_something_to_add(block)]
        if search.done or len(blocks) < 2 or self._parts.is_tangled:
            return
        programs = [block.program(program, self._parts.prices) for block in blocks]
        outcomes = solve_blocks(programs, search.clock, self._options)
        for block, outcome in zip(blocks, outcomes, strict=True):
            bound = outcome.bound - _SLACK
            if _SLACK < (lift := bound - self._relaxed_cost(block)) < math.inf:
                program.add_cut(FAMILY, self._terms(block), low=bound, family=FAMILY)
                self._least[block], self._bound = bound, self._bound + lift
            block.put(outcome.values, self.joined)
        self._offer(is_design=True)
        search.log("blocks", len(self._least))

    def add_levels(self, totals: Sequence[Total]) -> None:
        """A cut for each block that gives its least priced cost at each value of its total."""
        search = self._search
        # A value that costs this much more is out, however much more it is.
        enough = self._master.problem.objective.cutoff(search.score) - self._bound + 1
        levels = [
            (total, level)
            for total in totals
            if total.is_of_whole_block and len(total.picks) <= _MOST_LEVELS
            for level in total.picks
            if abs(level - total.value_at(self.joined)) > _WHOLE
        ]
        programs = [self._at_level(total, level, enough) for total, level in levels]
        outcomes = solve_blocks(programs, search.clock, self._options)
        lifts: dict[Block, TermList] = {}
        for (total, level), outcome in zip(levels, outcomes, strict=True):
            lift = min(outcome.bound - self._floor(total.block), enough) - _SLACK
            if lift > 2 * _SLACK:
                lifts.setdefault(total.block, []).extend(scaled(total.picks[level], -lift))
        for block, terms in lifts.items():
            terms += self._terms(block)
            self._master.program.add_cut(FAMILY, terms, low=self._floor(block), family=FAMILY)
        search.log("levels", len(lifts))

    def _at_level(self, total: Total, level: int, enough: float) -> Program:
        part = total.block.program(self._master.program, self._parts.prices)
        local = {column: i for i, column in enumerate(total.block.columns)}
        part.add_row(FAMILY, [(local[j], weight) for j, weight in total.terms], level, level)
        part.cutoff = self._floor(total.block) + enough
        return part

    def _floor(self, block: Block) -> float:
        return self._least.get(block, self._relaxed_cost(block) - _SLACK)

    def _terms(self, block: Block) -> TermList:
        return [(c, self._parts.prices[c]) for c in block.columns if self._parts.prices[c]]

    def _relaxed_cost(self, block: Block) -> float:
        """By duality, the relaxation's own point minimises a block's priced cost when relaxed."""
        return math.fsum(price * self._parts.point[c] for c, price in self._terms(block))

    def _has_something_to_add(self, block: Block) -> bool:
        """A block that the relaxation leaves whole has not."""
        values = (self._parts.point[c] for c in block.columns if self._master.program.integer[c])
        return not self._parts.is_priced or any(abs(x - round(x)) > _WHOLE for x in values)

    def _offer(self, is_design: bool) -> None:
        """A bound above an accepted design is left for the master to confirm or refute."""
        search = self._search
        if self._bound - _SLACK <= search.score:
            search.raise_bound(self._bound - _SLACK)
        if is_design and not search.done:
            mend(search, self._master.problem.capacities_in(self.joined))
