"""The solves of one job, whose routes are given, under one time limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.rules.registry import has_crowd_rule
from sca_opt.milp.configs import SolverConfig
from sca_opt.results.result import Result
from sca_opt.search.exact.method import run_exact
from sca_opt.search.exact.outer_approximation.loop import CutLoop
from sca_opt.search.heuristics.repair import repair_start
from sca_opt.search.state import Progress, Search
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.coordinate import blind_problem, coordinate_result
from sca_opt.studies.drills import DrillSettings
from sca_opt.studies.given_design import GivenDesign
from sca_opt.studies.job import Job
from sca_opt.studies.judgement import without_design
from sca_opt.studies.split_search import with_best_splits

# Seconds per corridor reserved from the time limit, to report the design and to export the cuts.
_SECONDS_TO_REPORT, _SECONDS_TO_HAND_OVER = 1e-4, 3e-3
_SHARE_BEFORE_SIMULATION = 1 / 3
_NO_MASTER = "The solver options had no effect: the search ended before it needed the master."
START_NOT_USED = "The start was not used: it breaks a threshold, a bound or a rule, past repair."
START_REPAIRED = "The start breaks a threshold, a bound or a rule, so it was repaired first."


def offer_start(search: Search, sizes: Sequence[int]) -> tuple[str, ...]:
    """Offer a user's start, repaired if need be. Returns the notes on that."""
    if search.offer(sizes):
        return ()
    repair_start(search, sizes)
    return (START_REPAIRED if search.best else START_NOT_USED,)


def not_confirmed_safe(result: Result) -> Result:
    untested = ("Not confirmed safe: the run ended first.",) * bool(result.capacity)
    return replace(result, notes=(*untested, *result.notes))


