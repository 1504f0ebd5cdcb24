"""One queue's figures for many pairs of inflow and size at once.

A state's weight is a factor that depends on the size, times a power of the load. Exponentials are
the dear part, so the states are taken in runs of 16: one exponential gives the first weight of a
run, and the others follow from it by 16 powers that all runs share.
"""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from sca_opt.queueing.curves import Floats, Ints
from sca_opt.queueing.oracle import CorridorOracle

LEAST_BLOCKING = 1e-150  # A figure under this may have lost its digits.
_RUN = 16
_WITHIN_RUN = np.arange(float(_RUN))
_MOST_WEIGHTS = 150_000  # in one array, so that it stays in the processor's cache
_LARGEST_KEPT = 2000
# Under the first load the occupancy would lose digits, and past the second the powers overflow.
_LEAST_LOAD, _MOST_LOAD = 1e-3, 1e9
_NEGLIGIBLE = -600.0  # exp() is slow on results that underflow.


def states(queue: CorridorOracle, inflows: Floats, sizes: Ints) -> Floats:
    """Rows of blocking, passing, occupancy and places."""
    found, loads = np.zeros((4, len(sizes))), inflows * queue.free_time
    is_extreme = (loads < _LEAST_LOAD) | (loads > _MOST_LOAD)
    for at in is_extreme.nonzero()[0]:
        size = int(sizes[at])
        found[:, at] = *queue.state(float(inflows[at]), size), queue.places(size)
    order = sizes.argsort()
    order = order[~is_extreme[order]]
    while len(order):  # Sizes that are alike go together, with their tables padded.
        alike = sizes[order].searchsorted(1.5 * sizes[order[0]] + 2 * _RUN)
        count = min(alike, 1 + _MOST_WEIGHTS // queue.places(int(sizes[order[alike - 1]])))
        own, order = order[:count], order[count:]
        found[:, own] = _of_alike(queue, np.log(loads[own]), sizes[own])
    return found


@lru_cache(maxsize=16)
def _known_runs(shape: Hashable) -> dict[int, Floats]:
    return {}


def _runs(queue: CorridorOracle, size: int) -> Floats:
    """A row for each run, from one free place on: the ratios to its first weight, and its log."""
    if (found := (known := _known_runs(queue.shape)).get(size)) is None:
        table = queue.log_weights(size)[1:]
        logs = np.append(table, [-np.inf] * (-len(table) % _RUN)).reshape(-1, _RUN)
        found = np.column_stack((np.exp(logs - logs[:, :1]), logs[:, 0]))
        if size <= _LARGEST_KEPT:
            known[size] = found
    return found


def _of_alike(queue: CorridorOracle, log_loads: Floats, sizes: Ints) -> tuple[Floats, ...]:
    """`sizes` are in rising order."""
    is_new = np.append(True, sizes[1:] != sizes[:-1])
    distinct, index = sizes[is_new].tolist(), is_new.cumsum() - 1
    count = -(-queue.places(distinct[-1]) // _RUN)
    runs = np.zeros((len(distinct), count, _RUN + 1))
    runs[..., -1] = -np.inf
    for row, size in enumerate(distinct):
        own = _runs(queue, size)
        runs[row, : len(own)] = own
    firsts, ratios = runs[..., -1].copy(), runs[..., :-1].copy()
    free = 1.0 + _RUN * np.arange(count)
    weights = firsts[index] - log_loads[:, None] * free
    scale = np.maximum(weights.max(axis=1), 0)
    weights = np.exp(np.maximum(weights - scale[:, None], _NEGLIGIBLE))
    sums = np.stack((weights, weights * free), axis=1) @ ratios[index]
    sums *= np.exp(-log_loads[:, None] * _WITHIN_RUN)[:, None]
    open_, total_free = (sums @ np.ones(_RUN)).T
    places, full = np.array(list(map(queue.places, distinct)))[index], np.exp(-scale)
    total = full + open_
    occupancy = places - (total_free + sums[:, 0] @ _WITHIN_RUN) / total
    return full / total, open_ / total, occupancy, places
