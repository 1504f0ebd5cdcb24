"""The exact method, from a first design to a confirmed proof."""

import math
from dataclasses import replace

from sca_opt.formulation.cuts.ranges import Range, flow_ranges, least_capacities
from sca_opt.milp.witnesses import HIGHS, Witness
from sca_opt.search.exact.chains import solve_chains
from sca_opt.search.exact.confirmation import close_gap, confirm_without_solver
from sca_opt.search.exact.loop import CutLoop
from sca_opt.search.heuristics.planning import improve
from sca_opt.search.heuristics.start import find_start
from sca_opt.search.state import Search

# A shorter chain is left to the master, which is quicker on it.
SHORTEST_CHAIN = 10
# Seconds for a first bound, even when the time is up.
_GRACE = 0.2


def bound_flows(search: Search) -> dict[int, Range] | None:
    """The flow ranges and the bound that they give; None if infeasible or out of time."""
    problem, ranges = search.problem, {}
    clock = search.clock.with_grace(_GRACE)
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


def _prepare(search: Search) -> CutLoop | None:
    """All that needs no master. The loop, if there is a gap left for it to close."""
    if any(sizes.empty for sizes in search.problem.sizes):
        search.raise_bound(math.inf)
        return None
    find_start(search)
    search.log("start")
    if search.settled:
        return None
    ranges = bound_flows(search)
    if ranges and not search.problem.is_plain:
        ranges = _after_rules(search, ranges)
    search.log("ranges")
    if ranges is None:
        return None
    chain_cuts = solve_chains(search, ranges, SHORTEST_CHAIN)
    improve(search)
    if search.done:
        return None
    base = search.problem.solver_program()
    base.rows += chain_cuts
    return CutLoop(search.problem, ranges, base)


def run_exact(search: Search, witness: Witness = HIGHS, confirm: bool = True) -> CutLoop | None:
    """Search until the proof, the gap or the time limit. `search` may hold a start already.

    Returns the loop with its cuts, if one was needed. A search whose proof is shown to nobody
    can do without `confirm`.
    """
    if loop := _prepare(search):
        close_gap(search, loop, witness, confirm)
    elif confirm and search.proven:
        confirm_without_solver(search)
    return loop
