"""Integer variables for the cost of each block, with tightened bounds, to branch on.

Once the gap is a few steps, a block's cost has one or two values left under the cutoff, though each
of its sizes still has many. It is an integer, so its bounds in the LP relaxation can be rounded
inwards, and that moves the bounds of the others. The values that are left become binaries.
"""

import math
from collections.abc import Mapping

from sca_opt.formulation.cuts.disjunctive_rows import indicators_of
from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.column_bounds import ColumnBounds
from sca_opt.milp.program import Program, TermList
from sca_opt.milp.rounding import INTEGRALITY
from sca_opt.search.exact.lagrangian.decomposition import Block
from sca_opt.search.exact.masters import relaxation_of
from sca_opt.search.state import Search

FAMILY = "total"
_MOST_BINARIES = 8  # for one variable


def add_block_costs(search: Search, master: Master, block_of: Mapping[int, Block]) -> bool:
    """True if they were added, which may remove designs that are no cheaper than the incumbent."""
    program, sums = master.program, _integer_sums(master, block_of)
    costs = (master.problem.objective.cost[j] for terms in sums for j, _ in terms)
    parameters, gap = search.parameters, search.score - search.bound
    is_near = gap <= parameters.most_gap_for_block_costs * min(costs, default=0) * len(sums)
    is_small = len(program.names) <= parameters.most_columns_for_block_costs
    if not (is_near and is_small and parameters.block_costs):
        return False
    columns = [_add_column(program, terms) for terms in sums]
    if not _tighten(search, master, columns):
        search.raise_bound(search.score)
    narrow = [c for c in columns if program.high[c] - program.low[c] <= _MOST_BINARIES]
    for column in narrow:
        _add_binaries(program, column)
    search.log("totals", len(narrow))
    return True


def _integer_sums(master: Master, block_of: Mapping[int, Block]) -> list[TermList]:
    """Each block's cost in whole steps, or if those are too fine, its sizes at each unit cost."""
    objective, program = master.problem.objective, master.program
    by_block: dict[Block, dict[float, list[int]]] = {}
    for j, block in block_of.items():
        if (cost := objective.cost.get(j, 0)) > 0 and program.low[j] < program.high[j]:
            by_block.setdefault(block, {}).setdefault(cost, []).append(j)
    sums: list[TermList] = []
    for by_cost in by_block.values():
        step = math.gcd(*map(int, by_cost)) if objective.whole else 0
        if len(by_cost) == 1 or max(by_cost) <= _MOST_BINARIES * step:
            sums.append([(j, cost / (step or cost)) for cost, own in by_cost.items() for j in own])
        else:
            sums += [[(j, 1) for j in own] for own in by_cost.values()]
    return [terms for terms in sums if len(terms) > 1]


def _add_column(program: Program, terms: TermList) -> int:
    ends = (sum(weight * end[j] for j, weight in terms) for end in (program.low, program.high))
    column = program.add_column(f"{FAMILY}_{len(program.names)}", next(ends), next(ends), True)
    program.add_row(FAMILY, [*terms, (column, -1)], 0, 0, family=FAMILY)
    return column


def _add_binaries(program: Program, column: int) -> None:
    """Add a binary for each value: presolve would remove the integer itself, but keeps these."""
    values = range(round(program.low[column]), round(program.high[column]) + 1)
    name = program.names[column]
    at_least = [program.add_column(f"{name}_at_least_{n}", integer=True) for n in values]
    program.low[at_least[0]] = 1
    for indicator in indicators_of(at_least)[1:-1]:
        program.add_row(FAMILY, indicator, low=0, family=FAMILY)
    terms = [(column, 1), *((binary, -1) for binary in at_least[1:])]
    program.add_row(FAMILY, terms, values[0], values[0], family=FAMILY)


def _tighten(search: Search, master: Master, columns: list[int]) -> bool:
    """Tighten these columns' bounds under the cutoff. False if no cheaper design is left."""
    program, relaxation = master.program, relaxation_of(master)
    relaxation.cap_cost(master.problem.objective.cutoff(search.score))
    for _ in range(4):
        column_bounds = ColumnBounds(relaxation, search.clock)
        column_bounds.tighten(columns, INTEGRALITY, is_integer=True)
        if column_bounds.is_infeasible:
            return False
        before = program.low[:], program.high[:]
        for column in columns:
            program.low[column] = round(relaxation.low[column])
            program.high[column] = round(relaxation.high[column])
        if before == (program.low, program.high):
            break
    return True
