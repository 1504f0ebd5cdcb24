"""Sum up the runs of an evacuation: as a whole, by space, by group and by load."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sca_opt.network import Network
from sca_opt.network.network import named_rules, spaces_of
from sca_opt.queueing.curves import Floats
from sca_opt.results.parts import EvacuatedCorridor, EvacuatedGroup, Evacuation, Load, Timeline
from sca_opt.simulation.evacuation import bounds
from sca_opt.simulation.evacuation.crowds import Mask
from sca_opt.simulation.evacuation.drill import Drill, Evacuated
from sca_opt.simulation.evacuation.measures import clearing_times, kept_by_most
from sca_opt.simulation.evacuation.population import EVERYONE_ELSE

_MOST_LINES = 6  # of queues, and of densities, in a timeline
_FEWEST_LOADS_FOR_A_TREND, _GROWTH = 6, 1.05
# By the kind of rule: the figures of a run that it limits in some spaces.
_LIMITED: dict[str, Callable[[Evacuated, Mask], Floats]] = {
    "max_clearing_time": clearing_times,
    "max_crowding": lambda run, covered: run.peak_density[covered].max(keepdims=True),
    "max_wait": lambda run, covered: run.longest_wait[covered].max(keepdims=True),
}


class Drilled:
    """The runs of one crowd through one design."""

    def __init__(self, network: Network, drill: Drill, runs: Sequence[Evacuated]) -> None:
        self._network, self.drill, self.crowd, self.runs = network, drill, drill.crowd, runs
        self._everywhere = np.ones(len(self.crowd.spaces), bool)
        self._times: dict[bytes, tuple[Floats, float]] = {}

    @property
    def never_ends(self) -> bool:
        return any(math.isinf(run.end) for run in self.runs)

    @cached_property
    def _standing(self) -> bounds.Standing:
        pairs = zip(self.crowd.groups, self.drill.standing.tolist(), strict=True)
        return {id(g): (count, self.drill.paces[g.routes[0].spaces[0]]) for g, count in pairs}

    def _least_times(self, covered: Mask) -> tuple[Floats, float]:
        if (key := covered.tobytes()) not in self._times:
            wave = bounds.usual_wave(self.crowd)
            self._times[key] = bounds.times_by_space(
                self.crowd, wave, covered, self.drill.flows, self._standing
            )
        return self._times[key]

    def bottleneck(self, covered: Mask) -> str:
        """The space whose flow alone would take longest; of those that fall behind, the worst."""
        times = self._least_times(covered)[0]
        usage = np.where(times > 0, self.crowd.lasting_flows / self.drill.flows, 0)
        return self.crowd.spaces[int((usage if usage.max() > 1 else times).argmax())].name

    def _least_time(self) -> float:
        if self.crowd.is_repeated:
            return bounds.least_time(self.crowd, self._everywhere, self.drill.flows, self._standing)
        times, walk = self._least_times(self._everywhere)
        return max(float(times.max()), walk)

    @cached_property
    def growing_queue(self) -> str | None:
        """Where the queue grows from load to load, if it does."""
        usage = self.crowd.lasting_flows / self.drill.flows
        repeated = [g for g, group in enumerate(self.crowd.groups) if group.loads > 1]
        if repeated and (usage.max() > 1 or any(map(self._gets_slower, repeated))):
            return self.crowd.spaces[int(usage.argmax())].name
        return None

    def _gets_slower(self, g: int) -> bool:
        """Whether, on average, each load of the last third takes longer than any of the first.

        A crowded space can pass less than its peak flow, so the flows alone do not show it.
        """
        series = [clearing_times(run, self._everywhere)[run.loads.group == g] for run in self.runs]
        if (count := min(map(len, series))) < _FEWEST_LOADS_FOR_A_TREND:
            return False
        means, third = np.mean([own[:count] for own in series], axis=0), count // 3
        is_rising = means[-third:].mean() > _GROWTH**0.5 * means[third:-third].mean()
        return bool(is_rising and means[-third:].min() > _GROWTH * means[:third].max())

    def summary(self) -> Evacuation:
        first, everywhere = self.runs[0], self._everywhere
        times = np.concatenate([clearing_times(run, everywhere) for run in self.runs])
        times = times if len(times) else np.zeros(1)
        return Evacuation(
            float(times.mean()),
            float(kept_by_most(times)),
            self._least_time() * (1 - 1e-9),  # Rounding could put it past a run that just meets it.
            self.bottleneck(everywhere),
            int(first.loads.people.sum()),
            len(self.runs),
            self._corridors(),
            self._timeline(),
            self.crowd.name,
            self._groups(),
            self._loads() if self.crowd.is_repeated else (),
            self.growing_queue,
            rule_values=dict(self._rule_values()),
        )

    def _rule_values(self) -> Iterator[tuple[str, float]]:
        """They cannot be had from the rows: the worst space may be another in each run."""
        for name, rule, spaces in named_rules(self._network):
            figures, covered = _LIMITED.get(rule.kind), self.crowd.mask(set(spaces))
            if figures and covered.any() and self.crowd.is_among(rule.scenarios):
                values = np.concatenate([figures(run, covered) for run in self.runs])
                yield name, float(kept_by_most(values)) if len(values) else 0.0

    def _corridors(self) -> tuple[EvacuatedCorridor, ...]:
        crowd, runs = self.crowd, self.runs
        cleared = np.concatenate([run.cleared for run in runs])
        people = np.mean([run.left for run in runs], axis=0)
        waiting = np.max([run.most_waiting for run in runs], axis=0)
        density = kept_by_most(np.array([run.peak_density for run in runs]))
        wait = kept_by_most(np.array([run.longest_wait for run in runs]))
        rows = {
            name: EvacuatedCorridor(
                name,
                0,
                0.0,
                0.0,
                0,
                0.0,
                scenario=crowd.name,
                peak_density=0.0 if space.has_floor else None,
                longest_wait=0.0,
            )
            for name, space in spaces_of(self._network).items()
        }
        for s, space in enumerate(crowd.spaces):
            times = cleared[~np.isnan(cleared[:, s]), s]
            times = times if len(times) else np.zeros(1)
            rows[space.name] = EvacuatedCorridor(
                space.name,
                round(people[s]),
                float(times.mean()),
                float(kept_by_most(times)),
                int(waiting[s]),
                float(self.drill.flows[s]),
                scenario=crowd.name,
                peak_density=float(density[s]) if space.has_floor else None,
                longest_wait=float(wait[s]),
            )
        return tuple(rows.values())

    def _groups(self) -> tuple[EvacuatedGroup, ...]:
        people = np.mean([run.group_people for run in self.runs], axis=0)
        cleared = np.array([run.group_cleared for run in self.runs])
        return tuple(
            EvacuatedGroup(
                group.name, round(people[g]), float(cleared[:, g].mean()), group.source.trip
            )
            for g, group in enumerate(self.crowd.groups)
            if not group.is_steady
        )

    def _loads(self) -> tuple[Load, ...]:
        first, groups = self.runs[0], self.crowd.groups
        columns = (*first.loads, clearing_times(first, self._everywhere))
        loads = (
            Load(groups[g].name, arrival, people, seconds, groups[g].source.trip)
            if g != EVERYONE_ELSE
            else Load("occupants", arrival, people, seconds)
            for g, arrival, people, seconds in zip(*(c.tolist() for c in columns), strict=True)
        )
        return tuple(sorted(loads, key=lambda load: load.arrival))

    @property
    def _is_limited(self) -> Mask:
        """The spaces that a rule on crowding covers. A timeline shows those first."""
        rules = named_rules(self._network)
        return self.crowd.mask(
            {n for _, rule, own in rules if rule.kind == "max_crowding" for n in own}
        )

    def _timeline(self) -> Timeline:
        first, size = self.runs[0], len(self.crowd.spaces)
        end = np.zeros(2 * size + 2)
        end[:2] = first.end, first.loads.people.sum()
        rows = np.vstack([first.timeline, end])
        queues, densities = (
            rows[:, 2 : 2 + size].astype(int),
            rows[:, 2 + size :] / self.drill.areas,
        )

        def highest(lines: Floats, by: Floats) -> dict[str, tuple[float, ...]]:
            chosen = (s for s in np.argsort(-by, kind="stable")[:_MOST_LINES] if by[s])
            return {self.crowd.spaces[s].name: tuple(lines[:, s].round(3).tolist()) for s in chosen}

        return Timeline(
            tuple(rows[:, 0].tolist()),
            tuple(map(round, rows[:, 1])),
            highest(queues, queues.sum(axis=0)),  # type: ignore[arg-type]
            highest(densities, densities.max(axis=0) * np.where(self._is_limited, 1e3, 1)),
        )


def slowest_evacuation(evacuations: Sequence[Evacuation]) -> Evacuation:
    """That of the slowest scenario, with each space from the one in which it clears last.

    A space's density, queue and wait are the largest in any scenario.
    """

    def worst(rows: Sequence[EvacuatedCorridor]) -> EvacuatedCorridor:
        row = max(rows, key=lambda row: row.cleared_at_95)
        density = max(own.peak_density or 0.0 for own in rows)
        return replace(
            row,
            peak_density=None if row.peak_density is None else density,
            most_waiting=max(own.most_waiting for own in rows),
            longest_wait=max(own.longest_wait or 0.0 for own in rows),
        )

    return replace(
        max(evacuations, key=lambda each: each.clearing_time_95),
        corridors=tuple(map(worst, zip(*(each.corridors for each in evacuations), strict=True))),
    )
