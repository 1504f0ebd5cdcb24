"""The `stall` rows: the risks of the capacities picked add up to no more than their limit.

A piece of one capacity counts its exact risk, and a piece of several counts none. So a row asks
no more than the rule, and asks the same once the pieces that the optimum uses are single.
"""

from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.program import TermList, scaled

FAMILY = "stall"


def add_risk_limits(master: Master) -> None:
    for limit in master.problem.risk_limits:
        terms: TermList = []
        for j in filter(master.ranges.__contains__, limit.risks):
            pieces = master.ranges[j].window.pieces
            for pick, piece in zip(master.columns[j].picks, pieces, strict=True):
                if piece.first == piece.last:
                    terms += scaled(pick, limit.share(j, piece.first))
        if terms:
            master.program.add_cut(f"{FAMILY}[{limit.label.name}]", terms, high=1, family=FAMILY)
