"""Reduced-cost fixing: drop the sizes whose reduced cost alone puts a design over the cutoff.

Relax every row at its LP dual, except those of a corridor's own disjunction. Each disjunct then has
a least Lagrangian cost. The LP bound counts no more than the lowest of those, so choosing any other
disjunct adds at least the difference.
"""

import math
from itertools import accumulate

from sca_opt.formulation.cuts import disjunctive_rows, loss, occupancy
from sca_opt.formulation.cuts.disjunct import Disjunct
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.line import lower_corners, upper_corners
from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.milp.relaxation import DualBound, Relaxation

_OWN_ROWS = (disjunctive_rows.FAMILY, *loss.FAMILIES, occupancy.SHARES)
# Rows drop terms under a millionth of their largest, so they differ from the disjuncts by this.
_NOISE = 1e-4


def sizes_within_cutoff(
    master: Master, relaxation: Relaxation, root: DualBound, cutoff: float
) -> list[AllowedSizes]:
    """The sizes left to each corridor. `root` is the optimum of the master's relaxation."""
    relaxed_rows = [n for n, row in enumerate(master.program.rows) if row.family not in _OWN_ROWS]
    reduced = relaxation.reduced_costs(root, relaxed_rows).tolist()
    # A disjunct's lines may pass the loss's bounds, so those bounds are relaxed at their duals too.
    of_bounds = relaxation.reduced_costs(root, [*range(len(master.program.rows))])
    for columns in master.columns.values():
        reduced[columns.loss] -= float(of_bounds[columns.loss])
    allowed = list(master.problem.allowed)
    for j, flow_range in master.ranges.items():
        columns, disjuncts = master.columns[j], flow_range.disjunction.disjuncts
        of_loss, of_inflow = (
            reduced[columns.loss] / flow_range.disjunction.allowance,
            reduced[columns.inflow],
        )
        costs, along_columns = [], columns.along or [None] * len(disjuncts)
        of_choices = (
            accumulate(reduced[at_least] for at_least in columns.at_least)
            if columns.at_least
            else (min(reduced[weight] for weight, _ in each) for each in columns.indicators)
        )
        pushes = [min(reduced[share], 0) for share in columns.pushed_shares] or [0] * len(disjuncts)
        for disjunct, of_choice, along, of_push in zip(
            disjuncts, of_choices, along_columns, pushes, strict=True
        ):
            slope = of_inflow * (disjunct.end - disjunct.start) + (
                0.0 if along is None else reduced[along]
            )
            size = disjunct.first if reduced[j] > 0 else disjunct.last
            costs.append(
                of_choice
                + reduced[j] * size
                + of_inflow * disjunct.start
                + of_push
                + _least(disjunct, slope, of_loss)
            )
        noise = _NOISE * (1 + abs(reduced[columns.loss]) + abs(of_inflow))
        most = min(costs) + max(cutoff - root.bound, 0) + noise
        kept = [
            (disjunct, most - cost)
            for disjunct, cost in zip(disjuncts, costs, strict=True)
            if cost <= most
        ]
        lasts = (
            min(disjunct.last, disjunct.first + spare / reduced[j])
            if reduced[j] > 0
            else disjunct.last
            for disjunct, spare in kept
        )
        allowed[j] = allowed[j].within(kept[0][0].first, math.floor(max(lasts)))
    return allowed


def _least(disjunct: Disjunct, slope: float, of_loss: float) -> float:
    """The least Lagrangian cost of a disjunct's flows: at an end, or where lines cross."""
    corners = lower_corners(disjunct.below) if of_loss > 0 else upper_corners(disjunct.above)
    return min(slope * share + of_loss * lost for share, lost in corners)
