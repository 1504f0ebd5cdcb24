"""Divide a plan into sheets that each print legibly on one page.

Each level has its own. With coordinates it is to scale, and crowded spots are enlarged on further
sheets. Without them it is a diagram, which is cut into areas if it is too large.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import ClusterNode, linkage, to_tree
from scipy.spatial import KDTree

from sca_opt.network import Corridor, Network
from sca_opt.queueing.curves import Floats
from sca_opt.report.levels import all_points, given_points, junctions_by_level
from sca_opt.report.paper import FIGURE_HEIGHT, FIGURE_WIDTH
from sca_opt.report.plan_layout import crossings, halves, junction_positions

# In inches.
_MARGIN = np.array([0.55, 0.45])
_ROOM = np.array([FIGURE_WIDTH, FIGURE_HEIGHT - 1.5]) - 2 * _MARGIN  # less the keys
_CORRIDOR = (0.75, 1.9)  # the range for the length of a typical corridor in a diagram
_TOO_SHORT, _LONG_ENOUGH = 0.35, 0.55  # the length of a part that is to scale
_NEARBY = 0.4
_LARGEST_SCALE = 0.4  # for each metre

_NEVER_CUT, _ALWAYS_CUT = 20, 45  # parts in a diagram
_MOST_CROSSINGS, _MANY_LINKS = 6, 4
AREA = "area "
_MOST_STRETCH = 1.6  # of a diagram, across its longer side
_FEWEST_ENLARGED, _LEAST_ENLARGEMENT, _MOST_ENLARGEMENT = 4, 1.8, 20


@dataclass(frozen=True)
class Sheet:
    """Positions are in inches from the top left corner. A detail has some beyond its edges."""

    title: str
    size: Floats
    at: Mapping[str, Floats]
    parts: Sequence[Corridor]
    lettered: frozenset[str]  # the parts that it has to identify; a detail does so for the others
    beyond: Mapping[str, str]  # for a junction, the other level or area that it leads to
    inch_per_metre: float | None = None  # None for a diagram
    guessed: frozenset[str] = frozenset()  # junctions with no coordinates, on a sheet to scale
    details: Mapping[str, Floats] = field(default_factory=dict)  # the corners of each, by its mark

    @cached_property
    def usually_beyond(self) -> str | None:
        """The level that so many of its junctions lead to that one line says it for them all."""
        own = (where for name, where in self.beyond.items() if name in self.at)
        counts = Counter(where for where in own if not where.startswith(AREA)).most_common(1)
        return next((where for where, count in counts if count >= _MANY_LINKS), None)

    def holds(self, point: Floats) -> bool:
        return bool((point >= 0).all() and (point <= self.size).all())


def sheets_of(network: Network, unused: frozenset[str]) -> list[Sheet]:
    levels, given = junctions_by_level(network), given_points(network)
    level_of = {name: title for title, names in levels.items() for name in names}
    points, sheets = all_points(network), list[Sheet]()
    for title, names in levels.items():
        parts = [part for part in network if title in map(level_of.get, part.directions[0])]
        beyond = {end: level_of[end] for end in _ends(parts) if level_of[end] != title}
        # A feed may give all its junctions the coordinates of the station.
        distinct = {tuple(given[name]) for name in names if name in given}
        is_placed = 2 * len(distinct) >= len(names) and points.keys() >= set(_ends(parts))
        if is_placed and np.ptp([points[end] for end in _ends(parts)], axis=0).any():
            whole = _to_scale(network, title, parts, points, unused)
            whole = replace(whole, beyond=beyond, guessed=frozenset(whole.at.keys() - given.keys()))
            sheets += _with_details(whole)
        else:
            sheets += _diagrams(network, title, parts, beyond, unused)
    return sheets


def _ends(parts: Sequence[Corridor]) -> list[str]:
    return list(dict.fromkeys(end for part in parts for end in part.directions[0]))


def _in_use(parts: Sequence[Corridor], unused: frozenset[str]) -> frozenset[str]:
    return frozenset(part.name for part in parts) - unused


def _subtitle(title: str, words: str) -> str:
    return f"{title}, {words}" if title else words[0].upper() + words[1:]


def _framed(
    points: Mapping[str, Floats], low: Floats, high: Floats, scale: Floats | float
) -> tuple[Floats, dict[str, Floats]]:
    """The size of a sheet that shows all between two corners, and the points on it."""
    size = np.array([FIGURE_WIDTH, ((high - low) * scale + 2 * _MARGIN)[1]])
    return size, {name: size / 2 + (p - (low + high) / 2) * scale for name, p in points.items()}


def _fitting(span: Floats) -> Floats:
    """For each axis, the factor that makes this span fill the page."""
    return np.asarray(_ROOM / np.maximum(span, 1e-9))


def _to_scale(
    network: Network,
    title: str,
    parts: Sequence[Corridor],
    points: Mapping[str, Floats],
    unused: frozenset[str],
) -> Sheet:
    own = {end: points[end] for end in _ends(parts)}
    half_side = {room.name: math.sqrt(room.area) / 2 for room in network.rooms}
    corners = [p + side * half_side.get(name, 0) for name, p in own.items() for side in (-1, 1)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    scale = min(float(_fitting(high - low).min()), _LARGEST_SCALE)
    return Sheet(title, *_framed(own, low, high, scale), parts, _in_use(parts, unused), {}, scale)


def _with_details(whole: Sheet) -> list[Sheet]:
    assert whole.inch_per_metre
    ends = {p.name: np.array([whole.at[end] for end in p.directions[0]]) for p in whole.parts}
    short = [n for n in ends if n in whole.lettered and math.dist(*ends[n]) < _TOO_SHORT]
    if not (
        crowded := _crowded({n: ends[n] for n in ends if n in whole.lettered}).intersection(short)
    ):
        return [whole]
    bars = np.array([ends[name] for name in short])
    most = min(_MOST_ENLARGEMENT, _LARGEST_SCALE / whole.inch_per_metre)
    windows = _windows(to_tree(linkage(bars.mean(axis=1), "ward")), bars, most)
    sheets, frames, left = [], dict[str, Floats](), set(whole.lettered)
    for low, high, factor in sorted(windows, key=lambda each: each[0][0]):
        size, at = _framed(whole.at, low, high, factor)
        frame = (low + high) / 2 + np.outer([-0.5, 0.5], size / factor)
        inside = {n for n in left if ((ends[n] >= frame[0]) & (ends[n] <= frame[1])).all()}
        if inside & crowded:
            mark = _letters(len(frames))
            frames[mark], left = frame, left - inside
            title, scale = _subtitle(whole.title, f"detail {mark}"), whole.inch_per_metre * factor
            detail = replace(whole, title=title, size=size, at=at, inch_per_metre=scale)
            sheets.append(replace(detail, lettered=frozenset(inside)))
    return [replace(whole, lettered=frozenset(left), details=frames), *sheets]


def _crowded(ends: Mapping[str, Floats]) -> set[str]:
    """Those of these parts that have so many others nearby that their tags could be mixed up."""
    middles = np.array([own.mean(axis=0) for own in ends.values()]).reshape(-1, 2)
    nearby = KDTree(middles).query_ball_point(middles, _NEARBY, return_length=True)
    return {name for name, count in zip(ends, nearby, strict=True) if count >= _FEWEST_ENLARGED}


def _windows(
    node: ClusterNode, bars: Floats, most: float
) -> Iterator[tuple[Floats, Floats, float]]:
    """The corners and the enlargement of each cluster of short bars that one sheet can show."""
    if node.count < _FEWEST_ENLARGED or most < _LEAST_ENLARGEMENT:
        return
    own = bars[node.pre_order()]
    low, high = own.min(axis=(0, 1)), own.max(axis=(0, 1))
    typical = float(np.median(np.linalg.norm(own[:, 1] - own[:, 0], axis=1)))
    wanted = min(max(_LONG_ENOUGH / (typical or math.inf), _LEAST_ENLARGEMENT), most)
    if (fitting := float(_fitting(high - low).min())) >= wanted:
        yield low, high, min(fitting, 2 * wanted, most)
    elif smaller := [w for half in (node.left, node.right) for w in _windows(half, bars, most)]:
        yield from smaller
    elif fitting >= _LEAST_ENLARGEMENT:
        yield low, high, fitting


def _letters(count: int) -> str:
    """A to Z, and then AA."""
    return (_letters(count // 26 - 1) if count >= 26 else "") + chr(ord("A") + count % 26)


def _diagrams(
    network: Network,
    title: str,
    parts: Sequence[Corridor],
    beyond: Mapping[str, str],
    unused: frozenset[str],
) -> Iterator[Sheet]:
    areas = list(_areas(network, parts, unused))
    for number, (own, size, at) in enumerate(areas, start=1):
        shared: dict[str, str] = {}
        for name in at:
            others = [str(n) for n, area in enumerate(areas, 1) if n != number and name in area[2]]
            shared |= {name: AREA + ", ".join(others)} if others else {}
        # The layout passes over most parts that nobody uses; they are drawn wherever they fit.
        idle = [p for p in parts if p.name in unused and at.keys() >= set(p.directions[0])]
        drawn = [*(part for part in own if part.name not in unused), *idle]
        own_title = _subtitle(title, f"{AREA}{number}") if len(areas) > 1 else title
        yield Sheet(own_title, size, at, drawn, _in_use(own, unused), shared | dict(beyond))


def _areas(
    network: Network, parts: Sequence[Corridor], unused: frozenset[str]
) -> Iterator[tuple[Sequence[Corridor], Floats, dict[str, Floats]]]:
    """The parts of each area, its size, and its junctions' positions."""
    count = len(_in_use(parts, unused))
    if count <= _ALWAYS_CUT:
        points = junction_positions(network, parts, unused)
        span = np.max(list(points.values()), axis=0)
        if _fitting(span).min() < min(_fitting(span[::-1]).min(), 1.5 * _CORRIDOR[0]):
            points, span = {name: point[::-1] for name, point in points.items()}, span[::-1]
        least = min(float(_fitting(span).min()), _CORRIDOR[1])
        lines = [[points[e] for e in p.directions[0]] for p in parts if p.name not in unused]
        is_clear = not count or (
            least >= _CORRIDOR[0] and crossings(np.array(lines)) <= _MOST_CROSSINGS
        )
        if is_clear or len(parts) <= _NEVER_CUT:
            scale = np.minimum(_fitting(span), min(_MOST_STRETCH * least, _CORRIDOR[1]))
            yield parts, *_framed(points, np.zeros(2), span, scale)
            return
    # Parts that nobody uses give up their room first.
    used = [part for part in parts if part.name not in unused]
    for own in halves(parts) if len(used) == len(parts) else [used]:
        yield from _areas(network, own, unused)
