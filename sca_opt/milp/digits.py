"""State a row with huge coefficients in rows with small ones, as in long addition.

A solver takes 1e-7 for 0, even in an integer, so a coefficient of 1e10 blurs a row by a thousand
units. But with whole x, and each coefficient written as 1000 q + r,

    sum((1000 q + r) x) <= 1000 Q + R

holds exactly when some whole carry t has sum(r x) <= R + 1000 t and sum(q x) + t <= Q.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

from sca_opt.milp.program import Program

BASE = 1000


def add_in_digits(
    program: Program, name: str, terms: Mapping[int, Fraction], high: Fraction, family: str
) -> None:
    """Add `sum(terms) <= high`, scaled so that 1 is the least that matters."""
    whole = {column: value for column, value in terms.items() if program.integer[column]}
    lowest = [(column, float(value)) for column, value in terms.items() if column not in whole]
    while max(map(abs, whole.values()), default=0) > BASE:
        carry = program.add_column("carry", -math.inf, math.inf, integer=True)
        quotients = {column: Fraction(round(value / BASE)) for column, value in whole.items()}
        lowest += [(c, float(whole[c] - BASE * quotient)) for c, quotient in quotients.items()]
        upper = Fraction(round(high / BASE))
        remainder = float(high - BASE * upper)
        program.add_row(name, [*lowest, (carry, -BASE)], high=remainder, family=family)
        whole, lowest, high = quotients | {carry: Fraction(1)}, [], upper
    rest = [(column, float(value)) for column, value in whole.items()]
    program.add_row(name, rest + lowest, high=float(high), family=family)
