"""How far each column of a relaxation can go, by minimising and maximising it."""

import math

import numpy as np

from sca_opt.clock import Clock
from sca_opt.milp.relaxation import Floats, Relaxation


class Extents:
    """It remembers the solutions that it sees, to skip the ends that they have reached."""

    def __init__(self, relaxation: Relaxation, clock: Clock) -> None:
        self._relaxation, self._clock = relaxation, clock
        self._lowest = np.full(len(relaxation.low), math.inf)
        self._highest = -self._lowest
        self.is_refuted = False  # whether the relaxation has turned out to have no solution

    def see(self, point: Floats) -> None:
        np.minimum(self._lowest, point, out=self._lowest)
        np.maximum(self._highest, point, out=self._highest)

    def of(self, column: int, within: float) -> tuple[float, float]:
        """An end is left as it is if some solution has come `within` this of it."""
        low, high = float(self._relaxation.low[column]), float(self._relaxation.high[column])
        if low < high and self._lowest[column] > low + within:
            low = max(low, self._least(column, 1))
        if low < high and self._highest[column] < high - within:
            high = min(high, -self._least(column, -1))
        return low, high

    def _least(self, column: int, sign: int) -> float:
        cost: Floats = np.zeros(len(self._lowest))
        cost[column] = sign
        found = None if self.is_refuted else self._relaxation.minimise(cost, self._clock)
        if found is None:
            return -math.inf
        if found.point is None:
            self.is_refuted = found.bound == math.inf
            return -math.inf
        self.see(found.point)
        return found.bound
