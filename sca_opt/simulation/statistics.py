"""Means and intervals over replications."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from sca_opt.queueing.curves import Floats


def share_interval(count: int, runs: int, tail: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, with this chance of error at each end."""
    low = betaincinv(count, runs - count + 1, tail) if count else 0.0
    high = betaincinv(count + 1, runs - count, 1 - tail) if count < runs else 1.0
    return float(low), float(high)


class Estimate(NamedTuple):
    """By corridor. The mean is NaN with no data, and the margin infinite with one run."""

    mean: Floats
    margin: Floats


class Moments:
    """Running means and spreads (Welford), so that memory does not grow with the runs."""

    def __init__(self, size: int) -> None:
        self.count, self._mean, self._squares = (np.zeros(size) for _ in range(3))

    def add(self, amount: Floats, out_of: Floats | float) -> None:
        """Add one run's ratios; a corridor with nothing to divide by is passed over."""
        seen = np.broadcast_to(np.asarray(out_of) > 0, amount.shape)
        value = np.divide(amount, out_of, out=self._mean.copy(), where=seen)
        self.count += seen
        step = value - self._mean
        self._mean += step / np.maximum(self.count, 1)
        self._squares += step * (value - self._mean)

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self._squares / np.maximum(self.count - 1, 1))

    def estimate(self, tail: float) -> Estimate:
        quantile = stdtrit(np.maximum(self.count - 1, 1), 1 - tail)
        margin = quantile * self.deviation / np.sqrt(np.maximum(self.count, 1))
        mean = np.where(self.count > 0, self._mean, math.nan)
        return Estimate(mean, np.where(self.count > 1, margin, math.inf))
