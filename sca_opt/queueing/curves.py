"""Speed curves. Speeds are logarithms of a share of the free speed, so that none underflows."""

import math
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sca_opt.network import Congestion

Floats = NDArray[np.float64]


class Curve(Protocol):
    free_speed: float

    def log_speed(self, crowd: Floats, capacity: int) -> Floats:
        """log(V_n / V_1) for each number of occupants n in `crowd`."""

    def log_speed_range(
        self, crowd_first: Floats, crowd_last: Floats, first: int, last: int
    ) -> tuple[Floats, Floats]:
        """Bounds on `log_speed` over all capacities from `first` to `last`.

        The crowd goes from `crowd_first` to `crowd_last`: it either stays the same, or grows
        one for one with the capacity. These bounds let the proofs cover a whole range of
        capacities, although blocking does not always fall as capacity grows. The upper bound
        never rises with the crowd, and holds for any larger crowd too.
        """


class DensityCurve:
    """Speed is piecewise linear in the density of the others, (n - 1) / area.

    The linear and constant curves are the cases with two points.
    """

    def __init__(self, fullness: list[float], speeds: list[float]) -> None:
        self.free_speed = speeds[0]
        self._fullness = np.array(fullness)
        self._speeds = np.array(speeds) / speeds[0]
        # Measured speeds may rise in places; these two fall throughout and enclose them.
        self._floor = np.minimum.accumulate(self._speeds)
        self._ceiling = np.maximum.accumulate(self._speeds[::-1])[::-1]

    def _log(self, speeds: Floats, fullness: Floats) -> Floats:
        return np.log(np.interp(fullness, self._fullness, speeds))

    def log_speed(self, crowd: Floats, capacity: int) -> Floats:
        return self._log(self._speeds, (crowd - 1) / capacity)

    def log_speed_range(
        self, crowd_first: Floats, crowd_last: Floats, first: int, last: int
    ) -> tuple[Floats, Floats]:
        ends = (crowd_first - 1) / first, (crowd_last - 1) / last
        slowest = self._log(self._floor, np.maximum(*ends))
        return slowest, self._log(self._ceiling, np.minimum(*ends))


class ExponentialCurve:
    """Equation 8 of the paper, with the area taken as capacity / jam density."""

    def __init__(self, congestion: Congestion, jam_density: float) -> None:
        self.free_speed = congestion.free_speed
        self._share_a = congestion.density_a / jam_density
        self._share_b = congestion.density_b / jam_density
        self._drop_a = math.log(congestion.free_speed / congestion.speed_a)
        self._drop_b = math.log(congestion.free_speed / congestion.speed_b)
        self._linear = DensityCurve([0, 1], [self.free_speed, 0])

    def _is_undefined(self, capacity: int) -> bool:
        return self._share_a * capacity <= 1 + 1e-9

    def _shape(self, capacity: int) -> float:
        ratio = (self._share_a * capacity - 1) / (self._share_b * capacity - 1)
        return math.log(self._drop_a / self._drop_b) / math.log(ratio)

    def _log(self, crowd: Floats, capacity: int, shape: float) -> Floats:
        with np.errstate(over="ignore"):
            drop = self._drop_a * ((crowd - 1) / (self._share_a * capacity - 1)) ** shape
        # Past this everyone stands still anyway, and sums of logarithms keep their digits.
        return -np.minimum(drop, 200.0)

    def log_speed(self, crowd: Floats, capacity: int) -> Floats:
        if self._is_undefined(capacity):
            return self._linear.log_speed(crowd, capacity)
        return self._log(crowd, capacity, self._shape(capacity))

    def log_speed_range(
        self, crowd_first: Floats, crowd_last: Floats, first: int, last: int
    ) -> tuple[Floats, Floats]:
        if self._is_undefined(last):
            return self._linear.log_speed_range(crowd_first, crowd_last, first, last)
        if self._is_undefined(first):
            return np.full_like(crowd_first, -200.0), np.zeros_like(crowd_first)
        # The base and the exponent are each monotone in capacity, so the extremes are corners.
        corners = [
            self._log(crowd, capacity, self._shape(end))
            for crowd, capacity in ((crowd_first, first), (crowd_last, last))
            for end in (first, last)
        ]
        return np.min(corners, axis=0), np.max(corners, axis=0)


@lru_cache(maxsize=1024)
def speed_curve(congestion: Congestion, jam_density: float) -> Curve:
    """The curve of a description. Equal descriptions share one object, and so its tables."""
    if congestion.points:
        fullness = [density / jam_density for density, _ in congestion.points]
        return DensityCurve(fullness, [speed for _, speed in congestion.points])
    if congestion.model == "exponential":
        return ExponentialCurve(congestion, jam_density)
    free = congestion.free_speed
    return DensityCurve([0, 1], [free, 0 if congestion.model == "linear" else free])
