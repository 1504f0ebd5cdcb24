"""The exact method, from a first design to a proof."""

import math
from dataclasses import replace
from functools import partial

from sca_opt.formulation.ranges import Range, flow_ranges, least_capacities
from sca_opt.milp.highs import solve_milp
from sca_opt.milp.solvers import MilpSolver
from sca_opt.search.exact.blocks import add_block_cuts
from sca_opt.search.exact.chains import solve_chains
from sca_opt.search.exact.loop import CutLoop
from sca_opt.search.heuristics.planning import improve
from sca_opt.search.heuristics.start import find_start
from sca_opt.search.state import Search

# Below these sizes the master alone is quicker.
SHORTEST_CHAIN = 10
FEWEST_FOR_BLOCKS = 40


def bound_flows(search: Search) -> dict[int, Range] | None:
    """The flow ranges and the bound that they give; None if infeasible or out of time."""
    problem, ranges = search.problem, {}
    clock = search.clock.with_grace(0.2)
    for j, found in flow_ranges(problem):
        if found is None:
            search.raise_bound(math.inf)
            return None
        ranges[j] = found
        if clock.expired:
            break
    search.raise_bound(problem.least_score(least_capacities(problem, ranges)))
    return None if clock.expired else ranges


def _after_rules(search: Search, ranges: dict[int, Range]) -> dict[int, Range] | None:
    """Rules pass the least capacities on to other corridors, whose windows can then start there."""
    problem = search.problem
    least = least_capacities(problem, ranges)
    sizes = problem.at_least(least).sizes
    if any(own.empty for own in sizes):
        search.raise_bound(math.inf)
        return None
    if [own.first for own in sizes] == least:
        return ranges
    search.problem = replace(problem, sizes=sizes)
    return bound_flows(search)


def run_exact(search: Search, solver: MilpSolver = solve_milp, keep_master: bool = False) -> Search:
    """Search until the proof, the gap or the time limit. `search` may hold a start already."""
    if any(sizes.empty for sizes in search.problem.sizes):
        search.raise_bound(math.inf)
        return search
    find_start(search)
    search.log("start")
    if search.settled and not keep_master:
        return search
    ranges = bound_flows(search)
    if ranges and not search.problem.is_plain:
        ranges = _after_rules(search, ranges)
    search.log("ranges")
    if ranges is None:
        return search
    chain_cuts = solve_chains(search, ranges, SHORTEST_CHAIN)
    improve(search)
    if search.done and not keep_master:
        return search
    base = search.problem.program()
    base.rows += chain_cuts
    loop = CutLoop(search, ranges, base)
    is_large = search.problem.size >= FEWEST_FOR_BLOCKS
    loop.run(solver, partial(add_block_cuts, search, ranges=ranges) if is_large else None)
    if keep_master and search.master is None and (master := loop.build(whatever_the_time=True)):
        search.master = master.program
    return search
