"""Simulate a design, and say which corridors need how many more places."""

import math
from collections.abc import Callable, Sequence

from sca_opt.clock import Clock
from sca_opt.network import Network
from sca_opt.network.network import thresholds_of
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.gem import Gem
from sca_opt.simulation.experiment import Experiment
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.safe.forecast import AUDIT_RUNS, MOST_STEPS, Needs

_EVENTS_PER_CORRIDOR, _MOST_EVENTS = 12e6, 140e6
_FEWEST_RUNS, _MOST_RUNS = 100, 1000
_RUNS_BETWEEN_LOOKS = 25


class Trials:
    """Every experiment gets seeds of its own."""

    def __init__(
        self, network: Network, settings: SimulationSettings, on_run: Callable[[int, int], object]
    ) -> None:
        self._network, self._settings, self._on_run = network, settings, on_run
        self._oracle, self._limits = Gem(network), thresholds_of(network)
        self._topology, self._stream = self._oracle.topology, 0
        events = (sum(self._topology.demand) + sum(self._topology.outside)) * settings.horizon
        affordable = min(_EVENTS_PER_CORRIDOR * len(network), _MOST_EVENTS) / max(events, 1.0)
        self.runs = int(min(max(affordable, _FEWEST_RUNS), _MOST_RUNS))
        self.runs_made = 0

    def _experiment(
        self, capacity: Sequence[int], runs: int, clock: Clock, high: Callable[[Experiment], Floats]
    ) -> tuple[Experiment, Needs]:
        """`high` gives the figure that must meet each threshold. A lost cause is cut short."""
        experiment = Experiment(self._network, capacity, self._settings)
        self._stream += 1
        for done in experiment.run(runs, clock, self._stream):
            self.runs_made += 1
            self._on_run(done, runs)
            if done % _RUNS_BETWEEN_LOOKS == 0:
                mean, margin = experiment.blocking.estimate(0.1)
                if ((mean - margin > self._limits) | (mean * done / runs > self._limits)).any():
                    break
        return experiment, self._blame(experiment, capacity, high(experiment))

    def screen(self, capacity: Sequence[int], clock: Clock) -> Needs:
        """Nothing is needed if an audit on other seeds would very likely pass too."""

        def likely_most(experiment: Experiment) -> Floats:
            noise = experiment.blocking.deviation * math.sqrt(1 / AUDIT_RUNS + 1 / self.runs)
            return experiment.blocking.estimate(0.5).mean + 2.5 * noise

        return self._experiment(capacity, self.runs, clock, likely_most)[1]

    def confirm(
        self, capacity: Sequence[int], runs: int, tail: float, clock: Clock
    ) -> tuple[Experiment, Needs]:
        """Nothing is needed if no upper confidence limit is over its threshold."""

        def upper_limit(experiment: Experiment) -> Floats:
            mean, margin = experiment.blocking.estimate(tail)
            return mean + margin

        return self._experiment(capacity, runs, clock, upper_limit)

    def _wider(self, j: int, capacity: int, factor: float) -> int:
        """The capacity at which the corridor's own blocking has fallen by this factor."""
        station, demand = self._oracle.stations[j], self._topology.demand[j]
        target = station.split(demand, capacity)[0] / factor
        wider = range(capacity + 1, capacity + MOST_STEPS)
        return next((c for c in wider if station.split(demand, c)[0] <= target), wider[-1])

    def _blame(self, experiment: Experiment, capacity: Sequence[int], blocking: Floats) -> Needs:
        """For each corridor over its threshold, widen the one, at or after it, where jams start."""
        topology, needs = self._topology, Needs()
        seconds_full = [
            count / demand if demand else 0.0
            for count, demand in zip(experiment.own_blocked, topology.demand, strict=True)
        ]
        source = list(range(topology.size))
        for j in reversed(topology.order):
            after = [source[k] for k in topology.successors[j]]
            k = source[j] = max([j, *after], key=seconds_full.__getitem__)
            if blocking[j] > self._limits[j]:
                # Small steps, because the excess is noisy and a step too far costs money.
                factor = min(blocking[j] / self._limits[j], 100.0) ** 0.6
                needs[k] = max(self._wider(k, capacity[k], factor), needs.get(k, 0))
        return needs
