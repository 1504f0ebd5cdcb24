"""The master as a search leaves it, complete enough for another solver to reach the same answer."""

import math
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.margin import add_margins
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import FlowRange, flow_ranges
from sca_opt.milp.configs import HIGHS
from sca_opt.search.designs import Design
from sca_opt.search.exact.chains import solve_chains
from sca_opt.search.exact.outer_approximation.loop import CutLoop
from sca_opt.search.state import Search


def final_master(search: Search, loop: CutLoop | None, design: Design | None) -> Master:
    """The master to export or keep. `design` is the one returned. No time limit applies."""
    search = replace(search, clock=Clock())
    if loop and loop.problem.active_views != search.problem.active_views:
        loop = None  # The search ended while a scenario was being added.
    loop, without_size = (loop, _without_disjuncts(loop)) if loop else _fresh_loop(search)
    if without_size:
        return _infeasible(loop, without_size)
    if search.proven and search.problem.pressure and loop.master is None:
        # The proof needed no master, so its terms and measures are still enclosed too roughly.
        again = replace(search, bound=-math.inf, target_gap=0, progress=None)
        loop.run(replace(again, rounds=search.rounds[-1:]), HIGHS)
    if design and loop.excludes(design.sizes):
        master = _with_best_restored(search, loop, design)
    else:
        master = (loop.master if search.proven else None) or loop.build(search)
    assert master is not None
    if search.proven:
        add_margins(master.program, search.problem.flat, design.values if design else None)
    return master


def _without_disjuncts(loop: CutLoop) -> list[int]:
    return [j for j, flow_range in loop.ranges.items() if not flow_range.disjunction.disjuncts]


def _fresh_loop(search: Search) -> tuple[CutLoop, list[int]]:
    """The first master of a search that ended without one, and the corridors that have no size."""
    problem, ranges = search.problem, dict[int, FlowRange]()
    if search.best:
        problem = replace(problem, focus=search.best.sizes)
    loop = CutLoop(problem, ranges, problem.solver_program())
    if without_size := [j for j, own in enumerate(problem.allowed) if own.empty]:
        return loop, without_size
    for j, flow_range in flow_ranges(problem):
        if flow_range is None:
            return loop, [j]
        ranges[j] = flow_range
    loop.base.rows += solve_chains(Search(problem, Clock(), parameters=search.parameters), ranges)
    return loop, []


def _infeasible(loop: CutLoop, without_size: list[int]) -> Master:
    """A master that is infeasible because no allowed size of these corridors can pass."""
    master = Master(loop.problem, {}, loop.base)
    for j in without_size:
        master.add_row("window", j, [(j, 1)], low=master.program.high[j] + 1)
    return master


def _with_best_restored(search: Search, loop: CutLoop, design: Design) -> Master | None:
    """Replace the no-good cut that removed the incumbent by a lower bound on the cost."""
    loop.no_goods.remove(dict(enumerate(design.sizes)))
    master = loop.build(search)
    if master and math.isfinite(floor := min(search.bound, design.score)):
        floor -= search.problem.objective.tolerance(floor)
        master.program.add_row("no_good", master.program.cost.items(), floor, family="no_good")
    return master
