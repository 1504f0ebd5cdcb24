"""Probing: where the LP relaxation mixes two sides of a choice, solve it for each side alone.

The choices are a corridor's size, and whether the water level at a merge reaches a stream.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.problem import Problem
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.relaxation import Floats, Relaxation

_LEAST_WEIGHT = 1e-3


class Side(NamedTuple):
    """What a problem becomes on this side, and the columns that it fixes in the relaxation."""

    restrict: Callable[[Problem], Problem]
    fixed: Mapping[int, float]
    bound: float = -math.inf


Probe = tuple[Side, Side]  # Every design is on one of them. The first has the lower bound.


def probes(
    master: Master, relaxation: Relaxation, point: Floats, least: float, enough: float, clock: Clock
) -> Iterator[Probe]:
    """Those whose side nearer to `point`, the relaxation's optimum, has a bound over `least`.

    A side is not solved beyond a bound that is `enough`.
    """

    def distance(side: Side) -> float:
        return float(np.abs(point[list(side.fixed)] - list(side.fixed.values())).sum())

    def solved(side: Side) -> Side:
        with relaxation.fixing(side.fixed):
            found = relaxation.minimise(relaxation.cost, clock, enough)
        return side._replace(bound=found.bound) if found else side

    for j in master.ranges:
        for sides in (*_of_size(master, j, point), *_of_streams(master, j, point)):
            near, far = sorted(sides, key=distance)
            if (near := solved(near)).bound > least:
                far = solved(far)
                yield (near, far) if near.bound <= far.bound else (far, near)


def _of_size(master: Master, j: int, point: Floats) -> Iterator[Probe]:
    columns, disjuncts = master.columns[j], master.ranges[j].disjunction.disjuncts
    weights = (sum(point[c] * sign for c, sign in each) for each in columns.indicators)
    used = [n for n, weight in enumerate(weights) if weight > _LEAST_WEIGHT]
    if len(used) > 1:
        later = (used[0] + used[-1]) // 2 + 1
        if (size := disjuncts[later - 1].last) < disjuncts[later].first:
            smaller, larger = columns.either_side_of(later)
            yield (
                Side(partial(_with_sizes, j, 1, size), smaller),
                Side(partial(_with_sizes, j, size + 1, MAX_CAPACITY), larger),
            )


def _with_sizes(j: int, first: int, last: int, problem: Problem) -> Problem:
    allowed = list(problem.allowed)
    allowed[j] = allowed[j].within(first, last)
    return problem.with_allowed(allowed)


def _of_streams(master: Master, j: int, point: Floats) -> Iterator[Probe]:
    for origin, (over, under) in master.columns[j].off_level.items():
        if min(point[over].sum(), point[under].sum()) > _LEAST_WEIGHT:
            yield (
                Side(partial(_with_stream, (origin, j), False), dict.fromkeys(over, 0.0)),
                Side(partial(_with_stream, (origin, j), True), dict.fromkeys(under, 0.0)),
            )


def _with_stream(arc: tuple[int, int], is_reached: bool, problem: Problem) -> Problem:
    return replace(problem, reached={**problem.reached, arc: is_reached})
