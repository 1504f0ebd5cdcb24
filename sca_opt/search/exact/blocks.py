"""Block cuts: solve each group of corridors that share an allowance on its own.

The relaxation of the master loses a little in every such group, and branching on all groups at
once multiplies the work. So the rows that join groups are priced by their duals and dropped,
and each group's priced cost is minimised exactly. The cut says that this priced cost is at least
that minimum. It follows from the group's own rows, whatever the prices, so it removes no solution
of the master.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import Range
from sca_opt.machine import usable_cores
from sca_opt.milp.highs import WITHOUT_HEURISTICS, solve_milp, solve_relaxation
from sca_opt.milp.outcome import Outcome
from sca_opt.milp.program import Program, Row
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.state import Search

# Past this the linear relaxation alone takes minutes, and prices are worth less than the time.
MOST_COLUMNS_PRICED = 80_000
_SLACK = 1e-4  # taken off each solver's bound, in units of the score
_SECONDS_PER_BLOCK, _COLUMNS_A_SECOND = 2.0, 2000
_FOR_BLOCKS = WITHOUT_HEURISTICS | {"mip_allow_restart": False, "threads": 1}


def sharing_groups(ranges: Mapping[int, Range]) -> dict[int, int]:
    """A label for each corridor, equal among those that a deficit can pass between."""
    label = {j: j for j in ranges}

    def root(j: int) -> int:
        while label[j] != j:
            label[j] = label[label[j]]
            j = label[j]
        return j

    for j, found in ranges.items():
        for stream in found.bearers:
            if stream.origin != OUTSIDE:
                label[root(j)] = root(stream.origin)
    return {j: root(j) for j in ranges}


@dataclass
class Block:
    columns: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def program(self, whole: Program, prices: Sequence[float]) -> Program:
        part = Program()
        local = {
            c: part.add_column(
                whole.names[c], whole.low[c], whole.high[c], whole.integer[c], whole.fineness[c]
            )
            for c in self.columns
        }
        part.rows = [row._replace(columns=[local[c] for c in row.columns]) for row in self.rows]
        part.cost = {local[c]: prices[c] for c in self.columns if prices[c]}
        return part


def split(
    master: Master, group: Mapping[int, int], duals: Sequence[float]
) -> tuple[list[Block], list[float]]:
    """The blocks, and each column's cost once the rows between blocks are priced."""
    program = master.program
    owner = map(master.owner.get, range(len(program.names)))
    label = [None if j is None else group.get(j, j) for j in owner]
    for row in program.rows:  # A user's variable joins the first corridor that it meets.
        known = next((label[c] for c in row.columns if label[c] is not None), None)
        for c in row.columns:
            label[c] = known if label[c] is None else label[c]
    blocks: dict[int | None, Block] = {name: Block() for name in label}
    for c, name in enumerate(label):
        blocks[name].columns.append(c)
    prices = [program.cost.get(c, 0.0) for c in range(len(label))]
    for row, dual in zip(program.rows, duals, strict=True):
        if len(names := {label[c] for c in row.columns}) == 1:
            blocks[names.pop()].rows.append(row)
        elif dual:
            for c, value in zip(row.columns, row.coefficients, strict=True):
                prices[c] -= dual * value
    return list(blocks.values()), prices


def _without_rows(program: Program) -> Outcome:
    """The relaxation that drops every row, so that all prices are 0."""
    point = [0.0] * len(program.names)
    for c, cost in program.cost.items():
        point[c] = program.low[c] if cost > 0 else program.high[c]
    bound = math.fsum(cost * point[c] for c, cost in program.cost.items())
    return Outcome("optimal", point, bound, [0.0] * len(program.rows))


def _offer_bound(search: Search, bound: float) -> None:
    """A bound above an accepted design is left for the master to confirm or refute."""
    if bound - _SLACK <= search.score:
        search.raise_bound(bound - _SLACK)


def add_block_cuts(search: Search, master: Master, highs_options: Mapping[str, Any]) -> None:
    """Bound the search by the master's relaxation, then by that and the cuts."""
    program, clock = master.program, search.clock
    is_priced = len(program.names) <= MOST_COLUMNS_PRICED
    relaxation = (
        solve_relaxation(program, clock, solver="ipm") if is_priced else _without_rows(program)
    )
    if not math.isfinite(relaxation.bound) or (point := relaxation.values) is None:
        return
    _offer_bound(search, relaxation.bound)
    if is_priced and not search.done:
        mend(search, master.problem.capacities_in(point))
    search.log("relaxation")
    if search.done:
        return
    blocks, prices = split(master, sharing_groups(master.ranges), relaxation.duals)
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
    lifts = []
    with ThreadPoolExecutor(usable_cores()) as pool:
        outcomes = list(pool.map(least, blocks))
    for block, outcome in zip(blocks, outcomes, strict=True):
        terms = [(c, prices[c]) for c in block.columns if prices[c]]
        bound = outcome.bound - _SLACK
        lift = bound - math.fsum(price * point[c] for c, price in terms)
        if _SLACK < lift < math.inf:
            program.add_cut("block", terms, low=bound, family="block")
            lifts.append(lift)
    # By duality, the relaxation's own point minimises each block's priced cost when relaxed.
    _offer_bound(search, relaxation.bound + math.fsum(lifts))
    search.log("blocks", len(lifts))
