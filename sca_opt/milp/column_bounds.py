"""Optimisation-based bound tightening: minimise and maximise columns over an LP relaxation."""

import math
from collections.abc import Sequence

import numpy as np

from sca_opt.clock import Clock
from sca_opt.milp.relaxation import Floats, Relaxation
from sca_opt.milp.rounding import INTEGRALITY


class ColumnBounds:
    """Solves no LP for a bound that some solution seen so far attains (bound filtering)."""

    def __init__(self, relaxation: Relaxation, clock: Clock) -> None:
        self._relaxation, self._clock = relaxation, clock
        self._least_seen = {sign: np.full(len(relaxation.low), math.inf) for sign in (1, -1)}
        self.is_infeasible = False  # whether the relaxation has turned out to have no solution

    def see(self, point: Floats) -> None:
        """Note a solution of the relaxation."""
        for sign, seen in self._least_seen.items():
            np.minimum(seen, sign * point, out=seen)

    def tighten(self, columns: Sequence[int], within: float, is_integer: bool = False) -> None:
        """Move these columns' bounds in the relaxation, unless a solution comes `within` of one.

        All lower bounds go first, so that each LP starts near its optimum.
        """
        relaxation = self._relaxation
        for sign in (1, -1):
            for column in columns:
                near, far = sorted((sign * relaxation.low[column], sign * relaxation.high[column]))
                if near < far and self._least_seen[sign][column] > near + within:
                    near = max(near, self._least(column, sign))
                    if is_integer:
                        near = math.ceil(near - INTEGRALITY)
                        self.is_infeasible |= near > far
                    relaxation.bound_column(column, *sorted((sign * min(near, far), sign * far)))

    def _least(self, column: int, sign: int) -> float:
        cost: Floats = np.zeros(len(self._relaxation.low))
        cost[column] = sign
        found = None if self.is_infeasible else self._relaxation.minimise(cost, self._clock)
        if found is None:
            return -math.inf
        if found.point is None:
            self.is_infeasible = found.bound == math.inf
            return -math.inf
        self.see(found.point)
        return found.bound
