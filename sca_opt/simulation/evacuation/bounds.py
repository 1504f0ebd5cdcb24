"""What no evacuation can beat.

The m-th person to finish a lane does so no sooner than the m-th who could at free speed, and goes
on by a route that is known. And people pass no faster than the lane's peak flow. So a design
has a least clearing time, and a time to meet gives each lane a least flow.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.simulation.evacuation.crowds import OUT, Crowd, Group

CLEAR_SHARE = 0.95  # of runs that must be in time
# A least flow may count on delays that all runs but this share exceed.
_LUCKY_SHARE = 0.1


def _metered(times: Floats, flow: float) -> Floats:
    gaps = np.arange(len(times)) / flow
    return np.asarray(np.maximum.accumulate(times - gaps) + gaps)


def _starts(group: Group, luck: float) -> Floats:
    """In all runs but the share `luck`, the m-th to start is no earlier (Massart's inequality)."""
    reach = math.sqrt(-math.log(luck) / (2 * group.people)) if luck else 1.0
    shares = np.maximum(np.arange(1, group.people + 1) / group.people - reach, 0)
    return group.low + (group.high - group.low) * shares


def _walks(people: int, seconds: float, paces: Floats | None) -> Floats:
    """Of those spread along a lane. Each is slowed by all who are still behind."""
    if paces is None:
        return np.arange(1, people + 1) / people * seconds
    inside = min(people, len(paces))
    fastest = np.maximum.accumulate(paces[::-1])[::-1]
    walks = np.cumsum(1 / (inside * fastest[inside - 1 :: -1]))
    return np.concatenate([walks, np.full(people - inside, walks[-1])])


def earliest_finishes(
    crowd: Crowd,
    flows: Floats | None = None,
    paces: Mapping[int, Floats] | None = None,
    luck: float = 0.0,
    slowness: float = 1.0,
) -> list[Floats]:
    """For each lane, when its first, second, ... could finish. Known flows and paces delay it.

    A `slowness` over 1 stretches every walk, and gives an estimate in place of a bound.
    """
    entering: list[list[Floats]] = [[np.zeros(0)] for _ in crowd.parts]
    inside: list[list[Floats]] = [[] for _ in crowd.parts]
    random_groups = sum(group.low < group.high for group in crowd.groups)
    for group in crowd.groups:
        starts = _starts(group, luck / max(random_groups, 1))
        if group.is_inside:
            seconds = crowd.seconds[group.lane] * slowness
            walks = _walks(group.people, seconds, (paces or {}).get(group.lane))
            inside[group.lane].append(np.maximum(group.low + walks, starts + walks[0]))
        else:
            entering[group.lane].append(starts)
    finishes = []
    for j, routes in enumerate(crowd.routes):
        walked = np.concatenate(entering[j]) + crowd.seconds[j] * slowness
        times = np.sort(np.concatenate([walked, *inside[j]]), kind="stable")
        finishes.append(times if flows is None else _metered(times, flows[j]))
        for k in routes.keys() - {OUT}:
            entering[k].append(finishes[j][crowd.onward[j] == k])
    return finishes


def _time_ahead(crowd: Crowd, covered: Collection[str], slowness: float) -> list[dict[int, float]]:
    """For each lane and route, the least seconds from its end until the covered parts are left.

    Minus infinity for one who need not meet any.
    """
    ahead: list[dict[int, float]] = [{} for _ in crowd.parts]
    for j in reversed(range(len(ahead))):
        here = 0.0 if crowd.parts[j].name in covered else -math.inf
        for k in (k for k in crowd.routes[j] if k in crowd.onward[j]):
            later = -math.inf if k == OUT else crowd.seconds[k] * slowness + min(ahead[k].values())
            ahead[j][k] = max(here, later)
    return ahead


def _must_pass(
    crowd: Crowd, finishes: Sequence[Floats], covered: Collection[str], slowness: float
) -> Iterator[tuple[int, Floats, float]]:
    """A lane, the earliest times of some who pass it, and the seconds that the last still needs."""
    ahead = _time_ahead(crowd, covered, slowness)
    leaving: dict[int, list[Floats]] = {}
    for j, times in enumerate(finishes):
        for k, seconds in ahead[j].items():
            if seconds > -math.inf:
                yield j, times[: np.flatnonzero(crowd.onward[j] == k)[-1] + 1], seconds
            if k != OUT and crowd.parts[j].name in covered and crowd.parts[k].name not in covered:
                leaving.setdefault(k, []).append(times[crowd.onward[j] == k])
    # Nobody has left a covered part before the next has admitted them.
    yield from ((k, np.sort(np.concatenate(times)), 0.0) for k, times in leaving.items())


def time_by_each_flow(crowd: Crowd, flows: Floats, covered: Collection[str]) -> Floats:
    """For each lane, the least clearing time if nothing else held anyone up."""
    found = np.zeros(len(flows))
    for j, times, seconds in _must_pass(crowd, earliest_finishes(crowd), covered, 1.0):
        found[j] = max(found[j], _metered(times, flows[j])[-1] + seconds)
    return found


def least_time(
    crowd: Crowd, flows: Floats, paces: Mapping[int, Floats], covered: Collection[str]
) -> float:
    finishes = zip(crowd.parts, earliest_finishes(crowd, flows, paces), strict=True)
    return max((float(t[-1]) for part, t in finishes if len(t) and part.name in covered), default=0)


class LongWalk(NamedTuple):
    part: str  # where it starts, or which the last could reach only too late
    seconds: float  # delay included


def longest_walk(crowd: Crowd, covered: Collection[str]) -> LongWalk:
    """The time that is needed in `CLEAR_SHARE` of runs even if nobody is ever held up."""
    ahead, walks = _time_ahead(crowd, covered, 1.0), []
    for group in crowd.groups:
        walk, rest = crowd.seconds[group.lane], min(ahead[group.lane].values())
        last_start = group.low + (group.high - group.low) * CLEAR_SHARE ** (1 / group.people)
        own = max(group.low + walk, last_start + walk / (group.people if group.is_inside else 1))
        walks.append(LongWalk(crowd.parts[group.lane].name, own + rest))
    for part, times in zip(crowd.parts, earliest_finishes(crowd, luck=_LUCKY_SHARE), strict=True):
        if len(times) and part.name in covered:
            walks.append(LongWalk(part.name, float(times[-1]) * (1 - 1e-12)))
    return max(walks, key=lambda walk: walk.seconds)


def least_flows(
    crowd: Crowd, covered: Collection[str], limit: float, slowness: float = 1.0
) -> Floats:
    """For each lane. Infinite where two would have to finish at once."""
    finishes = earliest_finishes(crowd, luck=_LUCKY_SHARE, slowness=slowness)
    flows = np.zeros(len(finishes))
    for j, times, seconds in _must_pass(crowd, finishes, covered, slowness):
        with np.errstate(divide="ignore"):
            needed = np.arange(len(times) - 1, 0, -1) / np.maximum(limit - seconds - times[:-1], 0)
        flows[j] = max(flows[j], needed.max(initial=0.0))
    return flows


def widths_for(crowd: Crowd, flows: Floats) -> dict[str, float]:
    """By part, for those that need any. A gate's width is its number of units."""
    widths: dict[str, float] = {}
    for part, clear in zip(
        crowd.parts, (flows / (crowd.peaks * crowd.share)).tolist(), strict=True
    ):
        if clear:
            widths[part.name] = max(widths.get(part.name, 0.0), part.lost_width + clear)
    return widths
