"""The best design of a search over routes, and the solves at fixed routes that challenge it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from sca_opt.clock import Clock
from sca_opt.errors import InputError, ModelError
from sca_opt.formulation.rules.base import Sized
from sca_opt.milp.configs import SolverConfig
from sca_opt.network.network import with_routes
from sca_opt.network.views import views_of
from sca_opt.search.designs import with_least_widths
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search
from sca_opt.studies.job import Job
from sca_opt.studies.routes.free_problem import FreeProblem
from sca_opt.studies.routes.trials import Routing, lane_sizes, routes_in
from sca_opt.studies.timed_job import START_NOT_USED, offer_start


@dataclass
class _Challenge(Search):
    """A search at fixed routes, which ends once they cannot beat a score."""

    to_beat: float = math.inf

    @property
    def settled(self) -> bool:
        return super().settled or self.bound > self.problem.objective.cutoff(self.to_beat)


class Incumbent:
    """`state` has the problem of `job`, which is that of the best design's `routings`."""

    def __init__(self, problem: FreeProblem, state: Search, config: SolverConfig) -> None:
        self._problem, self.state, self._config = problem, state, config
        self.job: Job | None = None
        self.routings: Sequence[Routing] = ()
        self.refusal: InputError | None = None  # why some routes could not be sized
        self._bounds: dict[Hashable, float] = {}  # of the routes that were tried

    def _job(self, routings: Sequence[Routing]) -> Job | None:
        try:
            return self._problem.job(with_routes(self._problem.network, routes_in(routings)))
        except ModelError:
            raise
        except InputError as error:  # These routes need a size past the limit.
            self.refusal = self.refusal or error
            return None

    def _search(
        self, job: Job, routings: Sequence[Routing], clock: Clock, near: Sized | None, gap: float
    ) -> _Challenge:
        search = _Challenge(
            job.problem, clock, max(self.state.target_gap, gap), to_beat=self.state.score
        )
        if near:
            search.offer(_sizes_of(job, routings, near))
        return search

    def _adopt(self, job: Job, search: Search, routings: Sequence[Routing]) -> None:
        assert search.best
        self.job, self.state.problem, self.state.best = job, search.problem, search.best
        sizes = search.best.sizes
        self.routings = [
            Routing(own.routes, lane_sizes(view, sizes), 1.0)
            for view, own in zip(views_of(job.network), routings, strict=True)
        ]

    def start_from(
        self, routings: Sequence[Routing], design: Sized, clock: Clock
    ) -> tuple[str, ...]:
        """Take a user's start, repaired at these routes if need be. Returns the notes on that."""
        if not (job := self._job(routings)):
            return (START_NOT_USED,)
        search = Search(job.problem, clock)
        notes = offer_start(search, _sizes_of(job, routings, design))
        if search.best:
            self._adopt(job, search, routings)
        return notes

    def size_for(
        self, routings: Sequence[Routing], clock: Clock, near: Sized | None = None, gap: float = 0.0
    ) -> None:
        """Fix these routes and size for them, from a design `near` that may pass."""
        key = _key(routings)
        if key in self._bounds and not all(each.factor for each in routings):
            return
        if not (job := self._job(routings)):
            self._bounds[key] = math.inf
            return
        search = self._search(job, routings, clock, near, gap)
        search.raise_bound(self.state.bound)
        if not (search.settled or (search.best and clock.expired)):
            run_exact(search, self._config, confirm=False)
        self._bounds[key] = search.score if search.proven else search.bound
        if search.score < self.state.score - job.problem.objective.tolerance(search.score):
            self._adopt(job, search, routings)

    def size_again(self, routings: Sequence[Routing], clock: Clock) -> None:
        """With no gap, unless these routes are known to do no better than the best."""
        tolerance = self.state.problem.objective.tolerance(self.state.score)
        if self._bounds.pop(_key(routings), -math.inf) < self.state.score - tolerance:
            self.size_for(routings, clock, self.design if routings is self.routings else None)

    @property
    def design(self) -> Sized:
        assert self.state.best
        problem = self.state.problem
        values = with_least_widths(problem, self.state.best, self.state.clock).values
        return self._problem.design_in(values, problem.count)


def _sizes_of(job: Job, routings: Sequence[Routing], design: Sized) -> list[int]:
    sizes = [design.size[name] for name in job.network.names]
    for view, own in zip(views_of(job.network), routings, strict=True):
        sizes += [own.lanes.get(lane, 1) for lane in view.lanes] if view.situation else []
    return sizes


def _key(routings: Sequence[Routing]) -> Hashable:
    routes = routes_in(routings)
    return frozenset((r.scenario, r.origin, r.trip, r.corridors, round(r.share, 7)) for r in routes)
