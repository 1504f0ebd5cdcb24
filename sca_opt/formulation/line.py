"""The lines by which cuts enclose a curve."""

from typing import NamedTuple


class Line(NamedTuple):
    """A linear function, by its values at the start and the end of an interval."""

    start: float
    end: float
