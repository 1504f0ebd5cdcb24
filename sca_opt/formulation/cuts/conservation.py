"""The `conservation` rows: what fails to leave a corridor fails to reach its successors.

This is GEM's forward pass, exactly.
"""

from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.program import TermList, scaled

FAMILY = "conservation"
# A copy's range is at least this share of its value, so that rounding cannot empty it.
_LEAST_SPREAD = 1e-6


def add_conservation(master: Master, j: int) -> None:
    """A corridor's shortfall is its share of what its predecessors' outflows lack."""
    found = master.ranges[j]
    if not found.window.span:
        return
    bearers = {stream.origin for stream in found.bearers}
    terms, constant = [(master.columns[j].inflow, found.window.span)], -found.most_shortfall
    for i, share in master.problem.oracle.topology.arcs_in[j]:
        offset, lack = master.lack(i) if i in bearers else _copy_of_lack(master, i, j)
        terms += scaled(lack, share)
        constant += share * offset
    master.add_cut(FAMILY, j, terms, -constant, -constant)


def _copy_of_lack(master: Master, i: int, j: int) -> tuple[float, TermList]:
    """A stream that bears no deficit gets its own column, where the master can be cut apart."""
    upstream = master.ranges[i]
    spread = max(upstream.most_lack - upstream.least_lack, _LEAST_SPREAD * upstream.most_lack)
    copy, least = master.add_column(j, "side_stream"), upstream.most_lack - spread
    offset, lack = master.lack(i)
    master.copies[len(master.program.rows)] = copy
    master.add_cut(FAMILY, j, [*lack, (copy, -spread)], least - offset, least - offset)
    return least, [(copy, spread)]
