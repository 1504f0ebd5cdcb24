"""Lay out a plan that has no coordinates, guided only by its lengths."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np

from sca_opt.network import Corridor, Network
from sca_opt.queueing.curves import Floats

_MOST_PLACED_EXACTLY = 400  # Past this many junctions, Kamada and Kawai's method takes minutes.
_STARTS, _MOST_TRIED_AGAIN = 5, 50
_SHORTEST = 6.0  # metres: a door needs room for its label too
_POWER = 0.3  # Lengths are drawn to this power, so that the longest do not take all the room.
_BETWEEN_PIECES = 0.8  # typical corridors
_FEWEST_IN_A_FAN = 4
_IN_A_FAN = 0.55  # the distance between neighbours in a fan, in typical corridors
_MOST_STRETCH = 2.0  # of the rest of the plan, to keep fans apart


def _graph(
    parts: Sequence[Corridor], unused: frozenset[str], half_walk: Mapping[str, float]
) -> "nx.Graph[str]":
    graph: nx.Graph[str] = nx.Graph()
    for part in sorted(parts, key=lambda each: each.name in unused):
        start, end = part.directions[0]
        # Unused corridors count only where they connect the graph. A GTFS feed may join every pair
        # of junctions, which would pull the whole plan into a ball.
        is_needless = (
            part.name in unused
            and start in graph
            and end in graph
            and nx.has_path(graph, start, end)
        )
        if not is_needless:
            length = part.length + half_walk.get(start, 0) + half_walk.get(end, 0)
            graph.add_edge(start, end, weight=max(length, _SHORTEST) ** _POWER)
    return graph


def junction_positions(
    network: Network, parts: Sequence[Corridor], unused: frozenset[str]
) -> dict[str, Floats]:
    """For the ends of these parts: coordinates from 0, with a typical corridor about 1 long.

    Pieces that are not joined stand in rows.
    """
    graph = _graph(parts, unused, {room.name: room.length / 2 for room in network.rooms})
    pieces = []
    for members in sorted(nx.connected_components(graph), key=lambda each: (-len(each), min(each))):
        piece: nx.Graph[str] = nx.Graph([e for e in graph.edges(data=True) if e[0] in members])
        points = _placed_with_fans(piece)
        pieces.append((list(piece), points - points.min(axis=0)))
    spans = np.array([points.max(axis=0) + _BETWEEN_PIECES for _, points in pieces])
    width = max(spans[:, 0].max(), math.sqrt(spans.prod(axis=1).sum()))
    positions, left, top, bottom = dict[str, Floats](), 0.0, 0.0, 0.0
    for (names, points), (across, down) in zip(pieces, spans, strict=True):
        if left + across > width:
            left, top = 0.0, bottom
        positions |= dict(zip(names, points + np.array([left, top]), strict=True))
        left, bottom = left + across, max(bottom, top + down)
    return positions


def halves(parts: Sequence[Corridor]) -> list[list[Corridor]]:
    """Two groups of about as many parts, which share few junctions.

    The parts are put in spectral order, and cut where the fewest junctions lie on both sides.
    """
    graph = _graph(parts, frozenset(), {})
    # A weak link between all junctions gives an order even to pieces that are not joined.
    links = (nx.to_numpy_array(graph) > 0) + 1e-6
    vector = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)[1][:, 1]
    rank = dict(zip(graph, vector * np.sign(vector[0] or 1), strict=True))
    ordered = sorted(parts, key=lambda part: sum(rank[end] for end in part.directions[0]))
    positions: dict[str, list[int]] = {}
    for count, part in enumerate(ordered):
        for end in part.directions[0]:
            positions.setdefault(end, []).append(count)

    def badness(cut: int) -> float:
        shared = sum(own[0] < cut <= own[-1] for own in positions.values())
        return (shared + 0.5) / (cut * (len(parts) - cut))

    cut = min(range(len(parts) // 3, 2 * len(parts) // 3 + 1), key=badness)
    return [ordered[:cut], ordered[cut:]]


def _placed_with_fans(graph: "nx.Graph[str]") -> Floats:
    """Set the many dead ends of one junction, such as a hall's rooms, in a circle around it.

    Placed by their distances alone, they would pile up on the side that faces outwards.
    """
    dead_ends = {hub: [end for end in graph[hub] if graph.degree[end] == 1] for hub in graph}
    fans = {hub: ends for hub, ends in dead_ends.items() if len(ends) >= _FEWEST_IN_A_FAN}
    if not fans:
        return _placed(graph)
    radius = {hub: max(1.0, _IN_A_FAN * graph.degree[hub] / math.tau) for hub in fans}
    core = graph.copy()
    core.remove_nodes_from(end for ends in fans.values() for end in ends)
    at = dict.fromkeys(core, np.zeros(2))
    if len(core) > 1:
        for a, b, keys in core.edges(data=True):
            keys["weight"] = 1 + radius.get(a, 0) + radius.get(b, 0)
        typical = np.median([keys["weight"] for *_, keys in core.edges(data=True)])
        at = dict(zip(core, typical * _placed(core), strict=True))
        needed = (
            (radius[a] + radius[b] + _IN_A_FAN) / (math.dist(at[a], at[b]) or 1.0)
            for a, b in combinations(fans, 2)
        )
        stretch = min(max([1.0, *needed]), _MOST_STRETCH)
        at = {junction: stretch * point for junction, point in at.items()}
    for hub, ends in fans.items():
        taken = [math.atan2(*(at[other] - at[hub])[::-1]) for other in core[hub]]
        for end, angle in zip(ends, _free_angles(taken, len(ends)), strict=True):
            at[end] = at[hub] + radius[hub] * np.array([math.cos(angle), math.sin(angle)])
    return np.array([at[junction] for junction in graph])


def _free_angles(taken: list[float], count: int) -> list[float]:
    """So many angles, as far from each other and from those that are taken as they can be."""
    if not taken:
        return [math.tau * step / count for step in range(count)]
    starts = np.sort(taken)
    gaps, pieces = np.diff(starts, append=starts[0] + math.tau), np.ones(len(starts), int)
    for _ in range(count):
        pieces[(gaps / (pieces + 1)).argmax()] += 1
    return [
        start + gap * step / own
        for start, gap, own in zip(starts, gaps, pieces, strict=True)
        for step in range(1, own)
    ]


def _placed(graph: "nx.Graph[str]") -> Floats:
    if len(graph) > _MOST_PLACED_EXACTLY:
        found = nx.spring_layout(graph, weight=None, seed=0)
    else:
        found = _least_tangled(graph)
    points = np.array([found[junction] for junction in graph])
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    typical = np.median([math.dist(found[a], found[b]) for a, b in graph.edges])
    return np.asarray(points / typical)


def _least_tangled(graph: "nx.Graph[str]") -> dict[str, Any]:
    """The method can leave a loop twisted, so a small plan is laid out from several starts."""
    tried = []
    for seed in range(_STARTS if len(graph) <= _MOST_TRIED_AGAIN else 1):
        found = nx.kamada_kawai_layout(graph, pos=_starting_positions(graph, seed))
        tried.append((crossings(np.array([(found[a], found[b]) for a, b in graph.edges])), found))
        if not tried[-1][0]:
            break
    return min(tried, key=lambda each: each[0])[1]


def crossings(lines: Floats) -> int:
    """Two lines cross if the ends of each are on opposite sides of the other."""
    normals = (lines[:, 1] - lines[:, 0])[:, ::-1] * [1, -1]
    sides = np.einsum("ijek,ik->ije", lines[None] - lines[:, None, :1], normals)
    straddles = sides.prod(axis=2) < -1e-12
    return int((straddles & straddles.T).sum())


def _starting_positions(graph: "nx.Graph[str]", seed: int) -> dict[str, Floats]:
    """Classical multidimensional scaling, with noise added so that no two points coincide."""
    squares = nx.floyd_warshall_numpy(graph) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0))
    points += np.random.default_rng(seed).normal(0, 0.2 + 0.4 * seed, points.shape)
    return dict(zip(graph, points, strict=True))
