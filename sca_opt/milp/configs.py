"""Solver configurations that share as little as possible, so that one can check another.

HiGHS proves a wrong optimum on about one small model in a thousand, and errs on others with its
presolve off. So neither is a safe mode, and a proof is confirmed only when two runs agree on it.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from sca_opt.clock import Clock
from sca_opt.milp.highs import WITHOUT_HEURISTICS, solve_milp
from sca_opt.milp.outcome import MilpSolver, Outcome, Watcher
from sca_opt.milp.program import Program
from sca_opt.milp.threads import first_to_finish

_FEWEST_COLUMNS_FOR_A_THREAD = 3000


class SolverConfig(NamedTuple):
    """A solver for the master, and the options with which HiGHS solves subproblems beside it."""

    solve: MilpSolver
    highs_options: Mapping[str, Any]
    is_highs: bool = False
    name: str = "highs"
    users_options: Mapping[str, Any] = {}


def _solve_on_time(
    options: Mapping[str, Any],
    program: Program,
    clock: Clock,
    start: Mapping[int, float] | None = None,
    watcher: Watcher | None = None,
) -> Outcome:
    """Run HiGHS; on a large program in a thread, which can be abandoned at the time limit.

    A number of `threads` needs a new thread too, since HiGHS keeps the first that each one had.
    """
    solve = partial(solve_milp, options=options)
    if len(program.names) < _FEWEST_COLUMNS_FOR_A_THREAD and "threads" not in options:
        return solve(program, clock, start, watcher)
    return first_to_finish([solve], program, clock, start, watcher)


def highs_with(**options: Any) -> SolverConfig:
    return SolverConfig(partial(_solve_on_time, options), options, is_highs=True)


HIGHS = highs_with()
# A small program that is solved many times is quickest by plain branching.
_PLAIN = {"mip_pscost_minreliable": 0, "mip_heuristic_effort": 0.0} | dict.fromkeys(
    ("mip_allow_restart", "mip_allow_cut_separation_at_nodes", "mip_find_analytic_centre"), False
)
PLAIN_BRANCHING = highs_with(**WITHOUT_HEURISTICS, **_PLAIN)
SECOND_OPINIONS = (
    highs_with(presolve="off", random_seed=1),
    highs_with(mip_feasibility_tolerance=1e-9, random_seed=2),
    highs_with(presolve="off", mip_feasibility_tolerance=1e-8, random_seed=3),
)
# Without presolve HiGHS cannot restart, and takes many times as long on a hard master. These runs
# switch off only the presolve rule behind its known wrong proofs. Their times vary severalfold
# with the random seed, so two race.
_WITHOUT_THE_RULE = {"presolve_rule_off": 1 << 15}
_RACERS = (
    _WITHOUT_THE_RULE | {"random_seed": 4},
    _WITHOUT_THE_RULE | WITHOUT_HEURISTICS | {"random_seed": 5},
)
QUICK_OPINION = SolverConfig(
    partial(first_to_finish, [partial(solve_milp, options=each) for each in _RACERS]),
    SECOND_OPINIONS[0].highs_options,
    is_highs=True,
)
