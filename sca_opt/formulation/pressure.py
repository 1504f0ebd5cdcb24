"""Which way the rows and the objective press a column, and so which side of it must be bounded."""

from collections.abc import Collection, Mapping
from enum import Flag, auto
from math import inf

from sca_opt.milp.program import Program, Terms


class Pressure(Flag):
    DOWN = auto()  # A smaller value helps somewhere, so the master needs rows below the true one.
    UP = auto()

    @classmethod
    def of_price(cls, price: float) -> "Pressure":
        return cls.DOWN if price > 0 else cls.UP


def pressures(
    program: Program, cost: Mapping[int, float], columns: Collection[int]
) -> dict[int, Pressure]:
    """Of those `columns` that a row or the cost uses."""
    found = {c: Pressure.of_price(cost[c]) for c in columns if cost.get(c)}
    for row in program.rows if columns else ():
        for column, value in row.terms:
            for sign, limit in ((1, row.high), (-1, -row.low)) if column in columns else ():
                if limit < inf:
                    found[column] = found.get(column, Pressure(0)) | Pressure.of_price(sign * value)
    return found


def bound_by(
    program: Program,
    name: str,
    column: int,
    side: Pressure,
    terms: Terms,
    constant: float,
    family: str,
) -> None:
    """Add the row that holds a column against this pressure, precise to a share of its step."""
    low = -constant if Pressure.UP in side else -inf
    high = -constant if Pressure.DOWN in side else inf
    program.add_cut(name, [*terms, (column, -1.0)], low, high, family, 1 / program.scale[column])
