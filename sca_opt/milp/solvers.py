"""Solve the master with any Pyomo MILP solver, and write it to a file."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sca_opt.clock import Clock
from sca_opt.errors import InputError, SolverError, suggestion
from sca_opt.files import replacing
from sca_opt.milp import highs
from sca_opt.milp.highs import Outcome, Watcher
from sca_opt.milp.objective import Objective
from sca_opt.milp.program import Program

MilpSolver = Callable[[Program, Clock, Mapping[int, float] | None, Watcher | None], Outcome]

EXPORT_SUFFIXES = (".lp", ".mps")
_ALIASES = {"scip": "scip_direct", "gurobi": "gurobi_direct"}
_LEGACY_NO_GAP = {"cbc": {"ratioGap": 0}, "glpk": {"mipgap": 0}, "cplex": {"mipgap": 0}}
_NOT_FOR_INTEGERS = ("ipopt", "gurobi_direct_minlp")


def find_solver(name: str) -> MilpSolver:
    if name == "highs":
        return highs.solve_milp
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept
    from pyomo.contrib.solver.common.factory import SolverFactory

    modern = _ALIASES.get(name, name)
    known = ["highs", *_ALIASES, *SolverFactory, *pyo.SolverFactory]
    if name not in known or name in _NOT_FOR_INTEGERS:
        raise InputError(f"unknown MILP solver '{name}'{suggestion(name, set(known) - {name})}")
    with LoggingIntercept(module="pyomo"):
        if modern in SolverFactory and SolverFactory(modern).available():
            return lambda program, clock, *_: _solve_modern(SolverFactory(modern), program, clock)
        if name in pyo.SolverFactory and pyo.SolverFactory(name).available(False):
            return lambda program, clock, *_: _solve_legacy(name, program, clock)
    hint = "; `pip install pyscipopt` provides it" if name.startswith("scip") else ""
    raise InputError(f"solver '{name}' is not installed{hint}")


def _to_pyomo(program: Program) -> Any:
    import pyomo.environ as pyo

    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.names)),
        within=lambda _, c: pyo.Integers if program.integer[c] else pyo.Reals,
        bounds=lambda _, c: (finite(program.low[c]), finite(program.high[c])),
    )
    model.zero = pyo.Var(bounds=(0, 0))  # gives an empty sum a variable, which Pyomo requires
    model.rows = pyo.ConstraintList()
    for row in program.rows:
        terms = zip(row.columns, row.coefficients, strict=True)
        body = pyo.quicksum(value * model.x[c] for c, value in terms) if row.columns else model.zero
        if math.isfinite(row.low) or math.isfinite(row.high):
            model.rows.add((finite(row.low), body, finite(row.high)))
    cost = pyo.quicksum(value * model.x[c] for c, value in program.cost.items())
    model.score = pyo.Objective(expr=cost + model.zero)
    return model


def _outcome(
    program: Program, clock: Clock, model: Any, condition: str, found: bool, bound: float | None
) -> Outcome:
    if condition in ("provenInfeasible", "infeasible"):
        return Outcome("infeasible", bound=math.inf)
    if condition in ("unbounded", "infeasibleOrUnbounded"):
        return highs.unbounded_or_infeasible(program, clock)
    solved = condition in ("convergenceCriteriaSatisfied", "optimal")
    if condition in ("interrupted", "userInterrupt"):
        clock.interrupt()
    if not solved and not clock.expired and condition != "maxTimeLimit":
        raise SolverError(f"the solver stopped with: {condition}")
    values = [model.x[c].value or 0.0 for c in model.x] if found else None
    valid = bound if bound is not None and math.isfinite(bound) else -math.inf
    return Outcome("optimal" if solved else "stopped", values, valid)


def _solve_modern(solver: Any, program: Program, clock: Clock) -> Outcome:
    model = _to_pyomo(program)
    results = solver.solve(
        model,
        rel_gap=0,
        abs_gap=0,
        time_limit=max(clock.left, 0) if math.isfinite(clock.left) else None,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if found := results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    condition = results.termination_condition.name
    return _outcome(program, clock, model, condition, found, results.objective_bound)


def _solve_legacy(name: str, program: Program, clock: Clock) -> Outcome:
    import pyomo.environ as pyo

    model = _to_pyomo(program)
    limit = {"timelimit": max(1, int(clock.left))} if math.isfinite(clock.left) else {}
    options = {"mip_rel_gap": 0} if "highs" in name else _LEGACY_NO_GAP.get(name, {})
    results = pyo.SolverFactory(name).solve(model, load_solutions=False, options=options, **limit)
    if found := len(results.solution) > 0:
        model.solutions.load_from(results)
    condition = str(results.solver.termination_condition)
    return _outcome(program, clock, model, condition, found, results.problem.lower_bound)


def export(program: Program, objective: Objective, path: Path) -> None:
    """Write LP or MPS with the objective in the user's units."""
    import highspy

    program = program.copy()
    program.cost = dict(objective.terms)
    model = highs.load(program)
    model.changeObjectiveOffset(objective.constant)
    if objective.unit < 0:
        model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    for index, name in enumerate(_portable(program.names)):
        model.passColName(index, name)
    for index, name in enumerate(_portable([row.name for row in program.rows])):
        model.passRowName(index, name)
    with replacing(path) as temporary:
        if model.writeModel(str(temporary)) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: cannot write the model")


def _portable(names: list[str]) -> list[str]:
    """Distinct names in the few characters that all readers of LP files accept."""
    taken: dict[str, None] = {}
    for name in names:
        name = re.sub(r"[^A-Za-z0-9_()]", "_", name.replace("[", "(").replace("]", ")"))[:200]
        # A name that starts like a number, "inf" or "nan" is read as one.
        name = f"_{name}" if re.match(r"(?i)[0-9(e]|inf|nan", name) else name
        while name in taken:
            name = f"{name}_{len(taken)}"
        taken[name] = None
    return list(taken)
