"""The result of a design that a problem does not accept, with the names of what it breaks."""

from collections.abc import Sequence
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import listed
from sca_opt.formulation.problem import Problem
from sca_opt.milp.checked import is_infeasible
from sca_opt.milp.program import Requirement
from sca_opt.results.result import Result
from sca_opt.search.designs import with_sizes_fixed
from sca_opt.studies.diagnosis import keeping, minimal_conflict, requirements_of
from sca_opt.studies.given_design import CheckedDesign
from sca_opt.studies.judgement import judged_in_time

_MOST_CONFLICTS = 10


def rejected(problem: Problem, design: CheckedDesign, clock: Clock, method: str) -> Result:
    """Its notes have the network's own faults, and then the user's constraints that it breaks."""
    result = judged_in_time(problem.network, design, clock).result(method)
    names = [] if problem.is_plain else _broken_constraints(problem, design, clock.with_grace(0.5))
    if names:
        note = f"The design breaks {listed([f'{name!r}' for name in names])} of the model."
        result = replace(result, notes=(note, *result.notes))
    return replace(result, status="unknown", feasible=False)


def _broken_constraints(problem: Problem, design: CheckedDesign, clock: Clock) -> list[str]:
    """Those of one conflict after another, until the other rows can be met."""
    program = with_sizes_fixed(problem, problem.oracle.evaluate(design.sizes))
    left, broken = requirements_of(program), list[str]()

    def conflicts(requirements: Sequence[Requirement]) -> bool:
        return is_infeasible(keeping(program, requirements), clock)

    for _ in range(_MOST_CONFLICTS):
        if not conflicts(left) or not (conflict := minimal_conflict(left, conflicts)):
            break
        users = [each for each in conflict if each.kind == "constraint"]
        broken += [each.name for each in users]
        left = [each for each in left if each not in (users or conflict)]
    return list(dict.fromkeys(broken))
