"""A bound on a corridor's upstream loss that counts each entrance's allowance only once.

Every loss is pushed back until it reaches outside arrivals, and each corridor that has those can
pass no more than its allowance on to them. So all that is lost upstream of a corridor fits into
those allowances. At worst, each is spent where the largest share of the flow was bound for it.
Where routes part and meet again, adding up the bounds of the entering streams gives far more.
"""

import numpy as np

from sca_opt.queueing.topology import OUTSIDE, Topology

_ROUNDING = 1 + 1e-9


class LossBudget:
    """Corridors are added in flow order. Time and memory grow with the square of their number."""

    def __init__(self, topology: Topology) -> None:
        self._arcs_in, size = topology.arcs_in, topology.size
        self._reach = np.identity(size)  # [j, i]: the share of i's outflow that would pass j
        self._pushes_to = np.zeros((size, size), bool)  # [i, k]: i's deficit can get outside at k
        self._allowances = np.zeros(size)

    def most_upstream_loss(self, j: int) -> float:
        reach = sum((share * self._reach[i] for i, share in self._arcs_in[j]), 0 * self._allowances)
        self._reach[j] += reach
        before, entrances = np.flatnonzero(reach), np.flatnonzero(self._allowances)
        shares = reach[before, None] * self._pushes_to[before][:, entrances]
        most = (shares.max(axis=0, initial=0) * self._allowances[entrances]).sum()
        return float(most) * _ROUNDING

    def add(self, j: int, origins: list[int], allowance: float) -> None:
        """`origins` are those of the streams that can take its push-back."""
        for i in origins:
            if i == OUTSIDE:
                self._pushes_to[j, j], self._allowances[j] = True, allowance
            else:
                self._pushes_to[j] |= self._pushes_to[i]
