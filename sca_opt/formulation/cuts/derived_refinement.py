"""Tighten the master where it gave a nonlinear term or a measure a better value than it has."""

import math
from collections.abc import Sequence

from sca_opt.formulation.pressure import Pressure
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Program
from sca_opt.queueing.gem import Flows

_EXACT = 1e-7  # in steps of the column
_NEIGHBOURS = 2  # sizes on either side that get pieces of their own as well


def _is_flattered(problem: Problem, column: int, claimed: float, true: float) -> bool:
    stated = problem.stated or Program()
    is_off = not abs(claimed - true) * stated.scale[column] <= _EXACT
    is_undefined = math.isnan(true)
    return is_off and (
        is_undefined or Pressure.of_price(true - claimed) in problem.pressure[column]
    )


def refine_terms(problem: Problem, solution: Sequence[float]) -> int:
    """Split the pieces at this solution. Returns the number of parts that were refined."""
    refined = set()
    for own, term in problem.terms:
        size, width = round(solution[own.position]), solution[own.width_column]
        if _is_flattered(problem, term.column, solution[term.column], term.value(size, width)):
            is_split = term.uses_width and own.split_at(size, width)
            if own.isolate(size, _NEIGHBOURS) or is_split:
                refined.add(own)
    return len(refined)


def refine_ratios(problem: Problem, solution: Sequence[float], flows: Flows) -> int:
    """Add breaks to blocking and travel time. `flows` are those of the solution's sizes."""
    return sum(
        measure.refine(flows)
        for column, measure in problem.measured.items()
        if _is_flattered(problem, column, solution[column], measure.value(problem.oracle, flows))
    )
