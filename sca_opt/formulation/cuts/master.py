"""The master problem: the user's rows plus an outer approximation of the GEM equations.

Every accepted design, with its true flows, satisfies every row of it. So the master's bound is a
bound on the optimum, and a master optimum that the oracle accepts is optimal. Each corridor's
flows are scaled to [0, 1] by its own range, which keeps the rows well away from tolerances.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.line import Line
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Program, TermList, Terms, scaled


@dataclass(kw_only=True)
class Choice:
    """The columns that pick one of some disjuncts or pieces.

    Each has a binary for "this one or a later one"; terms that sum to 1 if it is the one chosen;
    and the position within its interval if so, unless nothing depends on that.
    """

    at_least: list[int] = field(default_factory=list)
    indicators: list[TermList] = field(default_factory=list)
    along: list[int | None] = field(default_factory=list)

    def either_side_of(self, n: int) -> tuple[dict[int, float], dict[int, float]]:
        """The values of columns that leave only those before the n-th, and only the others."""
        if self.at_least:
            return {self.at_least[n]: 0.0}, {self.at_least[n]: 1.0}
        later, earlier = (
            {c: 0.0 for own in side for c, _ in own}
            for side in (self.indicators[n:], self.indicators[:n])
        )
        return later, earlier

    def line_terms(self, lines: Sequence[Sequence[Line]]) -> list[TermList]:
        """From a list of lines for each, linear expressions for those of the chosen one.

        The n-th expression equals the n-th line of whichever is chosen, at the position.
        """
        sums = []
        for index in range(max(map(len, lines))):
            terms: TermList = []
            for indicator, along, own in zip(self.indicators, self.along, lines, strict=True):
                line = own[min(index, len(own) - 1)]
                terms += scaled(indicator, line.start)
                if along is not None:
                    terms.append((along, line.end - line.start))
            sums.append(terms)
        return sums


@dataclass
class Columns(Choice):
    """One corridor's columns."""

    inflow: int  # 0 at the least inflow, 1 at the most
    loss: int  # as a share of the allowance
    deficit: int  # likewise
    pushed: TermList = field(default_factory=list)  # push-back from successors, in persons/s
    # Each disjunct's copy of that, as a share of the allowance, if the occupancy is needed.
    pushed_shares: list[int] = field(default_factory=list)
    # By origin, the weights of the corners at which a stream is over the water level, and under it.
    off_level: dict[int, tuple[list[int], list[int]]] = field(default_factory=dict)


class Master:
    """The program while the cut families add to it. `owner` gives the corridor of a column."""

    def __init__(self, problem: Problem, ranges: Mapping[int, FlowRange], base: Program) -> None:
        self.problem, self.ranges, self.program = problem, ranges, base.copy()
        self.columns: dict[int, Columns] = {}
        self.copies: dict[int, int] = {}  # each copy variable, by the row that defines it
        self.owner = {column: column % problem.count for column in range(2 * problem.count)}
        for j, sizes in enumerate(problem.allowed):
            if not sizes.empty:
                self.program.low[j], self.program.high[j] = sizes.first, sizes.last

    def _name(self, j: int, what: str) -> str:
        return f"{what}[{self.problem.flat.names[j]}]"

    def add_column(self, j: int, what: str, integer: bool = False) -> int:
        """Add a column of corridor j, from 0 to 1."""
        column = self.program.add_column(self._name(j, what), integer=integer)
        self.owner[column] = j
        return column

    def add_row(
        self, family: str, j: int, terms: Terms, low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Add a row whose coefficients are integers."""
        self.program.add_row(self._name(j, family), terms, low, high, family=family)

    def add_cut(
        self, family: str, j: int, terms: Terms, low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Add a row that needs scaling."""
        self.program.add_cut(self._name(j, family), terms, low, high, family)

    def cumulative_loss(self, i: int) -> tuple[float, TermList]:
        """The corridor's demand less its outflow, as a constant and terms."""
        disjunction, columns = self.ranges[i].disjunction, self.columns[i]
        terms = [(columns.inflow, -disjunction.span), (columns.loss, disjunction.allowance)]
        return self.ranges[i].most_upstream_loss, terms
