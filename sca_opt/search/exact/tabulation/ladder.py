"""Passes with ever larger tables and finer grains, until the bound meets the best design."""

import math
from collections.abc import Sequence
from contextlib import suppress

from sca_opt.formulation.problem import Problem
from sca_opt.search.exact.flow_bounds import Ranged
from sca_opt.search.exact.narrowing import has_wide_inflows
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

# The most states in a table, in turn. The large ones are for wide inflows, where HiGHS is slow.
SMALL_TABLES, LARGE_TABLES = (1000, 4000), (16_000, 64_000)
FIRST_GRAIN, _FINER = 0.08, 5
MOST_EFFORT, MOST_EFFORT_IF_WIDE = math.exp(13), math.exp(16)
# Tables four times as large allow about a third of the grain, and a proof needs one under this.
_GRAIN_GAINED, _GRAIN_FOR_A_PROOF = 3.0, 0.45
_SHARE_OF_TIME = 0.8


def suits_tabulation(problem: Problem) -> bool:
    """Tables know thresholds, sizes and costs of sizes. Anything else would be left out of them."""
    costs = problem.objective.cost.items()
    is_on_sizes = all(column < problem.size and cost >= 0 for column, cost in costs)
    return is_on_sizes and not (problem.ties or problem.flow_rules or problem.risk_limits)


class Ladder:
    def __init__(self, search: Search) -> None:
        self._search, self._grain = search, FIRST_GRAIN
        self._clock = search.clock.slice(_SHARE_OF_TIME * search.clock.left)
        self._is_hopeless = not suits_tabulation(search.problem)

    def climb(self, ranged: Ranged, sizes: Sequence[int]) -> None:
        """Go on with tables of these sizes, while a proof is within reach."""
        is_wide = has_wide_inflows(ranged.ranges)
        largest = (LARGE_TABLES if is_wide else SMALL_TABLES)[-1]
        if self._is_over() or min(sizes, default=math.inf) > largest:
            return
        order = narrow_order(ranged.problem.oracle.topology, ranged.ranges, self._clock)
        if order.effort > (MOST_EFFORT_IF_WIDE if is_wide else MOST_EFFORT):
            return
        setting = Setting(ranged, order.corridors, self._clock)
        for most in sizes:
            self._find_design(setting, most // 3)
            coarsest = _GRAIN_FOR_A_PROOF * _GRAIN_GAINED ** math.log(largest / most, 4)
            if not self._find_bound(setting, most, coarsest):
                return

    def _is_over(self) -> bool:
        return self._is_hopeless or self._search.settled or self._clock.expired

    def _find_design(self, setting: Setting, most: int) -> None:
        if not self._is_over():
            self._run(setting, Selecting(most, self._grain, self._clock))

    def _find_bound(self, setting: Setting, most: int, coarsest: float) -> bool:
        """Refine the grain for as long as the tables have room for that.

        False if larger tables would not help.
        """
        while not self._is_over():
            merging = Merging(most, self._grain, coarsest, self._clock)
            bound = self._run(setting, merging)
            self._search.raise_bound(min(bound, self._search.score))
            self._search.log("tables")
            if merging.worst > merging.grain:
                self._grain = min(self._grain, merging.worst / _GRAIN_GAINED**2)
                return merging.worst <= coarsest
            self._is_hopeless |= self._grain <= FINEST
            self._grain /= _FINER
        return False

    def _run(self, setting: Setting, thinning: Thinning) -> float:
        """Offer the design that it ends with. Returns its bound, which only merging makes valid."""
        search, problem = self._search, setting.problem
        one_pass = Pass(setting, thinning, problem.objective.cutoff(search.score))
        with suppress(TooLargeError):
            if (capacity := one_pass.run()) and not search.offer(capacity):
                # If the thresholds hold, it is the user's rows that bind, and tables cannot help.
                self._is_hopeless |= not problem.over_threshold(problem.oracle.evaluate(capacity))
                mend(search, capacity)
        return one_pass.bound
