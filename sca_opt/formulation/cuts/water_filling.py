"""The `water_filling` rows: a deficit is taken off the largest streams, down to a common level.

This is GEM's backward pass, exactly. A stream is left out only if it stays under the level
throughout the ranges.
"""

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.formulation.cuts.water_levels import water_corners
from sca_opt.milp.program import TermList, scaled
from sca_opt.queueing.topology import OUTSIDE

FAMILY = "water_filling"
_MOST_STREAMS_FOR_CORNERS = 6  # Their number grows with the square.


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


def add_water_corners(master: Master, j: int) -> None:
    """For an LP, the convex hull of the above: a weighted mean of the corners in `water_levels`."""
    flow_range, deficit = master.ranges[j], master.columns[j].deficit
    streams, allowance = flow_range.push_back_streams, flow_range.disjunction.allowance
    if not 1 < len(streams) <= _MOST_STREAMS_FOR_CORNERS:
        add_water_filling(master, j)
        return
    demand = master.problem.oracle.topology.demand[j]
    corners, noise = water_corners(flow_range, demand), FLOW_NOISE * demand
    levels = [master.add_column(j, "level") for _ in corners.deviation]
    master.add_row(FAMILY, j, [(level, 1) for level in levels], 1, 1)
    total: TermList = [(deficit, -allowance)]
    for n, stream in enumerate(streams):
        flow, pushed = TermList(), TermList()
        off_level = master.columns[j].off_level[stream.origin] = [], []
        for at, level in enumerate(levels):
            own = corners.of(at, n)
            weights = [master.add_column(j, "corner") for _ in own] if own[1:] else [level]
            if own[1:]:
                master.add_row(FAMILY, j, [(level, -1), *((each, 1) for each in weights)], 0, 0)
            for weight, (deviation, height) in zip(weights, own, strict=True):
                flow.append((weight, deviation))
                pushed.append((weight, max(height, 0.0)))
                if abs(height) > 4 * noise:
                    off_level[height < 0].append(weight)
        total += pushed
        if stream.origin != OUTSIDE:
            master.columns[stream.origin].pushed += pushed
            offset, cumulative_loss = master.cumulative_loss(stream.origin)
            flow += scaled(cumulative_loss, stream.share)
            constant = stream.share * offset
            master.add_cut(FAMILY, j, flow, -constant - noise, -constant + noise)
    master.add_cut(FAMILY, j, total, -noise, noise)
