"""The room that a design needs against jams too rare to be seen in simulation.

A safe design should meet its thresholds in any other `AUDIT_RUNS` runs. At a threshold of 0.001
one lasting jam in that many breaks it, so such jams must be rarer than one run in thousands,
and no affordable experiment shows that. But until someone waits, a corridor is the queue of the
closed form, whose mean time to fill gives the rate at which jams start.
"""

import math
from collections.abc import Sequence

from sca_opt.network import Network
from sca_opt.network.network import thresholds_of
from sca_opt.queueing.gem import Gem
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.simulation.statistics import can_stay_jammed

AUDIT_RUNS = 400
MOST_STEPS = 200
# Expected fills a run that one corridor, and all together, may have where a jam would last.
_FILLS_EACH, _FILLS_IN_ALL = 1.2e-4, 2.5e-4
# Those who wait keep a corridor full, so it blocks about this many times its closed form.
_WAITING_FACTOR = 6.0

Needs = dict[int, int]


class Forecast:
    def __init__(self, network: Network, settings: SimulationSettings) -> None:
        self._oracle, self._limits = Gem(network), thresholds_of(network)
        self._topology, self._horizon = self._oracle.topology, settings.horizon
        self._audit_seconds = AUDIT_RUNS * (settings.horizon - settings.burn_in)

    def _blocking_and_variance(self, j: int, places: int) -> tuple[float, float]:
        station, demand = self._oracle.stations[j], self._topology.demand[j]
        return station.split(demand, places)[0], station.blocking_variance(demand, places)

    def fills_per_run(self, j: int, places: int) -> float:
        """The variance is about twice the squared blocking times the mean time to fill."""
        blocking, variance = self._blocking_and_variance(j, places)
        return self._horizon * 2 * blocking**2 / variance if variance else 0.0

    def _would_last(self, j: int, places: int, capacity: Sequence[int]) -> bool:
        """Whether, when full, it lets out fewer than even its jammed predecessors send."""
        topology, stations = self._topology, self._oracle.stations
        feed = topology.outside[j] + sum(
            share * min(topology.demand[i], stations[i].most_discharge(capacity[i], capacity[i]))
            for i, share in topology.arcs_in[j]
        )
        return (
            bool(topology.arcs_in[j]) and stations[j].most_discharge(places, places) < 0.999 * feed
        )

    def _spell(self, j: int, places: int, capacity: Sequence[int], upstream: float) -> float:
        """Seconds of blocking that one fill brings: here, or upstream if it lingers there."""
        blocking, variance = self._blocking_and_variance(j, places)
        own = variance / (2 * blocking) if blocking else 0.0
        if can_stay_jammed(self._oracle, j, places) and not self._would_last(j, places, capacity):
            own = max(_WAITING_FACTOR * own, upstream)
        return min(own, self._horizon / 2)

    def _has_room(
        self, j: int, places: int, capacity: Sequence[int], upstream: float, most_fills: float
    ) -> bool:
        fills = self.fills_per_run(j, places)
        if self._would_last(j, places, capacity) and fills > most_fills:
            return False
        spells = fills / self._horizon * self._audit_seconds
        # Few spells make the audit's mean skewed, which needs more standard errors.
        errors = 2.5 + 1.2 * math.sqrt(2 / max(spells, 2))
        seconds = (spells + errors * math.sqrt(2 * spells)) * self._spell(
            j, places, capacity, upstream
        )
        return seconds / self._audit_seconds <= self._limits[j]

    def _most_fills(self, capacity: Sequence[int]) -> float:
        at_risk = sum(
            self._would_last(j, places, capacity) and self.fills_per_run(j, places) > 1e-6
            for j, places in enumerate(capacity)
        )
        threshold = min(self._limits)
        # A looser threshold leaves an audit room for several jams.
        looser = max(1.0, threshold / 1e-3) ** 2
        each = min(_FILLS_EACH, _FILLS_IN_ALL / max(at_risk, 1)) * looser
        return min(each, threshold / (4 * max(at_risk, 1)) if looser > 1 else threshold / 4)

    def needs(self, design: Sequence[int]) -> Needs:
        """The capacities that corridors with too little room should have."""
        capacity, most_fills, needs = list(design), self._most_fills(design), Needs()
        lingers = [0.0] * len(capacity)  # the longest spell of an entrance at or before each
        for j in self._topology.order:
            if not self._topology.demand[j]:
                continue
            lingers[j] = max((lingers[i] for i, _ in self._topology.arcs_in[j]), default=0.0)
            sizes = range(capacity[j], capacity[j] + MOST_STEPS)
            roomy = (c for c in sizes if self._has_room(j, c, capacity, lingers[j], most_fills))
            if (places := next(roomy, sizes[-1])) > capacity[j]:
                needs[j] = capacity[j] = places
            if not self._topology.arcs_in[j]:
                lingers[j] = self._spell(j, capacity[j], capacity, 0.0)
        return needs
