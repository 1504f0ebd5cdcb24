"""Where the objective puts no cost on a part's places, prefer fewer at the same score."""

from dataclasses import replace

from sca_opt.milp.objective import Objective
from sca_opt.search.designs import Design, accept, complete
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search


def without_idle_places(search: Search, design: Design) -> Design:
    """Minimise those places in a second search, with all other sizes and the score held."""
    problem, clock = search.problem, search.clock
    free = [
        j
        for j, cost in zip(problem.parts, problem.place_costs(), strict=False)
        if cost <= 0 and problem.allowed[j].first < design.sizes[j]
    ]
    if not free or clock.expired:
        return design
    if problem.objective.cost.keys() & problem.measured.keys():
        return _trimmed(search, design, free)
    program, tolerance = problem.stated_program(), problem.objective.tolerance(design.score)
    for j in set(problem.parts).difference(free):
        program.fix(j, design.sizes[j])
    if program.cost:
        program.add_row("same_score", program.cost.items(), high=design.score + tolerance / 10)
    fewest = Objective.of(dict.fromkeys(free, 1.0), program)
    second = Search(
        replace(problem.with_program(program), objective=fewest),
        search.time_for_step(least_seconds=5.0, share=1.0),
        parameters=search.parameters,
    )
    second.offer(design.sizes)
    run_exact(second, confirm=False)
    leaner = second.best and complete(problem, second.best.flows, clock)
    return leaner if leaner and leaner.score <= design.score + tolerance else design


def _trimmed(search: Search, design: Design, free: list[int]) -> Design:
    """Bisect one part after another. With priced measures, a second search would be as hard."""
    problem, clock = search.problem, search.time_for_step(least_seconds=1.0, share=0.3)
    most = design.score + problem.objective.tolerance(design.score) / 10
    for j in free:
        allowed = problem.allowed[j]
        low, size = allowed.first - 1, allowed.below(design.sizes[j])
        while size and low < size < design.sizes[j] and not clock.expired:
            move = problem.links.resized(j, size, design.sizes) or {}
            sizes = [move.get(k, own) for k, own in enumerate(design.sizes)]
            if move and (leaner := accept(problem, sizes, clock)) and leaner.score <= most:
                design = leaner
            else:
                low = size
            size = allowed.at_least((low + design.sizes[j] + 1) // 2)
    return design
