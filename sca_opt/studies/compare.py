"""Run both methods on one problem."""

from dataclasses import replace
from typing import Any

from sca_opt.network import Network
from sca_opt.results.outcomes import Comparison, Result
from sca_opt.search.state import Progress
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.job import Job
from sca_opt.studies.solve import solve


def compare(
    problem: Network | Any,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    solver: str = "highs",
    simulate: bool | SimulationSettings = False,
    progress: Progress | None = None,
) -> Comparison:
    """Solve by coordinate search and exactly; `time_limit` holds for each method.

    With `simulate`, add the safe design and simulate all three on the same fresh seeds.
    """
    job = Job(problem)
    shared: dict[str, Any] = {"time_limit": time_limit, "gap": gap, "solver": solver}
    results: dict[str, Result] = {}
    runs: dict[str, dict[str, Any]] = {"coordinate": {"method": "coordinate"}, "exact": {}}
    if simulate:
        runs["safe"] = {"safe": simulate}
    for name, options in runs.items():
        results[name] = solve(problem, **shared, **options, progress=progress)
        if results[name].stop_reason == "interrupted":
            shared["time_limit"], simulate = 0, False
    if simulate:
        settings = simulate if isinstance(simulate, SimulationSettings) else SimulationSettings()
        results = {name: _simulated(result, settings) for name, result in results.items()}
    maximised = job.problem.objective.unit < 0
    return Comparison(job.network.name or "network", **results, maximised=maximised)


def _simulated(result: Result, settings: SimulationSettings) -> Result:
    from sca_opt.studies.simulate import simulate

    if not result.capacity:
        return result
    simulated = simulate(result.network, result, **vars(settings))
    return replace(result, simulation=simulated.simulation, seed=settings.seed)
