"""Widen a design until it meets its risk limits, where a unit of cost buys the most."""

import heapq
from collections.abc import Sequence

from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import INSIDE, RiskLimit, RiskWalk


def within_risk_limits(
    problem: Problem, capacity: Sequence[int], costs: Sequence[float]
) -> list[int]:
    """No corridor gets smaller. Upper limits on sizes may leave a limit broken."""
    widened = list(capacity)
    for limit in sorted(problem.over_risk_limit(widened), key=lambda each: -len(each.risks)):
        _widen(problem, limit, widened, costs)
    return widened


def _widen(problem: Problem, limit: RiskLimit, capacity: list[int], costs: Sequence[float]) -> None:
    steps: list[tuple[float, int, int]] = []

    def offer_step(j: int) -> None:
        if (
            capacity[j] < problem.sizes[j].last
            and (share := limit.share(j, capacity[j])) > 1 - INSIDE
        ):
            wider = problem.sizes[j].at_least(capacity[j] + 1)
            gain = abs(share - limit.share(j, wider)) / (costs[j] * (wider - capacity[j]))
            heapq.heappush(steps, (-gain * limit.overlap.ending(j), j, wider))

    for j in limit.risks:  # First what each needs even alone, which may be many places.
        while limit.share(j, capacity[j]) > 1 and capacity[j] < problem.sizes[j].last:
            capacity[j] = problem.sizes[j].at_least(capacity[j] + 1)
        if limit.share(j, capacity[j]) > 1:
            return
        offer_step(j)
    walk, used, taken = RiskWalk([limit], capacity), limit.used(capacity), []
    while used > INSIDE and steps:
        _, j, wider = heapq.heappop(steps)
        taken.append((j, capacity[j], wider))
        capacity[j], used = wider, walk.move({j: wider})
        offer_step(j)
    for j, narrower, wider in reversed(taken):  # The last step may make earlier ones needless.
        if capacity[j] == wider and walk.would_hold({j: narrower}):
            capacity[j] = narrower
            walk.move({j: narrower})
