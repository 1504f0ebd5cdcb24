"""The package as Pyomo users meet it: `build_model`, and `SolverFactory("sca_opt")`."""

import math
import sys
from collections.abc import Mapping
from typing import Any, Self

import pyomo.core as pyo
from pyomo.common.collections import Bunch
from pyomo.opt import (
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from sca_opt.errors import InputError, ModelError, suggestion
from sca_opt.formulation.model import Model, pyomo_model
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.results import wording
from sca_opt.results.outcomes import Result
from sca_opt.studies.solve import solve
from sca_opt.version import __version__

OPTIONS = ("method", "time_limit", "gap", "solver", "start", "safe", "export", "keep_cuts")
# What Pyomo's other solvers call the same things.
_SPELLINGS = {"timelimit": "time_limit", "mipgap": "gap", "mip_rel_gap": "gap", "rel_gap": "gap"}
# These only concern the files through which Pyomo reaches other solvers.
_IDLE = ("keepfiles", "symbolic_solver_labels", "report_timing", "io_options")
_CONDITIONS = {
    "time_limit": (TerminationCondition.maxTimeLimit, SolverStatus.aborted),
    "interrupted": (TerminationCondition.userInterrupt, SolverStatus.aborted),
    "optimal": (TerminationCondition.optimal, SolverStatus.ok),
    "feasible": (TerminationCondition.feasible, SolverStatus.ok),
    "infeasible": (TerminationCondition.infeasible, SolverStatus.warning),
    "unknown": (TerminationCondition.noSolution, SolverStatus.warning),
}


def build_model(network: Network) -> Model:
    """A `ConcreteModel` with `corridors`, `capacity`, `width` and the objective `cost`.

    Add linear constraints and variables, or replace `cost`, then pass it to `solve`.
    """
    with using_pyomo():
        return pyomo_model(network)


class ScaSolver:
    """`options` are arguments of `sca_opt.solve`. `result` is the last solve's own `Result`."""

    name = "sca_opt"

    def __init__(self, options: Mapping[str, Any] | None = None, **more: Any) -> None:
        self.options = Bunch(**(options or {}), **more)
        self.result: Result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        return None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split("."))

    def solve(
        self,
        model: Model,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        options: Mapping[str, Any] | None = None,
        **more: Any,
    ) -> Any:
        """Pyomo's `SolverResults`. Keywords win over `options`, and those over the solver's own."""
        if not hasattr(model, "sca_network"):
            raise ModelError(f"expected a model from build_model, not {type(model).__name__}")
        arguments = _arguments(self.options, options or {}, more)
        capacities = [variable.value for variable in model.capacity.values()]
        if warmstart and None not in capacities:
            arguments.setdefault("start", list(map(round, capacities)))
        before = [(variable, variable.value) for variable in _variables(model)]
        show = (lambda row: print(wording.round_line(row), flush=True)) if tee else None
        result = self.result = solve(model, progress=show, **arguments)
        if tee:
            sys.stdout.write(f"{wording.headline(result)}\n")
        results = _standard_results(model, result)
        if not load_solutions and result.capacity:
            _move_solution(model, results)
            for variable, value in before:
                variable.set_value(value, skip_validation=True)
        return results


def _variables(model: Model) -> list[Any]:
    return list(model.component_data_objects(pyo.Var))


def _arguments(*layers: Mapping[str, Any]) -> dict[str, Any]:
    given = {_SPELLINGS.get(key, key): value for layer in layers for key, value in layer.items()}
    for key in given.keys() - {*OPTIONS, *_IDLE}:
        hint = suggestion(key, OPTIONS) or f"; choose from {', '.join(OPTIONS)}"
        raise InputError(f"unknown option '{key}'{hint}")
    return {key: value for key, value in given.items() if key in OPTIONS and value is not None}


def _standard_results(model: Model, result: Result) -> Any:
    results = SolverResults()
    key = result.stop_reason if result.stop_reason in _CONDITIONS else result.status
    results.solver.termination_condition, results.solver.status = _CONDITIONS[key]
    results.solver.name, results.solver.wallclock_time = ScaSolver.name, result.seconds
    conflict = [item.text for item in result.conflict]
    results.solver.termination_message = " ".join(
        [wording.headline(result), "; ".join(conflict)]
    ).strip()
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    sign = 1 if objective.is_minimizing() else -1
    best = result.objective if result.feasible else sign * math.inf
    bound = -sign * math.inf if result.bound is None else result.bound
    results.problem.name = result.network.name or model.name
    results.problem.sense = objective.sense
    results.problem.lower_bound, results.problem.upper_bound = (bound, best)[::sign]
    results.problem.number_of_objectives = 1
    results.problem.number_of_variables = model.nvariables()
    results.problem.number_of_constraints = model.nconstraints()
    return results


def _move_solution(model: Model, results: Any) -> None:
    """Put the values where `model.solutions.load_from(results)` looks for them."""
    symbols, solution = pyo.SymbolMap(), Solution()
    solution.status = (
        SolutionStatus.optimal
        if results.solver.termination_condition == "optimal"
        else SolutionStatus.feasible
    )
    for variable in _variables(model):
        if variable.value is not None:
            symbols.addSymbol(variable, variable.name)
            solution.variable[variable.name] = {"Value": variable.value}
    results.solution.insert(solution)
    results._smap = symbols


SolverFactory.register(ScaSolver.name, doc="Corridor sizing under GEM blocking limits")(ScaSolver)
