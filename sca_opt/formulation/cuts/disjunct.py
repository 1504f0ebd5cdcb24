"""One case of a corridor's disjunction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sca_opt.formulation.cuts.envelopes import InflowInterval
from sca_opt.formulation.line import Line

Lines = tuple[Sequence[Line], Sequence[Line]]  # those below a loss, and those above it


@dataclass(frozen=True)
class Disjunct:
    """Sizes from `first` to `last` on an interval of inflow, with lines around their loss."""

    first: int
    last: int
    start: float  # the interval of inflow, as shares of the corridor's range
    end: float
    draw_lines: Callable[[], Lines] = field(compare=False)  # only if asked: labelling needs none
    least_loss: float
    most_loss: float
    interval: InflowInterval | None = None  # the oracle's answers at both ends, for one size

    @cached_property
    def _lines(self) -> Lines:
        return self.draw_lines()

    @property
    def below(self) -> Sequence[Line]:
        return self._lines[0]

    @property
    def above(self) -> Sequence[Line]:
        return self._lines[1]

    def covers(self, size: int, position: float) -> bool:
        return self.first <= size <= self.last and self.start <= position <= self.end

    def slack_at(self, position: float) -> float:
        """How far apart the enclosing lines are at this position in the corridor's inflow range."""
        share = (position - self.start) / (self.end - self.start) if self.end > self.start else 0
        below = max(line.at(share) for line in self.below)
        return min(line.at(share) for line in self.above) - below
