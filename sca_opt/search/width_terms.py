"""Find the best widths for given sizes, where rows or the objective are nonlinear in a width.

Such a term lies between lines that are exact at the ends of a piece. The pieces are split at each
solution, until the true values meet the rows and cost what the lines say.
"""

import math

from sca_opt.clock import Clock
from sca_opt.errors import SolverError
from sca_opt.formulation.cuts.term_rows import add_pieces
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.milp.checked import solve_checked
from sca_opt.milp.configs import HIGHS, SolverConfig
from sca_opt.milp.outcome import Outcome
from sca_opt.milp.program import Program
from sca_opt.milp.propagation import implied_bounds
from sca_opt.milp.rounding import broken_rows

_EXACT = 1e-6  # in steps of the score


def with_true_terms(problem: Problem, values: list[float]) -> list[float]:
    """The solution with each nonlinear term computed from its part's size and width."""
    true = values[:]
    for own, term in problem.terms:
        true[term.column] = float(term.value(values[own.position], values[own.width_column]))
    return true


def solve_at_fixed_sizes(
    problem: Problem, rows: Program, clock: Clock, config: SolverConfig = HIGHS
) -> Outcome:
    """`rows` must come from `with_sizes_fixed`."""
    parts = [own for own in problem.nonlinear_parts if own.uses_width]
    if not parts:
        return solve_checked(rows, clock, config)
    low, high = implied_bounds(rows)
    pressure = {term.column: problem.pressure[term.column] for _, term in problem.terms}
    pressure = {c: each for c, each in pressure.items() if rows.low[c] < rows.high[c]}
    while True:
        program = rows.copy()
        for own in parts:
            size, column = round(rows.low[own.position]), own.width_column
            pieces = own.pieces([AllowedSizes(size, size)], (low[column], high[column]))
            add_pieces(program, own, list(pieces), pressure)
        outcome = solve_checked(program, clock, config)
        if outcome.values is None:
            return outcome
        claimed = outcome.values[: len(rows.names)]
        true = with_true_terms(problem, claimed)
        is_sound = all(map(math.isfinite, true)) and not broken_rows(rows, true)
        excess = math.fsum(price * (true[c] - claimed[c]) for c, price in rows.cost.items())
        if is_sound and (excess <= _EXACT or outcome.status != "optimal"):
            return Outcome(outcome.status, true)
        splits = [own.split_at(round(true[own.position]), true[own.width_column]) for own in parts]
        if not any(splits):
            if is_sound:
                return Outcome(outcome.status, true)
            raise SolverError(
                "no solver run meets a row that is nonlinear in a width closely enough; write "
                "its terms in the part's capacity"
            )
