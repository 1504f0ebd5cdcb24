"""The sheets of a level that has coordinates: the whole to scale, and crowded spots enlarged."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import ClusterNode, linkage, to_tree
from scipy.spatial import KDTree

from sca_opt.network import Corridor, Network
from sca_opt.queueing.curves import Floats
from sca_opt.report.plans.sheet import Sheet, ends_of, fitting, framed, in_use, subtitle

# In inches.
_TOO_SHORT, _LONG_ENOUGH = 0.35, 0.55  # the length of a part
_NEARBY = 0.4  # between the middles of two parts
_LARGEST_SCALE = 0.4  # for each metre

_CROWD, _FEWEST_ENLARGED = 5, 4  # parts
_LEAST_ENLARGEMENT, _MOST_ENLARGEMENT = 1.8, 20


def to_scale(
    network: Network,
    title: str,
    parts: Sequence[Corridor],
    points: Mapping[str, Floats],
    unused: frozenset[str],
) -> Sheet:
    own = {end: points[end] for end in ends_of(parts)}
    half_side = {room.name: math.sqrt(room.area) / 2 for room in network.rooms}
    corners = [p + side * half_side.get(name, 0) for name, p in own.items() for side in (-1, 1)]
    low, high = np.min(corners, axis=0), np.max(corners, axis=0)
    scale = min(float(fitting(high - low).min()), _LARGEST_SCALE)
    return Sheet(title, *framed(own, low, high, scale), parts, in_use(parts, unused), {}, scale)


def with_details(whole: Sheet) -> list[Sheet]:
    assert whole.inch_per_metre
    ends = {p.name: np.array([whole.at[end] for end in p.directions[0]]) for p in whole.parts}
    short = [n for n in ends if n in whole.lettered and math.dist(*ends[n]) < _TOO_SHORT]
    crowded = _crowded({n: ends[n] for n in ends if n in whole.lettered}).intersection(short)
    if not crowded or len(short) < _FEWEST_ENLARGED:
        return [whole]
    bars = np.array([ends[name] for name in short])
    most = min(_MOST_ENLARGEMENT, _LARGEST_SCALE / whole.inch_per_metre)
    windows = _windows(to_tree(linkage(bars.mean(axis=1), "ward")), bars, most)
    sheets, frames, left = [], dict[str, Floats](), set(whole.lettered)
    for low, high, factor in sorted(windows, key=lambda each: each[0][0]):
        size, at = framed(whole.at, low, high, factor)
        frame = (low + high) / 2 + np.outer([-0.5, 0.5], size / factor)
        inside = {n for n in left if ((ends[n] >= frame[0]) & (ends[n] <= frame[1])).all()}
        if inside & crowded:
            mark = _letters(len(frames))
            frames[mark], left = frame, left - inside
            title, scale = subtitle(whole.title, f"detail {mark}"), whole.inch_per_metre * factor
            detail = replace(whole, title=title, size=size, at=at, inch_per_metre=scale)
            sheets.append(replace(detail, lettered=frozenset(inside)))
    return [replace(whole, lettered=frozenset(left), details=frames), *sheets]


def _crowded(ends: Mapping[str, Floats]) -> set[str]:
    """Those of these parts that have so many others nearby that their tags could be mixed up."""
    middles = np.array([own.mean(axis=0) for own in ends.values()]).reshape(-1, 2)
    nearby = KDTree(middles).query_ball_point(middles, _NEARBY, return_length=True)
    return {name for name, count in zip(ends, nearby, strict=True) if count >= _CROWD}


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
    if (full := float(fitting(high - low).min())) >= wanted:
        yield low, high, min(full, 2 * wanted, most)
    elif smaller := [w for half in (node.left, node.right) for w in _windows(half, bars, most)]:
        yield from smaller
    elif full >= _LEAST_ENLARGEMENT:
        yield low, high, full


def _letters(count: int) -> str:
    """A to Z, and then AA."""
    return (_letters(count // 26 - 1) if count >= 26 else "") + chr(ord("A") + count % 26)
