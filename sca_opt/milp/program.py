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


class Label(NamedTuple):
    """What a row stands for, in the user's terms. Rows with one label hold or go together."""

    kind: Literal["size", "rule", "constraint"]
    name: str
    corridors: tuple[str, ...] = ()
    scenario: str | None = None


class Row(NamedTuple):
    """`label` marks a requirement of the user's, and `family` a row that the search derived."""

    name: str
    columns: Sequence[int]
    coefficients: Sequence[float]
    low: float
    high: float
    label: Label | None = None
    family: str | None = None

    @property
    def terms(self) -> list[tuple[int, float]]:
        return list(zip(self.columns, self.coefficients, strict=True))


@dataclass
class Program:
    """Minimise `cost` over bounded columns and ranged rows.

    A column's `fineness` is how many steps that matter lie in one unit of it: for a width, the
    places in a metre. Solvers get the column in those steps, so that is what their tolerances mean.
    """

    names: list[str] = field(default_factory=list)
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    fineness: list[float] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    cost: dict[int, float] = field(default_factory=dict)
    # Only solutions under this are wanted. A solver may use that; its bound then holds up to here.
    cutoff: float = math.inf

    def copy(self) -> "Program":
        columns = self.names[:], self.low[:], self.high[:], self.integer[:], self.fineness[:]
        return Program(*columns, self.rows[:], dict(self.cost))

    def add_column(
        self,
        name: str,
        low: float = 0,
        high: float = 1,
        integer: bool = False,
        fineness: float = 1.0,
    ) -> int:
        self.names.append(name)
        self.low.append(low)
        self.high.append(high)
        self.integer.append(integer)
        self.fineness.append(1.0 if integer else fineness)
        return len(self.names) - 1

    def fix(self, column: int, value: float) -> None:
        self.low[column] = self.high[column] = value

    def step_sizes(self, terms: Terms) -> list[float]:
        """How far one step of each column moves the sum."""
        return [abs(value) / self.fineness[column] for column, value in terms]

    def add_row(
        self,
        name: str,
        terms: Terms,
        low: float = -math.inf,
        high: float = math.inf,
        label: Label | None = None,
        family: str | None = None,
    ) -> None:
        merged = _merge(terms)
        self.rows.append(Row(name, list(merged), list(merged.values()), low, high, label, family))

    def add_cut(
        self,
        name: str,
        terms: Terms,
        low: float = -math.inf,
        high: float = math.inf,
        family: str | None = None,
    ) -> None:
        """Add a row scaled to a largest coefficient of 1.

        Tiny terms move into the right-hand side at their worst, which can only weaken the row.
        """
        merged = _merge(terms)
        scale = max(map(abs, merged.values()), default=1.0)
        columns, coefficients = [], []
        for column, value in merged.items():
            ends = value * self.low[column], value * self.high[column]
            if abs(value) < _TINY * scale and abs(ends[0] - ends[1]) < _NOTICEABLE * scale:
                low, high = low - max(ends), high - min(ends)
            else:
                columns.append(column)
                coefficients.append(value / scale)
        self.rows.append(Row(name, columns, coefficients, low / scale, high / scale, None, family))


def _merge(terms: Terms) -> dict[int, float]:
    merged: dict[int, float] = {}
    for column, value in terms:
        if value:
            merged[column] = merged.get(column, 0.0) + value
    return {column: value for column, value in merged.items() if value}


def scaled(terms: Terms, factor: float) -> list[tuple[int, float]]:
    return [(column, value * factor) for column, value in terms]
