"""Bounds on a formula at each size of its part, and lines that enclose it on a piece.

Sizes are whole, so a formula without the width is a table, and its bounds are its values. A width
can move within its size, and is covered by interval arithmetic. It is counted in *steps*: the size
c has the widths from c to c + 1.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sca_opt.formulation.line import Line
from sca_opt.formulation.nonlinear.formula import Formula, uses, value_of
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.enclosure import Enclosure
from sca_opt.network import Corridor
from sca_opt.queueing.curves import Floats

# A formula of the width alone is bounded on these ranges of sizes, which is much quicker.
_COARSE = np.unique(np.geomspace(1, MAX_CAPACITY, 4000).round())


class Piece(NamedTuple):
    """Sizes from `first` to `last`. Lines run from `start` to `end`: sizes, or widths in steps."""

    first: int
    last: int
    start: float
    end: float


class Cells(NamedTuple):
    """Ranges of sizes, in order, and bounds on each. Those where it is undefined are left out."""

    first: Floats
    last: Floats
    low: Floats
    high: Floats

    def meeting(self, first: int, last: int) -> "Cells":
        own = slice(self.last.searchsorted(first), self.first.searchsorted(last, "right"))
        return Cells(*(column[own] for column in self))


class Envelope(NamedTuple):
    low: float
    high: float
    below: list[Line]
    above: list[Line]


def value_at(formula: Formula, part: Corridor | None, size: Any, width: Any) -> Any:
    """Sizes and widths may be arrays. Only a formula with places needs its `part`."""
    places = None
    if part and uses(formula, "places"):
        places = np.vectorize(part.places_at, otypes=[float])(np.asarray(size, int))
    return value_of(formula, {"size": np.asarray(size, float), "places": places, "width": width})


def _enclosed(formula: Formula, part: Corridor, size: Any, start: Any, end: Any) -> Enclosure:
    width = Enclosure.line(*(np.asarray(part.width_of(steps), float) for steps in (start, end)))
    found: Enclosure = value_at(formula, part, size, width)
    return found


def cells_of(formula: Formula, part: Corridor) -> Cells:
    is_shared = not (uses(formula, "width") or uses(formula, "places"))
    return _cells(formula, None if is_shared else part)


@lru_cache(maxsize=64)
def _cells(formula: Formula, part: Corridor | None) -> Cells:
    largest = part.largest_size if part else MAX_CAPACITY
    first = last = np.arange(1.0, largest + 1)
    if not (part and uses(formula, "width")):
        values = value_at(formula, part, first, None).astype(float)
        is_defined = np.isfinite(values)
        sizes, values = first[is_defined], values[is_defined]
        return Cells(sizes, sizes, values, values)
    if not (uses(formula, "size") or uses(formula, "places")):
        first = _COARSE[largest >= _COARSE]
        last = np.append(first[1:] - 1, largest)
    low, high = _bounds(_enclosed(formula, part, first, first, last + 1))
    is_defined = (high > -np.inf) & (low < np.inf)
    return Cells(*(column[is_defined] for column in (first, last, low, high)))


def _bounds(enclosure: Enclosure) -> tuple[Floats, Floats]:
    low, high = enclosure.value
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def slope_range(formula: Formula, part: Corridor, first: int, last: int) -> tuple[float, float]:
    """Their signs are those that the slope in the width can have, at these sizes."""
    cells = cells_of(formula, part).meeting(first, last)
    least, most = _enclosed(formula, part, cells.first, cells.first, cells.last + 1).slope
    return float(np.min(least, initial=np.inf)), float(np.max(most, initial=-np.inf))


def envelope_of(formula: Formula, part: Corridor, piece: Piece) -> Envelope | None:
    """None if the formula is undefined throughout. A single size's lines are exact at both ends."""
    if piece.first == piece.last and uses(formula, "width"):
        return _within_a_size(_enclosed(formula, part, piece.first, piece.start, piece.end))
    cells = cells_of(formula, part).meeting(piece.first, piece.last)
    if not len(cells.first):
        return None
    low, high = float(cells.low.min()), float(cells.high.max())
    if piece.first == piece.last or not np.isfinite(high - low):
        return Envelope(low, high, [Line(low, low)], [Line(high, high)])
    ends = np.array([cells.first, cells.last + (piece.end > piece.last)])
    positions = np.clip((ends - piece.start) / (piece.end - piece.start), 0, 1)
    lines = []
    for values, extreme in ((cells.low, np.min), (cells.high, np.max)):
        rise = float(values[-1] - values[0])
        start = float(extreme(values - rise * positions))
        lines.append([Line(start, start + rise)])
    return Envelope(low, high, *lines)


def _within_a_size(enclosure: Enclosure) -> Envelope | None:
    start, end = float(enclosure.start), float(enclosure.end)
    if not (np.isfinite(start) or np.isfinite(end)):
        return None
    (low, high), (least, most) = map(float, _bounds(enclosure)), map(float, enclosure.slope)
    # Near a pole or a vertical tangent, sloped lines are of no use.
    if not np.isfinite(start + end + least + most) or most - least > 100 * (high - low):
        return Envelope(low, high, [Line(low, low)], [Line(high, high)])
    below = [Line(start, start + least), Line(end - most, end)]
    return Envelope(low, high, below, [Line(start, start + most), Line(end - least, end)])
