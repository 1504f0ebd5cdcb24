"""The one call that most users need."""

from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from sca_opt.clock import Clock
from sca_opt.errors import InputError, suggestion
from sca_opt.files import FilePath, check_writable
from sca_opt.milp import solvers
from sca_opt.network import Network
from sca_opt.results.outcomes import Result
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Progress, Search
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.coordinate import blind_problem, coordinate_result
from sca_opt.studies.evaluate import GivenDesign, given_capacities
from sca_opt.studies.job import Job

METHODS = ("exact", "coordinate")
_SECONDS_TO_REPORT = 1e-4  # for each corridor, kept back from the search


def check_options(method: str, gap: float) -> None:
    if method not in METHODS:
        hint = suggestion(method, METHODS) or f"; choose from {', '.join(METHODS)}"
        raise InputError(f"unknown method '{method}'{hint}")
    if not (isinstance(gap, Real) and 0 <= gap <= 1):
        raise InputError(f"the gap must be a share from 0 to 1 (0.01 is 1%), not {gap!r}")


def solve(
    problem: Network | Any,
    *,
    method: str = "exact",
    time_limit: float | None = None,
    gap: float = 0.0,
    solver: str = "highs",
    start: GivenDesign | None = None,
    safe: bool | SimulationSettings = False,
    export: FilePath | None = None,
    progress: Progress | None = None,
) -> Result:
    """Size a network, or a model from `build_model`, at least cost.

    `time_limit`, in seconds, and Ctrl-C end the run with the best accepted design and its bound.
    `safe` asks for a design that also holds in simulation. `export` names an .lp or .mps file
    for the final master. `progress` is called with each row of the log.
    """
    clock = Clock(time_limit)
    check_options(method, gap)
    if method == "coordinate" and (safe or export is not None):
        raise InputError("a safe design and an export both need the exact method")
    if export is not None:
        check_writable(Path(export), solvers.EXPORT_SUFFIXES)
    with clock.catching_interrupt():
        milp_solver, job = solvers.find_solver(solver), Job(problem)
        seen = job.problem if method == "exact" else blind_problem(job)
        search = Search(
            seen, clock.slice(clock.left - _SECONDS_TO_REPORT * seen.size), gap, progress
        )
        notes: tuple[str, ...] = ()
        if start is not None and not search.offer(given_capacities(job.network, start)):
            notes = ("The start was not used: it breaks a threshold, a bound or a rule.",)
        if method == "coordinate":
            result = coordinate_result(job, search)
        else:
            if safe:  # Most of the time is needed for simulation.
                search.clock = clock.slice(clock.left / 3)
            run_exact(search, milp_solver, keep_master=export is not None)
            result = job.conclude(search)
            if export is not None:
                master = search.master or job.problem.program()
                solvers.export(master, job.problem.objective, Path(export))
            if safe and search.best:
                from sca_opt.studies.safe.search import safe_result

                search.clock = clock
                settings = safe if isinstance(safe, SimulationSettings) else SimulationSettings()
                result = safe_result(job, search, result, settings, milp_solver)
            result = replace(result, solver=solver)
        return job.stamped(replace(result, notes=result.notes + notes), clock)
