"""A linear relaxation that is solved many times, and whose bounds rest on no solver.

Any prices on the rows give a bound, by weak duality. So HiGHS only proposes the prices, and the
bound is worked out from them here.
"""

import math
from itertools import chain
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from sca_opt.clock import Clock
from sca_opt.milp.highs import load
from sca_opt.milp.program import Program

Floats = NDArray[np.float64]

# The rows themselves are taken to be this far off, and each sum to lose this share of its terms.
_ROW_NOISE, _SUM_NOISE = 1e-9, 1e-14
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1
_FAR = 1e6  # what a column with an open end is taken to reach, in the noise
_PAST_CUTOFF = 1e-3
_Status = highspy.HighsModelStatus


class Priced(NamedTuple):
    """A solution costs `bound`, plus `reduced` for each unit that a column is off its best end."""

    bound: float
    point: Floats | None  # None if the bound is over the cutoff, or there is no solution
    reduced: Floats
    duals: Floats


class Relaxation:
    """`low` and `high` bound every solution. A column that they leave open may spoil a bound."""

    def __init__(self, program: Program, low: Floats, high: Floats) -> None:
        self._highs, self._fineness = load(program, relax=True), np.array(program.fineness)
        self.low, self.high = low, high
        rows = program.rows
        self._row_low = np.array([row.low for row in rows])
        self._row_high = np.array([row.high for row in rows])
        self._rows = np.repeat(np.arange(len(rows)), [len(row.columns) for row in rows])
        self._columns = np.fromiter(chain.from_iterable(row.columns for row in rows), int)
        self._values = np.fromiter(chain.from_iterable(row.coefficients for row in rows), float)
        self.cost = np.zeros(len(low))
        self.cost[list(program.cost)] = list(program.cost.values())
        self._loaded_cost = self.cost
        self._reach = np.nan_to_num(np.maximum(abs(low), abs(high)), posinf=_FAR)
        terms = np.abs(self._values) * self._reach[self._columns]
        self._row_sizes = 2 * np.bincount(self._rows, terms, len(rows))
        self._highs.setOptionValue("presolve", "off")  # Each solve starts from the one before.

    def bound_column(self, column: int, low: float, high: float) -> None:
        self.low[column], self.high[column] = low, high
        fineness = self._fineness[column]
        self._highs.changeColBounds(column, low * fineness, high * fineness)

    def bound_row(self, row: int, high: float) -> None:
        self._row_high[row] = high
        self._highs.changeRowBounds(row, self._row_low[row], high)

    def minimise(self, cost: Floats, clock: Clock, cutoff: float = math.inf) -> Priced | None:
        """None if HiGHS fails, or the time runs out. It may stop once it is past the cutoff."""
        highs = self._highs
        if clock.expired:
            return None
        is_new = cost is not self._loaded_cost
        if is_new:
            changed = np.flatnonzero(cost != self._loaded_cost).astype(np.int32)
            highs.changeColsCost(len(changed), changed, (cost / self._fineness)[changed])
        self._loaded_cost = cost
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if is_new else _DUAL_SIMPLEX)
        highs.setOptionValue("objective_bound", cutoff + _PAST_CUTOFF)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(clock.left, 0))  # of all runs
        highs.run()
        if highs.getModelStatus() == _Status.kUnknown:  # A worn basis; from scratch it works.
            highs.clearSolver()
            highs.run()
        status = highs.getModelStatus()
        if status == _Status.kInfeasible:
            return self._refuted()
        if status not in (_Status.kOptimal, _Status.kObjectiveBound):
            return None
        solution = highs.getSolution()
        priced = self._priced(cost, np.array(solution.row_dual))
        if priced.bound > cutoff:
            return priced
        if status == _Status.kObjectiveBound:
            return self.minimise(cost, clock)
        return priced._replace(point=np.divide(solution.col_value, self._fineness))

    def _refuted(self) -> Priced | None:
        """Prices at which even a cost of 0 has a bound above 0 show that there is no solution."""
        _, has_ray, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        if not has_ray or not (largest := np.abs(ray).max()):
            return None
        priced = self._priced(0 * self.cost, np.array(ray) / largest)
        return priced._replace(bound=math.inf) if priced.bound > 0 else None

    def reduced(self, cost: Floats, duals: Floats) -> Floats:
        return cost - np.bincount(self._columns, self._values * duals[self._rows], len(cost))

    def _priced(self, cost: Floats, duals: Floats) -> Priced:
        ends = np.where(duals > 0, self._row_low, self._row_high)
        duals[np.isinf(ends)] = ends[np.isinf(ends)] = 0
        reduced = self.reduced(cost, duals)
        best = np.where(reduced > 0, self.low, np.where(reduced < 0, self.high, 0))
        if np.isinf(best).any():
            return Priced(-math.inf, None, reduced, duals)
        sizes = np.abs(duals) @ self._row_sizes + np.abs(cost) @ self._reach
        noise = _ROW_NOISE * np.abs(duals).sum() + _SUM_NOISE * sizes
        return Priced(float(duals @ ends + reduced @ best - noise), None, reduced, duals)
