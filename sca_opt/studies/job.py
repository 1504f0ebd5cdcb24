"""What a user asked to have solved, and the way from a finished search back to a `Result`."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sca_opt.clock import Clock
from sca_opt.errors import ModelError
from sca_opt.formulation.problem import Problem
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.objective import Objective
from sca_opt.network import Network
from sca_opt.results.outcomes import Result
from sca_opt.search.designs import Design, complete, with_least_widths
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search
from sca_opt.studies.diagnosis import Diagnosis
from sca_opt.studies.evaluate import describe_design, listed, without_design
from sca_opt.version import package_versions

if TYPE_CHECKING:
    from sca_opt.formulation.compiler import CompiledModel


class Job:
    """A network, or a model from `build_model`, whose variables then receive the solution."""

    def __init__(self, subject: Network | Any) -> None:
        self._compiled: CompiledModel | None = None
        self._hooks: tuple[str, ...] = ()
        self._constraints: tuple[str, ...] = ()
        if isinstance(subject, Network) and not subject.rules:
            self.problem = Problem.plain(subject)
        else:
            from sca_opt.formulation import compiler
            from sca_opt.formulation.model import build_model

            model = build_model(subject) if isinstance(subject, Network) else subject
            compiled = self._compiled = compiler.CompiledModel(model)
            self.problem = Problem.of(compiled.network, compiled.program, compiled.objective)
            self._hooks = tuple(getattr(model, "sca_hooks", ()))
            self._constraints = tuple(compiler.user_components(model))
        self.network = self.problem.network
        self.problem.check_within_limits()

    def stamped(self, result: Result, clock: Clock) -> Result:
        return replace(
            result,
            seconds=clock.elapsed,
            oracle_calls=self.problem.oracle.calls,
            hooks=self._hooks,
            constraints=self._constraints,
            versions=result.versions | dict(package_versions("pyomo", "highspy")),
        )

    def describe(self, problem: Problem, design: Design, clock: Clock, method: str) -> Result:
        """The result of an accepted design, with its least widths."""
        design = with_least_widths(problem, design, clock)
        if self._compiled:
            self._compiled.load(design.values)
        widths = design.values[problem.size : 2 * problem.size]
        result = describe_design(problem.network, problem.oracle, design.flows, widths, method)
        objective = problem.objective.value(design.values)
        return replace(result, status="feasible", feasible=True, objective=objective)

    def conclude(self, search: Search) -> Result:
        """The result of an exact search: a design with its bound, or why there is none."""
        problem, clock = search.problem, search.clock
        stop = "gap" if search.settled else clock.stop_reason if clock.expired else "solver"
        if search.best:
            design = without_idle_places(search, search.best)
            _refuse_if_unbounded(problem, design)
            result = self.describe(problem, design, clock, "exact")
            result = replace(result, bound=search.shown_bound, gap=search.gap, stop_reason=stop)
            if search.proven:
                result = replace(result, status="optimal", stop_reason="proven", gap=0.0)
                result = replace(result, bound=result.objective)
        elif search.bound == math.inf:
            result = self._explain(search)
        else:
            result = without_design(self.network, "exact")
            result = replace(result, bound=search.shown_bound, stop_reason=stop)
        return replace(result, rounds=tuple(search.rounds))

    def _explain(self, search: Search) -> Result:
        diagnosis = Diagnosis(search.problem, search.clock)
        conflict = diagnosis.conflict()
        cut_short = ("The time ran out, so this list may not be minimal.",)
        return replace(
            without_design(self.network, "exact"),
            status="infeasible",
            stop_reason="proven",
            conflict=tuple(conflict),
            notes=() if diagnosis.is_minimal else cut_short,
        )


def without_idle_places(search: Search, design: Design) -> Design:
    """Where the objective puts no price on a place, prefer fewer at the same score."""
    problem, clock = search.problem, search.clock
    costs = problem.place_costs()
    free = [
        j
        for j, cost in enumerate(costs)
        if cost <= 0 and problem.sizes[j].first < design.capacity[j]
    ]
    if not free or clock.expired:
        return design
    program = problem.program()
    for j in set(range(problem.size)).difference(free):
        program.low[j] = program.high[j] = design.capacity[j]
    if program.cost:
        slack = problem.objective.tolerance(design.score) / 10
        program.add_row("same_score", program.cost.items(), high=design.score + slack)
    fewest = Objective.of(dict.fromkeys(free, 1.0), program.integer)
    second = Search(
        replace(problem.with_program(program), objective=fewest),
        clock.slice(max(5.0, clock.elapsed)),
    )
    second.offer(design.capacity)
    leaner = run_exact(second).best
    return (leaner and complete(problem, leaner.flows, clock)) or design


def _refuse_if_unbounded(problem: Problem, design: Design) -> None:
    near_limit = 0.99 * MAX_CAPACITY
    names = [
        f"'{name}'"
        for name, capacity, sizes in zip(
            problem.network.names, design.capacity, problem.sizes, strict=True
        )
        if capacity >= near_limit > sizes.first and not problem.is_plain
    ]
    if names:
        raise ModelError(
            f"the objective is unbounded: it rewards capacity in {listed(names)} up to the limit "
            f"of {MAX_CAPACITY:,} places; add a max_width or a budget"
        )
