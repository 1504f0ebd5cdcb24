"""The level and the position of every junction, where the input gives only some of them."""

import math

import networkx as nx
import numpy as np

from sca_opt.network import Corridor, Network
from sca_opt.network.kinds import KINDS
from sca_opt.queueing.curves import Floats

_BY_A_CLIMB = 1e4  # A junction takes its level from across a stair only if there is no other way.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_LEAST_STEP = 2.0  # metres from a junction with no coordinates to its neighbour


def climbs(part: Corridor) -> bool:
    """As a stair or an escalator does."""
    return KINDS[part.kind].has_steps or bool(part.speed)


def _graph(network: Network) -> "nx.Graph[str]":
    graph: nx.Graph[str] = nx.Graph()
    for part in network:
        length = max(part.length, _LEAST_STEP)
        graph.add_edge(*part.directions[0], length=length, far=length + _BY_A_CLIMB * climbs(part))
    return graph


def junctions_by_level(network: Network) -> dict[str, list[str]]:
    """By the level's title: named levels in the order of the input, then numbers from the top.

    A junction with no level is on that of the nearest which has one.
    """
    graph = _graph(network)
    given = {each.name: each.level for each in network.junctions if each.level is not None}
    if not given:
        return {"": list(graph)}
    levels = sorted(given.values(), key=lambda each: -math.inf if isinstance(each, str) else -each)
    titles = {each: each if isinstance(each, str) else f"Level {each:g}" for each in levels}
    found: dict[str, list[str]] = {title: [] for title in titles.values()}
    ways = nx.multi_source_dijkstra_path(graph, set(given), weight="far")
    for name in graph:
        title = titles[given[ways[name][0]]] if name in ways else "No level given"
        found.setdefault(title, []).append(name)
    return found


def given_points(network: Network) -> dict[str, Floats]:
    """In metres east and south, since a page counts downwards."""
    located = (each for each in network.junctions if each.x is not None and each.y is not None)
    return {each.name: np.array([each.x, -(each.y or 0.0)]) for each in located}


def all_points(network: Network) -> dict[str, Floats]:
    """With each junction that has no coordinates between its neighbours, or beside the only one.

    One that is joined to no junction with coordinates is left out.
    """
    graph, points = _graph(network), given_points(network)
    ways = nx.multi_source_dijkstra_path(graph, set(points)) if points else {}
    if not (free := [name for name in graph if name in ways and name not in points]):
        return points
    # Each free junction is the mean of its neighbours, weighted by nearness: a linear system.
    nearness = nx.to_numpy_array(graph, [*free, *points], weight="length", nonedge=np.inf) ** -1
    inner, outer = np.hsplit(nearness[: len(free)], [len(free)])
    laplacian = np.diag(inner.sum(axis=1) + outer.sum(axis=1)) - inner
    means = np.linalg.solve(laplacian, outer @ np.array(list(points.values())))
    mean = points | dict(zip(free, means, strict=True))
    # That puts a dead end on top of the junction that it hangs from, so those are moved out.
    for count, name in enumerate(sorted(free, key=lambda name: len(ways[name]))):
        before, angle = ways[name][-2], count * _GOLDEN_ANGLE
        points[name] = mean[name]
        if math.dist(mean[name], mean[before]) < 1e-3:
            step = graph.edges[before, name]["length"] * np.array(
                [math.cos(angle), math.sin(angle)]
            )
            points[name] = points[before] + step
    return points
