"""A corridor's disjunction without binaries, for an LP that is solved many times.

Inflow and loss are a weighted mean of the corners of the disjuncts' polygons. That is their convex
hull, so it holds every point that the `window`, `tangent` and `secant` rows allow an integer
solution. It takes five rows, however many disjuncts there are, and the simplex method gets from one
size to another in a single step.
"""

from sca_opt.formulation.cuts.disjunctive_rows import FAMILY, add_size_rows
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.line import lower_corners, upper_corners
from sca_opt.milp.program import TermList


def add_corners(master: Master, j: int) -> None:
    disjunction, columns = master.ranges[j].disjunction, master.columns[j]
    position: TermList = [(columns.inflow, -1.0)]
    loss: TermList = [(columns.loss, -1.0)]
    for disjunct in disjunction.disjuncts:
        columns.indicators.append(indicator := TermList())
        corners = *lower_corners(disjunct.below), *upper_corners(disjunct.above)
        for share, lost in dict.fromkeys(corners):
            weight = master.add_column(j, "corner")
            indicator.append((weight, 1.0))
            position.append((weight, disjunct.start + share * (disjunct.end - disjunct.start)))
            loss.append((weight, lost / disjunction.allowance))
    master.add_row(FAMILY, j, [term for each in columns.indicators for term in each], 1, 1)
    add_size_rows(master, j)
    if disjunction.span:
        master.add_cut(FAMILY, j, position, 0, 0)
    master.add_cut(FAMILY, j, loss, 0, 0)
