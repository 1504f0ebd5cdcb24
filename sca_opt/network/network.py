"""The network: corridors, the routes between them, a threshold and rules."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, wraps
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any, TypeVar, cast

from sca_opt import limits
from sca_opt.errors import InputError, InputWarning, ModelError, suggestion
from sca_opt.network import graphs
from sca_opt.network.corridor import Corridor
from sca_opt.network.fields import FrozenMap, Path
from sca_opt.network.junctions import Junction
from sca_opt.network.patterns import matching_any
from sca_opt.network.rooms import Room
from sca_opt.network.routes import FixedRoutes, Route
from sca_opt.network.rules import Rule
from sca_opt.network.scenarios import Scenario
from sca_opt.network.shares import FreeFork
from sca_opt.network.situations import AS_IT_STANDS, PEOPLE, Building, Situation
from sca_opt.network.traffic import Traffic
from sca_opt.network.trips import Trip
from sca_opt.network.validation import (
    DEFAULT_EPSILON,
    DEFAULT_PERIOD,
    Validation,
    describe,
    rule_names,
)

if TYPE_CHECKING:
    import networkx as nx

SECTIONS = ("corridors", "rooms", "junctions", "trips", "scenarios", "rules", "routes")

Derived = TypeVar("Derived")


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """A frozen, validated network or plan. Raises `InputError` with every fault it finds."""

    corridors: tuple[Corridor, ...]
    epsilon: float
    rules: tuple[Rule, ...]
    name: str | None
    period: float
    exits: tuple[str, ...]
    trips: tuple[Trip, ...]
    scenarios: tuple[Scenario, ...]
    rooms: tuple[Room, ...]
    detour: float | None
    routes: tuple[Route, ...]
    junctions: tuple[Junction, ...]
    _situations: tuple[Situation, ...] = field(init=False, compare=False)

    def __init__(
        self,
        corridors: Iterable[Corridor | Mapping[str, Any]],
        epsilon: float = DEFAULT_EPSILON,
        rules: Iterable[Rule | Mapping[str, Any]] = (),
        name: str | None = None,
        period: float = DEFAULT_PERIOD,
        exits: Iterable[str] = (),
        trips: Iterable[Trip | Mapping[str, Any]] = (),
        scenarios: Iterable[Scenario | Mapping[str, Any]] = (),
        rooms: Iterable[Room | Mapping[str, Any]] = (),
        detour: float | None = None,
        routes: Iterable[Route | Mapping[str, Any]] = (),
        junctions: Iterable[Junction | Mapping[str, Any]] = (),
    ) -> None:
        data: dict[str, Any] = {"corridors": _without_blanks(corridors), "rules": list(rules)}
        data |= {"trips": _without_blanks(trips), "scenarios": _without_blanks(scenarios)}
        data |= {"rooms": _without_blanks(rooms), "detour": detour, "routes": list(routes)}
        data["junctions"] = _without_blanks(junctions)
        data["exits"] = exits if isinstance(exits, str) else list(exits)
        _fill(self, {**data, "epsilon": epsilon, "name": name, "period": period}, None)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Network:
        """Build a network from the keys of an instance file."""
        return parse(data)

    def to_dict(self) -> dict[str, Any]:
        """The keys of an instance file."""
        data: dict[str, Any] = {"format": limits.FORMAT}
        if self.name:
            data["name"] = self.name
        data["epsilon"] = self.epsilon
        if self.period != DEFAULT_PERIOD:
            data["period"] = self.period
        if self.detour is not None:
            data["detour"] = self.detour
        if self.exits:
            data["exits"] = list(self.exits)
        for section in SECTIONS:
            if records := getattr(self, section):
                data[section] = [record.to_dict() for record in records]
        return data

    @classmethod
    def from_networkx(cls, graph: nx.Graph[Any]) -> Network:
        """Corridor keys stand on the nodes, with a `share` on edges; for a plan, on the edges."""
        return parse(graphs.instance_of(graph))

    def to_networkx(self) -> nx.DiGraph[str]:
        """The inverse of `from_networkx`."""
        return graphs.graph_of(self.to_dict())

    def replace(self, **changes: Any) -> Network:
        """A validated copy with other values for some arguments of the constructor."""
        return Network(**_arguments(self) | changes)

    def replace_corridor(self, name: str, /, **changes: Any) -> Network:
        """A validated copy with some keys of one corridor changed."""
        changed = self[name].replace(**changes)
        return self.replace(corridors=[changed if c.name == name else c for c in self.corridors])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Corridor names in file order."""
        return tuple(corridor.name for corridor in self.corridors)

    @cached_property
    def _derived(self) -> dict[str, Any]:
        """The values of the functions that are marked `derived`."""
        return {}

    @cached_property
    def _by_name(self) -> dict[str, Corridor]:
        return dict(zip(self.names, self.corridors, strict=True))

    @cached_property
    def _demand(self) -> dict[str, float]:
        if flows := [each.steady.by_part for each in situations_of(self)]:
            return {name: max(flow.get(name, 0.0) for flow in flows) for name in self.names}
        streams = {c.name: [c.arrival_rate] for c in self.corridors}
        order = list(TopologicalSorter({c.name: c.to for c in self.corridors}).static_order())
        for name in reversed(order):
            flow = math.fsum(streams[name])
            for target, share in self[name].to.items():
                streams[target].append(share * flow)
        return {name: math.fsum(flows) for name, flows in streams.items()}

    @property
    def scenario_names(self) -> tuple[str, ...]:
        """As in a result: a scenario with `close_each` has one for each closure."""
        return tuple(each.name for each in situations_of(self) if each.name)

    def demand(self, name: str) -> float:
        """Persons a second that reach a corridor if nobody is ever turned away.

        It counts both directions, in the scenario that has most.
        """
        return self._demand[self[name].name]

    @cached_property
    def _loads(self) -> dict[str, float]:
        loads = [traffic.by_part for traffic, _ in crowd_traffic(self)]
        return {
            name: max((own.get(name, 0.0) for own in loads), default=0.0) for name in self.names
        }

    def occupant_load(self, name: str) -> float:
        """The occupants who leave through a corridor, in the scenario that has most."""
        return self._loads[self[name].name]

    def cost_of(self, capacity: Iterable[int]) -> float:
        """The cost of capacities in file order; a door is the widest that has its places."""
        sizes = [(c, c.size_within(n)) for c, n in zip(self.corridors, capacity, strict=True)]
        return math.fsum(c.cost_at(size, c.width_of(size)) for c, size in sizes)

    def __getstate__(self) -> dict[str, Any]:
        """What is derived stays behind: it can be worked out again, and some cannot be pickled."""
        return {key: value for key, value in vars(self).items() if key != "_derived"}

    def __iter__(self) -> Iterator[Corridor]:
        return iter(self.corridors)

    def __getitem__(self, name: str) -> Corridor:
        if name not in self._by_name:
            raise KeyError(f"unknown corridor {name!r}{suggestion(name, self.names)}")
        return self._by_name[name]

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __len__(self) -> int:
        return len(self.corridors)

    def __repr__(self) -> str:
        title = f"{self.name!r}, " if self.name else ""
        more = f"{len(situations_of(self))} scenarios, " if self.scenarios else ""
        return f"Network({title}{len(self)} corridors, {more}epsilon={self.epsilon:g})"


