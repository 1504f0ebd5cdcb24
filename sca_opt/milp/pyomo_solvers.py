"""One run of a solver that Pyomo knows, in this process, through whichever interface it has."""

import math
import shutil
from typing import Any

import pyomo.environ as pyo
from pyomo.common import Executable
from pyomo.contrib.solver.common.factory import SolverFactory

from sca_opt.errors import SolverError
from sca_opt.milp.outcome import INFEASIBLE, STOPPED, Outcome
from sca_opt.milp.program import Program
from sca_opt.milp.pyomo_form import finite, flat_model

_ALIASES = {"scip": "scip_direct", "gurobi": "gurobi_direct"}
# Pyomo's second interface to CBC drives the same program, but reports no bound.
_SAME_PROGRAM = {"appsi_cbc": "cbc"}
_NOT_FOR_INTEGERS = {"ipopt", "gurobi_direct_minlp", "sca_opt"}
_NO_GAP = {
    "cbc": {"ratioGap": 0},
    "glpk": {"mipgap": 0},
    "cplex": {"mipgap": 0},
    "appsi_highs": {"mip_rel_gap": 0},
}
# Pyomo reads the bounds of these from a log that gives few digits.
_ROUGH_BOUND = {"cbc": 1e-5, "glpk": 1e-5}


def known_names() -> set[str]:
    return {*_ALIASES, *SolverFactory, *pyo.SolverFactory} - _NOT_FOR_INTEGERS


def is_pyomos_own(name: str) -> bool:
    """Whether a helper process would find this solver: not if the user's program set it up."""
    program = {"glpk": "glpsol"}.get(name, name)
    if Executable(program).path() and not shutil.which(program):
        return False
    factory = SolverFactory if name in SolverFactory else pyo.SolverFactory
    return name not in factory or factory.get_class(name).__module__.startswith("pyomo.")


def _modern(name: str) -> Any:
    name = _ALIASES.get(name, name)
    solver = SolverFactory(name) if name in SolverFactory else None
    return solver if solver is not None and solver.available() else None


def is_installed(name: str) -> bool:
    name = _SAME_PROGRAM.get(name, name)
    return _modern(name) is not None or (
        name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False))
    )


def run(name: str, program: Program, seconds: float, options: dict[str, Any]) -> Outcome:
    """Solve the program. The status "unbounded" may also mean infeasible."""
    name, model = _SAME_PROGRAM.get(name, name), flat_model(program, program.scale)
    solver = _modern(name)
    condition, found, bound = (
        _run_legacy(name, model, seconds, options)
        if solver is None
        else _run_modern(solver, model, seconds, options)
    )
    if condition in ("provenInfeasible", "infeasible"):
        return INFEASIBLE
    if condition in ("unbounded", "infeasibleOrUnbounded"):
        return Outcome("unbounded")
    is_solved = condition in ("convergenceCriteriaSatisfied", "optimal")
    if not is_solved and not found:
        if condition in ("maxTimeLimit", "interrupted", "userInterrupt", "intermediateNonInteger"):
            return STOPPED
        raise SolverError(f"solver '{name}' stopped with: {condition}")
    values = [(model.x[c].value or 0.0) / program.scale[c] for c in model.x]
    bound = bound if isinstance(bound, float | int) and math.isfinite(bound) else -math.inf
    if is_solved and (name in _ROUGH_BOUND or bound == -math.inf):
        bound = math.fsum(
            price * (round(values[c]) if program.integer[c] else values[c])
            for c, price in program.cost.items()
        )
    elif math.isfinite(bound):
        bound -= _ROUGH_BOUND.get(name, 0.0) * abs(bound)
    return Outcome("optimal" if is_solved else "stopped", values, bound)


def _run_modern(
    solver: Any, model: Any, seconds: float, options: dict[str, Any]
) -> tuple[str, bool, Any]:
    results = solver.solve(
        model,
        rel_gap=0,
        abs_gap=0,
        solver_options=options,
        time_limit=finite(max(seconds, 0)),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if found := results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return results.termination_condition.name, found, results.objective_bound


def _run_legacy(
    name: str, model: Any, seconds: float, options: dict[str, Any]
) -> tuple[str, bool, Any]:
    limit = {"timelimit": max(1, int(seconds))} if math.isfinite(seconds) else {}
    options = {**options, **_NO_GAP.get(name, {})}
    results = pyo.SolverFactory(name).solve(model, load_solutions=False, options=options, **limit)
    condition = str(results.solver.termination_condition)
    if found := len(results.solution) > 0 and condition in ("optimal", "feasible", "maxTimeLimit"):
        model.solutions.load_from(results)
    return condition, found, results.problem.lower_bound
