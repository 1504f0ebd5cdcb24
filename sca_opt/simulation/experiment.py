"""Gather the replications of one design, and sum them up beside GEM's figures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sca_opt.clock import Clock
from sca_opt.network import Network
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.gem import Gem
from sca_opt.result import CorridorResult, Entrance, Interval, SimulatedCorridor, Simulation
from sca_opt.simulation import kernel
from sca_opt.simulation.runs import Run, lay_out, replications
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.simulation.statistics import Estimate, Moments, share_interval, unseen_blocking


class Experiment:
    def __init__(
        self, network: Network, capacity: Sequence[int], settings: SimulationSettings
    ) -> None:
        self._network, self._capacity, self._settings = network, list(capacity), settings
        self._seconds = settings.horizon - settings.burn_in
        self.blocking, self._flow, self._occupancy, self._stay, self._trip = (
            Moments(len(network)) for _ in range(5)
        )
        self.jams_started, self.own_blocked = np.zeros(len(network)), np.zeros(len(network))
        self.runs = self._jammed_runs = self._events = 0

    def run(self, count: int, clock: Clock, stream: int = 0) -> Iterator[int]:
        """Yield the number of runs after each, so that the caller can show it or stop early."""
        layout = lay_out(self._network, self._capacity)
        for run in replications(layout, self._settings, count, clock, stream):
            self._add(run)
            yield self.runs

    def _add(self, run: Run) -> None:
        tally = run.tally.T
        self.blocking.add(tally[kernel.BLOCKED], tally[kernel.ARRIVED])
        self._flow.add(tally[kernel.LEFT], self._seconds)
        self._occupancy.add(tally[kernel.PERSON_SECONDS], self._seconds)
        self._stay.add(tally[kernel.STAY_SECONDS], tally[kernel.LEFT])
        self._trip.add(tally[kernel.TRIP_SECONDS], tally[kernel.TRIPS])
        self.jams_started += tally[kernel.JAMS]
        self.own_blocked += tally[kernel.OWN_BLOCKED]
        self._jammed_runs += bool(tally[kernel.JAMS].any())
        self._events += int(run.totals[kernel.EVENTS])
        self.runs += 1

    def summary(self, gem: Sequence[CorridorResult]) -> Simulation:
        settings, oracle = self._settings, Gem(self._network)
        tail = (1 - settings.confidence) / 2
        unseen = unseen_blocking(
            oracle, oracle.evaluate(self._capacity), self.runs, self._seconds, tail
        )
        corridors, longer = self._corridors(gem, oracle, unseen, tail)
        limits = [(c.blocking_interval or (0, 1), c.epsilon or 1) for c in corridors]
        meets = all(ends[1] <= limit for ends, limit in limits)
        breaks = any(ends[0] > limit for ends, limit in limits)
        return Simulation(
            horizon=float(settings.horizon),
            burn_in=float(settings.burn_in),
            replications=self.runs,
            confidence=settings.confidence,
            verdict="breaks" if breaks else "meets" if meets else "undecided",
            max_blocking=max(corridor.blocking or 0.0 for corridor in corridors),
            events=self._events,
            jam_share=self._jammed_runs / self.runs,
            jam_share_interval=share_interval(self._jammed_runs, self.runs, tail),
            corridors=corridors,
            entrances=self._entrances(gem, oracle, longer, tail),
        )

    def _corridors(
        self, gem: Sequence[CorridorResult], oracle: Gem, unseen: Floats, tail: float
    ) -> tuple[tuple[SimulatedCorridor, ...], list[float]]:
        moments = self.blocking, self._flow, self._occupancy, self._stay
        blocking, flow, occupancy, stay = (moment.estimate(tail) for moment in moments)
        corridors, longer = [], []
        for j, row in enumerate(gem):
            demand, places = oracle.topology.demand[j], self._capacity[j]
            longer.append(unseen[j] * places / demand if demand else 0.0)
            never_seen = (0.0, 1.0 if demand else 0.0)
            corridors.append(
                SimulatedCorridor(
                    row.name,
                    row.capacity,
                    row.width,
                    blocking=_mean(blocking, j) or 0.0,
                    throughput=_mean(flow, j),
                    occupancy=_mean(occupancy, j),
                    travel_time=_mean(stay, j),
                    epsilon=row.epsilon,
                    blocking_interval=_ends(blocking, j, above=unseen[j], most=1) or never_seen,
                    throughput_interval=_ends(flow, j, below=unseen[j] * demand),
                    occupancy_interval=_ends(occupancy, j, above=unseen[j] * places, most=places),
                    travel_time_interval=_ends(stay, j, above=longer[j]),
                    gem_blocking=row.blocking,
                    gem_throughput=row.throughput,
                    gem_occupancy=row.occupancy,
                    gem_travel_time=row.travel_time,
                    jams_started=int(self.jams_started[j]),
                )
            )
        return tuple(corridors), longer

    def _entrances(
        self, gem: Sequence[CorridorResult], oracle: Gem, longer: list[float], tail: float
    ) -> tuple[Entrance, ...]:
        topology, trip = oracle.topology, self._trip.estimate(tail)
        to_exit = np.array([[row.travel_time or 0.0 for row in gem], longer]).T
        for j in reversed(topology.order):
            for i, share in topology.arcs_in[j]:
                to_exit[i] += share * to_exit[j]
        return tuple(
            Entrance(
                row.name, _mean(trip, j), _ends(trip, j, above=to_exit[j, 1]), float(to_exit[j, 0])
            )
            for j, row in enumerate(gem)
            if topology.outside[j]
        )


def _mean(estimate: Estimate, j: int) -> float | None:
    return None if math.isnan(estimate.mean[j]) else float(estimate.mean[j])


def _ends(
    estimate: Estimate, j: int, below: float = 0.0, above: float = 0.0, most: float = math.inf
) -> Interval | None:
    mean, margin = estimate.mean[j], estimate.margin[j]
    high = min(most, mean + margin + above)
    if math.isnan(mean) or math.isinf(high):
        return None
    return max(0.0, float(mean - margin - below)), float(max(high, mean))
