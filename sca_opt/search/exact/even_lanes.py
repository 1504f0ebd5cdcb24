"""Break ties between splits: the master leaves a spare place in whichever lane it likes."""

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
    used = {id(limit): limit.used(capacity) for limit in problem.risk_limits}
    for tie in shared:
        floors = [problem.sizes[j].first for j in tie.lanes]
        split = problem.ties.split(tie, capacity[tie.part], floors) or ()
        move, after = dict(zip(tie.lanes, split, strict=False)), dict(used)
        for j, size in move.items():
            for limit in problem.risk_limits_at[j]:
                after[id(limit)] += limit.share(j, size) - limit.share(j, capacity[j])
        if max(after.values(), default=0) < 1 and walk.try_capacities(move):
            used = after
    even = accept(problem, capacity, search.clock)
    return even if even and even.score <= design.score else design
