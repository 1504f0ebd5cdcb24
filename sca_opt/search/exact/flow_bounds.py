"""The flow ranges of a search, and the bound that they give without a solver."""

import math
from dataclasses import replace

from sca_opt.formulation.cuts.ranges import Range, flow_ranges, least_capacities
from sca_opt.search.state import Search

# Seconds for a first bound, even when the time is up.
_GRACE = 0.2


def bound_flows(search: Search) -> dict[int, Range] | None:
    """None if infeasible or out of time. The search's problem gets the floors that are found."""
    ranges = _ranges(search)
    if ranges and (search.problem.ties or not search.problem.is_plain):
        return _after_rules(search, ranges)
    return ranges


def _ranges(search: Search) -> dict[int, Range] | None:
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
    """Rules and lanes pass the least capacities on, so that other windows can start there."""
    problem = search.problem
    least = least_capacities(problem, ranges)
    sizes = problem.at_least(least).sizes
    if any(own.empty for own in sizes):
        search.raise_bound(math.inf)
        return None
    if [own.first for own in sizes] == least:
        return ranges
    search.problem = replace(problem, sizes=sizes)
    return _ranges(search)
