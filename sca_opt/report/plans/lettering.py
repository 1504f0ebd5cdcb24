"""Find room for words on a drawing, so that none covers another. All lengths are in inches."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from numpy.typing import NDArray

from sca_opt.queueing.curves import Floats

FONT = (
    "DejaVu Sans"  # It comes with Matplotlib, and is wider than what a browser would use instead.
)
_CELL = 0.02
_BORDER = 3  # cells that stay free at the edges
_LINE = 1.2  # the height of a line, in sizes of its type
# The eight sides of a point, the most legible first.
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)], float)


@cache
def _advance(letter: str, is_bold: bool) -> float:
    """In sizes of the type. A letter that the font lacks is taken to be square."""
    font = get_font(findfont(FontProperties(family=FONT, weight="bold" if is_bold else "normal")))
    if not font.get_char_index(ord(letter)):
        return 1.15
    font.set_size(100, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100


def extent(text: str, points: float, is_bold: bool = False) -> Floats:
    """The width and the height of the text."""
    lines = text.split("\n")
    width = max(sum(_advance(letter, is_bold) for letter in line) for line in lines)
    return np.array([width * points / 72, _LINE * len(lines) * points / 72])


class Box(NamedTuple):
    centre: Floats
    size: Floats
    along: Floats = np.array([1.0, 0.0])

    @property
    def points(self) -> Floats:
        """So many that each cell under the box holds one."""
        u, v = (np.linspace(-s / 2, s / 2, math.ceil(1.5 * s / _CELL) + 2) for s in self.size)
        aside = self.along[::-1] * [-1, 1]
        spread = u[:, None, None] * self.along + v[None, :, None] * aside
        return np.asarray(self.centre + spread.reshape(-1, 2))


def around(point: Floats, size: Floats, gaps: Iterable[float]) -> Iterator[Box]:
    """Upright boxes on each side of a point, at each of these distances in turn."""
    for gap in gaps:
        for side in _SIDES:
            yield Box(point + side * (size / 2 + gap / math.hypot(*side)), size)


class Canvas:
    """Which cells of a frame hold ink, and which hold words."""

    def __init__(self, size: Floats) -> None:
        self._shape = np.ceil(size / _CELL).astype(int)
        self._ink, self._words = np.zeros((2, *self._shape), bool)
        self._words[:] = np.pad(np.zeros(self._shape - 2 * _BORDER), _BORDER, constant_values=1)

    def _cells(self, box: Box) -> tuple[NDArray[np.int_], bool]:
        """Those in the frame, and whether that is all of them."""
        cells = np.floor(box.points / _CELL).astype(int)
        is_inside = ((cells >= 0) & (cells < self._shape)).all(axis=1)
        return cells[is_inside].T, bool(is_inside.all())

    def add_ink(self, box: Box) -> None:
        self._ink[*self._cells(box)[0]] = True

    def take(self, boxes: Iterable[Box], over_ink: bool = False) -> Box | None:
        """Reserve the first of the boxes that is free."""
        for box in boxes:
            cells, is_whole = self._cells(box)
            if (
                is_whole
                and not self._words[*cells].any()
                and (over_ink or not self._ink[*cells].any())
            ):
                self._words[*cells] = True
                return box
        return None