def derived(function: Callable[[Network], Derived]) -> Callable[[Network], Derived]:
    """Work a function of a network out once. A network is frozen, so the value stays right."""

    @wraps(function)
    def remembered(network: Network) -> Derived:
        if function.__name__ not in network._derived:
            network._derived[function.__name__] = function(network)
        return cast(Derived, network._derived[function.__name__])

    return remembered


def _arguments(network: Network) -> dict[str, Any]:
    return {each.name: getattr(network, each.name) for each in fields(network) if each.init}


def _without_blanks(corridors: Any) -> list[Any]:
    """pandas has NaN for a blank, and its records show that in `to`. Other NaNs are faults."""
    if hasattr(corridors, "iterrows"):
        return [row.dropna().to_dict() for _, row in corridors.iterrows()]

    def is_nan(value: object) -> bool:
        return isinstance(value, float) and math.isnan(value)

    rows = list(corridors)
    if all(isinstance(row, dict) for row in rows) and any(is_nan(row.get("to")) for row in rows):
        return [{key: value for key, value in row.items() if not is_nan(value)} for row in rows]
    return rows


def parse(data: object, place: Callable[[Path], str] | None = None) -> Network:
    """Validate instance data. `place` words the places of faults in a reader's own terms."""
    if not isinstance(data, Mapping):
        cause = "an instance is a table of keys with a list of `corridors`"
        raise InputError(f"{place(())}: {cause}" if place else cause)
    network = object.__new__(Network)
    _fill(network, data, place)
    return network


def require_network(value: object) -> Network:
    if not isinstance(value, Network):
        raise InputError(f"expected a Network, as `read` returns, not {type(value).__name__}")
    return value


def network_of(subject: object) -> Network:
    """A network itself, or that of a model from `build_model`."""
    if isinstance(network := getattr(subject, "sca_network", subject), Network):
        return network
    if hasattr(subject, "sca_width_link"):
        raise ModelError("model.sca_network was replaced or deleted; it must be a Network")
    raise ModelError(
        f"expected a Network or a model from build_model, not {type(subject).__name__}"
    )


def thresholds_of(network: Network) -> list[float]:
    return [corridor.epsilon or network.epsilon for corridor in network.corridors]


@derived
def spaces_of(network: Network) -> dict[str, Corridor]:
    """All that a crowd can be in, by name: the parts, and then each room as a part."""
    return network._by_name | {room.name: room.as_part() for room in network.rooms}


def named_rules(network: Network) -> list[tuple[str, Rule, tuple[str, ...]]]:
    """Each rule with its distinct name and the names of what it covers."""
    found = []
    for name, rule in zip(rule_names(network.rules), network.rules, strict=True):
        known = spaces_of(network) if rule.is_about_crowds else network._by_name
        matches = matching_any(rule.corridors, known)
        found.append((name, rule, tuple(each for each in matches if rule.applies_to(known[each]))))
    return found


