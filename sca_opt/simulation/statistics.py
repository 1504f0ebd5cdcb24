"""Intervals over replications that stay honest when jams are rare.

Student's interval knows only the runs that were seen, and 30 calm runs make it far too narrow.
So the bad end of each interval also allows for runs unlike any seen: as many as an exact
binomial bound leaves room for, each as bad as a jam can be at that corridor.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from sca_opt.queueing.curves import Floats
from sca_opt.queueing.gem import Flows, Gem
from sca_opt.simulation.kernel import JAM_LENGTH

# A lasting jam starts at a random moment, so on average it fills half a run.
_HALF_A_RUN = 0.5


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


def can_stay_jammed(oracle: Gem, j: int, capacity: int) -> bool:
    """People wait for this corridor, and when full it lets out fewer than come."""
    discharge = oracle.stations[j].most_discharge(capacity, capacity)
    return bool(oracle.topology.arcs_in[j]) and discharge < oracle.topology.demand[j]


def unseen_blocking(oracle: Gem, flows: Flows, runs: int, seconds: float, tail: float) -> Floats:
    """The share of the time that each corridor could spend full in runs unlike any seen."""
    topology, unseen_runs = oracle.topology, share_interval(0, runs, tail)[1]
    allowance = np.zeros(topology.size)
    for j in reversed(topology.order):
        if not topology.demand[j]:
            continue
        spell = min(_HALF_A_RUN, JAM_LENGTH * flows.capacity[j] / (topology.demand[j] * seconds))
        own = unseen_runs * (
            _HALF_A_RUN if can_stay_jammed(oracle, j, flows.capacity[j]) else spell
        )
        if not topology.arcs_in[j]:
            # An entrance can stay full too, but its own blocking has an exact steady state.
            own = max(own, min(unseen_runs * _HALF_A_RUN, flows.loss[j] / flows.inflow[j]))
        allowance[j] = max([own, *allowance[topology.successors[j]]])
    return allowance
