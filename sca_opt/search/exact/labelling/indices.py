"""Arrays of indices, and ranges of them."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sca_opt.queueing.curves import Floats

Indices = NDArray[np.intp]


def runs(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Concatenate the ranges `start` to `start + count`. Also returns the range of each index."""
    run = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(run)) + (starts + counts - np.cumsum(counts))[run], run


class RangeMinima:
    """The least of `values` in any range of up to `longest` of them: a sparse table."""

    def __init__(self, values: Floats, longest: int) -> None:
        self._rows = np.tile(values, (longest.bit_length(), 1))
        for n, (halves, row) in enumerate(pairwise(self._rows)):
            row[: -(1 << n)] = np.minimum(halves[: -(1 << n)], halves[1 << n :])

    def of(self, starts: Indices, ends: Indices) -> Floats:
        """Each range is covered by two whose length is a power of two."""
        row = np.frexp(ends - starts)[1] - 1
        least: Floats = np.minimum(self._rows[row, starts], self._rows[row, ends - (1 << row)])
        return least
