"""One part as an M/G/c/c state-dependent queue.

These are equations 4 and 5 of Cruz, MacGregor Smith and Queiroz (2003).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.queueing.loads import Figure, loads_at
from sca_opt.queueing.weights import COUNTS, Side

# exp() is slow on results that underflow, and they add nothing to a sum that holds a 1.
_NEGLIGIBLE = -700.0


class State(NamedTuple):
    blocking: float
    passing: float  # 1 - blocking, computed apart to stay precise under heavy overload
    occupancy: float


class Queue(ABC):
    """Steady-state figures of a part on its own, and bounds on them over ranges of its size.

    A *size* counts places, a door's clear centimetres, or a number of units.
    `places` converts it to the number of people that fit.
    """

    free_time: float  # seconds to pass with nobody in the way
    shape: Hashable  # Queues that share it have the same figures at the same size and load.

    @abstractmethod
    def _table(self, first: int, last: int, side: Side) -> Floats:
        """The log-weights for the sizes `first` to `last`, as defined in the module `weights`."""

    @abstractmethod
    def places(self, size: int) -> int: ...

    @abstractmethod
    def most_discharge(self, first: int, last: int) -> float:
        """A bound on the flow out of the part when it is full; exact for one size."""

    @abstractmethod
    def paces(self, size: int) -> Floats:
        """Each person's speed in lengths of the part per second, with 1, 2, ... inside."""

    def _weights(self, table: Floats, inflow: float) -> tuple[Floats, float]:
        """Relative chances of 0, 1, ... free places, and the logarithm of their scale."""
        weights = COUNTS[: len(table)] * -math.log(inflow * self.free_time)
        weights += table
        scale = weights[weights.argmax()]
        weights -= scale
        if len(table) > 200:
            np.maximum(weights, _NEGLIGIBLE, out=weights)
        return np.exp(weights, out=weights), float(scale)

    def _split(self, table: Floats, inflow: float) -> tuple[float, float]:
        # In a roomy corridor the chance of being empty alone makes blocking underflow to 0.
        if inflow == 0 or table[-1] - (len(table) - 1) * math.log(inflow * self.free_time) > 750:
            return 0.0, 1.0
        weights, scale = self._weights(table, inflow)
        full, open_ = math.exp(-scale), float(np.add.reduce(weights[1:]))
        return full / (full + open_), open_ / (full + open_)

    def _state(self, table: Floats, inflow: float) -> State:
        if inflow == 0:
            return State(0.0, 1.0, 0.0)
        weights, scale = self._weights(table, inflow)
        full, open_ = math.exp(-scale), float(np.add.reduce(weights[1:]))
        total = full + open_
        occupancy = float(np.add.reduce(weights * COUNTS[len(table) - 1 :: -1])) / total
        return State(full / total, open_ / total, occupancy)

    def loads_at(self, figure: Figure, levels: Sequence[float], first: int, last: int) -> Floats:
        """For each level, a load from which no size in the range has a lower figure."""
        table = self._table(first, last, "least_blocking" if first < last else "exact")
        return loads_at(table, figure, levels)

    def split(self, inflow: float, size: int) -> tuple[float, float]:
        """The shares of arrivals that are turned away and let in."""
        return self._split(self._table(size, size, "exact"), inflow)

    def state(self, inflow: float, size: int) -> State:
        return self._state(self._table(size, size, "exact"), inflow)

    def log_weights(self, size: int) -> Floats:
        """The table of one size, as defined in the module `weights`."""
        return self._table(size, size, "exact")

    def least_blocking(self, inflow: float, first: int, last: int) -> float:
        """No size from `first` to `last` blocks less, at this inflow or above."""
        table = self._table(first, last, "least_blocking" if first < last else "exact")
        return self._split(table, inflow)[0]

    def most_blocking(self, inflow: float, first: int, last: int) -> float:
        """No size from `first` to `last` blocks more, at this inflow or below."""
        table = self._table(first, last, "most_blocking" if first < last else "exact")
        # Dropping the emptier states can only raise the bound, and those kept already make it tiny.
        return self._split(table[: 64 + int(10 * inflow * self.free_time)], inflow)[0]

    def least_travel_time(self, inflow: float, first: int, last: int) -> float:
        """No size from `first` to `last` is crossed faster, at this inflow or above."""
        table = self._table(first, last, "fastest")
        if inflow == 0:
            return self.free_time / math.exp(table[-1] - table[-2])
        state = self._state(table, inflow)
        return state.occupancy / (inflow * state.passing)

    def most_occupancy(self, inflow: float, first: int, last: int) -> float:
        """No size from `first` to `last` holds more on average, at this inflow or below."""
        most = 0.0
        while first <= last:  # in ranges of at most a quarter, which all corridors share
            end = min(last, first | ((1 << max(first.bit_length() - 3, 0)) - 1))
            most, first = max(most, self._most_occupancy(inflow, first, end)), end + 1
        return most

    def _most_occupancy(self, inflow: float, first: int, last: int) -> float:
        """The mean while at most k are inside, plus all the places times the chance of more.

        Up to k, no size empties more slowly than the slowest at equal occupants. Above k, none does
        so than the slowest at equal free places, which bounds each state's chance by that of k.
        """
        few, many = self.places(first), self.places(last)
        k = few - few // 3
        if first == last or many - k > few:
            return self.state(inflow, first).occupancy if first == last else many
        slowest = self._table(first, last, "slowest")[few - k :]
        slowest = slowest - slowest[0]
        jammed = self._table(first, last, "most_blocking")[: many - k + 1]
        rises = COUNTS[: len(jammed)] * math.log(inflow * self.free_time) - jammed
        rise = float((rises - np.minimum.accumulate(rises))[few - k :].max())
        more = (many - k) * math.exp(min(rise - self._weights(slowest, inflow)[1], 0))
        return min(self._state(slowest, inflow).occupancy + many * more, many)

    def variance_range(self, low: float, high: float, size: int) -> tuple[float, float]:
        """Bounds on the variance of the number inside, at any inflow from `low` to `high`.

        The logarithm of each state's chance is concave in that of the inflow, with the slope n - L.
        So it is least at an end, and lies under the tangents at both.
        """
        table, length = self._table(size, size, "exact"), math.log(high / low)
        inside = COUNTS[len(table) - 1 :: -1]
        at_low, at_high = (self._weights(table, inflow)[0] for inflow in (low, high))
        at_low, at_high = at_low / at_low.sum(), at_high / at_high.sum()
        least = np.minimum(at_low, at_high)
        squares = (inside - least @ inside / max(least.sum(), 1e-300)) ** 2
        growth = np.maximum(inside - at_low @ inside, 0) * length
        decay = np.maximum(at_high @ inside - inside, 0) * length
        with np.errstate(over="ignore", invalid="ignore"):
            most = np.minimum(at_low * np.exp(growth), at_high * np.exp(decay))
        return float(least @ squares), float(np.fmin(most, 1) @ squares)

    def fill_rate(self, inflow: float, size: int) -> float:
        """The rate per second at which the corridor, starting empty, first turns an arrival away.

        With exponential walking times, the mean first-passage time is T = sum over n of (p_0 + ...
        + p_n) / (inflow * p_n). Walks of a fixed length move a queue up to twice as fast, so the
        rate is taken as 2 / T.
        """
        if inflow == 0:
            return 0.0
        table = self._table(size, size, "exact")
        logs = (table - COUNTS[: len(table)] * math.log(inflow * self.free_time))[::-1]
        terms = np.logaddexp.accumulate(logs) - logs
        largest = float(terms.max())
        total = float(np.exp(np.maximum(terms - largest, _NEGLIGIBLE)).sum())
        return 2 * inflow * math.exp(-largest) / total
