"""`solve`: size a network or a Pyomo model at least cost."""

import warnings
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sca_opt.clock import Clock
from sca_opt.errors import InputError, InputWarning, suggestion
from sca_opt.files import FilePath, check_writable
from sca_opt.formulation.rules.registry import has_choice_to_size_for
from sca_opt.milp.configs import SolverConfig
from sca_opt.milp.export import SUFFIXES as EXPORT_SUFFIXES
from sca_opt.milp.solver_options import Options
from sca_opt.milp.solvers import find_solver
from sca_opt.network import Network
from sca_opt.network.network import network_of
from sca_opt.results.result import Result
from sca_opt.search.state import Progress
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.given_design import GivenDesign
from sca_opt.studies.job import Job
from sca_opt.studies.routes.listing import with_fixed_routes_listed
from sca_opt.studies.timed_job import TimedJob

if TYPE_CHECKING:
    from sca_opt.studies.routes.routed_job import RoutedJob

METHODS = ("exact", "coordinate")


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
    keep_cuts: bool = False,
    solver_options: Options | None = None,
) -> Result:
    """Size a network, or a model from `build_model`, at least cost.

    `time_limit`, in seconds, and Ctrl-C end the run with the best accepted design and its bound.
    `safe` asks for a design that also holds in simulation. `export` names an .lp or .mps file
    for the final master, and `keep_cuts` leaves its cuts on the model as `model.sca_blocking`.
    `progress` is called with each row of the log. `solver_options` go to the solver of the master.
    """
    clock, path = Clock(time_limit), None if export is None else Path(export)
    check_options(method, gap)
    if method == "coordinate" and (safe or path or keep_cuts):
        raise InputError("a safe design, an export and kept cuts all need the exact method")
    if method == "coordinate" and solver_options:
        warnings.warn("solver options have no effect on coordinate search", InputWarning, 2)
    if keep_cuts and isinstance(problem, Network):
        raise InputError(
            "keep_cuts needs a model to keep them on: solve(build_model(network), ...)"
        )
    if path:
        check_writable(path, EXPORT_SUFFIXES)
    with clock.catching_interrupt():
        run = timed_job(problem, clock, gap, find_solver(solver, solver_options), progress)
        run.keeps_all_designs = bool(path or keep_cuts)
        if method == "coordinate":
            return run.coordinate(start)
        settings = safe if isinstance(safe, SimulationSettings) else SimulationSettings()
        result = run.exact(start, bool(safe), settings.seed)
        if safe:
            result = run.safe(settings)
        return run.handed_over(result, path, keep_cuts)


def timed_job(
    subject: Network | Any,
    clock: Clock,
    gap: float,
    config: SolverConfig,
    progress: Progress | None,
) -> "TimedJob | RoutedJob":
    if has_choice_to_size_for(network_of(subject)):
        from sca_opt.studies.routes.routed_job import RoutedJob

        return RoutedJob(subject, clock, gap, config, progress)
    return TimedJob(Job(subject), clock, gap, config, progress, with_fixed_routes_listed)
