"""Which methods suit a problem of this size, and how long a search may go on unasked."""

import math
from collections.abc import Sequence

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.routes.relaxation import FreeSituation, RouteRelaxation
from sca_opt.milp.highs import solve_milp, solve_relaxation
from sca_opt.milp.program import Program
from sca_opt.network import Network

# Past so many lanes and moves, HiGHS does not get beyond the root of the relaxation in the time.
_MOST_LANES, _MOST_MOVES = 130, 4000
_MOST_EASY_LANES, _ROUNDS_TO_RULE_OUT = 16, 6
_SECONDS, _USUAL_LANES = 18.0, 250  # Larger problems get more time, in proportion.


def lane_count(situations: Sequence[FreeSituation]) -> int:
    return sum(len(each.free.lanes) for each in situations)


def is_large(situations: Sequence[FreeSituation]) -> bool:
    """Whether the relaxation can be solved only as an LP.

    With sizes fixed, one-way parts are easy.
    """
    moves = sum(len(choice.moves) for each in situations for choice in each.choices)
    lanes = sum(len(each.free.lanes) for each in situations if not each.has_only_given_sizes)
    return lanes > _MOST_LANES or moves > _MOST_MOVES


def is_hard(situation: FreeSituation) -> bool:
    """Whether refining may never make the relaxation's own proposals pass."""
    lanes = situation.free.lanes.values()
    is_tangled = len(lanes) > _MOST_EASY_LANES and any(lane.is_tangled for lane in lanes)
    return is_tangled or any(c.is_relaxed for c in situation.choices) or is_large([situation])


def usual_seconds(situations: Sequence[FreeSituation]) -> float:
    return _SECONDS * max(1.0, lane_count(situations) / _USUAL_LANES)


def lp_bound(program: Program, clock: Clock) -> tuple[float, list[float] | None]:
    """By the interior point method, which is many times as quick here as the simplex method."""
    outcome = solve_relaxation(program, clock, solver="ipm", run_crossover="off")
    if outcome.status == "infeasible":  # A proof needs a second run to agree.
        outcome = solve_relaxation(program, clock, presolve="off")
    is_finite = math.isfinite(outcome.bound)
    bound = outcome.bound - 1e-6 * (1 + abs(outcome.bound)) if is_finite else outcome.bound
    return bound, outcome.values if outcome.status == "optimal" else None


def is_ruled_out(
    network: Network,
    base: Program,
    situations: Sequence[FreeSituation],
    clock: Clock,
    problem: Problem | None = None,
) -> bool:
    """Whether the relaxation, refined a few times, has no solution.

    `problem` is that of `base`, if it may have nonlinear terms or measures.
    """
    for _ in range(_ROUNDS_TO_RULE_OUT):
        if not all(each.prepare(clock) for each in situations):
            break
        relaxation = RouteRelaxation(network, base, situations)
        if problem:
            relaxation.with_derived(problem)
        if is_large(situations):
            return lp_bound(relaxation.program, clock)[0] == math.inf
        if (outcome := solve_milp(relaxation.program, clock)).values is None:
            return outcome.status == "infeasible"
        if not relaxation.refine(outcome.values):
            break
    return False
