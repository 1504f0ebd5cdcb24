"""The nonlinear terms of one part, and the pieces into which its sizes are cut for them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sca_opt.formulation.nonlinear.formula import Formula, uses
from sca_opt.formulation.nonlinear.table import (
    Envelope,
    Piece,
    cells_of,
    envelope_of,
    slope_range,
    value_at,
)
from sca_opt.formulation.pressure import Pressure
from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.limits import MAX_CAPACITY
from sca_opt.network import Corridor

# A solver cannot handle a term that lies further than this many of its steps from the rest.
MOST_STEPS = 1e9
_DOUBLINGS = [2**power for power in range(MAX_CAPACITY.bit_length())]
_FIRST_SINGLES = 12
_SHORTEST_PIECE = 1e-6  # in steps of width


@dataclass(eq=False)
class Term:
    """A column whose value is a formula in the size of its part. `text` is how the user sees it."""

    column: int
    formula: Formula
    part: Corridor
    text: str
    _envelopes: dict[Piece, Envelope | None] = field(default_factory=dict)

    @cached_property
    def uses_width(self) -> bool:
        return uses(self.formula, "width")

    def value(self, size: Any, width: Any) -> Any:
        return value_at(self.formula, self.part, size, width)

    def envelope(self, piece: Piece) -> Envelope | None:
        if piece not in self._envelopes:
            self._envelopes[piece] = envelope_of(self.formula, self.part, piece)
        return self._envelopes[piece]

    def bounds(self, first: int, last: int) -> tuple[float, float]:
        """Over these sizes. They cross if it is undefined at all of them."""
        cells = cells_of(self.formula, self.part).meeting(first, last)
        return float(cells.low.min(initial=math.inf)), float(cells.high.max(initial=-math.inf))

    def sizes_within(self, allowed: AllowedSizes, low: float, high: float) -> AllowedSizes:
        """Less the sizes at either end at which it is undefined, or outside these bounds."""
        cells = cells_of(self.formula, self.part).meeting(allowed.first, allowed.last)
        fitting = np.flatnonzero((cells.high >= low) & (cells.low <= high))
        if not len(fitting):
            return AllowedSizes(1, 0)
        return allowed.within(int(cells.first[fitting[0]]), int(cells.last[fitting[-1]]))

    def only_harms(self, pressure: Pressure, allowed: AllowedSizes) -> bool:
        """Whether more width never helps a row or the objective through this term."""
        least, most = slope_range(self.formula, self.part, allowed.first, allowed.last)
        return least >= 0 if pressure == Pressure.DOWN else most <= 0 and pressure == Pressure.UP

    def typical_rise(self, size: int) -> float:
        """What one size more adds, up to about this size; further up if it is constant there."""
        cells = cells_of(self.formula, self.part)
        rises = np.diff(cells.low) / np.diff(cells.first)
        is_useful = np.isfinite(rises) & (rises != 0)
        count = max(int(is_useful[: cells.first.searchsorted(size)].sum()), 1)
        ranked = sorted(rises[is_useful][:count], key=abs)
        return float(ranked[len(ranked) // 2]) if ranked else 0.0


@dataclass(eq=False)
class NonlinearPart:
    """Pieces end at its `breaks`, which only ever grow. Any breaks give a valid relaxation."""

    position: int
    width_column: int
    part: Corridor
    terms: list[Term] = field(default_factory=list)
    breaks: set[float] = field(default_factory=set)

    @property
    def uses_width(self) -> bool:
        return any(term.uses_width for term in self.terms)

    def steps(self, width: float) -> float:
        return self.part.steps_per_metre * (width - self.part.lost_width)

    def pieces(
        self, ranges: Iterable[AllowedSizes], widths: tuple[float, float]
    ) -> Iterator[Piece]:
        """Cut these ranges of sizes at the breaks. `widths` are bounds on the width."""
        whole = sorted({*_DOUBLINGS, *(round(each) for each in self.breaks if each % 1 == 0)})
        for own in ranges:
            inner = (edge for edge in whole if own.first < edge <= own.last)
            for first, after in pairwise([own.first, *inner, own.last + 1]):
                if not (sizes := own.within(first, after - 1)).empty:
                    yield from self._along_width(sizes.first, sizes.last, widths)

    def _along_width(self, first: int, last: int, widths: tuple[float, float]) -> Iterator[Piece]:
        if not self.uses_width:
            yield Piece(first, last, first, last)
            return
        least, most = max(first, self.steps(widths[0])), last + 1.0
        if first == last:
            most = min(most, self.steps(widths[1]))
        inner = sorted(edge for edge in self.breaks if least < edge < most and first == last)
        for start, end in pairwise([least, *inner, most]) if least <= most else ():
            yield Piece(first, last, start, end)

    def isolate(self, size: int, reach: int = 0) -> bool:
        """Give this size, and those within `reach`, a piece each. False if they had one."""
        count = len(self.breaks)
        self.breaks.update(range(size - reach, size + reach + 2))
        return len(self.breaks) > count

    def isolate_least(self, allowed: AllowedSizes) -> None:
        """Give a piece each to the sizes that are likeliest to be chosen."""
        size = allowed.first
        for _ in range(_FIRST_SINGLES):
            self.isolate(size)
            size = allowed.at_least(size + 1)

    def split_at(self, size: int, width: float) -> bool:
        """Make the lines exact at this width. False if they were, as nearly as can be told."""
        steps = self.steps(width)
        if min(abs(steps - edge) for edge in (size, size + 1, *self.breaks)) < _SHORTEST_PIECE:
            return False
        self.breaks.add(steps)
        return True
