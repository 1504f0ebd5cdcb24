"""The `tangent` and `secant` rows: the loss lies between the lines of the piece picked.

`envelopes` shows that the true loss does. Both sides are needed, or the master sheds flow to
relieve a corridor downstream.
"""

from sca_opt.formulation.cuts.master import Master

FAMILIES = _BELOW, _ABOVE = "tangent", "secant"


def add_loss_envelope(master: Master, j: int) -> None:
    window = master.ranges[j].window
    loss = (master.columns[j].loss, -window.allowance)
    for terms in master.line_terms(j, [piece.below for piece in window.pieces]):
        master.add_cut(_BELOW, j, [loss, *terms], high=0)
    for terms in master.line_terms(j, [piece.above for piece in window.pieces]):
        master.add_cut(_ABOVE, j, [loss, *terms], low=0)
