"""The exact method, from a first design to a confirmed proof."""

import math
from dataclasses import replace

from sca_opt.milp.configs import HIGHS, SolverConfig
from sca_opt.search.designs import refuse_if_time_is_free
from sca_opt.search.exact.bound_tightening.branching import tighten_and_label
from sca_opt.search.exact.chains import solve_chains
from sca_opt.search.exact.conditions import is_worth_tightening
from sca_opt.search.exact.confirmation import close_gap, confirm_without_solver, witness_agrees
from sca_opt.search.exact.flow_bounds import bound_flows
from sca_opt.search.exact.labelling.schedule import Labelling
from sca_opt.search.exact.outer_approximation.loop import CutLoop
from sca_opt.search.exact.outer_approximation.scenario_generation import with_first_views
from sca_opt.search.exact.windows import centre_windows
from sca_opt.search.heuristics.allocation import improve_by_allocation
from sca_opt.search.heuristics.descent import descend
from sca_opt.search.heuristics.start import find_start
from sca_opt.search.state import Search


def _prepare(
    search: Search, config: SolverConfig, confirm: bool, keeps_all_designs: bool
) -> CutLoop | None:
    """Run the steps that solve no MILP master. Returns the loop, if a gap is left for it."""
    if any(own.empty for own in search.problem.allowed):
        search.raise_bound(math.inf)
        return None
    if search.parameters.greedy_start:
        find_start(search)
    if search.problem.measured and search.best and not search.done:
        refuse_if_time_is_free(search.problem, search.best, search.clock)
        if search.parameters.descent:
            descend(search)
    search.log("start")
    if search.settled:
        return None
    problem = search.problem = with_first_views(search)
    if problem.measured and search.best:
        problem = replace(problem, focus=search.best.sizes)
    bounded = bound_flows(search, problem)
    search.log("ranges")
    if bounded is None:
        return None
    search.problem = bounded.problem
    chain_cuts = solve_chains(search, bounded.ranges)
    improve_by_allocation(search)
    # A user who names another solver wants that solver's proof, which labelling would forestall.
    labelling = Labelling(search, is_wanted=config.is_highs and not keeps_all_designs)
    if labelling.may_go_on(search):
        floor = search.bound
        labelling.begin(search, bounded)
        if confirm and search.proven and not witness_agrees(search, bounded, floor, config):
            labelling = Labelling(search, is_wanted=False)
    if search.done:
        return None
    base = search.problem.solver_program()
    base.rows += chain_cuts
    if search.problem.measured and search.parameters.windows:
        bounded = centre_windows(search, bounded, base, may_prune=not keeps_all_designs)
    if bounded and not keeps_all_designs and is_worth_tightening(bounded, search.parameters):
        bounded = tighten_and_label(search, bounded, base, labelling)
    else:
        labelling.finish(search)
    if bounded is None or search.done:
        return None
    return CutLoop(bounded.problem, bounded.ranges, base, keeps_all_designs)


def run_exact(
    search: Search,
    config: SolverConfig = HIGHS,
    confirm: bool = True,
    keeps_all_designs: bool = False,
) -> CutLoop | None:
    """Search until the proof, the gap or the time limit. `search` may hold a start already.

    Returns the loop with its cuts, if one was needed. With `keeps_all_designs`, nothing is removed
    for being dearer than the incumbent, so that the master can be exported or kept. A search whose
    proof is shown to nobody can do without `confirm`.
    """
    if loop := _prepare(search, config, confirm, keeps_all_designs):
        close_gap(search, loop, config, confirm)
    elif confirm and search.proven:
        confirm_without_solver(search)
    return loop
