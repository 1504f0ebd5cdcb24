"""The `threshold` rows: own loss plus push-back is at most the threshold's share of the inflow.

They state the requirement itself.
"""

from sca_opt.formulation.cuts.master import Master

FAMILY = "threshold"


def add_threshold(master: Master, j: int) -> None:
    window, columns = master.ranges[j].window, master.columns[j]
    own = [(columns.loss, window.allowance), (columns.deficit, -window.allowance)]
    master.add_cut(FAMILY, j, own + columns.pushed, 0, 0)
    if window.threshold * window.low < window.allowance:  # Otherwise the column's bound says it.
        terms = [(columns.deficit, window.allowance)]
        terms.append((columns.inflow, -window.threshold * window.span))
        master.add_cut(FAMILY, j, terms, high=window.threshold * window.low)
