"""Arrays of positions."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


def runs(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Every place of these runs, and the run that it belongs to."""
    run = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(run)) + (starts + counts - np.cumsum(counts))[run], run
