"""Run both methods on one problem."""

from dataclasses import replace
from typing import Any

from sca_opt.clock import Clock
from sca_opt.milp.solver_options import Options
from sca_opt.milp.solvers import find_solver
from sca_opt.network import Network
from sca_opt.network.views import views_of
from sca_opt.results.comparison import Comparison, gap_to
from sca_opt.results.result import Result
from sca_opt.search.state import Progress
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.heuristics.loading import Heuristics, named_heuristics
from sca_opt.studies.heuristics.trial import trial
from sca_opt.studies.simulate import simulated
from sca_opt.studies.solve import check_options, timed_job


def compare(
    problem: Network | Any,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    solver: str = "highs",
    simulate: bool | SimulationSettings = False,
    progress: Progress | None = None,
    heuristics: Heuristics = (),
    solver_options: Options | None = None,
) -> Comparison:
    """Solve by coordinate search and exactly; `time_limit` holds for each method.

    With `simulate`, add the safe design and simulate all three on the same fresh seeds. The limit
    holds for each simulation too. `heuristics` are functions by name, or files. Each takes an
    `Oracle` and returns a design.
    """
    check_options("exact", gap)
    settings = simulate if isinstance(simulate, SimulationSettings) else SimulationSettings()
    whole, results = Clock(), dict[str, Result]()
    config, others = find_solver(solver, solver_options), named_heuristics(heuristics or ())

    with whole.catching_interrupt():
        run = timed_job(problem, whole.restarted(time_limit), gap, config, progress)
        results["coordinate"] = run.coordinate()
        run = timed_job(problem, whole.restarted(time_limit), gap, config, progress)
        results["exact"] = run.exact()
        if simulate:
            results["safe"] = run.safe(settings, whole.restarted(time_limit))
        for name, heuristic in others.items():
            tried = trial(problem, name, heuristic, whole, time_limit)
            results[name] = _against_bound(tried, results["exact"])
        for name, result in results.items() if simulate and not whole.interrupted else ():
            results[name] = _simulated(result, settings, whole.restarted(time_limit))
    if whole.interrupted and all(each.stop_reason != "interrupted" for each in results.values()):
        results["exact"] = replace(results["exact"], stop_reason="interrupted")
    title, theirs = results["exact"].network.name, {name: results.pop(name) for name in others}
    return Comparison(title or "network", **results, maximised=run.is_maximised, heuristics=theirs)


def _against_bound(result: Result, exact: Result) -> Result:
    return replace(result, bound=exact.bound, gap=gap_to(exact, result))


def _simulated(result: Result, settings: SimulationSettings, clock: Clock) -> Result:
    if not result.capacity or not any(view.lanes for view in views_of(result.network)):
        return result
    if runs := simulated(result.network, result, settings, clock):
        pairs = zip(result.scenarios, runs.scenarios, strict=True)
        scenarios = tuple(replace(gem, simulation=run.simulation) for gem, run in pairs)
        result = replace(
            result, simulation=runs.simulation, scenarios=scenarios, seed=settings.seed
        )
    if runs and not runs.stop_reason:
        return result
    cause = "Ctrl-C" if clock.interrupted else "The time limit"
    note = f"{cause} ended the simulation of this design {'early' if runs else 'before any run'}."
    stop = "interrupted" if clock.interrupted else result.stop_reason
    return replace(result, stop_reason=stop, notes=(*result.notes, note))
