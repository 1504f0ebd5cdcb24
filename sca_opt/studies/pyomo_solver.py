"""`SolverFactory("sca_opt")`, which keeps the conventions of Pyomo's own solvers."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import pyomo.core as pyo
from pyomo.common.collections import Bunch
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from sca_opt.errors import InputError, ModelError, suggestion
from sca_opt.files import FilePath, check_writable, write_text
from sca_opt.formulation.model import Model
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.results import wording
from sca_opt.results.result import Result
from sca_opt.studies.solve import solve
from sca_opt.version import __version__

OPTIONS = (
    "method",
    "time_limit",
    "gap",
    "solver",
    "start",
    "safe",
    "export",
    "keep_cuts",
    "solver_options",
)
_FOR_THE_MASTER = ("threads", "seed")
# What Pyomo's other solvers call the same things.
_SPELLINGS = dict.fromkeys(("timelimit", "tmlim"), "time_limit") | dict.fromkeys(
    ("mipgap", "mip_rel_gap", "rel_gap"), "gap"
)
# These only concern the files through which Pyomo reaches other solvers.
_IDLE = ("keepfiles", "symbolic_solver_labels", "report_timing", "io_options", "file_determinism")
_SOLVER_IO = ("lp", "mps", "nl", "python", "direct")
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
Options = Mapping[str, Any] | str | None
_CONDITIONS = {
    "time_limit": (TerminationCondition.maxTimeLimit, SolverStatus.aborted),
    "interrupted": (TerminationCondition.userInterrupt, SolverStatus.aborted),
    "optimal": (TerminationCondition.optimal, SolverStatus.ok),
    "feasible": (TerminationCondition.feasible, SolverStatus.ok),
    "infeasible": (TerminationCondition.infeasible, SolverStatus.warning),
    "unknown": (TerminationCondition.noSolution, SolverStatus.warning),
}


class ScaSolver:
    """`options` are arguments of `sca_opt.solve`. `result` is the last solve's own `Result`."""

    name = type = "sca_opt"

    def __init__(self, options: Options = None, **more: Any) -> None:
        self._solver_io = more.pop("solver_io", None)
        self.options = Bunch(**_as_dict(options) | more)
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

    def set_options(self, options: Options) -> None:
        """From a mapping, or a string such as "mipgap=0.01 timelimit=60"."""
        for key, value in _as_dict(options).items():
            if value is not None:
                self.options.pop(key, None)  # Of two spellings, the one that was set last counts.
                self.options[key] = value

    def config_block(self, init: bool = False) -> Any:
        """The options of the command `pyomo solve`."""
        return OptSolver.config_block(self, init)

    def solve(
        self,
        model: Model,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        options: Options = None,
        options_string: str | None = None,
        logfile: FilePath | None = None,
        **more: Any,
    ) -> Any:
        """Pyomo's `SolverResults`.

        Keywords win over `options_string`, that over `options`, and those over the solver's own.
        `logfile` receives the lines that `tee` prints.
        """
        if not (hasattr(model, "sca_network") or hasattr(model, "sca_width_link")):
            raise ModelError(f"expected a model from build_model, not {type(model).__name__}")
        arguments = _arguments(
            {"solver_io": self._solver_io}, self.options, options, options_string, more
        )
        if logfile is not None:
            check_writable(Path(logfile), (Path(logfile).suffix.lower(),))
        if warmstart and (start := _present_design(model)):
            arguments.setdefault("start", start)
        before = [(variable, variable.value) for variable in _variables(model)]
        log: list[str] = []

        def show(line: str) -> None:
            log.append(f"{line}\n")
            if tee:
                print(line, flush=True)

        progress = (lambda row: show(wording.round_line(row))) if tee or logfile else None
        result = self.result = solve(model, progress=progress, **arguments)
        for line in (wording.headline(result), *(c.text for c in result.conflict), *result.notes):
            show(line)
        results = _standard_results(model, result)
        if result.capacity and result.feasible:
            _add_solution(model, result, results)
        if load_solutions:
            _load(model, results)
        else:
            for variable, value in before:
                variable.set_value(value, skip_validation=True)
        if logfile is not None:
            write_text(Path(logfile), "".join(log))
        return results


def _variables(model: Model) -> list[Any]:
    return list(model.component_data_objects(pyo.Var))


def _present_design(model: Model) -> list[int] | None:
    sizes = getattr(model, "capacity", {}).values()
    values = [getattr(variable, "value", None) for variable in sizes]
    return [round(value) for value in values if value is not None] if None not in values else None


def _as_dict(options: Options) -> dict[str, Any]:
    if not isinstance(options, str):
        return dict((options or {}).items())
    try:
        return dict(OptSolver._options_string_to_dict(options))
    except ValueError:
        raise InputError(f"options must be written as name=value, not {options!r}") from None


def _arguments(*layers: Options) -> dict[str, Any]:
    """Merge sets of options into arguments of `solve`; later sets win.

    `timelimit=None` is Pyomo's default, so it does not override an earlier limit.
    """
    given = {
        _SPELLINGS.get(key, key): value
        for layer in layers
        for key, value in _as_dict(layer).items()
        if (key, value is None) != ("timelimit", True)
    }
    if (solver_io := given.pop("solver_io", None)) not in (None, *_SOLVER_IO):
        raise InputError(f"unknown solver_io '{solver_io}'; choose from {', '.join(_SOLVER_IO)}")
    if passed_on := {key: given.pop(key) for key in _FOR_THE_MASTER if key in given}:
        given["solver_options"] = {**(given.get("solver_options") or {}), **passed_on}
    for key in given.keys() - {*OPTIONS, *_IDLE}:
        hint = suggestion(key, OPTIONS) or f"; choose from {', '.join(OPTIONS)}"
        raise InputError(f"unknown option '{key}'{hint}")
    for key in ("safe", "keep_cuts"):
        if isinstance(word := given.get(key), str):
            if word.lower() not in _SWITCHES:
                raise InputError(f"the option '{key}' must be true or false, not '{word}'")
            given[key] = _SWITCHES[word.lower()]
    return {key: value for key, value in given.items() if key in OPTIONS and value is not None}


def _standard_results(model: Model, result: Result) -> Any:
    results = SolverResults()
    key = result.stop_reason if result.stop_reason in _CONDITIONS else result.status
    results.solver.termination_condition, results.solver.status = _CONDITIONS[key]
    results.solver.name, results.solver.error_rc = ScaSolver.name, 0
    results.solver.time = results.solver.wallclock_time = result.seconds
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


def _add_solution(model: Model, result: Result, results: Any) -> None:
    """Put the values where `model.solutions.load_from(results)` looks for them."""
    symbols, solution = pyo.SymbolMap(), Solution()
    is_optimal = result.status == "optimal"
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    if result.bound is not None and result.objective is not None:
        solution.gap = abs(result.objective - result.bound)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    symbols.addSymbol(objective, objective.name)
    solution.objective[objective.name] = {"Value": result.objective}
    for variable in _variables(model):
        if variable.value is not None:
            symbols.addSymbol(variable, variable.name)
            solution.variable[variable.name] = {"Value": variable.value}
    results.solution.insert(solution)
    results._smap = symbols


def _load(model: Model, results: Any) -> None:
    """Move the solution, if any, to `model.solutions`, where `store_to` finds it."""
    model.solutions.clear(clear_symbol_maps=False)
    if len(results.solution):
        with using_pyomo():
            model.solutions.load_from(results)
        results.solution.clear()
