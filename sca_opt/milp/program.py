"""A mixed-integer linear program in plain lists: what the compiled model and the cuts share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Terms = Iterable[tuple[int, float]]
TermList = list[tuple[int, float]]

# Solvers drop or mishandle terms this much smaller than the largest of their row.
_TINY = 1e-6
# Such a term stays all the same if its column's range lets it move the row by this much.
_NOTICEABLE = 1e-3


class Requirement(NamedTuple):
    """One requirement of the user's. A diagnosis keeps or drops all its rows together."""

    kind: Literal["size", "rule", "constraint"]
    name: str
    corridors: tuple[str, ...] = ()
    scenario: str | None = None


class Row(NamedTuple):
    """`low <= terms <= high`. It states a `requirement`, or belongs to a `family` of cuts."""

    name: str
    columns: Sequence[int]
    coefficients: Sequence[float]
    low: float
    high: float
    requirement: Requirement | None = None
    family: str | None = None

    @property
    def terms(self) -> list[tuple[int, float]]:
        return list(zip(self.columns, self.coefficients, strict=True))


@dataclass
class Program:
    """Minimise `cost` over bounded columns and ranged rows.

    Solvers get each column multiplied by its `scale`, so that their tolerances apply to *steps* of
    1 / scale. For a width, the scale is the number of places in a metre.
    """

    names: list[str] = field(default_factory=list)
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    scale: list[float] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    cost: dict[int, float] = field(default_factory=dict)
    # Only solutions that cost at most this are wanted, so a solver's bound holds only up to it.
    cutoff: float = math.inf

    def copy(self) -> "Program":
        columns = self.names[:], self.low[:], self.high[:], self.integer[:], self.scale[:]
        return Program(*columns, self.rows[:], dict(self.cost))

    def add_column(
        self,
        name: str,
        low: float = 0,
        high: float = 1,
        integer: bool = False,
        scale: float = 1.0,
    ) -> int:
        self.names.append(name)
        self.low.append(low)
        self.high.append(high)
        self.integer.append(integer)
        self.scale.append(1.0 if integer else scale)
        return len(self.names) - 1

    def fix(self, column: int, value: float) -> None:
        self.low[column] = self.high[column] = value

    def step_sizes(self, terms: Terms) -> list[float]:
        """How far one step of each column moves the sum."""
        return [abs(value) / self.scale[column] for column, value in terms]

    def add_row(
        self,
        name: str,
        terms: Terms,
        low: float = -math.inf,
        high: float = math.inf,
        requirement: Requirement | None = None,
        family: str | None = None,
    ) -> None:
        merged = _merge(terms)
        self.rows.append(
            Row(name, list(merged), list(merged.values()), low, high, requirement, family)
        )

    def add_cut(
        self,
        name: str,
        terms: Terms,
        low: float = -math.inf,
        high: float = math.inf,
        family: str | None = None,
        unit: float | None = None,
    ) -> None:
        """Add a row scaled to a largest coefficient of 1, or so that its `unit` is 1.

        Tiny terms move into the right-hand side at their worst, which can only weaken the row.
        """
        merged = _merge(terms)
        largest = unit or max(map(abs, merged.values()), default=1.0)
        columns, coefficients = [], []
        for column, value in merged.items():
            ends = value * self.low[column], value * self.high[column]
            if abs(value) < _TINY * largest and abs(ends[0] - ends[1]) < _NOTICEABLE * largest:
                low, high = low - max(ends), high - min(ends)
            else:
                columns.append(column)
                coefficients.append(value / largest)
        self.rows.append(
            Row(name, columns, coefficients, low / largest, high / largest, None, family)
        )


def _merge(terms: Terms) -> dict[int, float]:
    merged: dict[int, float] = {}
    for column, value in terms:
        if value:
            merged[column] = merged.get(column, 0.0) + value
    return {column: value for column, value in merged.items() if value}


def scaled(terms: Terms, factor: float) -> list[tuple[int, float]]:
    return [(column, value * factor) for column, value in terms]
