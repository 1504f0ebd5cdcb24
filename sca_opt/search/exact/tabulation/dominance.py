"""Find, for each of many points, one that is nowhere larger and that no other point beats."""

import numpy as np

from sca_opt.clock import Clock
from sca_opt.search.exact.tabulation.indices import Indices, runs

_FIRST_BATCH, _LARGEST_BATCH = 128, 1024
_LARGEST_IN_PAIRS, _MOST_PAIRS = 200, 200_000
_DENSE = 8  # With fewer values than this for each point, counting is quicker than searching.
_CHUNK = 1024  # points whose sets fit the processor's cache


def leaders(points: Indices, group: Indices, most: int, clock: Clock) -> Indices | None:
    """`points` has a column of small whole numbers for each. None if over `most` would lead.

    A point is led only within its `group`, and so by one that comes earlier in order of their sums.
    """
    order = np.lexsort((points.sum(axis=0), group))
    points, first = points.take(order, axis=1), np.arange(len(order))
    _, starts, sizes = np.unique(group[order], return_index=True, return_counts=True)
    is_small = sizes <= _LARGEST_IN_PAIRS
    _lead_in_pairs(points, starts[is_small], sizes[is_small], first)
    for start, size in zip(starts[~is_small], sizes[~is_small], strict=True):
        if (found := _in_batches(points[:, start : start + size], most, clock)) is None:
            return None
        first[start : start + size] = start + found
    leader = np.empty_like(order)
    leader[order] = order[first]
    return leader if np.count_nonzero(first == np.arange(len(first))) <= most else None


def _lead_in_pairs(points: Indices, starts: Indices, sizes: Indices, first: Indices) -> None:
    """Compare each point of these groups with all before it, and note the `first` that beats it."""
    members, group = runs(starts, sizes)
    parts = np.square(sizes).sum() // (2 * _MOST_PAIRS) + 1
    for own, start in zip(
        np.array_split(members, parts), np.array_split(starts[group], parts), strict=True
    ):
        earlier, which = runs(start, own - start)
        later = own[which]
        for axis in points:
            is_below = np.flatnonzero(axis[earlier] <= axis[later])
            earlier, later = earlier[is_below], later[is_below]
        np.minimum.at(first, later, earlier)


def _in_batches(points: Indices, most: int, clock: Clock) -> Indices | None:
    waiting, leader = np.arange(points.shape[1]), np.empty(points.shape[1], np.intp)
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
        order = np.argsort(of_batch)
        sets.append(np.bitwise_or.accumulate(bits[np.concatenate(([0], order + 1))]))
        if (top := of_points.max()) < _DENSE * len(of_points):
            counts.append(np.bincount(of_batch, minlength=top + 1).cumsum()[of_points])
        else:
            counts.append(np.searchsorted(of_batch[order], of_points, "right"))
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
