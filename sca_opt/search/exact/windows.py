"""Move each corridor's window of single sizes to where the optimum lies, when there are measures.

Without them the optimum is a few places above the least sizes. A price on time can put it far
above, and a price on blocking or a need for throughput can leave much less loss than a threshold
does. So the master's LP relaxation is solved on coarse ranges of sizes, its solution becomes a
design and the next focus, and the ranges are made anew. Any focus gives a valid master.
"""

import math
from dataclasses import replace

from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.program import Program
from sca_opt.milp.relaxation import Floats
from sca_opt.search.exact.flow_bounds import BoundedProblem, bound_flows
from sca_opt.search.exact.masters import master_of, relaxation_of
from sca_opt.search.heuristics.descent import descend
from sca_opt.search.heuristics.repair import repair
from sca_opt.search.state import Search

_MOST_ROUNDS = 8
_WEIGHT = 0.01  # A range of sizes with less of the LP's solution than this is not in use.


def centre_windows(
    search: Search, bounded: BoundedProblem, base: Program, may_prune: bool
) -> BoundedProblem | None:
    """None if that ends the search. `may_prune` removes what only dearer designs can have."""
    for _ in range(_MOST_ROUNDS):
        if search.done or not (master := master_of(search, *bounded, base)):
            return None
        relaxation, problem, score = relaxation_of(master), bounded.problem, search.score
        if (root := relaxation.minimise(relaxation.cost, search.clock)) is None:
            break
        search.raise_bound(min(root.bound, problem.pruned_from))
        if root.point is None:
            break
        sizes = [math.ceil(size - 1e-6) for size in root.point[: problem.count]]
        repair(search, sizes)
        if search.score < score and search.parameters.descent:
            descend(search)
        search.log("windows")
        moved = replace(problem, focus=sizes, pruned_from=search.score if may_prune else math.inf)
        pairs = zip(moved.blocking_limits, problem.blocking_limits, strict=True)
        if not (_uses_ranges(master, root.point) or any(now < was / 2 for now, was in pairs)):
            break
        if search.done or not (narrower := bound_flows(search, moved)):
            return None
        bounded = narrower
    return None if search.done else bounded


def _uses_ranges(master: Master, point: Floats) -> bool:
    return any(
        each.first < each.last and sum(sign * point[c] for c, sign in indicator) > _WEIGHT
        for j, own in master.ranges.items()
        if own.disjunction.is_measured
        for each, indicator in zip(
            own.disjunction.disjuncts, master.columns[j].indicators, strict=True
        )
    )
