"""The `lanes` rows: in each scenario, the sizes of a part's lanes add up to the part's.

They state the model itself. A scenario that is not yet admitted has none, which relaxes the master.
"""

from sca_opt.formulation.cuts.master import Master

FAMILY = "lanes"


def add_lanes(master: Master, j: int) -> None:
    tie = master.problem.ties.of_lane.get(j)
    if tie and j == tie.lanes[0]:
        master.add_row(FAMILY, j, [(tie.part, -1), *((lane, 1) for lane in tie.lanes)], 0, 0)
