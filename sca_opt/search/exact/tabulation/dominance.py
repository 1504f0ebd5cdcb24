"""Find, for each of many points, one that is nowhere larger and that no other point beats."""

import numpy as np
from numpy.typing import NDArray

from sca_opt.clock import Clock

Indices = NDArray[np.intp]
_FIRST_BATCH, _LARGEST_BATCH = 128, 1024
_CHUNK = 1024  # points whose sets fit the processor's cache


def leaders(points: Indices, most: int, clock: Clock) -> Indices | None:
    """`points` has a column of small whole numbers for each. None if over `most` would lead.

    A point can be beaten only by one of smaller sum, so they are taken in that order, in batches.
    """
    waiting = np.argsort(points.sum(axis=0), kind="stable")
    points, leader = points.take(waiting, axis=1), np.empty_like(waiting)
    count, size = 0, _FIRST_BATCH
    while len(waiting):
        batch, size = waiting[:size], min(2 * size, _LARGEST_BATCH)
        first = _first_below(points[:, : len(batch)], points)
        is_beaten = first >= 0
        leader[waiting[is_beaten]] = batch[first[is_beaten]]
        new = int((leader[batch] == batch).sum())
        # Later leaders beat fewer each, so this many at least are likely to follow.
        if count + new * len(waiting) / is_beaten.sum() > most or clock.expired:
            return None
        count, waiting, points = count + new, waiting[~is_beaten], points.compress(~is_beaten, 1)
    return leader


def _first_below(batch: Indices, points: Indices) -> Indices:
    """For each point, the first of the batch that is nowhere larger; -1 if there is none.

    Along one axis, those that are no larger make a set of bits. The sets are intersected.
    """
    places = np.arange(batch.shape[1])
    bits = np.zeros((len(places) + 1, (len(places) + 63) // 64), np.uint64)
    bits[places + 1, places // 64] = np.uint64(1) << (places % 64).astype(np.uint64)
    sets, counts = [], []
    for of_batch, of_points in zip(batch, points, strict=True):
        sets.append(np.bitwise_or.accumulate(bits[np.concatenate(([0], np.argsort(of_batch) + 1))]))
        counts.append(np.bincount(of_batch, minlength=of_points.max() + 1).cumsum()[of_points])
    first = np.full(points.shape[1], -1)
    for start in range(0, len(first), _CHUNK):
        below = sets[0].take(counts[0][start : start + _CHUNK], axis=0)
        for of_axis, count in zip(sets[1:], counts[1:], strict=True):
            below &= of_axis.take(count[start : start + _CHUNK], axis=0)
        word = (below != 0).argmax(axis=1)
        found = below[np.arange(len(word)), word]
        lowest_bit = np.frexp((found & (~found + np.uint64(1))).astype(float))[1] - 1
        first[start : start + _CHUNK] = np.where(found != 0, 64 * word + lowest_bit, -1)
    return first
