"""Judge a given design by a Pyomo model's own objective and rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.rules.registry import has_crowd_rule
from sca_opt.formulation.variables import Variables
from sca_opt.network import Network
from sca_opt.network.choices.freedom import has_steady_choice
from sca_opt.network.network import network_of
from sca_opt.results.result import Result
from sca_opt.search.fixed_sizes import search_at_sizes, with_widths
from sca_opt.search.scoring import Scorer
from sca_opt.studies.drills import DrillSettings
from sca_opt.studies.given_design import CheckedDesign, GivenDesign, design_of_sizes
from sca_opt.studies.job import Job
from sca_opt.studies.rejection import rejected
from sca_opt.studies.routes.routed_design import RoutedDesign

_THESE_ROUTES = (
    "The model is judged on the routes shown. Others may suit its rows or objective better."
)


def evaluated_model(subject: Network | Any, design: GivenDesign | None, clock: Clock) -> Result:
    """Widths that the design does not state are the best within its sizes."""
    network = network_of(subject)
    design = design_in(subject) if design is None else design
    routed = RoutedDesign(network, design, clock)
    if has_crowd_rule(network):
        routed.route_crowds()
    job = Job(subject, None if routed.network is network else routed.network, is_read_only=True)
    job.drilling = DrillSettings(clock=clock)
    problem, given = job.problem, routed.design
    if given.saved and not problem.is_plain:
        stated = {j: given.widths[j] for j, part in enumerate(network) if part.has_width}
        problem = with_widths(problem, stated)
    search = search_at_sizes(problem, given.sizes, clock)
    if search.best:
        result = job.describe(problem, search.best, clock, "evaluate")
    else:
        cost = Scorer(job.problem)(np.array([given.sizes]).T).objective[0]
        result = rejected(problem, given, clock, "evaluate")
        result = replace(result, objective=float(cost) if np.isfinite(cost) else None)
    if clock.expired and not (search.proven and result.feasible):
        result = replace(result, stop_reason=clock.stop_reason)
    if has_steady_choice(network) and problem.measured:
        result = replace(result, notes=(*result.notes, _THESE_ROUTES))
    return routed.described(job.stamped(result, clock))


def design_in(model: Any) -> CheckedDesign | None:
    """The sizes that the model's variables hold, as after a solve; None if any has no value."""
    network = network_of(model)
    values = [Variables(model).size(part).value for part in network]
    if not all(
        value and 1 <= value <= part.largest_size
        for part, value in zip(network, values, strict=True)
    ):
        return None
    return design_of_sizes(network, list(map(round, values)))
