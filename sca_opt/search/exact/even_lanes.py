"""Break ties between splits: the master leaves a spare place in whichever lane it likes."""

from sca_opt.formulation.risk_limits import RiskWalk
from sca_opt.queueing.walk import Walk
from sca_opt.search.designs import Design, accept
from sca_opt.search.state import Search


def with_even_lanes(search: Search, design: Design) -> Design:
    """The same sizes, with lanes balanced wherever the design is still accepted."""
    problem = search.problem
    if not (shared := [tie for tie in problem.ties.all if len(tie.lanes) > 1]):
        return design
    walk = Walk(problem.oracle, problem.thresholds, problem.oracle.evaluate(design.capacity))
    capacity = walk.flows.capacity
    risks = RiskWalk(problem.risk_limits, capacity)
    for tie in shared:
        floors = [problem.sizes[j].first for j in tie.lanes]
        split = problem.ties.split(tie, capacity[tie.part], floors) or ()
        move = dict(zip(tie.lanes, split, strict=False))
        if risks.would_hold(move) and walk.try_capacities(move):
            risks.move(move)
    even = accept(problem, capacity, search.clock)
    return even if even and even.score <= design.score else design
