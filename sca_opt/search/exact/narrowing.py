"""Narrow each size and inflow to what a design cheaper than the best could have.

Each end is the optimum of the master's relaxation with a cap on the cost. Narrower ranges give
tighter lines, and those give narrower ranges again. It pays where inflows are uncertain, which is
at loose thresholds. No solver is trusted for it: see `milp.relaxation`.
"""

import math
from dataclasses import replace

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.assembly import build_master
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Program
from sca_opt.milp.propagation import implied_bounds
from sca_opt.milp.relaxation import Floats, Relaxation
from sca_opt.search.exact.flow_bounds import Ranged, bound_flows
from sca_opt.search.heuristics.mending import mend
from sca_opt.search.heuristics.planning import improve
from sca_opt.search.state import Search

MOST_CORRIDORS = 60
# It is tried where an inflow's range is this share of it, in a master of this many pieces.
WIDE, FEWEST_PIECES = 0.004, 30
_MOST_PASSES = 12
# It goes on while a pass takes this share off the gap, or off the ranges.
_PROGRESS = 0.12
_AT_THE_END = 1e-6


def _spread(ranged: Ranged) -> list[float]:
    return [
        found.window.span / (found.window.low + found.window.span)
        for found in ranged.ranges.values()
    ]


def is_worth_narrowing(ranged: Ranged) -> bool:
    pieces = sum(len(found.window.pieces) for found in ranged.ranges.values())
    is_small = len(ranged.ranges) <= MOST_CORRIDORS and not ranged.problem.objective.staged
    return is_small and pieces >= FEWEST_PIECES and max(_spread(ranged), default=0) >= WIDE


def narrowed(search: Search, ranged: Ranged, base: Program) -> Ranged | None:
    """None if that alone ends the search."""
    for _ in range(_MOST_PASSES):
        gap, spread = search.score - search.bound, sum(_spread(ranged))
        master = build_master(ranged.problem, ranged.ranges, base, search.clock)
        if master is None or (problem := _Pass(search, master).run()) is None:
            break
        if (narrower := bound_flows(search, problem)) is None:
            break
        ranged, kept = narrower, 1 - _PROGRESS
        search.log("narrowing")
        if search.done or not (
            search.score - search.bound < kept * gap or sum(_spread(ranged)) < kept * spread
        ):
            break
    return None if search.done else ranged


class _Pass:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master, self._problem = search, master, master.problem
        program = master.program.copy()
        program.add_row("cutoff", program.cost.items())
        self._cutoff_row = len(program.rows) - 1
        low, high = np.array(program.low, float), np.array(program.high, float)
        if self._problem.stated:
            implied = implied_bounds(self._problem.stated)
            count = len(implied[0])
            low[:count], high[:count] = (
                np.maximum(low[:count], implied[0]),
                np.minimum(high[:count], implied[1]),
            )
        for j, corridor in enumerate(self._problem.network):
            width = self._problem.size + j
            high[width] = min(high[width], corridor.width_of(high[j] + 1))
        self._relaxation = Relaxation(program, low, high)
        self._lowest = self._highest = np.zeros(0)  # of each column, in the solutions seen

    def run(self) -> Problem | None:
        search, relaxation = self._search, self._relaxation
        if (root := relaxation.minimise(relaxation.cost, search.clock)) is None:
            return None
        self._lowest, self._highest = root.point.copy(), root.point.copy()
        search.raise_bound(min(root.bound, self._problem.ceiling))
        if not search.done:
            best = search.best
            mend(search, self._problem.capacities_in(root.point.tolist()), trading=True)
            if search.best is not best:
                improve(search)
        if search.done:
            return None
        objective = self._problem.objective
        relaxation.bound_row(
            self._cutoff_row,
            search.score - objective.whole + objective.tolerance(search.score)
            if search.best
            else math.inf,
        )
        return self._narrowed(search.clock)

    def _narrowed(self, clock: Clock) -> Problem:
        problem = self._problem
        sizes, shortfalls = list(problem.sizes), dict(problem.shortfalls)
        for j, found in self._master.ranges.items():
            low, high = self._ends(j, clock, _AT_THE_END)
            sizes[j] = sizes[j].within(math.ceil(low), math.floor(high))
            if sizes[j].empty:
                break
            self._relaxation.bound_column(j, sizes[j].first, sizes[j].last)
            if span := found.window.span:
                low, high = self._ends(
                    column := self._master.columns[j].inflow, clock, _PROGRESS / 4
                )
                self._relaxation.bound_column(column, min(low, high), high)
                ends = (min(high + _AT_THE_END, 1), max(min(low, high) - _AT_THE_END, 0))
                shortfalls[j] = (
                    found.most_shortfall - ends[0] * span,
                    found.most_shortfall - ends[1] * span,
                )
        return replace(problem, shortfalls=shortfalls, ceiling=self._search.score).with_sizes(sizes)

    def _ends(self, column: int, clock: Clock, within: float) -> tuple[float, float]:
        """An end is left as it is if some solution has come `within` this of it."""
        low, high = float(self._relaxation.low[column]), float(self._relaxation.high[column])
        if self._lowest[column] > low + within:
            low = max(low, self._least(column, 1, clock))
        if self._highest[column] < high - within:
            high = min(high, -self._least(column, -1, clock))
        return low, high

    def _least(self, column: int, sign: int, clock: Clock) -> float:
        cost: Floats = np.zeros(len(self._lowest))
        cost[column] = sign
        if (found := self._relaxation.minimise(cost, clock)) is None:
            return -math.inf
        np.minimum(self._lowest, found.point, out=self._lowest)
        np.maximum(self._highest, found.point, out=self._highest)
        return found.bound
