"""Solve one network over a grid of thresholds, demands and costs."""

import hashlib
import json
import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from sca_opt import limits
from sca_opt.clock import Clock
from sca_opt.errors import InputError, InputWarning, suggestion
from sca_opt.files import FilePath
from sca_opt.formulation.hooks import Hook, customized
from sca_opt.milp.solver_options import Options
from sca_opt.milp.solvers import find_solver
from sca_opt.network import Network
from sca_opt.network.fields import check_epsilon, check_number, check_risk, check_whole
from sca_opt.network.network import require_network, with_limit
from sca_opt.network.patterns import matching
from sca_opt.network.scaling import with_demand
from sca_opt.network.views import flat_network
from sca_opt.results.sweep import Sweep, SweepPoint
from sca_opt.studies.solve import check_options, solve
from sca_opt.studies.sweep.checkpoint import Checkpoint
from sca_opt.studies.sweep.cluster import as_executor
from sca_opt.studies.sweep.models import Models
from sca_opt.studies.sweep.workers import outcomes

# A solve's peak memory, a little over what docs/performance.md measures.
_BYTES_A_WORKER, _BYTES_A_CORRIDOR = 150e6, 250e3
_LOST = "the workers were lost or stopped before this point was solved"


@dataclass(frozen=True)
class PointSolver:
    """Solves one point of a sweep. It can be pickled, and so sent to a worker."""

    network: Network
    models: Models
    method: str
    time_limit: float | None
    gap: float
    solver: str
    solver_options: Options | None = None

    def variant(self, point: SweepPoint) -> Network:
        factor = dict.fromkeys(self.network.names, 1.0)
        for pattern, value in point.costs.items():
            for name in matching(pattern, factor):
                factor[name] *= value
        network = with_demand(self.network, point.demand)
        corridors = [c.replace(cost=c.cost * factor[c.name]) for c in network]
        network = network.replace(corridors=corridors, epsilon=point.epsilon)
        return (
            with_limit(network, "max_stall_risk", point.max_stall_risk)
            if point.max_stall_risk
            else network
        )

    def __call__(self, point: SweepPoint) -> SweepPoint:
        keys: tuple[str, ...] = ("method", "time_limit", "gap", "solver", "solver_options")
        options = {key: getattr(self, key) for key in keys}
        result = solve(customized(self.variant(point), self.models.hooks), **options)
        if result.stop_reason == "interrupted":
            return point
        reasons = [item.text for item in result.conflict] or (
            () if result.feasible else result.notes
        )
        keys = ("status", "objective", "bound", "gap", "max_blocking", "stall_risk", "seconds")
        return replace(
            point,
            **{key: getattr(result, key) for key in keys},
            message="; ".join(reasons) or None,
            capacity=dict(result.capacity),
        )

    def fingerprint(self) -> str:
        """A hash of the network, models and method, which a checkpoint must match to be resumed."""
        hooks = self.models.digests()
        instance = self.network.to_dict() | {"epsilon": None, "name": None}
        settings = [instance, hooks, self.method, float(self.gap), self.solver]
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()


def _axis(
    what: str, values: Iterable[float] | float, check: Callable[[float], float]
) -> list[float]:
    try:
        axis = [check(v) for v in (values if isinstance(values, Iterable) else [values])]
    except ValueError as error:
        raise InputError(f"each {what} {error}") from None
    if not axis:
        raise InputError(f"a sweep needs at least one {what}")
    return list(dict.fromkeys(axis))


