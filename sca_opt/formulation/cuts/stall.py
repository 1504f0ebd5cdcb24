"""The `stall` rows: the risks of the capacities picked add up to no more than their limit.

A piece of one capacity counts its exact risk, and a piece of several counts none. A corridor that
inherits bursts has a column that is at least its own risk, and at least what it inherits. The
total never falls when either rises, so its least value is the rule's. The rows therefore ask no
more than the rule, and ask the same once the pieces that the optimum uses are single.
"""

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.milp.program import TermList, scaled

FAMILY = "stall"


def add_risk_limits(master: Master) -> None:
    for limit in master.problem.risk_limits:
        passing = {j: _own_risk(master, limit, j) for j in limit.risks if j in master.ranges}
        for j, sources in limit.overlap.sources.items():
            if j in master.ranges:
                inherited = [term for i, share in sources for term in scaled(passing[i], share)]
                passing[j] = _larger(master, j, passing.get(j, []), inherited)
        terms = [
            term for j, own in passing.items() for term in scaled(own, limit.overlap.ending(j))
        ]
        if terms:
            master.program.add_cut(f"{FAMILY}[{limit.label.name}]", terms, high=1, family=FAMILY)


def _own_risk(master: Master, limit: RiskLimit, j: int) -> TermList:
    terms: TermList = []
    for pick, piece in zip(master.columns[j].picks, master.ranges[j].window.pieces, strict=True):
        if piece.first == piece.last:
            terms += scaled(pick, limit.share(j, piece.first))
    return terms


def _larger(master: Master, j: int, own: TermList, inherited: TermList) -> TermList:
    """No corridor is passed by more bursts than there are in all, so the column ends at 1."""
    column = master.add_column(j, "stall_share")
    for terms in filter(None, (own, inherited)):
        master.add_cut(FAMILY, j, [*terms, (column, -1.0)], high=0)
    return [(column, 1.0)]
