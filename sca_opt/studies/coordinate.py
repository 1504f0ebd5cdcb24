"""Coordinate search as a `Result`. It runs as published, and then takes in the whole model."""

from dataclasses import replace

from sca_opt.formulation.problem import Problem
from sca_opt.formulation.sizes import least_width
from sca_opt.results.result import Result
from sca_opt.search.heuristics.coordinate import continue_on, run_coordinate
from sca_opt.search.state import Search
from sca_opt.studies.given_design import CheckedDesign
from sca_opt.studies.job import Job
from sca_opt.studies.judgement import without_design
from sca_opt.studies.rejection import rejected

_NO_START = "Coordinate search has no start: the largest sizes allowed break a limit."
_NOT_MENDED = "Coordinate search found no design that meets every rule and row."


def blind_problem(job: Job) -> Problem:
    """The problem as the published search sees it: costs, thresholds, stall risks and sizes."""
    plain = Problem.plain(job.network)
    return replace(plain, oracle=job.problem.oracle, allowed=job.problem.allowed)


def coordinate_result(job: Job, blind: Search) -> Result:
    problem, clock, search = job.problem, blind.clock, run_coordinate(blind)
    if blind.best is None:
        result = without_design(job.network, "coordinate")
        return replace(result, notes=(_NO_START,), stop_reason="no_start")
    if not problem.is_plain:
        search = continue_on(problem, blind)
    if search.best:
        result = job.describe(problem, search.best, clock, "coordinate")
    else:
        sizes = blind.best.sizes
        design = CheckedDesign(sizes, list(map(least_width, problem.network, sizes)))
        result = rejected(problem, design, clock, "coordinate")
        result = replace(result, notes=(_NOT_MENDED, *result.notes))
    stop = clock.stop_reason if clock.expired else "converged"
    return replace(result, stop_reason=stop, rounds=tuple(search.rounds))
