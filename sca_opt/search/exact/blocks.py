"""Block cuts: solve each group of corridors that share an allowance on its own.

The relaxation of the master loses a little in every such group, and branching on all groups at
once multiplies the work. So the rows that join groups are priced by their duals and dropped,
and each group's priced cost is minimised exactly. The cut says that this priced cost is at least
that minimum. It follows from the group's own rows, whatever the prices, so it removes no solution
of the master.
"""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from sca_opt.formulation.cuts.master import Master
from sca_opt.machine import usable_cores
from sca_opt.milp.highs import WITHOUT_HEURISTICS, solve_milp
from sca_opt.milp.outcome import Outcome
from sca_opt.search.exact.decomposition import Block, decompose
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.state import Search

_SLACK = 1e-4  # taken off each solver's bound, in units of the score
_SECONDS_PER_BLOCK, _COLUMNS_A_SECOND = 2.0, 2000
_FOR_BLOCKS = WITHOUT_HEURISTICS | {"mip_allow_restart": False, "threads": 1}


def _offer_bound(search: Search, bound: float) -> None:
    """A bound above an accepted design is left for the master to confirm or refute."""
    if bound - _SLACK <= search.score:
        search.raise_bound(bound - _SLACK)


def add_block_cuts(search: Search, master: Master, highs_options: Mapping[str, Any]) -> None:
    """Bound the search by the master's relaxation, then by that and the cuts."""
    program, clock = master.program, search.clock
    if (parts := decompose(master, clock)) is None:
        return
    blocks, prices, point, floor, is_priced = parts
    _offer_bound(search, floor)
    if is_priced and not search.done:
        mend(search, master.problem.capacities_in(point))
    search.log("relaxation")
    if search.done:
        return
    if is_priced:  # A block that the relaxation leaves whole has nothing to add.
        split_up = {
            c for c, x in enumerate(point) if program.integer[c] and abs(x - round(x)) > 1e-6
        }
        blocks = [block for block in blocks if not split_up.isdisjoint(block.columns)]
    if len(blocks) < 2:
        return

    def least(block: Block) -> Outcome:
        if clock.expired:
            return Outcome("stopped")
        budget = clock.slice(max(_SECONDS_PER_BLOCK, len(block.columns) / _COLUMNS_A_SECOND))
        return solve_milp(
            block.program(program, prices), budget, options={**_FOR_BLOCKS, **highs_options}
        )

    blocks.sort(key=lambda block: len(block.columns))
    lifts, joined = [], point[:]
    with ThreadPoolExecutor(usable_cores()) as pool:
        outcomes = list(pool.map(least, blocks))
    for block, outcome in zip(blocks, outcomes, strict=True):
        terms = [(c, prices[c]) for c in block.columns if prices[c]]
        bound = outcome.bound - _SLACK
        lift = bound - math.fsum(price * point[c] for c, price in terms)
        if _SLACK < lift < math.inf:
            program.add_cut("block", terms, low=bound, family="block")
            lifts.append(lift)
        for column, value in zip(block.columns, outcome.values or (), strict=False):
            joined[column] = value
    _offer_bound(search, floor + math.fsum(lifts))
    if not search.done:
        mend(search, master.problem.capacities_in(joined))
    search.log("blocks", len(lifts))
