"""The reverse question: the least worst-case blocking that a budget can buy."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from sca_opt.clock import Clock
from sca_opt.errors import InputError, SolverError, in_scenarios
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.rules.registry import has_choice_to_size_for, has_crowd_rule
from sca_opt.limits import MAX_EPSILON, MIN_EPSILON
from sca_opt.milp import solvers
from sca_opt.milp.configs import SolverConfig
from sca_opt.milp.rounding import FLOAT_NOISE
from sca_opt.milp.solver_options import Options
from sca_opt.network import Network
from sca_opt.network.fields import check_number
from sca_opt.network.network import network_of
from sca_opt.results.parts import ConflictItem, Round
from sca_opt.results.result import Result
from sca_opt.search.designs import Design
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Progress, Search
from sca_opt.studies.job import Job, with_confirmation
from sca_opt.studies.judgement import without_design
from sca_opt.studies.routes.listing import with_fixed_routes_listed
from sca_opt.studies.solve import check_options

# The proof shows that no affordable design blocks less by more than this share.
PRECISION = 1e-5


def _within_budget(problem: Problem, budget: float) -> Problem:
    program, objective = problem.stated_program(), problem.objective
    if objective.unit < 0:
        raise InputError("a budget caps the objective, so the model must minimise a cost")
    # In the user's own numbers, so that a design that costs exactly the budget is within it.
    most = budget - objective.constant + FLOAT_NOISE * abs(objective.constant)
    program.add_row("budget", objective.terms.items(), high=most)
    return problem.with_program(program)


class _Bisection:
    """Bisection on a common threshold. Each probe is an exact search for an affordable design."""

    def __init__(self, job: Job, problem: Problem, clock: Clock, config: SolverConfig) -> None:
        self._job, self._clock, self._solver = job, clock, config
        self._problem = problem
        self.out_of_reach = 0.0  # the highest threshold that is proven too low
        self.confirmed = False
        self.best: Design | None = None
        self.reached = MAX_EPSILON

    def probe(self, threshold: float) -> Search:
        corridors = self._problem.flat.corridors
        limits = [min(threshold, corridor.epsilon or threshold) for corridor in corridors]
        search = Search(replace(self._problem, thresholds=limits), self._clock, math.inf)
        run_exact(search, self._solver)
        if design := search.best:
            self.best = design
            self.reached = max(map(design.flows.blocking, range(len(corridors))))
            if 0 < self.reached <= self.out_of_reach:
                raise SolverError("a design was found under a threshold that was proven too low")
        elif search.proven:
            self.out_of_reach, self.confirmed = threshold, search.confirmed
        return search

    def next_threshold(self) -> float:
        if self.best is None:
            # Small thresholds are quick to decide, so come up from below.
            return min(MAX_EPSILON, 3 * self.out_of_reach) or self._job.network.epsilon
        if self.reached > 1.05 * self.out_of_reach:
            lowest = max(self.out_of_reach, self.reached * 1e-4)
            return max(MIN_EPSILON, math.sqrt(self.reached * lowest))
        return self.reached * (1 - PRECISION)

    @property
    def gap(self) -> float:
        return 1 - self.out_of_reach / self.reached if self.reached else 0.0


def least_blocking(
    problem: Network | Any,
    budget: float,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    solver: str = "highs",
    progress: Progress | None = None,
    solver_options: Options | None = None,
) -> Result:
    """Minimise the largest blocking while the cost, or a model's objective, is within `budget`.

    The network's threshold is set aside; those of corridors and scenarios, and all rules, hold.
    The result's `objective` and `bound` are blocking probabilities.
    """
    clock = Clock(time_limit)
    check_options("exact", gap)
    try:
        budget = check_number(budget, 0, 1e40)
    except ValueError as error:
        raise InputError(f"the budget {error}") from None

    config = solvers.find_solver(solver, solver_options)

    def solve(job: Job) -> Result:
        return _at_fixed_routes(job, budget, clock, gap, config, progress)

    with clock.catching_interrupt():
        if not has_choice_to_size_for(network := network_of(problem)):
            return with_fixed_routes_listed(solve(Job(problem)))
        from sca_opt.studies.routes.least_blocking import RoutedBisection

        affordable = partial(_within_budget, budget=budget)
        result = RoutedBisection(problem, affordable, clock, config).result(
            solve, 1.001 * PRECISION
        )
        if result is None:
            conflict = (_budget_item(budget, (), ", by any of the allowed routes"),)
            result = without_design(network, "least_blocking")
            result = replace(result, status="infeasible", stop_reason="proven", conflict=conflict)
        return replace(result, seconds=clock.elapsed)


def _at_fixed_routes(
    job: Job,
    budget: float,
    clock: Clock,
    gap: float,
    config: SolverConfig,
    progress: Progress | None,
) -> Result:
    def solve(affordable: Problem, clock: Clock) -> Result:
        bisection, rounds = _Bisection(job, affordable, clock, config), list[Round]()
        while True:
            search = bisection.probe(bisection.next_threshold())
            found = (bisection.reached, bisection.gap) if bisection.best else (None, None)
            figures = found[0], bisection.out_of_reach, found[1]
            rounds.append(Round(len(rounds) + 1, "threshold", clock.elapsed, *figures))
            if progress:
                progress(rounds[-1])
            if stop := _stop_reason(bisection, gap, clock):
                break
        result = _result(job, bisection, search, budget, stop)
        result = replace(result, method="least_blocking", rounds=tuple(rounds), solver=config.name)
        if stop == "proven":
            result = with_confirmation(result, bisection.confirmed)
        return job.stamped(result, clock)

    affordable = _within_budget(job.problem, budget)
    if not has_crowd_rule(job.network):
        return solve(affordable, clock)
    from sca_opt.studies.clearing.loop import ClearingLoop

    return ClearingLoop(job, clock, 0, progress, keeps_widths=False).run(affordable, solve)


def _budget_item(budget: float, scenarios: tuple[str, ...], more: str = "") -> ConflictItem:
    text = f"a budget of {budget:.10g}, with blocking of at most {MAX_EPSILON:g}"
    return ConflictItem("budget", "budget", (), text + in_scenarios(scenarios) + more, scenarios)


def _stop_reason(bisection: _Bisection, gap: float, clock: Clock) -> str | None:
    if bisection.gap <= PRECISION * 1.001:
        return "proven"
    if bisection.best and bisection.reached <= MIN_EPSILON:
        return "threshold_limit"
    if bisection.best and bisection.gap <= gap:
        return "gap"
    return clock.stop_reason if clock.expired else None


def _result(job: Job, bisection: _Bisection, last: Search, budget: float, stop: str) -> Result:
    if bisection.best is None:
        result = job.conclude(last) if stop == "proven" else without_design(job.network, "exact")
        others = tuple(item for item in result.conflict if item.kind != "blocking")
        names = tuple(
            n for item in result.conflict if item.kind == "blocking" for n in item.scenarios
        )
        conflict = (*others, _budget_item(budget, names))
        if stop == "proven":
            return replace(result, conflict=conflict)
        return replace(
            result, status="unknown", stop_reason=stop, conflict=(), bound=None, confirmed=None
        )
    reached = min(max(bisection.reached, MIN_EPSILON), MAX_EPSILON)
    judged = replace(last.problem, network=job.network.replace(epsilon=reached))
    result = job.describe(judged, bisection.best, last.clock, "least_blocking")
    return replace(
        result,
        status="optimal" if stop == "proven" else "feasible",
        stop_reason=stop,
        objective=bisection.reached,
        bound=bisection.out_of_reach,
        gap=bisection.gap,
        notes=(
            f"The design costs {result.objective:.10g} of a budget of {budget:.10g}.",
            *result.notes,
        ),
    )
