"""The sheets of a level with no coordinates: a diagram, cut into areas if it is too large."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sca_opt.network import Corridor, Network
from sca_opt.queueing.curves import Floats
from sca_opt.report.plans.layout import crossings, halves, junction_positions
from sca_opt.report.plans.sheet import AREA, Sheet, fitting, framed, in_use, subtitle

_CORRIDOR = (0.75, 1.9)  # inches: the range for the length of a typical corridor
_NEVER_CUT, _ALWAYS_CUT = 20, 45  # parts
_MOST_CROSSINGS = 6
_MOST_STRETCH = 1.6  # across the longer side


def diagrams(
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
        own_title = subtitle(title, f"{AREA}{number}") if len(areas) > 1 else title
        yield Sheet(own_title, size, at, drawn, in_use(own, unused), shared | dict(beyond))


def _areas(
    network: Network, parts: Sequence[Corridor], unused: frozenset[str]
) -> Iterator[tuple[Sequence[Corridor], Floats, dict[str, Floats]]]:
    """The parts of each area, its size, and its junctions' positions."""
    count = len(in_use(parts, unused))
    if count <= _ALWAYS_CUT:
        points = junction_positions(network, parts, unused)
        span = np.max(list(points.values()), axis=0)
        if fitting(span).min() < min(fitting(span[::-1]).min(), 1.5 * _CORRIDOR[0]):
            points, span = {name: point[::-1] for name, point in points.items()}, span[::-1]
        least = min(float(fitting(span).min()), _CORRIDOR[1])
        lines = [[points[e] for e in p.directions[0]] for p in parts if p.name not in unused]
        is_clear = not count or (
            least >= _CORRIDOR[0] and crossings(np.array(lines)) <= _MOST_CROSSINGS
        )
        if is_clear or len(parts) <= _NEVER_CUT:
            scale = np.minimum(fitting(span), min(_MOST_STRETCH * least, _CORRIDOR[1]))
            yield parts, *framed(points, np.zeros(2), span, scale)
            return
    # Parts that nobody uses give up their room first.
    used = [part for part in parts if part.name not in unused]
    for own in halves(parts) if len(used) == len(parts) else [used]:
        yield from _areas(network, own, unused)
