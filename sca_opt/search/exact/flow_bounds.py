"""The flow ranges of a problem, and the bound that they give without a solver."""

import math
from dataclasses import replace
from typing import NamedTuple

from sca_opt.formulation.cuts.ranges import Range, flow_ranges, least_capacities
from sca_opt.formulation.problem import Problem
from sca_opt.search.state import Search

# Seconds for a first bound, even when the time is up.
_GRACE = 0.2


class Ranged(NamedTuple):
    """A problem with the floors that its ranges imply."""

    problem: Problem
    ranges: dict[int, Range]


def bound_flows(search: Search, problem: Problem) -> Ranged | None:
    """None if no design is under the problem's ceiling, or if the time runs out."""
    if (ranges := _ranges(search, problem)) is None:
        return None
    if problem.is_plain and not problem.ties:
        return Ranged(problem, ranges)
    # Rules and lanes pass the least capacities on, so that other windows can start there.
    least = least_capacities(problem, ranges)
    sizes = problem.at_least(least).sizes
    if [own.first for own in sizes] != least or any(own.empty for own in sizes):
        ranges = _ranges(search, problem := replace(problem, sizes=sizes))
    return None if ranges is None else Ranged(problem, ranges)


def _ranges(search: Search, problem: Problem) -> dict[int, Range] | None:
    ranges, clock = {}, search.clock.with_grace(_GRACE)
    is_hopeless = any(sizes.empty for sizes in problem.sizes)
    for j, found in () if is_hopeless else flow_ranges(problem):
        if found is None:
            is_hopeless = True
            break
        ranges[j] = found
        if clock.expired:
            break
    bound = math.inf if is_hopeless else problem.least_score(least_capacities(problem, ranges))
    search.raise_bound(min(bound, problem.ceiling))
    return None if is_hopeless or clock.expired else ranges
