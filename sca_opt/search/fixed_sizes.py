"""The best design with given sizes: its lanes, widths and the user's variables are free."""

from collections.abc import Mapping, Sequence

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search


def with_widths(problem: Problem, widths: Mapping[int, float]) -> Problem:
    """The problem with the widths of these parts fixed."""
    program = problem.stated_program()
    for j, width in widths.items():
        program.add_row("given", [(problem.count + j, 1)], width, width)
    return problem.with_program(program)


def search_at_sizes(problem: Problem, sizes: Sequence[int], clock: Clock) -> Search:
    """`sizes` has a first guess at the lanes too. With no `best`, `proven` says none exists."""
    allowed = [
        own.within(size, size) if j in problem.parts else own
        for j, (own, size) in enumerate(zip(problem.allowed, sizes, strict=True))
    ]
    search = Search(problem.with_allowed(allowed), clock)
    if not any(own.empty for own in search.problem.allowed):
        search.offer(sizes)
    if not problem.links.has_shared_parts:
        search.bound = search.score
    elif not search.best or problem.depends_on_lanes:
        run_exact(search, confirm=False)
    return search
