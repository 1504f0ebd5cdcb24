"""The network: corridors, the routes between them, a threshold and rules."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any

from sca_opt import limits
from sca_opt.errors import InputError, InputWarning, suggestion
from sca_opt.network.corridor import Corridor
from sca_opt.network.rules import Rule
from sca_opt.network.validation import (
    DEFAULT_EPSILON,
    DEFAULT_PERIOD,
    Path,
    Validation,
    covered,
    describe,
    rule_names,
)

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """A frozen, validated, acyclic network. Raises `InputError` with every fault it finds."""

    corridors: tuple[Corridor, ...]
    epsilon: float
    rules: tuple[Rule, ...]
    name: str | None
    period: float

    def __init__(
        self,
        corridors: Iterable[Corridor | Mapping[str, Any]],
        epsilon: float = DEFAULT_EPSILON,
        rules: Iterable[Rule | Mapping[str, Any]] = (),
        name: str | None = None,
        period: float = DEFAULT_PERIOD,
    ) -> None:
        data = {"corridors": _without_blanks(corridors), "rules": list(rules)}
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
        data["corridors"] = [corridor.to_dict() for corridor in self.corridors]
        if self.rules:
            data["rules"] = [rule.to_dict() for rule in self.rules]
        return data

    @classmethod
    def from_networkx(cls, graph: nx.DiGraph[Any]) -> Network:
        """Nodes carry corridor keys and edges a `share`; other attributes are passed over."""
        if not graph.is_directed() or graph.is_multigraph():
            raise InputError("the graph must be a networkx.DiGraph")
        corridors = []
        for node, attributes in graph.nodes(data=True):
            keys = {k: v for k, v in attributes.items() if k in Corridor.model_fields}
            for key in attributes.keys() - keys.keys():
                if near := suggestion(key, Corridor.model_fields, slips_only=True):
                    raise InputError(f"node {node!r}: unknown attribute '{key}'{near}")
            edges = graph[node]
            if len(edges) > 1 and any("share" not in edge for edge in edges.values()):
                raise InputError(f"node {node!r} splits, so each edge from it needs a `share`")
            whole = 1.0 - (keys.get("leave") or 0.0)
            to = {str(target): edge.get("share", whole) for target, edge in edges.items()}
            corridors.append({**keys, "name": str(node), "to": to})
        shared = {k: graph.graph.get(k) or None for k in ("name", "period", "defaults", "rules")}
        return parse({**shared, "epsilon": graph.graph.get("epsilon"), "corridors": corridors})

    def to_networkx(self) -> nx.DiGraph[str]:
        """The inverse of `from_networkx`."""
        import networkx as nx

        data = self.to_dict()
        graph: nx.DiGraph[str] = nx.DiGraph()
        for keys in data.pop("corridors"):
            keys.pop("to", None)
            graph.add_node(keys.pop("name"), **keys)
        for corridor in self.corridors:
            graph.add_edges_from((corridor.name, t, {"share": s}) for t, s in corridor.to.items())
        graph.graph.update(data)
        return graph

    def replace(self, **changes: Any) -> Network:
        """A validated copy with other `corridors`, `epsilon`, `rules`, `name` or `period`."""
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        return Network(**{**kept, **changes})

    def replace_corridor(self, name: str, /, **changes: Any) -> Network:
        """A validated copy with some keys of one corridor changed."""
        changed = self[name].replace(**changes)
        return self.replace(corridors=[changed if c.name == name else c for c in self.corridors])

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Corridor names in file order."""
        return tuple(corridor.name for corridor in self.corridors)

    @cached_property
    def _by_name(self) -> dict[str, Corridor]:
        return dict(zip(self.names, self.corridors, strict=True))

    @cached_property
    def _demand(self) -> dict[str, float]:
        streams = {c.name: [c.arrival_rate] for c in self.corridors}
        order = list(TopologicalSorter({c.name: c.to for c in self.corridors}).static_order())
        for name in reversed(order):
            flow = math.fsum(streams[name])
            for target, share in self[name].to.items():
                streams[target].append(share * flow)
        return {name: math.fsum(flows) for name, flows in streams.items()}

    def demand(self, name: str) -> float:
        """Persons a second that reach a corridor if nobody is ever turned away."""
        return self._demand[self[name].name]

    def cost_of(self, capacity: Iterable[int]) -> float:
        """The cost of capacities in file order; a door is the widest that has its places."""
        sizes = [(c, c.size_within(n)) for c, n in zip(self.corridors, capacity, strict=True)]
        return math.fsum(c.cost_at(size, c.width_of(size)) for c, size in sizes)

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
        return f"Network({title}{len(self)} corridors, epsilon={self.epsilon:g})"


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


def thresholds_of(network: Network) -> list[float]:
    return [corridor.epsilon or network.epsilon for corridor in network.corridors]


def named_rules(network: Network) -> list[tuple[str, Rule, tuple[str, ...]]]:
    """Each rule with its distinct name and the corridors that it covers."""
    known = dict.fromkeys(network.names)
    pairs = zip(rule_names(network.rules), network.rules, strict=True)
    return [
        (name, rule, tuple(n for n in covered(rule, known) if rule.applies_to(network[n])))
        for name, rule in pairs
    ]


def with_stall_risk(network: Network, limit: float) -> Network:
    """A copy with this limit on the whole network's stall risk, in place of any that it had."""
    kept = [rule for rule in network.rules if rule.kind != "max_stall_risk" or rule.corridors]
    return network.replace(rules=[*kept, Rule(kind="max_stall_risk", limit=limit)])


def arcs_among(network: Network, names: tuple[str, ...]) -> list[tuple[str, str]]:
    """The routes that start and end within these corridors."""
    inside = set(names)
    return [(n, t) for n in names for t, share in network[n].to.items() if share and t in inside]


def _fill(network: Network, data: Mapping[str, Any], place: Callable[[Path], str] | None) -> None:
    place = place or (lambda path: describe(path, data))
    checked = Validation()
    checked.run(data)
    if checked.faults:
        raise InputError([f"{place(fault.path)}: {fault.cause}" for fault in checked.faults])
    for repair in checked.repairs:
        warnings.warn(f"{place(repair.path)}: {repair.cause}", InputWarning, stacklevel=3)
    vars(network).update(
        corridors=tuple(checked.corridors),
        epsilon=checked.epsilon,
        rules=tuple(checked.rules),
        name=checked.name,
        period=checked.period,
    )
