"""A door, a line of gates or a bank of escalators, as a queue.

With n inside, the flow out is min(n / t, Q). A larger size has no less of Q and no fewer places,
and the flow never falls with n, so it blocks no more: the ends of a range bound its blocking. The
time to pass is the mean of (N + 1) / flow over the crowd N that an arrival joins. That falls with
Q and rises with the places, so the largest Q with the fewest places bounds it.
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

    def _table(self, first: int, last: int, side: Side) -> Floats:
        places = self.places(last if side == "least_blocking" else first)
        flow = self._flow_per_step * (first if side == "most_blocking" else last)
        return _table(places, flow * self.free_time)

    def places(self, capacity: int) -> int:
        return self._corridor.places_at(capacity)

    def most_discharge(self, first: int, last: int) -> float:
        return self._flow_per_step * last

    def paces(self, capacity: int) -> Floats:
        crowd = COUNTS[1 : self.places(capacity) + 1]
        return np.minimum(1 / self.free_time, self._flow_per_step * capacity / crowd)


def queue_of(corridor: Corridor) -> Queue:
    return Station(corridor) if corridor.has_floor else Passage(corridor)
