"""Reduced-cost fixing: drop the sizes whose reduced cost alone puts a design over the cutoff.

Relax every row at its LP dual, except those of a corridor's own disjunction. Each disjunct then has
a least Lagrangian cost. The LP bound counts no more than the lowest of those, so choosing any other
disjunct adds at least the difference.
"""

import math
from itertools import combinations

from sca_opt.formulation.cuts import disjunctive_rows, loss, occupancy
from sca_opt.formulation.cuts.disjunction import Disjunct
from sca_opt.formulation.cuts.master import Master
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
    allowed = list(master.problem.allowed)
    for j, flow_range in master.ranges.items():
        columns, disjuncts = master.columns[j], flow_range.disjunction.disjuncts
        of_loss, of_inflow = (
            reduced[columns.loss] / flow_range.disjunction.allowance,
            reduced[columns.inflow],
        )
        costs, reached = [], 0.0
        pushes = [min(reduced[share], 0) for share in columns.pushed_shares] or [0] * len(disjuncts)
        for disjunct, at_least, along, of_push in zip(
            disjuncts, columns.at_least, columns.along, pushes, strict=True
        ):
            reached += reduced[at_least]
            slope = of_inflow * (disjunct.end - disjunct.start) + (
                0.0 if along is None else reduced[along]
            )
            size = disjunct.first if reduced[j] > 0 else disjunct.last
            costs.append(
                reached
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
    lines = [
        (of_loss * line.start, of_loss * (line.end - line.start) + slope)
        for line in (disjunct.below if of_loss > 0 else disjunct.above)
    ]
    crossings = (
        (b - a) / (rise - other)
        for (a, rise), (b, other) in combinations(lines, 2)
        if rise != other
    )
    shares = (0.0, 1.0, *(share for share in crossings if 0 < share < 1))
    return min(max(start + rise * share for start, rise in lines) for share in shares)