def with_limit(network: Network, kind: str, limit: float) -> Network:
    """A copy with this rule on the whole network, in place of any such that it had."""
    kept = [rule for rule in network.rules if rule.kind != kind or rule.corridors or rule.scenarios]
    return network.replace(rules=[*kept, Rule(kind=kind, limit=limit)])


def situations_of(network: Network) -> tuple[Situation, ...]:
    """None for a *plain* network: one of shares, with no scenarios."""
    return network._situations


def crowd_traffic(network: Network) -> list[tuple[Traffic, Situation | None]]:
    """For each situation that has occupants, where they go."""
    if situations := situations_of(network):
        return [(each.crowd, each) for each in situations if each.crowd.flow]
    has_occupants = any(part.occupants for part in network)
    return [(every_situation(network)[0].crowd, None)] if has_occupants else []


@derived
def every_situation(network: Network) -> tuple[Situation, ...]:
    """As `situations_of`, but a plain network has one too."""
    if network._situations:
        return network._situations
    fixed = FixedRoutes(network.routes, network.corridors)
    return (Building(network.corridors).situation(None, AS_IT_STANDS, (), fixed),)


def with_routes(network: Network, routes: Sequence[Route]) -> Network:
    """A copy with these routes fixed, in place of any that it had for the same people.

    They must be sound, and each must name its people and its situation.
    """
    if not (chosen := {(route.scenario, route.people) for route in routes}):
        return network
    kept = (route for route in network.routes if (route.scenario, route.people) not in chosen)
    fixed, situations = FixedRoutes((*kept, *routes), network.corridors), []
    for each in network._situations:
        known = {who: each.traffic(who) for who in PEOPLE if (each.name, who) not in chosen}
        if len(known) < len(PEOPLE):
            each = each.building.situation(each.name, each.scenario, each.closed, fixed, known)
        situations.append(each)
    return _copy(network, situations, routes=fixed.routes)


def routes_in_use(network: Network) -> list[Route]:
    """Its fixed routes, less those that others take the place of."""
    fixed = FixedRoutes(network.routes, network.corridors)
    for each in every_situation(network) if network.routes else ():
        each.building.situation(each.name, each.scenario, each.closed, fixed)
    return [network.routes[index] for index in sorted(fixed.used)]


def _with_chosen_shares(
    corridors: Iterable[Corridor], routes: Sequence[Route]
) -> Iterator[Corridor]:
    """A plain network is its own view, so its free forks hold the shares of the steady demand."""
    fixed = FixedRoutes(routes, ())
    for part in corridors:
        shares = fixed.of_fork(part, [None], "steady", ())
        yield part.model_copy(update={"to": FreeFork(shares)}) if shares else part


def is_plan(network: Network) -> bool:
    return network.corridors[0].start is not None


def unchecked(
    corridors: Iterable[Corridor],
    like: Network,
    situations: tuple[Situation, ...] = (),
    **changes: Any,
) -> Network:
    """A network of corridors that are known to be sound, with only the settings of `like`."""
    keys = {key: () if isinstance(own, tuple) else own for key, own in _arguments(like).items()}
    network = object.__new__(Network)
    _assign(network, situations, keys | changes | {"corridors": tuple(corridors)})
    return network


def _copy(network: Network, situations: Sequence[Situation], **changes: Any) -> Network:
    """One whose routes need not be worked out again."""
    copy = object.__new__(Network)
    _assign(copy, tuple(situations), _arguments(network) | changes)
    return copy


def with_rules(network: Network, rules: Iterable[Rule]) -> Network:
    return _copy(network, network._situations, rules=tuple(rules))


def with_only(network: Network, situation: Situation) -> Network:
    """A copy with one of its situations. A plain network stays as it is."""
    return _copy(network, [situation]) if network._situations else network


def without_people(network: Network) -> Network:
    """The parts alone, as a plain network with no demand and no rules."""
    empty = {"arrival_rate": 0.0, "occupants": 0, "to": FrozenMap(), "leave": None}
    return unchecked((part.model_copy(update=empty) for part in network), network)


def _assign(network: Network, situations: tuple[Situation, ...], keys: Mapping[str, Any]) -> None:
    if keys["routes"] and not situations:
        keys = {**keys, "corridors": tuple(_with_chosen_shares(keys["corridors"], keys["routes"]))}
    for key, value in (*keys.items(), ("_situations", situations)):
        object.__setattr__(network, key, value)  # as a frozen dataclass does itself


def _fill(network: Network, data: Mapping[str, Any], place: Callable[[Path], str] | None) -> None:
    place = place or (lambda path: describe(path, data))
    checked = Validation()
    checked.run(data)
    if checked.faults:
        raise InputError([f"{place(fault.path)}: {fault.cause}" for fault in checked.faults])
    for repair in checked.repairs:
        warnings.warn(f"{place(repair.path)}: {repair.cause}", InputWarning, stacklevel=3)
    keys = {key: getattr(checked, key) for key in ("epsilon", "name", "period", "exits", "detour")}
    keys |= {section: tuple(getattr(checked, section)) for section in SECTIONS}
    _assign(network, checked.situations, keys)
