"""Turn plans and scenarios into plain networks, which is all that the oracle and the cuts know.

A *view* is the plain network of one situation, with a corridor for each lane in use. The *flat*
network lists the parts themselves, which carry nobody, and then the lanes of every view.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sca_opt.network.corridor import Corridor
from sca_opt.network.fields import FrozenMap
from sca_opt.network.kinds import SIZE_KEYS
from sca_opt.network.network import Network, derived, named_rules, situations_of, unchecked
from sca_opt.network.patterns import unused_name
from sca_opt.network.rules import SYNTAX, Rule
from sca_opt.network.situations import Situation
from sca_opt.network.traffic import Lane, Traffic, summed

# A lane has no price and no limits of its own, and all its width is clear.
_BARE = {"cost": 0.0, "boundary_layer": 0.0, "occupants": 0, "delay": 0.0} | dict.fromkeys(
    (*SIZE_KEYS, "label", "start", "end", "two_way")
)


@dataclass(frozen=True)
class View:
    """A plain network is its own one view, with no situation."""

    network: Network
    lanes: tuple[Lane, ...]
    situation: Situation | None = None
    offset: int = 0  # of its first lane in the flat network

    @property
    def name(self) -> str | None:
        return self.situation.name if self.situation else None

    @property
    def positions(self) -> range:
        """Of its lanes in the flat network."""
        return range(self.offset, self.offset + len(self.lanes))

    @cached_property
    def lanes_of(self) -> dict[str, list[int]]:
        """For each part in use, the positions of its lanes in this view."""
        found: dict[str, list[int]] = {}
        for j, lane in enumerate(self.lanes):
            found.setdefault(lane.part, []).append(j)
        return found

    def demand(self, part: str) -> float:
        """Both ways together."""
        names = self.network.names
        return math.fsum(self.network.demand(names[j]) for j in self.lanes_of.get(part, ()))

    def is_among(self, scenarios: Sequence[str] | None) -> bool:
        return self.situation is None or self.situation.is_among(scenarios)

    @property
    def turns(self) -> Iterable[tuple[str, str]]:
        """Pairs of parts, of which one leads into the other."""
        if self.situation:
            return self.situation.turns
        return ((c.name, to) for c in self.network for to, share in c.to.items() if share)

    @cached_property
    def part_of(self) -> dict[str, str]:
        """By the names in this view's network."""
        return {name: lane.part for name, lane in zip(self.network.names, self.lanes, strict=True)}


@derived
def views_of(network: Network) -> tuple[View, ...]:
    return tuple(_views(network))


def _views(network: Network) -> Iterator[View]:
    if not situations_of(network):
        yield View(network, tuple(map(Lane, network.names)))
    offset = len(network)
    for situation in situations_of(network):
        names = lane_names(network, situation.steady)
        plain = unchecked(
            lane_corridors(network, situation.steady, names),
            network,
            epsilon=situation.scenario.epsilon or network.epsilon,
            period=situation.scenario.period or network.period,
            rules=tuple(_rules(network, situation, names)),
        )
        yield View(plain, tuple(names), situation, offset)
        offset += len(names)


def view_named(network: Network, scenario: str | None) -> View:
    return next(view for view in views_of(network) if view.name == scenario)


def lane_names(network: Network, traffic: Traffic) -> dict[Lane, str]:
    """The lanes in use, in file order. One that has its part to itself goes by that name."""
    position = {name: j for j, name in enumerate(network.names)}
    counts, names, taken = Counter(lane.part for lane in traffic.flow), {}, set(position)

    def rank(lane: Lane) -> tuple[int, bool, int]:
        return position[lane.part], lane.start != network[lane.part].start, lane.copy

    for lane in sorted(traffic.flow, key=rank):
        is_alone = counts[lane.part] == 1
        names[lane] = lane.part if is_alone else unused_name(f"{lane.part} to {lane.end}", taken)
        taken.add(names[lane])
    return names


def lane_corridors(network: Network, traffic: Traffic, names: Mapping[Lane, str]) -> list[Corridor]:
    entering = summed(
        (names[lane], share * source.amount)
        for source, shares in traffic.entries
        for lane, share in shares.items()
    )
    corridors = []
    for lane, name in names.items():
        shares = traffic.shares[lane]
        to = FrozenMap({names[after]: share for after, share in shares.items() if after})
        own = {"name": name, "arrival_rate": entering.get(name, 0.0), "to": to}
        leave = shares.get(None) if to else None
        corridors.append(bare_lane(network[lane.part], lane, **own, leave=leave))
    return corridors


def bare_lane(part: Corridor, lane: Lane, **keys: object) -> Corridor:
    return part.heading_for(lane.end).model_copy(update=_BARE | keys)


def _rules(network: Network, situation: Situation, names: Mapping[Lane, str]) -> Iterator[Rule]:
    for name, rule, parts in named_rules(network):
        if SYNTAX[rule.kind].about == "lanes" and situation.is_among(rule.scenarios):
            covered = set(parts)
            lanes = tuple(own for lane, own in names.items() if lane.part in covered)
            yield rule.model_copy(update={"name": name, "corridors": lanes, "scenarios": None})


@derived
def flat_network(network: Network) -> Network:
    """A plain network is its own. A lane has its scenario's threshold, if its part has none."""
    return unchecked(_flat_corridors(network), network) if situations_of(network) else network


def _flat_corridors(network: Network) -> Iterator[Corridor]:
    idle = {"arrival_rate": 0.0, "to": FrozenMap(), "leave": None}
    yield from (part.model_copy(update=idle) for part in network)
    taken = set(network.names)
    for view in views_of(network):
        names = {}
        for name in view.network.names:
            names[name] = unused_name(f"{name} ({view.name or 'lane'})", taken)
            taken.add(names[name])
        own = view.situation and view.situation.scenario.epsilon
        for lane in view.network:
            to = FrozenMap({names[target]: share for target, share in lane.to.items()})
            update = {"name": names[lane.name], "to": to, "epsilon": lane.epsilon or own}
            yield lane.model_copy(update=update)
