"""The `no_good` rows: at least one of some corridors takes another capacity.

They are added only for capacities that decide a rejection on their own, or for a whole design
that has been judged and, if accepted, kept. So they lose nothing better than the best design.
"""

from collections.abc import Mapping
from fractions import Fraction

from sca_opt.milp.digits import add_in_digits
from sca_opt.milp.program import Program

FAMILY = "no_good"


def exclude(program: Program, capacity: Mapping[int, int]) -> None:
    if not all(program.low[j] <= value <= program.high[j] for j, value in capacity.items()):
        return
    moves = []
    for j, value in capacity.items():
        low, high = int(program.low[j]), int(program.high[j])
        # In digits, since 100,000 times a binary's tolerance can be a whole place.
        if value < high:
            moves.append(program.add_column("wider", integer=True))
            terms = {j: Fraction(-1), moves[-1]: Fraction(value + 1 - low)}
            add_in_digits(program, FAMILY, terms, Fraction(-low), FAMILY)
        if value > low:
            moves.append(program.add_column("narrower", integer=True))
            terms = {j: Fraction(1), moves[-1]: Fraction(high - value + 1)}
            add_in_digits(program, FAMILY, terms, Fraction(high), FAMILY)
    program.add_row(FAMILY, [(move, 1) for move in moves], low=1, family=FAMILY)
