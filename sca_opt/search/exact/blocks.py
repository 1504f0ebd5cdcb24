"""Block cuts: solve each group of corridors that share an allowance on its own.

The relaxation of the master loses a little in every such group, and branching on all groups at
once multiplies the work. So the rows that join groups are priced by their duals and dropped,
and each group's priced cost is minimised exactly. The cut says that this priced cost is at least
that minimum. It follows from the group's own rows, whatever the prices, so it removes no solution
of the master. The same holds for the minimum at each value of the group's total.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from sca_opt.formulation.cuts.master import Master
from sca_opt.machine import usable_cores
from sca_opt.milp.highs import WITHOUT_HEURISTICS, solve_milp
from sca_opt.milp.outcome import STOPPED, Outcome
from sca_opt.milp.program import Program, TermList, scaled
from sca_opt.search.exact.decomposition import Block, Decomposition
from sca_opt.search.exact.totals import Total
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.state import Search

FAMILY = "block"
_SLACK = 1e-4  # taken off each solver's bound, in units of the score
_WHOLE = 1e-6
_SECONDS_PER_BLOCK, _COLUMNS_A_SECOND = 2.0, 2000
_MOST_LEVELS = 4
_NEAR_ENOUGH = 0.3  # in steps of the score, where only a design is wanted
_FOR_BLOCKS = WITHOUT_HEURISTICS | {"mip_allow_restart": False, "threads": 1}


class BlockCuts:
    def __init__(
        self, search: Search, master: Master, parts: Decomposition, highs_options: Mapping[str, Any]
    ) -> None:
        self._search, self._master, self._parts = search, master, parts
        self._options = {**_FOR_BLOCKS, **highs_options}
        self._bound = parts.bound
        self._least: dict[Block, float] = {}  # priced cost, where it is above the relaxation's
        self._joined = parts.point[:]  # the relaxation's point, with each block's own optimum

    def add(self) -> None:
        """Bound the search by the master's relaxation, then by that and the cuts."""
        search, program = self._search, self._master.program
        self._offer(is_design=self._parts.is_priced)
        search.log("relaxation")
        blocks = [block for block in self._parts.blocks if self._has_something_to_add(block)]
        if search.done or len(blocks) < 2:
            return
        outcomes = self._solve([block.program(program, self._parts.prices) for block in blocks])
        for block, outcome in zip(blocks, outcomes, strict=True):
            bound = outcome.bound - _SLACK
            if _SLACK < (lift := bound - self._relaxed_cost(block)) < math.inf:
                program.add_cut(FAMILY, self._terms(block), low=bound, family=FAMILY)
                self._least[block], self._bound = bound, self._bound + lift
            self._join(block, outcome)
        self._offer(is_design=True)
        search.log("blocks", len(self._least))

    def follow_the_flow(self) -> None:
        """A better design: solve each block again, for the side streams that it really gets."""
        master, joined = self._master, self._joined
        rank, program = master.problem.oracle.topology.rank, master.program.copy()
        links = {copy: program.rows[index] for index, copy in master.copies.items()}
        fed = [block for block in self._parts.blocks if not links.keys().isdisjoint(block.columns)]
        for block in sorted(
            fed, key=lambda b: max(rank[master.owner.get(c, 0)] for c in b.columns)
        ):
            own = set(block.columns)
            for copy in (c for c in own & links.keys() if not own.issuperset(links[c].columns)):
                terms = dict(links[copy].terms)
                if weight := terms.pop(copy, 0):
                    rest = links[copy].low - math.fsum(v * joined[c] for c, v in terms.items())
                    program.fix(copy, min(max(rest / weight, 0), 1))
            part = block.program(program, self._parts.prices)
            self._join(block, *self._solve([part], mip_abs_gap=_NEAR_ENOUGH))
        self._offer(is_design=True)
        self._search.log("following")

    def _join(self, block: Block, outcome: Outcome) -> None:
        for column, value in zip(block.columns, outcome.values or (), strict=False):
            self._joined[column] = value

    def add_levels(self, totals: Sequence[Total]) -> None:
        """A cut for each block that gives its least priced cost at each value of its total."""
        program = self._master.program
        spare = self._master.problem.cutoff(self._search.score) - self._bound + 1
        jobs: list[tuple[Total, int, Program]] = []
        for total in (t for t in totals if t.is_of_whole_block and len(t.picks) <= _MOST_LEVELS):
            least = self._least.get(total.block, self._relaxed_cost(total.block))
            known = math.fsum(weight * self._joined[j] for j, weight in total.terms)
            for level in (level for level in total.picks if abs(level - known) > _WHOLE):
                part = total.block.program(program, self._parts.prices)
                local = {column: i for i, column in enumerate(total.block.columns)}
                part.add_row(FAMILY, [(local[j], w) for j, w in total.terms], level, level)
                part.cutoff = least + spare
                jobs.append((total, level, part))
        lifts: dict[Total, TermList] = {}
        for (total, level, part), outcome in zip(
            jobs, self._solve([part for _, _, part in jobs]), strict=True
        ):
            lift = min(outcome.bound, part.cutoff) - _SLACK - (part.cutoff - spare)
            if lift > _SLACK:
                lifts.setdefault(total, []).extend(scaled(total.picks[level], -lift))
        for total, terms in lifts.items():
            least = self._least.get(total.block, self._relaxed_cost(total.block) - _SLACK)
            program.add_cut(FAMILY, self._terms(total.block) + terms, low=least, family=FAMILY)
        self._search.log("levels", len(lifts))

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
            mend(search, self._master.problem.capacities_in(self._joined))

    def _solve(self, programs: Sequence[Program], **options: float) -> list[Outcome]:
        clock = self._search.clock

        def least(index: int) -> Outcome:
            if clock.expired:
                return STOPPED
            seconds = max(_SECONDS_PER_BLOCK, len(programs[index].names) / _COLUMNS_A_SECOND)
            return solve_milp(
                programs[index], clock.slice(seconds), options=self._options | options
            )

        order = sorted(range(len(programs)), key=lambda index: len(programs[index].names))
        with ThreadPoolExecutor(usable_cores()) as pool:
            outcomes = dict(zip(order, pool.map(least, order), strict=True))
        return [outcomes[index] for index in range(len(programs))]
