"""Close the gap, and then close it again with another solver run.

No solver is right every time. So a proof is *confirmed* only when a second run, which starts from
the bound that needed no solver, ends at the same design, and the oracle finds no better design
next to it.
"""

import math
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import SolverError
from sca_opt.milp.configs import QUICK_OPINION, SolverConfig
from sca_opt.search.exact.conditions import has_wide_inflows
from sca_opt.search.exact.flow_bounds import BoundedProblem
from sca_opt.search.exact.outer_approximation.loop import CutLoop
from sca_opt.search.heuristics.neighbours import search_neighbours
from sca_opt.search.state import Search

_UNRELIABLE = "every solver run gave a bound above an accepted design; none can be trusted here"
_LEAST_FOR_WITNESS = 0.1  # seconds


def close_gap(search: Search, loop: CutLoop, config: SolverConfig, confirm: bool) -> None:
    """Run the loop with one solver configuration after another, until a result stands."""
    floor, configs = search.bound, [config, *search.parameters.second_opinions]
    for index, first in enumerate(configs):
        started = search.clock.elapsed
        if loop.run(search, first):
            if not (confirm and search.proven):
                return
            others = configs[index + 1 :] + configs[1:index]
            was_hard = search.clock.elapsed - started > 0.5
            may_race = (
                search.parameters.quick_confirmation and config.highs_options.get("threads") != 1
            )
            if was_hard and not index and may_race:
                others.insert(0, QUICK_OPINION)
            if _stands(search, loop, floor, others):
                return
        search.bound = floor
        search.log("refuted")
    raise SolverError(_UNRELIABLE)


def witness_agrees(
    search: Search, bounded: BoundedProblem, floor: float, config: SolverConfig
) -> bool:
    """Give the master as long again to repeat a proof by labelling, from the bound `floor`.

    False, with the proof withdrawn, if it finds a better design.
    """
    seconds, parameters = search.clock.elapsed, search.parameters
    if seconds > parameters.most_seconds_for_witness or has_wide_inflows(
        bounded.ranges, parameters
    ):
        return True
    second = _second_search(search, search.clock.slice(max(seconds, _LEAST_FOR_WITNESS)))
    second.bound = floor
    loop = CutLoop(*bounded, bounded.problem.solver_program(), keeps_all_designs=False)
    is_reliable = loop.run(second, config)
    if _is_better(second, search):
        search.best, search.bound = second.best, floor
        search.log("refuted")
        return False
    if is_reliable and second.proven:
        search.log("recheck")
    return True


def confirm_without_solver(search: Search) -> None:
    """For a proof that no solver had a part in, the neighbours are the one check that is left."""
    search_neighbours(search)
    if search.is_refuted:
        raise SolverError("a bound from the flow ranges is above an accepted design")
    search.confirmed = True


def _stands(search: Search, loop: CutLoop, floor: float, others: list[SolverConfig]) -> bool:
    """Prove it again from the bound `floor`. False if a better design turns up.

    If the time runs out, the proof stands but is left unconfirmed.
    """
    clock = search.time_for_step(least_seconds=60.0, share=5.0)
    second = _second_search(search, clock)
    search_neighbours(second)
    for config in others:
        if _is_better(second, search):
            break
        second.bound = floor
        if loop.run(second, config):
            search.confirmed = second.proven
            break
    if _is_better(second, search):
        search.best, search.confirmed = second.best, False
        return False
    search.log("recheck")
    return True


def _second_search(search: Search, clock: Clock) -> Search:
    """A silent copy that goes on to a proof."""
    gap = math.inf if search.target_gap == math.inf else 0.0
    return replace(search.silent_copy(), clock=clock, target_gap=gap)


def _is_better(second: Search, first: Search) -> bool:
    return second.score + second.problem.objective.tolerance(second.score) < first.score
