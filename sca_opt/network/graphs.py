"""Instance data to and from networkx graphs. Attributes that are no keys are passed over."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from sca_opt.errors import InputError, suggestion
from sca_opt.network.corridor import Corridor
from sca_opt.network.fields import check_name
from sca_opt.network.kinds import kind_named
from sca_opt.network.patterns import unused_name
from sca_opt.network.rooms import Room

if TYPE_CHECKING:
    import networkx as nx

_SHARED = ("name", "period", "defaults", "rules", "exits", "rooms", "trips", "scenarios", "routes")
_EVERYDAY_WORDS = {"priority", "top", "label"}

_FREE = "free"  # the share on each edge from a part whose `to` is a list


def instance_of(graph: nx.Graph[Any]) -> dict[str, Any]:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    data = {key: graph.graph.get(key) or None for key in _SHARED}
    data |= {key: graph.graph.get(key) for key in ("epsilon", "detour")}
    if isinstance(junctions := graph.graph.get("junctions"), list):
        data["junctions"] = junctions

    def has_parts(attributes: Any) -> bool:
        return any("length" in entry[-1] or "kind" in entry[-1] for entry in attributes(data=True))

    is_drawn = data["exits"] or data["trips"] or data["rooms"] or has_parts(graph.edges)
    if (
        graph.is_directed()
        and not graph.is_multigraph()
        and (has_parts(graph.nodes) or not is_drawn)
    ):
        return data | {"corridors": _from_nodes(graph)}
    marked = [str(node) for node, keys in graph.nodes(data=True) if keys.get("exit")]
    exits = data["exits"] or marked
    if rooms := _rooms(graph, exits):
        data["rooms"] = [*(data["rooms"] or ()), *rooms]
    return data | {"corridors": _from_edges(graph), "exits": exits}


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and float(value) > 0


def _is_text(value: Any) -> bool:
    try:
        return isinstance(value, str) and bool(check_name(value))
    except ValueError:
        return False


def _known_keys(owner: str, attributes: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Everyday words count only where they fit their keys."""
    keys = {key: value for key, value in attributes.items() if key in known}
    for key in attributes.keys() - keys.keys():
        if near := suggestion(key, set(known) - _EVERYDAY_WORDS, slips_only=True):
            raise InputError(f"{owner}: unknown attribute '{key}'{near}")
    if not _is_text(keys.get("label")):
        keys.pop("label", None)
    if not _is_positive(keys.get("priority")):
        keys.pop("priority", None)
    if not (keys.get("specific_flow_up") or isinstance(keys.get("specific_flow"), Mapping)):
        keys.pop("top", None)
    return keys


def _corridor_keys(owner: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    return _known_keys(owner, attributes, Corridor.model_fields)


def _rooms(graph: nx.Graph[Any], exits: Any) -> list[dict[str, Any]]:
    """The nodes that have an `area`, except for empty exits and nodes that no edge meets."""
    outside = set(map(str, exits if isinstance(exits, list | tuple | set) else [exits]))
    rooms = []
    for node, attributes in graph.nodes(data=True):
        has_people = attributes.get("occupants") or attributes.get("load_factor")
        is_inside = str(node) not in outside and graph.degree(node)
        if _is_positive(attributes.get("area")) and (is_inside or has_people):
            keys = _known_keys(f"node {node!r}", attributes, Room.model_fields)
            rooms.append(keys | {"name": str(node)})
    return rooms


def _from_nodes(graph: nx.Graph[Any]) -> list[dict[str, Any]]:
    corridors = []
    for node, attributes in graph.nodes(data=True):
        keys, edges = _corridor_keys(f"node {node!r}", attributes), graph[node]
        if edges and all(edge.get("share") == _FREE for edge in edges.values()):
            corridors.append({**keys, "name": str(node), "to": list(map(str, edges))})
            continue
        if len(edges) > 1 and any("share" not in edge for edge in edges.values()):
            raise InputError(
                f"node {node!r} splits, so each edge from it needs a `share`; '{_FREE}' on all of "
                "them lets the shares be chosen"
            )
        whole = 1.0 - (keys.get("leave") or 0.0)
        to = {str(target): edge.get("share", whole) for target, edge in edges.items()}
        corridors.append({**keys, "name": str(node), "to": to})
    return corridors


def _from_edges(graph: nx.Graph[Any]) -> list[dict[str, Any]]:
    for node, attributes in graph.nodes(data=True):
        of_a_room = () if _is_positive(attributes.get("area")) else ("occupants",)
        if people := [key for key in ("arrival_rate", "rate", *of_a_room) if attributes.get(key)]:
            other = ", or give the node an `area` to make it a room" * (people[0] in of_a_room)
            raise InputError(
                f"node {node!r}: a junction takes no `{people[0]}`; put it in "
                f"graph.graph['trips']{other}"
            )
    corridors, taken = [], set[str]()
    for start, end, attributes in sorted(
        graph.edges(data=True), key=lambda e: e[2].get("order", 0)
    ):
        keys = _corridor_keys(f"edge {start!r} - {end!r}", attributes)
        is_two_way = keys.get("two_way", kind_named(keys.get("kind")).priced_by != "unit")
        has_direction = {str(keys.get("start")), str(keys.get("end"))} == {str(start), str(end)}
        if graph.is_directed():
            keys.setdefault("two_way", False)
        elif not is_two_way and not has_direction:
            raise InputError(
                f"edge {start!r} - {end!r} is one-way, but the graph has no directions; give it a "
                "`start` and an `end`, or use a DiGraph"
            )
        # The edges of one street often share its name.
        name = unused_name(str(keys.get("name") or f"{start}-{end}"), taken)
        taken.add(name)
        corridors.append({"start": str(start), "end": str(end), **keys, "name": name})
    return corridors


def graph_of(data: dict[str, Any]) -> nx.DiGraph[str]:
    import networkx as nx

    corridors = data.pop("corridors")
    graph: nx.DiGraph[str] = nx.MultiDiGraph() if "start" in corridors[0] else nx.DiGraph()
    graph.graph.update(data)
    if graph.is_multigraph():
        for order, keys in enumerate(corridors):
            keys.setdefault("two_way", None)  # As its kind has it.
            graph.add_edge(keys.pop("start"), keys.pop("end"), **keys, order=order)
        return graph
    shares = {keys["name"]: keys.pop("to", {}) for keys in corridors}
    shares |= {
        name: dict.fromkeys(to, _FREE) for name, to in shares.items() if isinstance(to, list)
    }
    graph.add_nodes_from((keys.pop("name"), keys) for keys in corridors)
    graph.add_edges_from((n, t, {"share": s}) for n, to in shares.items() for t, s in to.items())
    return graph
