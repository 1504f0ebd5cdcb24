"""Passes with ever finer grains and larger tables, until the bound meets the best design."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sca_opt.formulation.problem import Problem
from sca_opt.search.exact.flow_bounds import Ranged
from sca_opt.search.exact.narrowing import has_wide_inflows
from sca_opt.search.exact.tabulation.guide import Guide, count_ways
from sca_opt.search.exact.tabulation.order import narrow_order
from sca_opt.search.exact.tabulation.passes import Pass
from sca_opt.search.exact.tabulation.setting import Setting
from sca_opt.search.exact.tabulation.thinning import (
    FINEST,
    Merging,
    Selecting,
    Thinning,
    TooLargeError,
)
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.state import Search

# The most states in a table, in turn: for a quick try, for a full one, and after narrowing.
QUICK, FULL, NARROWED = (1000,), (4000, 16_000, 64_000), (16_000, 64_000)
_MOST_EFFORT_IF_QUICK = math.exp(13)
# Grains and gaps are in the unit of `Weights`.
_FIRST_GRAIN, _FINER, _COARSEST_UNGUIDED = 0.08, 3, 3.0
_FEWER_WAYS = 0.5  # Tables of the same size are tried again if only this share of the ways is left.
_SHARE_OF_TIME = 0.8


class _Reach(NamedTuple):
    """Larger tables are tried only while so little is left open. Past it, other steps do better."""

    gap: float
    ways: float


_REACH, _REACH_IF_WIDE, _REACH_AT_LAST = _Reach(9, 1e6), _Reach(5, 1e6), _Reach(math.inf, 4e6)


def suits_tabulation(problem: Problem) -> bool:
    """Tables know thresholds, stall risks, sizes and costs of sizes, and nothing else."""
    costs = problem.objective.cost.items()
    is_on_sizes = all(column < problem.size and cost >= 0 for column, cost in costs)
    return is_on_sizes and not (problem.ties or problem.flow_rules)


class Ladder:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._clock = search.clock.slice(_SHARE_OF_TIME * search.clock.left)
        self._is_hopeless = not suits_tabulation(search.problem)

    def before_narrowing(self, ranged: Ranged) -> None:
        if self._is_over():
            return
        order = narrow_order(ranged.problem.oracle.topology, ranged.ranges, self._clock)
        setting = Setting(ranged, order.corridors, self._clock)
        if order.effort <= _MOST_EFFORT_IF_QUICK:
            self._climb(setting, QUICK, _REACH)
        self._climb(setting, FULL, _REACH_IF_WIDE if has_wide_inflows(ranged.ranges) else _REACH)

    def after_narrowing(self, ranged: Ranged) -> None:
        """Where inflows are still wide, the master would be slower than any tables."""
        if has_wide_inflows(ranged.ranges) and not self._is_over():
            order = narrow_order(ranged.problem.oracle.topology, ranged.ranges, self._clock)
            self._climb(Setting(ranged, order.corridors, self._clock), NARROWED, _REACH_AT_LAST)

    def _is_over(self) -> bool:
        return self._is_hopeless or self._search.settled or self._clock.expired

    def _climb(self, setting: Setting, sizes: Sequence[int], reach: _Reach) -> None:
        """A pass for a design, and then passes for a bound, each guided by the one before."""
        search, unit = self._search, setting.weights.unit
        waiting, grain, guide = list(sizes), _FIRST_GRAIN * unit, Guide()
        if waiting and not self._is_over():
            self._run(setting, Selecting(waiting[0] // 3, grain, self._clock), guide)
        while waiting and not self._is_over():
            coarsest = math.inf if guide else _COARSEST_UNGUIDED * unit
            merging = Merging(waiting[0], grain, coarsest, self._clock)
            done = self._run(setting, merging, guide)
            search.raise_bound(min(done.bound, search.score))
            search.log("tables")
            if self._is_over() or not done.is_complete:
                return
            ways, guide = (
                count_ways(guide),
                done.guide(setting.problem.objective.cutoff(search.score)),
            )
            is_shrinking = count_ways(guide) < _FEWER_WAYS * ways
            if merging.worst > grain and not is_shrinking:
                if search.score - search.bound > reach.gap * unit or count_ways(guide) > reach.ways:
                    return
                waiting.pop(0)
            self._is_hopeless |= grain <= FINEST and merging.worst <= grain
            grain = max(grain / _FINER, FINEST)

    def _run(self, setting: Setting, thinning: Thinning, guide: Guide) -> Pass:
        """Offer the design that it ends with. Only merging makes its bound valid."""
        search, problem = self._search, setting.problem
        one_pass = Pass(setting, thinning, problem.objective.cutoff(search.score), guide)
        with suppress(TooLargeError):
            if (capacity := one_pass.run()) and not search.offer(capacity):
                # If all that tables know holds, it is the user's rows that bind.
                faults = problem.over_threshold(problem.oracle.evaluate(capacity))
                self._is_hopeless |= not (faults or problem.over_risk_limit(capacity))
                mend(search, capacity)
        return one_pass
