"""A door, a line of gates or a bank of escalators, as a queue.

With n people inside, the outflow is min(n / t, Q), where t is the free passing time and Q the flow
capacity. Neither Q nor the number of places falls with the size, and the outflow never falls with
n. So blocking never rises with the size, and the two ends of a range of sizes bound it.

The time to pass is the mean of (N + 1) / outflow, where N is the number that an arrival finds
inside. It falls with Q and rises with the places, so over a range of sizes the largest Q with the
fewest places gives a lower bound.
"""

from functools import lru_cache

import numpy as np

from sca_opt.network import Corridor
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.queue import Queue
from sca_opt.queueing.station import Station
from sca_opt.queueing.weights import COUNTS, Side


@lru_cache(maxsize=512)
def _table(places: int, most_passing: float) -> Floats:
    table = np.zeros(places + 1)
    np.cumsum(np.log(np.minimum(COUNTS[places:0:-1], most_passing)), out=table[1:])
    return table


class Passage(Queue):
    def __init__(self, corridor: Corridor) -> None:
        self._corridor, self._flow_per_step = corridor, corridor.flow_per_step
        self.free_time = corridor.passing_time
        self.shape = corridor.flow_per_step, corridor.waiting_per_step, self.free_time

    def _table(self, first: int, last: int, side: Side) -> Floats:
        places = self.places(last if side == "least_blocking" else first)
        flow = self._flow_per_step * (first if side in ("most_blocking", "slowest") else last)
        return _table(places, flow * self.free_time)

    def places(self, size: int) -> int:
        return self._corridor.places_at(size)

    def most_discharge(self, first: int, last: int) -> float:
        return self._flow_per_step * last

    def paces(self, size: int) -> Floats:
        crowd = COUNTS[1 : self.places(size) + 1]
        return np.minimum(1 / self.free_time, self._flow_per_step * size / crowd)


def queue_of(corridor: Corridor) -> Queue:
    return Station(corridor) if corridor.has_floor else Passage(corridor)
