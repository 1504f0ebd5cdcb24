"""The `occupancy` rows, for `max_density` and `max_travel_time`.

They hold the planes below the occupancy to the rules' limits, and so ask no more than the rules.
The `push_back` rows hand the corridor's push-back to its chosen disjunct, for those planes.
"""

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.occupancy_planes import occupancy_planes
from sca_opt.formulation.pressure import Pressure
from sca_opt.milp.program import TermList, scaled

FAMILY, SHARES = "occupancy", "push_back"


def add_occupancy_rules(master: Master, j: int) -> None:
    disjunction, columns = master.ranges[j].disjunction, master.columns[j]
    limits = [limit for rule in disjunction.rules if (limit := rule.occupancy_limit)]
    if not limits:
        return
    lost_width = disjunction.rules[0].corridor.lost_width
    less_throughput = [
        (columns.inflow, -disjunction.span),
        (columns.deficit, disjunction.allowance),
    ]
    for floor in occupancy_terms(master, j, Pressure.DOWN):
        for per_metre, per_throughput in limits:
            allowed = [
                (master.problem.count + j, -per_metre),
                *scaled(less_throughput, per_throughput),
            ]
            most = per_throughput * disjunction.low - per_metre * lost_width
            master.add_cut(FAMILY, j, floor + allowed, high=most)


def occupancy_terms(master: Master, j: int, side: Pressure) -> list[TermList]:
    """Linear expressions that each hold the corridor's occupancy against this pressure."""
    disjunction, columns = master.ranges[j].disjunction, master.columns[j]
    planes = occupancy_planes(disjunction, side)
    if columns.pushed and not columns.pushed_shares:
        _add_pushed_shares(master, j)
    sums = columns.line_terms([[plane.line for plane in own] for own in planes])
    for index, terms in enumerate(sums):
        for share, own in zip(columns.pushed_shares, planes, strict=False):
            terms.append((share, own[min(index, len(own) - 1)].per_push * disjunction.allowance))
    return sums


def _add_pushed_shares(master: Master, j: int) -> None:
    columns = master.columns[j]
    disjuncts = master.ranges[j].disjunction.disjuncts
    for indicator, disjunct in zip(columns.indicators, disjuncts, strict=True):
        columns.pushed_shares.append(master.add_column(j, f"pushed_{disjunct.first}"))
        master.add_row(SHARES, j, [*indicator, (columns.pushed_shares[-1], -1)], low=0)
    shares = [(share, 1.0) for share in columns.pushed_shares]
    master.add_row(FAMILY, j, [*shares, (columns.deficit, -1), (columns.loss, 1)], 0, 0)
