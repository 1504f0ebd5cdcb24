"""The `window` rows: a corridor picks the one piece that holds its capacity and its inflow.

The pieces cover every pair that an accepted design can have, so one can always be picked.
"""

from itertools import pairwise

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.window import Piece
from sca_opt.milp.program import TermList, scaled

FAMILY = "window"


def picks_of(reached: list[int]) -> list[TermList]:
    """From binaries that say "this one or a later one", sums that say "this one"."""
    picks: list[TermList] = [[(one, 1.0), (later, -1.0)] for one, later in pairwise(reached)]
    return [*picks, [(reached[-1], 1.0)]]


def add_choice(master: Master, j: int) -> None:
    """A binary says "this piece or a later one", so that each branch halves the window."""
    program, window, columns = master.program, master.ranges[j].window, master.columns[j]
    pieces = window.pieces
    reached = columns.reached = [
        master.add_column(j, f"at_least_{piece.first}", True) for piece in pieces
    ]
    program.low[reached[0]] = 1
    columns.picks = picks_of(reached)
    base = program.low[j] = pieces[0].first
    program.high[j] = max(piece.last for piece in pieces)
    firsts, lasts = [(j, 1.0)], [(j, 1.0)]
    position: TermList = [(columns.inflow, -1.0)]
    anywhere: TermList = []
    for pick, piece in zip(columns.picks, pieces, strict=True):
        firsts += scaled(pick, base - piece.first)
        lasts += scaled(pick, base - piece.last)
        if not window.span or _is_flat(piece):
            columns.along.append(None)
            master.add_row(FAMILY, j, pick, low=0)
            anywhere += pick
            continue
        along = master.add_column(j, f"along_{piece.first}")
        columns.along.append(along)
        master.add_row(FAMILY, j, [*pick, (along, -1)], low=0)
        position += [*scaled(pick, piece.start), (along, piece.end - piece.start)]
    master.add_row(FAMILY, j, firsts, low=base)
    master.add_row(FAMILY, j, lasts, high=base)
    if len(position) > 1:
        master.add_cut(FAMILY, j, position, high=0)
        master.add_cut(FAMILY, j, position + anywhere, low=0)


def _is_flat(piece: Piece) -> bool:
    """Whether nothing depends on where in the piece the inflow lies."""
    lines = (*piece.below, *piece.above, *piece.occupancy)
    return (piece.start, piece.end) == (0, 1) and all(line.start == line.end for line in lines)
