"""Drop the sizes whose reduced cost alone puts a design over the cutoff.

With every row priced but a corridor's own choice of piece, each piece has a least priced cost. The
relaxation's bound counts no more than the lowest of those, so any other piece adds the difference.
"""

import math
from itertools import combinations

import numpy as np

from sca_opt.formulation.cuts import choice, loss
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.window import Piece
from sca_opt.formulation.sizes import Sizes
from sca_opt.milp.relaxation import Priced, Relaxation

_OWN_ROWS = (choice.FAMILY, *loss.FAMILIES)
# Rows lose terms under a millionth of their largest, so they and the pieces differ by about this.
_NOISE = 1e-4


def affordable_sizes(
    master: Master, relaxation: Relaxation, root: Priced, cutoff: float
) -> list[Sizes]:
    is_shared = [row.family not in _OWN_ROWS for row in master.program.rows] + [True]
    prices = relaxation.reduced(relaxation.cost, root.duals * np.array(is_shared)).tolist()
    sizes = list(master.problem.sizes)
    for j, found in master.ranges.items():
        columns, pieces = master.columns[j], found.window.pieces
        of_loss, of_inflow = prices[columns.loss] / found.window.allowance, prices[columns.inflow]
        costs, reached = [], 0.0
        for piece, at_least, along in zip(pieces, columns.reached, columns.along, strict=True):
            reached += prices[at_least]
            slope = of_inflow * (piece.end - piece.start) + (
                0.0 if along is None else prices[along]
            )
            size = piece.first if prices[j] > 0 else piece.last
            costs.append(
                reached + prices[j] * size + of_inflow * piece.start + _least(piece, slope, of_loss)
            )
        noise = _NOISE * (1 + abs(prices[columns.loss]) + abs(of_inflow))
        most = min(costs) + max(cutoff - root.bound, 0) + noise
        kept = [
            (piece, most - cost) for piece, cost in zip(pieces, costs, strict=True) if cost <= most
        ]
        lasts = (
            min(piece.last, piece.first + spare / prices[j]) if prices[j] > 0 else piece.last
            for piece, spare in kept
        )
        sizes[j] = sizes[j].within(kept[0][0].first, math.floor(max(lasts)))
    return sizes


def _least(piece: Piece, slope: float, of_loss: float) -> float:
    """Of the priced inflow and loss over a stretch. It is at an end, or where lines cross."""
    lines = [
        (of_loss * line.start, of_loss * (line.end - line.start) + slope)
        for line in (piece.below if of_loss > 0 else piece.above)
    ]
    crossings = (
        (b - a) / (rise - other)
        for (a, rise), (b, other) in combinations(lines, 2)
        if rise != other
    )
    shares = (0.0, 1.0, *(share for share in crossings if 0 < share < 1))
    return min(max(start + rise * share for start, rise in lines) for share in shares)
