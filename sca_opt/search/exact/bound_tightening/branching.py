"""Branch where tightening stalls on a choice, and tighten and label each side on its own.

A few choices, such as the number of escalators, often hold most of the LP relaxation's gap. With
those settled, the ranges narrow and the multipliers fit, so that labelling needs far fewer labels.
"""

from dataclasses import replace

from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Program
from sca_opt.search.exact.bound_tightening.probing import Probe
from sca_opt.search.exact.bound_tightening.rounds import tightening_rounds
from sca_opt.search.exact.flow_bounds import BoundedProblem, bound_flows
from sca_opt.search.exact.labelling.schedule import Labelling
from sca_opt.search.state import Search


def tighten_and_label(
    search: Search, bounded: BoundedProblem, base: Program, labelling: Labelling, depth: int = 0
) -> BoundedProblem:
    """Returns a problem that holds every design which may still beat the incumbent."""
    parameters = search.parameters
    for each in tightening_rounds(search, bounded, base, labelling.may_go_on(search)):
        bounded, probe = each.bounded, each.probe
        if each.is_thorough:
            labelling.attempt(search, bounded)
        may_branch = depth < parameters.most_branchings and labelling.may_go_on(search)
        if probe and may_branch and parameters.branching:
            return _branch(search, bounded.problem, probe, base, labelling, depth) or bounded
    labelling.finish(search)
    return bounded


def _branch(
    search: Search, problem: Problem, probe: Probe, base: Program, labelling: Labelling, depth: int
) -> BoundedProblem | None:
    """Each side gets a silent search of its own. Returns the one that stays open, if one does."""
    sides = [search.silent_copy() for _ in probe]
    for own, side in zip(sides, probe, strict=True):
        own.raise_bound(min(side.bound, problem.pruned_from))
    left = []
    for own, side in zip(sides, probe, strict=True):
        own.best = search.best
        bounded = None if own.done else bound_flows(own, side.restrict(problem))
        if bounded and labelling.may_go_on(own):
            labelling.attempt(own, bounded)
            bounded = tighten_and_label(own, bounded, base, labelling, depth + 1)
        left += [] if own.proven else [bounded]
        search.best = own.best
        search.raise_bound(min(search.score, *(each.bound for each in sides)))
        search.log("branching")
    if len(left) != 1 or left[0] is None:
        return None
    # The incumbent may be on the other side, so no bound above it follows from this one.
    return left[0]._replace(problem=replace(left[0].problem, pruned_from=search.score))
