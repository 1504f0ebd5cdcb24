"""One sheet of a plan, and how its junctions are fitted onto the page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sca_opt.network import Corridor
from sca_opt.queueing.curves import Floats
from sca_opt.report.paper import FIGURE_HEIGHT, FIGURE_WIDTH

# In inches.
_MARGIN = np.array([0.55, 0.45])
_ROOM = np.array([FIGURE_WIDTH, FIGURE_HEIGHT - 1.5]) - 2 * _MARGIN  # less the keys
_MANY_LINKS = 4
AREA = "area "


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


def ends_of(parts: Sequence[Corridor]) -> list[str]:
    return list(dict.fromkeys(end for part in parts for end in part.directions[0]))


def in_use(parts: Sequence[Corridor], unused: frozenset[str]) -> frozenset[str]:
    return frozenset(part.name for part in parts) - unused


def subtitle(title: str, words: str) -> str:
    return f"{title}, {words}" if title else words[0].upper() + words[1:]


def framed(
    points: Mapping[str, Floats], low: Floats, high: Floats, scale: Floats | float
) -> tuple[Floats, dict[str, Floats]]:
    """The size of a sheet that shows all between two corners, and the points on it."""
    size = np.array([FIGURE_WIDTH, ((high - low) * scale + 2 * _MARGIN)[1]])
    return size, {name: size / 2 + (p - (low + high) / 2) * scale for name, p in points.items()}


def fitting(span: Floats) -> Floats:
    """For each axis, the factor that makes this span fill the page."""
    return np.asarray(_ROOM / np.maximum(span, 1e-9))
