"""`solve` for a problem whose routes are free: choose them, and solve the job that has them
fixed."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from sca_opt.clock import Clock
from sca_opt.errors import InputError
from sca_opt.formulation.rules.registry import has_choice_to_size_for, has_crowd_rule
from sca_opt.milp.configs import SolverConfig
from sca_opt.network import Network
from sca_opt.network.choices.freedom import (
    crowd_freedoms,
    every_freedom,
    has_steady_choice,
    steady_freedoms,
    usual_routes_of,
    without_detours,
)
from sca_opt.network.network import network_of, with_routes
from sca_opt.network.routes import Route
from sca_opt.results.parts import Status
from sca_opt.results.result import Result
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Progress, Search, relative_gap
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.given_design import GivenDesign
from sca_opt.studies.job import Job, with_confirmation
from sca_opt.studies.judgement import without_design
from sca_opt.studies.routes.conflict import RouteDiagnosis
from sca_opt.studies.routes.crowd_sizing import CrowdSizing
from sca_opt.studies.routes.crowds import choose_crowd_routes, design_of, widths_in
from sca_opt.studies.routes.free_problem import FreeProblem
from sca_opt.studies.routes.listing import with_routes_listed
from sca_opt.studies.routes.routed_design import RoutedDesign
from sca_opt.studies.routes.search import RouteSearch
from sca_opt.studies.routes.slope_scaling import RESERVES, cheap_routings
from sca_opt.studies.routes.trials import routes_in
from sca_opt.studies.timed_job import TimedJob, not_confirmed_safe, offer_start

# The share of a time limit for choosing the steady routes, if a simulation follows.
_SHARE_BEFORE_SIMULATION = 0.3
_NEEDS_ITS_ROUTES = (
    "To judge these sizes again, give this result with --design, or save it with --output "
    "PLAN.toml: from the sizes alone, routes that pass may not be found."
)
_ONLY_THESE_ROUTES = "The cuts hold for the chosen routes only."


class RoutedJob:
    """It answers as a `TimedJob` does. `network` is one to take in place of the subject's own."""

    def __init__(
        self,
        subject: Network | Any,
        clock: Clock,
        gap: float,
        config: SolverConfig,
        progress: Progress | None,
        network: Network | None = None,
    ) -> None:
        self._subject, self._network = subject, network or network_of(subject)
        self._clock, self._gap, self._solver, self._progress = (
            clock,
            float(gap),
            config.name,
            progress,
        )
        self._config, self._problem = config, FreeProblem(subject, self._network)
        self.is_maximised = self._problem.base.objective.unit < 0
        self.keeps_all_designs = False
        self._run: TimedJob | None = None  # that of the routes which were chosen last
        self._steady, self._nearest = self._network, list[Route]()
        self._first: Result  # under GEM and the bounds on crowds, over all routings
        self._optimum: Result

    def _timed(self, routed: Network, clock: Clock | None = None) -> TimedJob:
        run = TimedJob(
            Job(self._subject, routed),
            clock or self._clock,
            self._gap,
            self._config,
            self._progress,
        )
        run.keeps_all_designs = self.keeps_all_designs
        return run

    def _listed(self, result: Result) -> Result:
        result = with_routes_listed(result, self._network, self._steady, self._nearest, self._clock)
        return replace(result, seconds=self._clock.elapsed)

    def _steady_routes(self, factor: float = 1.0) -> Network:
        """By slope scaling alone, for this factor on the demand."""
        if not has_steady_choice(self._network):
            return self._network
        problem, clock = self._problem, self._clock.with_grace(0.5)
        routings = next(cheap_routings(problem, problem.situations(factor), clock, factor), None)
        routes = routes_in(routings) if routings else usual_routes_of(problem.freedoms)
        return with_routes(self._network, routes)

    def coordinate(self, start: GivenDesign | None = None) -> Result:
        """Coordinate search cannot choose routes, so it is given those of slope scaling."""
        self._steady = self._steady_routes()
        result = (run := self._timed(self._steady)).coordinate(start)
        if result.capacity and has_crowd_rule(self._network):
            design = design_of(self._network, widths_in(result))
            routes, self._nearest, _ = choose_crowd_routes(self._steady, design, self._clock)
            result = (
                self._timed(with_routes(self._steady, routes)).coordinate(start)
                if routes
                else result
            )
        self._run = run
        return self._listed(result)

    def exact(
        self, start: GivenDesign | None = None, leave_time_to_simulate: bool = False, seed: int = 0
    ) -> Result:
        is_followed = leave_time_to_simulate or has_crowd_rule(self._network)
        share = _SHARE_BEFORE_SIMULATION if is_followed else 0.7 if self.keeps_all_designs else 1
        job, search, notes = self._search(start, self._clock.slice(share * self._clock.left))
        search.clock = self._clock
        if job and search.best:
            self._steady, result = job.network, self._from_first_design(job, search, seed)
        else:
            result = self._first = self._without_design(job, search)
        self._optimum = replace(result, notes=(*result.notes, *notes), solver=self._solver)
        if has_crowd_rule(self._network):
            self._or_without_detours(start, seed)
        return self._listed(self._optimum)

    def _search(
        self, start: GivenDesign | None, clock: Clock
    ) -> tuple[Job | None, Search, list[str]]:
        given = None if start is None else RoutedDesign(self._network, start, clock)
        if not has_steady_choice(self._network):
            job = Job(self._subject, self._network)
            search = Search(job.problem, clock, self._gap, self._progress)
            notes = offer_start(search, given.design.sizes) if given else ()
            run_exact(search, self._config)
            return job, search, list(notes)
        routes = RouteSearch(self._problem, clock, self._gap, self._config, self._progress)
        steady = given.steady if given else None
        notes = routes.run((steady.passing, steady.sized) if steady else None)
        best = routes.best
        if best.refusal and best.state.bound == math.inf:
            raise best.refusal
        return (
            best.job,
            best.state,
            [*notes, *[_NEEDS_ITS_ROUTES] * routes.needs_its_routes],
        )

    def _stop_reason(self, search: Search) -> str:
        if search.settled:
            return "gap"
        return self._clock.stop_reason if self._clock.left < 0.5 else "stalled"

    def _without_design(self, job: Job | None, search: Search) -> Result:
        if job:
            result = job.conclude(search)
        elif search.bound == math.inf:
            result = with_confirmation(
                RouteDiagnosis(self._problem, self._clock).result(), search.confirmed
            )
        else:
            result = without_design(self._network, "exact")
            result = replace(
                result, bound=search.shown_bound, stop_reason=self._stop_reason(search)
            )
        return replace(result, rounds=tuple(search.rounds))

    def _from_first_design(self, job: Job, search: Search, seed: int) -> Result:
        run = self._run = TimedJob(job, self._clock, self._gap, self._config, self._progress)
        status: Status = "optimal" if search.proven else "feasible"
        keys: dict[str, Any] = {"objective": search.shown_objective, "bound": search.shown_bound}
        self._first = replace(without_design(self._network, "exact"), status=status, **keys)
        self._first = replace(self._first, confirmed=search.confirmed, rounds=tuple(search.rounds))
        if has_crowd_rule(self._network):
            sizing = CrowdSizing(job, search, self._timed, self._clock, seed)
            result, self._run = sizing.result()
            self._nearest = sizing.nearest
            return _against_bound(result, self._first)
        if self.keeps_all_designs:  # The master is built again, with nothing removed.
            self._run = self._timed(job.network)
            return _against_bound(self._run.exact(run.adopt(search)), self._first)
        result = run.adopt(search)
        return result if search.proven else replace(result, stop_reason=self._stop_reason(search))

    def _without_detours(
        self, start: GivenDesign | None, seed: int
    ) -> tuple[Result, TimedJob | None]:
        """What `solve` gives if everyone takes a quickest way, and the job of its routes."""
        direct = without_detours(self._network)
        subject = direct if isinstance(self._subject, Network) else self._subject
        other = RoutedJob(subject, self._clock, self._gap, self._config, self._progress, direct)
        other.keeps_all_designs = self.keeps_all_designs
        if not has_choice_to_size_for(direct):
            return (run := other._timed(direct)).exact(seed=seed), run
        other.exact(start, False, seed)
        return other._optimum, other._run

    def _or_without_detours(self, start: GivenDesign | None, seed: int) -> None:
        """Sizing for crowds is a heuristic, and allowing a detour must not make its answer
        worse."""
        own, freedoms = self._optimum, every_freedom(self._network)
        has_detours = any(each.is_of_plan and each.can_be_diverted for each in freedoms)
        if not has_detours or own.status in ("optimal", "infeasible") or self._clock.expired:
            return
        try:
            (found, run), sign = self._without_detours(start, seed), -1 if self.is_maximised else 1
        except InputError:  # It is no sound problem without them.
            return
        costs = [
            sign * (each.objective or 0) if each.feasible else math.inf for each in (found, own)
        ]
        if run and costs[0] < costs[1]:
            self._steady = with_routes(self._network, usual_routes_of(steady_freedoms(run.network)))
            self._nearest = usual_routes_of(crowd_freedoms(run.network))
            self._run, self._optimum = run, _against_bound(found, self._first)
        elif self._run:
            self._run.load_into_model()

    def _safe_attempts(self) -> Iterator[TimedJob]:
        """The optimum may fill a part that cannot be widened, so then routes with a reserve are
        tried."""
        assert self._run
        yield self._run
        for factor in RESERVES if has_steady_choice(self._network) else ():
            steady = self._steady_routes(factor)
            crowds = [route for route in self._run.network.routes if route.people == "crowd"]
            run = self._timed(with_routes(steady, crowds))
            if run.exact(leave_time_to_simulate=True).feasible:
                self._steady = steady
                yield run

    def safe(self, settings: SimulationSettings, clock: Clock | None = None) -> Result:
        if not (self._run and self._optimum.feasible):
            return self._listed(not_confirmed_safe(self._optimum))
        self._clock = clock or self._clock
        for run in self._safe_attempts():
            result = run.safe(settings, self._clock, self._optimum)
            if result.capacity or self._clock.expired:
                self._run = run
                break
        return self._listed(_against_bound(result, replace(self._first, rounds=())))

    def handed_over(self, result: Result, path: Path | None, keep_cuts: bool) -> Result:
        if path is None and not keep_cuts:
            return result
        if self._run is None:
            return replace(
                result,
                notes=(*result.notes, "No cuts were exported or kept: no routes were chosen."),
            )
        result = self._run.handed_over(result, path, keep_cuts)
        return replace(result, notes=(*result.notes, _ONLY_THESE_ROUTES))


def _against_bound(result: Result, first: Result) -> Result:
    """A result at fixed routes, with only those claims that `first` proves for all routings."""
    rounds = [replace(row, bound=first.bound, gap=None) for row in result.rounds]
    rounds = [replace(row, round=n) for n, row in enumerate((*first.rounds, *rounds), start=1)]
    gap = relative_gap(result.objective, first.bound) if result.feasible else None
    result = replace(
        with_confirmation(result, True), bound=first.bound, gap=gap, rounds=tuple(rounds)
    )
    if result.status == "infeasible":
        note = f"With the routes that were tried, {'; '.join(c.text for c in result.conflict)}."
        return replace(
            result,
            status="unknown",
            stop_reason="no_room",
            conflict=(),
            confirmed=None,
            notes=(note,),
        )
    is_best = first.status == "optimal" and gap is not None and gap <= 1e-9 and not result.safety
    if is_best:
        result = replace(result, status="optimal", stop_reason="proven", gap=0.0)
        return with_confirmation(result, bool(first.confirmed))
    if result.status == "optimal":
        stop = "verified" if result.evacuation else "stalled"
        return replace(result, status="feasible", stop_reason=stop, confirmed=None)
    return replace(result, confirmed=None)
