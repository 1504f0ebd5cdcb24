"""The `tangent` and `secant` rows: the loss lies between the lines of the chosen disjunct.

`envelopes` shows that the true loss does. Both sides are needed, or the master would overstate a
loss in order to relieve a corridor downstream.
"""

from sca_opt.formulation.cuts.master import Master

FAMILIES = _BELOW, _ABOVE = "tangent", "secant"


def add_loss_envelope(master: Master, j: int) -> None:
    disjunction, columns = master.ranges[j].disjunction, master.columns[j]
    loss = (columns.loss, -disjunction.allowance)
    for terms in columns.line_terms([disjunct.below for disjunct in disjunction.disjuncts]):
        master.add_cut(_BELOW, j, [loss, *terms], high=0)
    for terms in columns.line_terms([disjunct.above for disjunct in disjunction.disjuncts]):
        master.add_cut(_ABOVE, j, [loss, *terms], low=0)
