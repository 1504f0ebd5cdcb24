"""How often one corridor fills, by multilevel splitting. It shares only speeds with the package.

A long run counts how often the crowd climbs from its usual size to a first level, and keeps those
states. From copies of them, short runs find the chance of one more person before the crowd is back
at its usual size, and so on up to an arrival who finds the corridor full.
"""

import math
from typing import Any

import numpy as np
from numba import njit

import sca_opt
from sca_opt.queueing.station import Station

_COPIES = 3000


@njit
def _walk(left: Any, count: int, pace: Any, rate: float, low: int, high: int) -> tuple[int, float]:
    """Until the crowd is `low` or `high`. `left` holds the share of the way that each has to go."""
    seconds = 0.0
    while True:
        arrival = np.random.exponential(1 / rate)
        departure = left[0] / pace[count - 1] if count else math.inf
        step = min(arrival, departure)
        seconds += step
        for person in range(count):
            left[person] -= step * pace[count - 1]
        if arrival < departure:
            left[count], count = 1.0, count + 1
        else:
            count -= 1
            for person in range(count):
                left[person] = left[person + 1]
        if count in (low, high):
            return count, seconds


@njit
def _fill_rate(pace: Any, rate: float, usual: int, first: int, seed: int) -> float:
    np.random.seed(seed)
    full = len(pace) + 1
    states, left, count, seconds = np.zeros((_COPIES, full)), np.zeros(full), 0, 0.0
    for copy in range(_COPIES):
        count, spent = _walk(left, count, pace, rate, -1, first)
        states[copy], seconds = left, seconds + spent
        if count < full:
            count, spent = _walk(left, count, pace, rate, usual, full)
            seconds += spent
        count = 0 if count == full else count
    fills, kept = _COPIES / seconds, _COPIES
    for level in range(first, full):
        reached, found = np.zeros_like(states), 0
        for _ in range(_COPIES):
            reached[found] = states[np.random.randint(kept)]
            found += _walk(reached[found], level, pace, rate, usual, level + 1)[0] > level
        if not found:
            return 0.0
        fills, states, kept = fills * found / _COPIES, reached, found
    return fills


def fill_rates(corridor: sca_opt.Corridor, rate: float, capacity: int, repeats: int) -> list[float]:
    """Independent estimates of the fills a second."""
    pace = Station(corridor).paces(capacity)
    usual = int(np.argmax(np.arange(1, capacity + 1) * pace >= rate))
    first = min(usual + 1 + round(2 * math.sqrt(usual + 1)), capacity + 1)
    return [_fill_rate(pace, rate, usual, first, seed) for seed in range(repeats)]
