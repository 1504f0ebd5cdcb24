"""The master as a search solves it, and its LP relaxation."""

from collections.abc import Collection, Mapping

import numpy as np

from sca_opt.formulation.cuts.assembly import build_master
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.cuts.staircase import add_staircases
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.width_orders import wider_parts
from sca_opt.milp.program import Program
from sca_opt.milp.propagation import implied_bounds
from sca_opt.milp.relaxation import Relaxation
from sca_opt.search.state import Search


def master_of(
    search: Search,
    problem: Problem,
    ranges: Mapping[int, FlowRange],
    base: Program,
    relaxed: Collection[int] = (),
) -> Master | None:
    """The required rows and the optional cuts. None if the time runs out first."""
    master = build_master(problem, ranges, base, search.clock, relaxed)
    if master and (wider := wider_parts(problem)) and search.parameters.staircase_cuts:
        add_staircases(master, wider)
    return master


def relaxation_of(master: Master) -> Relaxation:
    """Its columns get finite bounds wherever the rows imply them, as safe dual bounds need."""
    problem, program = master.problem, master.program
    low, high = np.array(program.low, float), np.array(program.high, float)
    if problem.stated:
        least, most = implied_bounds(problem.stated)
        low[: len(least)] = np.maximum(low[: len(least)], least)
        high[: len(most)] = np.minimum(high[: len(most)], most)
    for j, corridor in enumerate(problem.flat):
        high[problem.count + j] = min(high[problem.count + j], corridor.width_of(high[j] + 1))
    return Relaxation(program, low, high)