def _grid(
    network: Network,
    epsilon: Iterable[float],
    demand: Iterable[float],
    costs: Mapping[str, Iterable[float]],
    stall_risk: Iterable[float] | None,
) -> list[SweepPoint]:
    def factor(value: float) -> float:
        return check_number(value, 0, 1e12)

    for pattern in costs:
        if not matching(pattern, network.names):
            raise InputError(
                f"costs: unknown corridor '{pattern}'{suggestion(pattern, network.names)}"
            )
    axes = [_axis("cost factor", values, factor) for values in costs.values()]
    axes += [_axis("demand factor", demand, factor), _axis("threshold", epsilon, check_epsilon)]
    risks = [None] if stall_risk is None else _axis("stall risk", stall_risk, check_risk)
    if (count := len(risks) * math.prod(map(len, axes))) > limits.MAX_SWEEP_POINTS:
        raise InputError(f"{count:,} points are past the limit of {limits.MAX_SWEEP_POINTS:,}")
    return [
        SweepPoint(threshold, scale, dict(zip(costs, factors, strict=True)), max_stall_risk=risk)
        for *factors, scale, threshold in product(*axes)
        for risk in risks
    ]


def _check_kinds(costs: object, checkpoint: object, progress: object) -> None:
    if costs and not (isinstance(costs, Mapping) and all(isinstance(key, str) for key in costs)):
        raise InputError("costs must map names to factors, such as {'stair-*': [1, 3]}")
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be a path, not {type(checkpoint).__name__}")
    if progress and not callable(progress):
        raise InputError(f"progress must be a function of two counts, not {progress!r:.40}")


def sweep(
    network: Network,
    *,
    epsilon: Iterable[float] | None = None,
    demand: Iterable[float] = (1.0,),
    costs: Mapping[str, Iterable[float]] | None = None,
    models: Hook | Iterable[Hook] = (),
    method: str = "exact",
    time_limit: float | None = None,
    gap: float = 0.0,
    solver: str = "highs",
    executor: Executor | Any = None,
    workers: int | None = None,
    checkpoint: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
    stall_risk: Iterable[float] | None = None,
    solver_options: Options | None = None,
) -> Sweep:
    """Solve every combination of thresholds, stall risks, demand factors and cost factors.

    `costs` maps a corridor name or pattern to factors on its cost. `models` is a model file or a
    function `customize(model, network)`, or several. Points run on `executor`, which may be a Dask
    `Client`, or on `workers` local processes. Finished points are added to `checkpoint`, and those
    already in it are not solved again. Ctrl-C, or the loss of the executor, returns what is
    finished, with the other points pending.
    """
    require_network(network)
    check_options(method, gap)
    Clock(time_limit)
    find_solver(solver, solver_options)
    try:
        workers = None if workers is None else check_whole(workers, 1, sys.maxsize)
    except ValueError:
        raise InputError(f"workers must be a whole number from 1, not {workers!r}") from None
    executor = as_executor(executor)
    _check_kinds(costs, checkpoint, progress)
    if executor is not None and workers is not None:
        warnings.warn("workers has no effect, as the executor runs the points", InputWarning, 2)
    time_limit = None if time_limit is None else float(time_limit)
    points = _grid(
        network, [network.epsilon] if epsilon is None else epsilon, demand, costs or {}, stall_risk
    )
    hooks = Models.of(models)
    if not isinstance(executor, ThreadPoolExecutor):
        hooks.check_can_be_sent()
    solve_point = PointSolver(network, hooks, method, time_limit, gap, solver, solver_options)
    saved = None if checkpoint is None else Checkpoint(Path(checkpoint), solve_point.fingerprint())
    if saved:
        points = [saved.finished(point, time_limit) or point for point in points]
    pending = {index: point for index, point in enumerate(points) if point.status == "pending"}
    done, clock = len(points) - len(pending), Clock()
    memory = _BYTES_A_WORKER + _BYTES_A_CORRIDOR * len(flat_network(network))
    with clock.catching_interrupt():
        for index, outcome in outcomes(solve_point, pending, clock, executor, workers, memory):
            if isinstance(outcome, BaseException):
                kind = "" if isinstance(outcome, InputError) else f"{type(outcome).__name__}: "
                outcome = replace(points[index], status="failed", message=f"{kind}{outcome}")
            points[index], done = outcome, done + 1
            if saved:
                saved.add(outcome, time_limit)
            if progress:
                progress(done, len(points))
    if not clock.interrupted:
        points = [replace(p, message=_LOST) if p.status == "pending" else p for p in points]
    return Sweep(network, tuple(points))
