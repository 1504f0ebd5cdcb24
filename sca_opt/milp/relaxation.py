"""An LP relaxation that is solved many times, with safe bounds.

Any multipliers on the rows give a bound, by weak duality. So HiGHS only proposes the multipliers,
and the bound is computed from them here, less a margin for rounding.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from sca_opt.clock import Clock
from sca_opt.milp.highs import load
from sca_opt.milp.program import Program

Floats = NDArray[np.float64]

# The margin for rounding allows each row this error, and each sum this share of its terms.
_ROW_NOISE, _SUM_NOISE = 1e-9, 1e-14
_UNBOUNDED_MAGNITUDE = 1e6  # what that margin assumes of a column with an infinite bound
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX, _EQUILIBRATION = 4, 1, 2
_Status = highspy.HighsModelStatus
_OPTIONS: dict[str, Any] = {
    "presolve": "off",  # Each solve starts from the one before.
    "simplex_scale_strategy": 0,  # until a run fails; the rows are scaled already
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to start afresh
    "primal_simplex_bound_perturbation_multiplier": 0.0,
    "dual_feasibility_tolerance": 1e-5,  # Rough duals only make a bound a little weaker.
}
_SOLVED = _Status.kOptimal, _Status.kObjectiveBound
_FIRST_PATIENCE = 60.0  # seconds


def _dot(one: Floats, other: NDArray[Any]) -> float:
    """Without BLAS, whose threads would wait for each other on a busy machine."""
    return float((one * other).sum())


class DualBound(NamedTuple):
    """A lower bound on a cost, with the row multipliers that prove it."""

    bound: float
    point: Floats | None  # the LP's optimum; None if it is infeasible, or was not solved to the end
    duals: Floats


class Relaxation:
    """The relaxation of `program`, whose cost can be capped.

    `low` and `high` must bound every solution. A column with an infinite bound may make a dual
    bound infinite, and so useless.
    """

    def __init__(self, program: Program, low: Floats, high: Floats) -> None:
        program, self._cost_row = program.copy(), len(program.rows)
        program.add_row("cutoff", program.cost.items())
        self._highs, self._scale = load(program, relax=True), np.array(program.scale)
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
        self._magnitudes = np.nan_to_num(
            np.maximum(abs(low), abs(high)), posinf=_UNBOUNDED_MAGNITUDE
        )
        terms = np.abs(self._values) * self._magnitudes[self._columns]
        self._row_magnitudes = 2 * np.bincount(self._rows, terms, len(rows))
        self._patience: float | None = None
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def bound_column(self, column: int, low: float, high: float) -> None:
        self.low[column], self.high[column] = low, high
        scale = self._scale[column]
        self._highs.changeColBounds(column, low * scale, high * scale)

    def fix(self, values: Mapping[int, float]) -> None:
        fixed = np.fromiter(values.values(), float)
        self._bound_columns(np.fromiter(values, np.int32), fixed, fixed)

    @contextmanager
    def fixing(self, values: Mapping[int, float]) -> Iterator[None]:
        """Hold these columns at these values for a while, and then go back to the same basis."""
        columns = np.fromiter(values, np.int32)
        before, basis = (self.low[columns], self.high[columns]), self._highs.getBasis()
        self.fix(values)
        yield
        self._bound_columns(columns, *before)
        self._highs.setBasis(basis)

    def _bound_columns(self, columns: NDArray[np.int32], low: Floats, high: Floats) -> None:
        self.low[columns], self.high[columns], scale = low, high, self._scale[columns]
        self._highs.changeColsBounds(len(columns), columns, low * scale, high * scale)

    def cap_cost(self, most: float) -> None:
        """Keep only the solutions that cost at most this."""
        self._row_high[self._cost_row] = most
        self._highs.changeRowBounds(self._cost_row, -math.inf, most)

    def minimise(self, cost: Floats, clock: Clock, enough: float = math.inf) -> DualBound | None:
        """None if HiGHS fails, or the time runs out. It may stop at a bound that is `enough`."""
        highs, is_new = self._highs, cost is not self._loaded_cost
        if is_new:
            changed = np.flatnonzero(cost != self._loaded_cost).astype(np.int32)
            highs.changeColsCost(len(changed), changed, (cost / self._scale)[changed])
        self._loaded_cost = cost
        highs.setOptionValue("objective_bound", enough)
        status = self._run(_PRIMAL_SIMPLEX if is_new else _DUAL_SIMPLEX, clock)
        # The primal method gives no proof of infeasibility, and an old basis may have gone bad.
        if status not in _SOLVED and (is_new or status != _Status.kInfeasible):
            if status != _Status.kInfeasible:
                highs.clearSolver()
                highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATION)
            status = self._run(_DUAL_SIMPLEX, clock)
        if status == _Status.kInfeasible:
            return self._proof_of_infeasibility()
        if status not in _SOLVED:
            return None
        solution = highs.getSolution()
        dual_bound = self._dual_bound(cost, np.array(solution.row_dual))
        is_optimal = status == _Status.kOptimal
        return dual_bound._replace(point=solution.col_value / self._scale if is_optimal else None)

    def _run(self, method: int, clock: Clock) -> _Status:
        """Either method can cycle for ever, so no run gets many times as long as the first took."""
        if clock.expired:
            return _Status.kTimeLimit
        highs, started = self._highs, self._highs.getRunTime()
        seconds = max(min(clock.left, self._patience or _FIRST_PATIENCE), 0)
        highs.setOptionValue("simplex_strategy", method)
        highs.setOptionValue("time_limit", started + seconds)  # It counts all runs together.
        highs.run()
        self._patience = self._patience or 0.1 + 10 * (highs.getRunTime() - started)
        return highs.getModelStatus()

    def _proof_of_infeasibility(self) -> DualBound | None:
        """Check HiGHS's Farkas ray: it must give a cost of 0 a bound above 0."""
        _, has_ray, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        if not has_ray or not (largest := np.abs(ray).max()):
            return None
        dual_bound = self._dual_bound(0 * self.cost, np.array(ray) / largest)
        return dual_bound._replace(bound=math.inf) if dual_bound.bound > 0 else None

    def reduced_costs(self, solved: DualBound, relaxed_rows: list[int]) -> Floats:
        """The Lagrangian cost of each column, if only these rows are relaxed, at these duals."""
        duals = np.zeros_like(solved.duals)
        duals[relaxed_rows] = solved.duals[relaxed_rows]
        return self._reduced(self.cost, duals)

    def _reduced(self, cost: Floats, duals: Floats) -> Floats:
        return cost - np.bincount(self._columns, self._values * duals[self._rows], len(cost))

    def _dual_bound(self, cost: Floats, duals: Floats) -> DualBound:
        ends = np.where(duals > 0, self._row_low, self._row_high)
        duals[np.isinf(ends)] = ends[np.isinf(ends)] = 0
        reduced = self._reduced(cost, duals)
        best = np.where(reduced > 0, self.low, np.where(reduced < 0, self.high, 0))
        if np.isinf(best).any():
            return DualBound(-math.inf, None, duals)
        magnitude = _dot(np.abs(duals), self._row_magnitudes) + _dot(np.abs(cost), self._magnitudes)
        noise = _ROW_NOISE * np.abs(duals).sum() + _SUM_NOISE * magnitude
        return DualBound(float(_dot(duals, ends) + _dot(reduced, best) - noise), None, duals)
