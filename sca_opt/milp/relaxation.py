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
_ROW_NOISE, _SUM_NOISE = 1e-9, 1e-13
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1


class Priced(NamedTuple):
    """No solution costs less than `bound`."""

    bound: float
    point: Floats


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

    def bound_column(self, column: int, low: float, high: float) -> None:
        self.low[column], self.high[column] = low, high
        fineness = self._fineness[column]
        self._highs.changeColBounds(column, low * fineness, high * fineness)

    def bound_row(self, row: int, high: float) -> None:
        self._row_high[row] = high
        self._highs.changeRowBounds(row, self._row_low[row], high)

    def minimise(self, cost: Floats, clock: Clock) -> Priced | None:
        """None if HiGHS finds no optimum, for whatever reason; that proves nothing."""
        highs, changed = self._highs, np.flatnonzero(cost != self._loaded_cost)
        if clock.expired:
            return None
        highs.changeColsCost(
            len(changed), changed.astype(np.int32), (cost / self._fineness)[changed]
        )
        self._loaded_cost = cost
        strategy = _PRIMAL_SIMPLEX if len(changed) else _DUAL_SIMPLEX
        limit = highs.getRunTime() + clock.left  # For a linear program it counts all runs.
        highs.setOptionValue("simplex_strategy", strategy)
        highs.setOptionValue("time_limit", limit)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        return self._priced(
            cost, np.divide(solution.col_value, self._fineness), np.array(solution.row_dual)
        )

    def _priced(self, cost: Floats, point: Floats, duals: Floats) -> Priced:
        ends = np.where(duals > 0, self._row_low, self._row_high)
        duals[np.isinf(ends)] = 0
        from_rows = duals * np.where(duals == 0, 0, ends)
        products = self._values * duals[self._rows]
        reduced = cost - np.bincount(self._columns, products, len(cost))
        best = np.where(reduced > 0, self.low, np.where(reduced < 0, self.high, 0))
        if np.isinf(best).any():
            return Priced(-math.inf, point)
        reach = np.abs(np.where(np.isfinite(self.high), self.high, point))
        sizes = (
            np.abs(from_rows).sum() + np.abs(products) @ reach[self._columns] + np.abs(cost) @ reach
        )
        noise = _ROW_NOISE * np.abs(duals).sum() + _SUM_NOISE * sizes
        return Priced(float(from_rows.sum() + reduced @ best - noise), point)
