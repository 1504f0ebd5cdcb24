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
    """Each stream gives up max(0, depth - gap), and together they give up the deficit.

    The depth of the water level, and a stream's gap, are measured down from the largest demand. A
    binary for each stream says whether the level reaches it.
    """
    flow_range, deficit = master.ranges[j], master.columns[j].deficit
    allowance = flow_range.disjunction.allowance
    if len(flow_range.push_back_streams) == 1:
        if (origin := flow_range.push_back_streams[0].origin) != OUTSIDE:
            master.columns[origin].pushed.append((deficit, allowance))
        return
    noise = FLOW_NOISE * master.problem.oracle.topology.demand[j]
    least_depth = min(stream.least_gap for stream in flow_range.push_back_streams) - noise
    depth = (master.add_column(j, "depth"), least_depth - flow_range.most_depth)
    total: TermList = [(deficit, -1.0)]
    for stream in flow_range.push_back_streams:
        push, is_reached = master.add_column(j, "push"), master.add_column(j, "bears", integer=True)
        total.append((push, 1.0))
        master.columns[j].bears.append(is_reached)
        gap, terms = stream.nominal_gap - least_depth, [(push, allowance), depth]
        if stream.origin != OUTSIDE:
            master.columns[stream.origin].pushed.append((push, allowance))
            offset, cumulative_loss = master.cumulative_loss(stream.origin)
            gap, terms = gap + stream.share * offset, terms + scaled(cumulative_loss, stream.share)
        under = stream.most_gap - least_depth
        master.add_cut(FAMILY, j, terms, low=-gap - noise)
        master.add_cut(FAMILY, j, [*terms, (is_reached, under)], high=under - gap + noise)
        master.add_row(FAMILY, j, [(push, 1), (is_reached, -1)], high=0)
    master.add_row(FAMILY, j, total, 0, 0)
