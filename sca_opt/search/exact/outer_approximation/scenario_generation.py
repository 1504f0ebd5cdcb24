"""Scenario generation: the master holds only the *active* views, and more as they are violated.

A view is the plain network of one scenario. Leaving one out only relaxes the master, and every
design is judged on all of them.
"""

from collections.abc import Iterable
from dataclasses import replace

from sca_opt.formulation.linking import LinkingConstraint
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.gem import Flows
from sca_opt.search.designs import corridors_at_fault
from sca_opt.search.heuristics.start import floors_for_rules, positive_costs, share_allowances
from sca_opt.search.state import Search


def with_first_views(search: Search) -> Problem:
    """Activate the dearest view, then each that a design for those before it clearly fails.

    Those with measures are always active.
    """
    problem, views = search.problem, dict[int, list[LinkingConstraint]]()
    for link in problem.links.all:
        views.setdefault(link.view, []).append(link)
    if len(views) < 2 or not search.parameters.scenario_generation:
        return problem
    needs, costs = (
        share_allowances(floors_for_rules(problem, search.clock)),
        positive_costs(problem),
    )
    have, active_views = [own.first for own in problem.allowed], set[int]()

    measured = problem.links.views_at(problem.measures_at)

    def cost_of(view: int) -> float:
        return sum(costs[j] * needs[j] for link in views[view] for j in link.lanes)

    for view in sorted(views, key=cost_of, reverse=True):
        if view in measured or any(
            _is_too_small(problem, link, have[link.part]) for link in views[view]
        ):
            active_views.add(view)
            for link in views[view]:
                have[link.part] = max(have[link.part], sum(needs[j] for j in link.lanes))
    return replace(problem, active_views=frozenset(active_views))


def _is_too_small(problem: Problem, link: LinkingConstraint, size: int) -> bool:
    """Whether a lane blocks too many at its full demand, if its part has this size."""
    split = problem.links.split(link, size, [1] * len(link.lanes))
    return split is None or any(
        problem.oracle.stations[j].split(problem.oracle.topology.demand[j], places)[0]
        > problem.thresholds[j]
        for j, places in zip(link.lanes, split, strict=True)
    )


def inactive_views(problem: Problem, positions: Iterable[int]) -> set[int]:
    """The views of these lanes that are not active."""
    return problem.links.views_at(j for j in positions if not problem.is_active(j))


def violated_views(problem: Problem, flows: Flows) -> set[int]:
    """The inactive views to add: the worst at each failing part, and all over a risk limit."""
    worst_first = sorted(
        (j for j in corridors_at_fault(problem, flows) if not problem.is_active(j)),
        key=lambda j: -flows.blocking(j) / problem.thresholds[j],
    )
    worst: dict[int, int] = {}
    for j in worst_first:
        worst.setdefault(problem.links.part_of(j), j)
    risky = (j for limit in problem.over_risk_limit(flows.sizes) for j in limit.risks)
    return inactive_views(problem, [*worst.values(), *risky])
