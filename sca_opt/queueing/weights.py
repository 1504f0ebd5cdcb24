"""Cached tables from which a corridor's occupancy distribution follows at any load.

With load r = inflow * length / free speed, the chance of m free places is proportional to
exp(table[m] - m * log r), where table[m] sums log(n * V_n / V_1) over the m fullest states, and V_n
is the speed with n people inside. A table depends only on the curve and the capacity, so all
corridors share them. For a range of capacities, `side` says which bound the table is to give.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal

import numpy as np

from sca_opt.limits import MAX_CAPACITY
from sca_opt.queueing.curves import Curve, Floats

COUNTS = np.arange(MAX_CAPACITY + 1, dtype=np.float64)
Side = Literal["exact", "least_blocking", "most_blocking", "fastest", "slowest"]


def _build(curve: Curve, first: int, last: int, side: Side) -> Floats:
    top = last if side == "least_blocking" else first
    crowd = COUNTS[top:0:-1]
    if side == "exact":
        log_speed = curve.log_speed(crowd, first)
    elif side == "most_blocking":
        # At an equal number of free places, no capacity in the range empties more slowly than this.
        log_speed = curve.log_speed_range(crowd, crowd + (last - first), first, last)[0]
    elif side == "least_blocking":
        smaller = np.maximum(crowd - (last - first), 1)
        log_speed = curve.log_speed_range(smaller, crowd, first, last)[1]
    elif side == "slowest":  # at an equal number of occupants
        log_speed = curve.log_speed_range(crowd, crowd, first, last)[0]
    else:
        # At an equal number of occupants, no capacity in the range is faster than this. This speed
        # never rises with the number of occupants.
        log_speed = curve.log_speed_range(crowd, crowd, first, last)[1]
    table = np.zeros(top + 1)
    np.cumsum(np.log(crowd) + log_speed, out=table[1:])
    return table


# Two caches bound the memory: many short tables, few long ones.
_short: Callable[..., Floats] = lru_cache(maxsize=8192)(_build)
_long: Callable[..., Floats] = lru_cache(maxsize=384)(_build)


def log_weights(curve: Curve, first: int, last: int, side: Side) -> Floats:
    size = last if side == "least_blocking" else first
    return (_short if size <= 3000 else _long)(curve, first, last, side)
