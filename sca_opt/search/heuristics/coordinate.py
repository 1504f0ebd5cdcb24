"""The coordinate search of Cruz, MacGregor Smith and Queiroz (2003), Figure 5."""

from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskWalk
from sca_opt.limits import MAX_CAPACITY
from sca_opt.queueing.walk import Walk
from sca_opt.search.state import Search


def _roomy_design(problem: Problem) -> list[int]:
    """Every corridor at 2^M, with M so large that no corridor loses anyone to speak of."""
    topology, needed = problem.oracle.topology, 2
    negligible = 1e-9 * min(problem.thresholds)
    for j, (station, demand) in enumerate(
        zip(problem.oracle.stations, topology.demand, strict=True)
    ):
        while (
            needed < problem.network.corridors[j].largest_size
            and station.split(demand, needed)[0] > negligible
        ):
            needed = min(2 * needed, MAX_CAPACITY)
    while True:
        design = [sizes.first for sizes in problem.sizes]
        for j in problem.parts:
            lanes = max((len(tie.lanes) for tie in problem.ties.of_part.get(j, ())), default=1)
            size = problem.sizes[j].at_least(needed * lanes)
            for position, places in (problem.ties.resized(j, size) or {}).items():
                design[position] = places
        if needed == MAX_CAPACITY or not problem.over_risk_limit(design):
            return design
        needed = min(2 * needed, MAX_CAPACITY)


def _search_corridor(problem: Problem, walk: Walk, risks: RiskWalk, j: int) -> None:
    sizes, current = problem.sizes[j], walk.flows.capacity[j]

    def accepts(capacity: int) -> bool:
        allowed = sizes.at_least(capacity)
        if allowed >= walk.flows.capacity[j]:
            return True
        if (move := problem.ties.resized(j, allowed)) is None:
            return False
        if is_kept := risks.would_hold(move) and walk.try_capacities(move):
            risks.move(move)
        return is_kept

    # Feasibility is not monotone, so no power of two need pass; the current value does.
    low = high = 2 if problem.network.corridors[j].has_width else 1
    while not accepts(high):
        high *= 2
    high = min(high, current)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if accepts(middle) else (middle, high)


def run_coordinate(search: Search) -> Search:
    """Search a plain problem. It proves nothing, and never tries a corridor of one place."""
    problem = search.problem
    if any(sizes.empty for sizes in problem.sizes):
        return search
    if not search.best and not search.offer(_roomy_design(problem)):
        return search
    assert search.best is not None
    search.log("start")
    walk = Walk(problem.oracle, problem.thresholds, problem.oracle.evaluate(search.best.capacity))
    risks = RiskWalk(problem.risk_limits, search.best.capacity)
    # In flow order; a part with lanes takes the turn of the first of them.
    queues = (j for j in problem.oracle.topology.order if j not in problem.ties.of_part)
    parts = dict.fromkeys(map(problem.ties.part_of, queues))
    while not search.clock.expired:
        score = search.score
        for j in parts:
            if not search.clock.expired:
                _search_corridor(problem, walk, risks, j)
        search.offer(walk.flows.capacity, keep_equal=True)
        search.log("pass")
        if search.score >= score:
            break
    return search
