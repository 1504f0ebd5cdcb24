"""The `water_filling` rows: a deficit is taken off the largest streams, down to a common level.

This is GEM's backward pass, exactly. A stream is left out only if it stays under the level
throughout the ranges.
"""

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.milp.program import TermList, scaled
from sca_opt.queueing.topology import OUTSIDE

FAMILY = "water_filling"


def add_water_filling(master: Master, j: int) -> None:
    """Each stream gives up max(0, depth - gap), and together they give up the deficit."""
    found, deficit = master.ranges[j], master.columns[j].deficit
    allowance = found.window.allowance
    if len(found.bearers) == 1:
        if (origin := found.bearers[0].origin) != OUTSIDE:
            master.columns[origin].pushed.append((deficit, allowance))
        return
    noise = FLOW_NOISE * master.problem.oracle.topology.demand[j]
    least_depth = min(stream.least_gap for stream in found.bearers) - noise
    depth = (master.add_column(j, "depth"), least_depth - found.most_depth)
    total: TermList = [(deficit, -1.0)]
    for stream in found.bearers:
        part, bears = master.add_column(j, "push"), master.add_column(j, "bears", integer=True)
        total.append((part, 1.0))
        gap, terms = stream.head_start - least_depth, [(part, allowance), depth]
        if stream.origin != OUTSIDE:
            master.columns[stream.origin].pushed.append((part, allowance))
            offset, lack = master.lack(stream.origin)
            gap, terms = gap + stream.share * offset, terms + scaled(lack, stream.share)
        under = stream.most_gap - least_depth
        master.add_cut(FAMILY, j, terms, low=-gap - noise)
        master.add_cut(FAMILY, j, [*terms, (bears, under)], high=under - gap + noise)
        master.add_row(FAMILY, j, [(part, 1), (bears, -1)], high=0)
    master.add_row(FAMILY, j, total, 0, 0)
