"""A master's linear relaxation, with an end for every column that has one."""

import numpy as np

from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.propagation import implied_bounds
from sca_opt.milp.relaxation import Relaxation


def relaxed(master: Master) -> Relaxation:
    """Its last row is the cost, with no limit yet."""
    problem, program = master.problem, master.program.copy()
    program.add_row("cutoff", program.cost.items())
    low, high = np.array(program.low, float), np.array(program.high, float)
    if problem.stated:
        least, most = implied_bounds(problem.stated)
        low[: len(least)] = np.maximum(low[: len(least)], least)
        high[: len(most)] = np.minimum(high[: len(most)], most)
    for j, corridor in enumerate(problem.network):
        high[problem.size + j] = min(high[problem.size + j], corridor.width_of(high[j] + 1))
    return Relaxation(program, low, high)
