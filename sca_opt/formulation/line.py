"""The lines by which cuts enclose a curve."""

from collections.abc import Sequence
from typing import NamedTuple

Point = tuple[float, float]  # a share of an interval, and a value there


class Line(NamedTuple):
    """A linear function, by its values at the start and the end of an interval."""

    start: float
    end: float

    def at(self, share: float) -> float:
        return self.start + share * (self.end - self.start)


def negated(lines: Sequence[Line]) -> list[Line]:
    return [Line(-line.start, -line.end) for line in lines]


def lower_corners(lines: Sequence[Line]) -> list[Point]:
    """The corners of what lies above all these lines, from the interval's start to its end."""
    chain: list[tuple[float, Line]] = []  # each line that is the highest, and from where on
    for line in sorted(lines, key=lambda line: (line.end - line.start, line.start)):
        share = 0.0
        while chain:
            since, last = chain[-1]
            ahead, behind = last.start - line.start, line.end - last.end
            share = 0.0 if ahead <= 0 else ahead / (ahead + behind) if behind > 0 else 1.0
            if share > since:
                break
            chain.pop()
        if share < 1:
            chain.append((share, line))
    return [*((share, line.at(share)) for share, line in chain), (1.0, chain[-1][1].end)]


def upper_corners(lines: Sequence[Line]) -> list[Point]:
    """The corners of what lies below all these lines."""
    return [(share, -value) for share, value in lower_corners(negated(lines))]
