"""Solve many copies of a program at once and without a solver, where it has a least solution.

The copies differ in the values of the *given* columns. In most rows of a design at most one other
column helps by rising. Raising each such column as far as its rows ask gives a point below every
solution. If that point meets the rows and no cost is negative, it is an optimum; if it has passed
an upper bound, there is no solution. Otherwise a solver must decide.
"""

import math
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from sca_opt.milp.program import Program
from sca_opt.milp.rounding import FLOAT_NOISE, slack_of

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_MOST_SWEEPS = 200  # Rows in a cycle can go on raising each other for ever.


class _Rows:
    """Each row is `terms <= high`. `helper` is its one free column with a negative term, or -1."""

    def __init__(self, rows: list[tuple[list[tuple[int, float]], float, float, int]]) -> None:
        terms = [own or [(0, 0.0)] for own, *_ in rows]
        self.count, self._starts = len(rows), np.cumsum([0, *map(len, terms)])[:-1]
        self._columns = np.array([column for own in terms for column, _ in own], int)
        self._values = np.array([[value] for own in terms for _, value in own])
        self._high = np.array([[row[1]] for row in rows])
        self.slack = np.array([[row[2]] for row in rows])
        self.helper = np.array([row[3] for row in rows], int)
        self.per_unit = np.array([[-dict(own).get(helper, -1.0)] for own, *_, helper in rows])

    def excess(self, values: Floats) -> Floats:
        terms = values[self._columns] * self._values
        return np.asarray(np.add.reduceat(terms, self._starts) - self._high)

    def are_broken(self, values: Floats) -> Flags:
        if not self.count:
            return np.zeros(values.shape[1], bool)
        return np.asarray(~(self.excess(values) <= self.slack).all(axis=0))


class LeastSolution:
    """Arrays have a row for each column of the program, and a column for each copy."""

    def __init__(self, program: Program, given: Collection[int]) -> None:
        free = {c for c in range(len(program.names)) if c not in given}
        free = {c for c in free if program.low[c] < program.high[c]}
        self.is_bounded = all(
            program.low[c] > -math.inf and program.cost.get(c, 0) >= 0 for c in free
        )
        self.low = np.array([[low if low > -math.inf else 0.0] for low in program.low])
        self._limited = [c for c in free if program.high[c] < math.inf]
        self._high = np.array([[program.high[c]] for c in self._limited])
        self._is_whole = np.array(program.integer)[:, None]
        by_helpers: list[list[tuple[list[tuple[int, float]], float, float, int]]] = [[], [], []]
        for row in program.rows:
            for sign, limit in ((1, row.high), (-1, -row.low)):
                terms = [(column, sign * value) for column, value in row.terms]
                helpers = [column for column, value in terms if column in free and value < 0]
                if limit < math.inf:
                    slack = slack_of(program, row) + 4 * FLOAT_NOISE * abs(limit)
                    by_helpers[min(len(helpers), 2)].append(
                        (terms, limit, slack, [*helpers, -1][0])
                    )
        self._final, self._raising, self._open = map(_Rows, by_helpers)

    @np.errstate(invalid="ignore")  # A given value may be infinite, and a raised one become so.
    def raise_in_place(
        self, values: Floats, snap: Callable[[Floats], None] = lambda _: None
    ) -> tuple[Flags, Flags]:
        """Returns which copies are solved, and which have no solution.

        `values` start as `low`, with the given columns set.
        `snap` may raise columns further, to values that every solution has at least.
        """
        rows, is_moving = self._raising, np.zeros(values.shape[1], bool)
        for _ in range(_MOST_SWEEPS if rows.count else 0):
            snap(values)
            excess = rows.excess(values)
            is_broken = excess > rows.slack
            is_moving = np.asarray(is_broken.any(axis=0))
            if not is_moving.any():
                break
            at_fault = is_broken.any(axis=1)
            helper, excess = rows.helper[at_fault], (excess * is_broken)[at_fault]
            whole = np.ceil(
                (excess - rows.slack[at_fault] * (excess > 0)) / rows.per_unit[at_fault]
            )
            rise = np.where(self._is_whole[helper], whole, excess / rows.per_unit[at_fault])
            np.maximum.at(values, helper, values[helper] + rise)
        has_none = self._final.are_broken(values)
        if self._limited:
            has_none |= (values[self._limited] > self._high + 1e-9).any(axis=0)
        if not self.is_bounded:
            return np.zeros((2, values.shape[1]), bool)  # type: ignore[return-value]
        return ~(has_none | is_moving | self._open.are_broken(values)), has_none