class TimedJob:
    """`safe` continues from the result of `exact`. `finish` has the last word on each result."""

    def __init__(
        self,
        job: Job,
        clock: Clock,
        gap: float,
        config: SolverConfig,
        progress: Progress | None,
        finish: Callable[[Result], Result] = lambda result: result,
    ) -> None:
        self.network, self.is_maximised = job.network, job.problem.objective.unit < 0
        self._last_word = finish
        self._job, self._clock, self._gap, self._progress = job, clock, float(gap), progress
        self._solver, self._config = config.name, config
        self._search: Search | None = None  # that of the last result
        self._loop: CutLoop | None = None
        self._notes: tuple[str, ...] = ()
        self.keeps_all_designs = False  # whether its cuts will be exported or kept
        self._optimum: Result

    def _begin(self, problem: Problem, start: GivenDesign | None, clock: Clock) -> Search:
        handing_over = min(
            _SECONDS_TO_HAND_OVER * problem.count * self.keeps_all_designs, clock.left / 2
        )
        clock = clock.slice(clock.left - _SECONDS_TO_REPORT * problem.count - handing_over)
        search = self._search = Search(problem, clock, self._gap, self._progress)
        if start is not None:
            self._notes = offer_start(search, with_best_splits(problem.network, start, clock).sizes)
        return search

    def _finish(self, result: Result) -> Result:
        result = self._last_word(replace(result, notes=self._notes + result.notes))
        return self._job.stamped(result, self._clock)

    def raise_sizes_to(self, sizes: Sequence[int]) -> None:
        """Let no part be smaller than this."""
        problem = self._job.problem
        self._job.problem = problem.at_least([*sizes, *[1] * (problem.count - len(sizes))])

    def load_into_model(self) -> None:
        """Put the last design back into the model's variables, after another job has used them."""
        self._job.load_design()

    def adopt(self, search: Search) -> Result:
        """The result of a search that was made elsewhere, as if by `exact`."""
        self._search = search
        self._optimum = self._finish(replace(self._job.conclude(search), solver=self._solver))
        return self._optimum

    def coordinate(self, start: GivenDesign | None = None) -> Result:
        search = self._begin(blind_problem(self._job), start, self._clock)
        self._job.drilling = DrillSettings(clock=self._clock)
        result = coordinate_result(self._job, search)
        if self._clock.expired and result.stop_reason == "converged" and not result.feasible:
            result = replace(result, stop_reason=self._clock.stop_reason)
        return self._finish(result)

    def _in_time(
        self, solve: Callable[[Problem, Clock], Result], clock: Clock, seed: int
    ) -> Result:
        """The result of `solve`, held to any rule on the clearing time."""
        if not has_crowd_rule(self._job.network):
            return solve(self._job.problem, clock)
        from sca_opt.studies.clearing.loop import ClearingLoop

        result = ClearingLoop(self._job, clock, seed, self._progress).run(self._job.problem, solve)
        if result.status == "unknown":
            self._search = None
        return result

    def _solve(self, problem: Problem, clock: Clock, start: GivenDesign | None = None) -> Result:
        is_first = problem is self._job.problem
        search = self._begin(problem, start if is_first else None, clock)
        self._loop = run_exact(search, self._config, is_first, self.keeps_all_designs)
        notes = (_NO_MASTER,) * (is_first and not self._loop and bool(self._config.users_options))
        result = self._job.conclude(search)
        return replace(result, solver=self._solver, notes=result.notes + notes)

    def exact(
        self, start: GivenDesign | None = None, leave_time_to_simulate: bool = False, seed: int = 0
    ) -> Result:
        # Time is reserved for simulation, unless the search needs it to find any design.
        for share in (_SHARE_BEFORE_SIMULATION, 1) if leave_time_to_simulate else (1,):
            clock = self._clock.slice(share * self._clock.left)
            result = self._in_time(partial(self._solve, start=start), clock, seed)
            if (result.status, result.stop_reason) != (
                "unknown",
                "time_limit",
            ) or self._clock.expired:
                break
        self._optimum = self._finish(result)
        return self._optimum

    def safe(
        self,
        settings: SimulationSettings,
        clock: Clock | None = None,
        optimum: Result | None = None,
    ) -> Result:
        """On `clock`, if it has a time limit of its own.

        Its premium is over `optimum`, if given.
        """
        from sca_opt.studies.safe.search import safe_result

        self._optimum = optimum or self._optimum
        if self._optimum.status not in ("optimal", "feasible"):
            return not_confirmed_safe(self._optimum)
        self._clock = clock or self._clock

        def solve(problem: Problem, clock: Clock) -> Result:
            if problem is not self._job.problem:  # Lower bounds were added for the clearing time.
                self._solve(problem, clock.slice(_SHARE_BEFORE_SIMULATION * clock.left))
            assert self._search is not None
            if not self._search.best:
                stop = None if self._search.proven else self._clock.stop_reason
                return replace(without_design(self._job.network, "safe"), stop_reason=stop)
            gem = replace(self._search, clock=self._clock, rounds=self._search.rounds[:])
            result, self._search, self._loop = safe_result(
                self._job, gem, self._optimum, settings, self._config, self.keeps_all_designs
            )
            return replace(result, solver=self._solver)

        return self._finish(self._in_time(solve, self._clock, settings.seed))

    def handed_over(self, result: Result, path: Path | None, keep_cuts: bool) -> Result:
        """The result, once the master behind it is exported or kept."""
        if path is None and not keep_cuts:
            return result
        if self._search is None:
            notes: tuple[str, ...] = (
                "No cuts were exported or kept: no design passed in simulation.",
            )
        else:
            notes = self._job.hand_over(self._search, self._loop, path, keep_cuts)
            if result.safety and result.safety.verified:
                notes += ("The cuts are those of the safe design, with its limits on jams.",)
            if self._search.problem.stated and any(
                r.family == "clearing" for r in self._search.problem.stated.rows
            ):
                notes += ("The `clearing` rows are floors found by simulation, and prove nothing.",)
        return replace(result, notes=result.notes + notes, seconds=self._clock.elapsed)
