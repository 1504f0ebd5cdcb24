"""The coordinate search of Cruz, MacGregor Smith and Queiroz (2003), Figure 5."""

from sca_opt.formulation.problem import Problem
from sca_opt.formulation.risk_limits import RiskWalk
from sca_opt.limits import MAX_CAPACITY
from sca_opt.queueing.walk import Walk
from sca_opt.search.heuristics.descent import descend
from sca_opt.search.heuristics.repair import repair_start
from sca_opt.search.state import Search


def _roomy_design(problem: Problem) -> list[int]:
    """Every corridor at 2^M, with M so large that no corridor loses anyone to speak of."""
    topology, needed = problem.oracle.topology, 2
    negligible = 1e-9 * min(problem.thresholds)
    for j, (station, demand) in enumerate(
        zip(problem.oracle.stations, topology.demand, strict=True)
    ):
        while (
            needed < problem.flat.corridors[j].largest_size
            and station.split(demand, needed)[0] > negligible
        ):
            needed = min(2 * needed, MAX_CAPACITY)
    while True:
        design = [own.first for own in problem.allowed]
        for j in problem.parts:
            lanes = max((len(link.lanes) for link in problem.links.of_part.get(j, ())), default=1)
            size = problem.allowed[j].at_least(needed * lanes)
            for position, places in (problem.links.resized(j, size) or {}).items():
                design[position] = places
        if needed == MAX_CAPACITY or not problem.over_risk_limit(design):
            return design
        needed = min(2 * needed, MAX_CAPACITY)


def _search_corridor(problem: Problem, walk: Walk, risks: RiskWalk, j: int) -> None:
    """Shrink one part: double its size until the network passes, then bisect."""
    allowed, current = problem.allowed[j], walk.flows.sizes[j]

    def accepts(wanted: int) -> bool:
        size = allowed.at_least(wanted)
        if size >= walk.flows.sizes[j]:
            return True
        if (move := problem.links.resized(j, size)) is None:
            return False
        if is_kept := risks.would_hold(move) and walk.try_sizes(move):
            risks.move(move)
        return is_kept

    # Feasibility is not monotone, so no power of two need pass; the current value does.
    low = high = 2 if problem.flat.corridors[j].has_width else 1
    while not accepts(high):
        high *= 2
    high = min(high, current)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if accepts(middle) else (middle, high)


def run_coordinate(search: Search) -> Search:
    """Search a plain problem. It proves nothing, and never tries a corridor of one place."""
    problem = search.problem
    if any(own.empty for own in problem.allowed):
        return search
    if not search.best and not search.offer(_roomy_design(problem)):
        return search
    assert search.best is not None
    search.log("start")
    walk = Walk(problem.oracle, problem.thresholds, problem.oracle.evaluate(search.best.sizes))
    risks = RiskWalk(problem.risk_limits, search.best.sizes)
    # In flow order; a part with lanes takes the turn of the first of them.
    queues = (j for j in problem.oracle.topology.order if j not in problem.links.of_part)
    parts = dict.fromkeys(map(problem.links.part_of, queues))
    while not search.clock.expired:
        score = search.score
        for j in parts:
            if not search.clock.expired:
                _search_corridor(problem, walk, risks, j)
        search.offer(walk.flows.sizes, keep_equal=True)
        search.log("pass")
        if search.score >= score:
            break
    return search


def continue_on(problem: Problem, blind: Search) -> Search:
    """Take the design of a search that saw no rows to the whole problem, one part at a time.

    It is widened until the rules and rows hold, and then improved on the true objective.
    """
    assert blind.best
    search, cost = Search(problem, blind.clock, progress=blind.progress), problem.objective.cost
    is_usual = all(column < 2 * problem.count and price > 0 for column, price in cost.items())
    if search.offer(blind.best.sizes) and is_usual:
        search.rounds = blind.rounds
        return search
    if not search.best:
        repair_start(search, blind.best.sizes)
    if search.best:
        search.log("start")
        descend(search, search.clock)
        search.log("pass")
    return search
