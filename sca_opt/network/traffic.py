"""Who walks where: the form that shares, closures and the routes of a plan all come down to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from sca_opt.network.draws import Draw

Stop = tuple[str, ...]  # one corridor, or junctions of which the nearest counts
Stops = tuple[Stop, ...]  # to visit in turn

Key = TypeVar("Key")


class Lane(NamedTuple):
    """One direction of a part. A lane on a cycle of turns is split into copies, numbered from 0."""

    part: str
    start: str | None = None
    end: str | None = None
    copy: int = 0


Way = tuple[Lane, ...]  # in walking order


class Source(NamedTuple):
    """People who start together: persons a second, or a head count."""

    amount: float  # of repeated loads, the mean of one
    delay: Draw
    corridor: str | None = None  # where they start; for a trip or a room, its `origin` instead
    trip: int | None = None  # its position among the trips
    origin: str | None = None
    stops: Stops = ()
    speed_factor: Draw = 1.0
    every: Draw | None = None  # the seconds from one load to the next
    load: Draw = 0.0  # the people in each of those, before rounding up
    detour: float | None = None
    ways: tuple[tuple[Way, float], ...] = ()  # with their shares, if its routes are fixed

    @property
    def name(self) -> str:
        """Of the corridor, room or junction where they start."""
        return str(self.corridor or self.origin)


@dataclass
class Traffic:
    """`flow` lists the lanes in use, each after all that lead into it."""

    flow: dict[Lane, float] = field(default_factory=dict)
    shares: dict[Lane, dict[Lane | None, float]] = field(default_factory=dict)  # None leaves
    entries: list[tuple[Source, dict[Lane, float]]] = field(default_factory=list)  # with shares
    stranded: list[Source] = field(default_factory=list)  # those who have no way

    @cached_property
    def by_part(self) -> dict[str, float]:
        """The flow through each part that is in use, both ways together."""
        return summed((lane.part, flow) for lane, flow in self.flow.items())

    @property
    def turns(self) -> Iterable[tuple[str, str]]:
        """Pairs of parts, of which one leads into the other."""
        pairs = ((lane, after) for lane, shares in self.shares.items() for after in shares)
        return ((a.part, b.part) for a, b in pairs if b and a.part != b.part)


def summed(amounts: Iterable[tuple[Key, float]]) -> dict[Key, float]:
    terms: dict[Key, list[float]] = {}
    for key, amount in amounts:
        terms.setdefault(key, []).append(amount)
    return {key: math.fsum(parts) for key, parts in terms.items()}
