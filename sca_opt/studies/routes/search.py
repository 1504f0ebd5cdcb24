"""Choose the steady routes with the sizes.

Slope scaling proposes the first routes, and the exact method sizes for each proposal. The
relaxation then gives a bound that holds for every routing, and proposals of its own. It is refined
until the bound meets the best design, or nothing improves.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from sca_opt.clock import Clock
from sca_opt.errors import ModelError
from sca_opt.formulation.routes.relaxation import RouteRelaxation
from sca_opt.formulation.rules.base import Sized
from sca_opt.formulation.rules.registry import allowed_turns
from sca_opt.milp.configs import HIGHS, PLAIN_BRANCHING, SECOND_OPINIONS, SolverConfig
from sca_opt.milp.outcome import Outcome, Watcher
from sca_opt.milp.stages import solve_in_stages
from sca_opt.search.designs import UNBOUNDED
from sca_opt.search.state import Progress, Search
from sca_opt.studies.routes.effort import is_hard, is_large, lane_count, lp_bound, usual_seconds
from sca_opt.studies.routes.fitting import RouteFit
from sca_opt.studies.routes.free_problem import FreeProblem
from sca_opt.studies.routes.incumbent import Incumbent
from sca_opt.studies.routes.slope_scaling import RESERVES, cheap_routings
from sca_opt.studies.routes.trials import Routing
from sca_opt.studies.timed_job import START_NOT_USED

# Shares of the search's time: for one solve of the relaxation, for one at fixed routes, and for how
# long it goes on without progress. With no design it goes on for longer.
_FOR_A_BOUND, _FOR_A_DESIGN, _PATIENCE, _WITHOUT_DESIGN = 0.55, 0.08, 0.4, 3.0
_PROGRESS = 0.02  # of the gap
_FEWEST_LANES_FOR_ROUGH_SIZES, _ROUGH_GAP = 25, 2e-3
_PROPOSALS_FOR_SIZES = 2

Values = list[float]


class RouteSearch:
    """`best.state` holds the best design, and the bound over all routings."""

    def __init__(
        self,
        problem: FreeProblem,
        clock: Clock,
        gap: float,
        config: SolverConfig,
        progress: Progress | None = None,
    ) -> None:
        self._problem, self._clock, self._config = problem, clock, config
        self._state = Search(problem.base, clock, gap, progress)
        self.best = Incumbent(problem, self._state, config)
        self._situations = problem.situations()
        self._relies_on_a_solver = False  # for its bound
        self._started = self._last_progress = clock.elapsed
        self._seconds, self._gap_then = min(usual_seconds(self._situations), clock.left), math.inf
        self._is_small = lane_count(self._situations) < _FEWEST_LANES_FOR_ROUGH_SIZES
        self.needs_its_routes = False  # whether `evaluate` may find none from the sizes alone

    def _slice(self, share: float) -> Clock:
        most = self._seconds * (1 if self._state.best else _WITHOUT_DESIGN)
        return self._clock.slice(
            min(share * self._seconds, most - self._clock.elapsed + self._started)
        )

    def _log(self, step: str, cuts: int = 0) -> None:
        if (gap := self._state.score - self._state.bound) < (1 - _PROGRESS) * self._gap_then:
            self._gap_then, self._last_progress = gap, self._clock.elapsed
        self._state.log(step, cuts)

    def _size_for(self, routings: Sequence[Routing], near: Sized | None = None) -> None:
        gap = 0.0 if self._is_small else _ROUGH_GAP
        self.best.size_for(routings, self._slice(_FOR_A_DESIGN), near, gap)

    def run(self, start: tuple[Sequence[Routing], Sized] | None = None) -> tuple[str, ...]:
        """`start` is a design with its routes. Returns the notes on it."""
        state, base = self._state, self._problem.base
        if any(own.empty for own in base.allowed):
            state.raise_bound(math.inf)
            state.confirmed = True
            return (START_NOT_USED,) if start else ()
        state.raise_bound(base.least_score([own.first for own in base.allowed]))
        notes = self.best.start_from(*start, self._slice(_FOR_A_DESIGN)) if start else ()
        usual = [Routing(each.usual_routes()) for each in self._problem.freedoms]
        self._size_for(usual)
        self._log("start")
        clock = self._slice(4 * _FOR_A_DESIGN)
        for routings in (
            () if state.done else cheap_routings(self._problem, self._situations, clock)
        ):
            self._size_for(routings)
            self._log("slopes")
        by_slopes = self.best.job
        for factor in RESERVES:  # Those routes may just overload a part that cannot grow.
            if not (state.best or state.done):
                situations = self._problem.situations(factor)
                for routings in islice(cheap_routings(self._problem, situations, clock, factor), 1):
                    self._size_for(routings)
        if is_large(self._situations):
            self._bound_by_lp()
        else:
            self._close_gap()
        self.needs_its_routes = self.best.job is not by_slopes and any(
            map(is_hard, self._situations)
        )
        if not state.done:
            self._finish(usual)
        state.confirmed |= state.proven and not self._relies_on_a_solver
        return notes

    def _relaxation(self) -> RouteRelaxation:
        problem = self._problem
        relaxation = RouteRelaxation(problem.network, problem.program, self._situations)
        return relaxation.with_derived(problem.base)

    def _raise_bound(self, bound: float) -> None:
        self._relies_on_a_solver = True
        self._state.raise_bound(min(bound, self._state.score))

    def _bound_by_lp(self) -> None:
        clock = self._slice(_FOR_A_BOUND)
        if self._state.done or not all(each.prepare(clock) for each in self._situations):
            return
        relaxation = self._relaxation()
        bound, values = lp_bound(relaxation.program, self._slice(_FOR_A_BOUND))
        self._raise_bound(bound)
        self._state.confirmed = bound == math.inf
        if values and not self._state.done:
            self._size_for(self._proposed(relaxation, values))
        self._log("routes")

    def _close_gap(self) -> None:
        if self._state.done or not all(each.prepare(self._clock) for each in self._situations):
            return
        config = PLAIN_BRANCHING if self._is_small and self._config is HIGHS else self._config
        while not (self._state.done or self._slice(1).expired):
            relaxation, floor = self._relaxation(), self._state.bound
            outcome, found = self._solve(relaxation, config)
            if outcome.values and not self._state.settled:
                self._try(relaxation, outcome.values)
            if self._state.proven and not self._is_confirmed(relaxation, floor, found):
                self._log("refuted")
            last = () if self._state.done else found[:-4:-1]
            changes = sum(map(relaxation.refine, last))
            self._log("routes", changes)
            is_stuck = self._clock.elapsed - self._last_progress > _PATIENCE * self._seconds
            if not changes or (self._state.best and (is_stuck or outcome.status == "stopped")):
                return

    def _solve(
        self, relaxation: RouteRelaxation, config: SolverConfig
    ) -> tuple[Outcome, list[Values]]:
        """Raises the bound. Returns the outcome, and the solutions that were met on the way."""
        state, found, program = self._state, list[Values](), relaxation.program
        if self._is_small or config is not self._config:  # It turns the solver's heuristics off.
            program.cutoff = state.problem.objective.cutoff(state.score)

        def is_enough(bound: float) -> bool:
            trial = replace(state)
            trial.raise_bound(min(bound, state.score) if bound < math.inf else -math.inf)
            return trial.settled

        clock = self._slice(_FOR_A_BOUND if state.best else _WITHOUT_DESIGN)
        outcome = solve_in_stages(
            config.solve, program, clock, None, Watcher(found.append, is_enough)
        )
        if outcome.status == "unbounded":
            raise ModelError(UNBOUNDED)
        self._raise_bound(outcome.bound)
        return outcome, [*found, outcome.values] if outcome.values else found

    def _is_confirmed(self, relaxation: RouteRelaxation, floor: float, found: list[Values]) -> bool:
        """Prove it again, by another configuration of the solver. False if that disagrees."""
        state, target = self._state, self._state.target_gap
        proven, state.bound, state.target_gap = state.bound, floor, 0.0
        outcome, _ = self._solve(relaxation, SECOND_OPINIONS[0])
        state.target_gap, state.confirmed = target, state.proven
        if outcome.values and outcome.status == "optimal" and not state.proven:
            found.append(outcome.values)
            return False
        state.bound = proven
        return True

    def _proposed(self, relaxation: RouteRelaxation, values: Values) -> list[Routing]:
        network, design = self._problem.network, self._problem.design_in(values)
        return [
            Routing(
                each.routes(allowed_turns(network, each.owner.situation, design)), each.lane_sizes
            )
            for each in relaxation.solutions(values)
        ]

    def _try(self, relaxation: RouteRelaxation, values: Values) -> None:
        """Look for routes that pass at a solution's sizes, and size for the routes that are
        found."""
        problem, clock = self._problem, self._slice(_FOR_A_DESIGN)
        proposed, design, fitted = self._proposed(relaxation, values), problem.design_in(values), []
        for freedom, routing in zip(problem.freedoms, proposed, strict=True):
            fit = RouteFit(problem.network, freedom, design, clock)
            judged = fit.judge.judged(routing)
            is_due = freedom.is_free and not judged.factor
            fitted.append((fit.passing(_PROPOSALS_FOR_SIZES, True) if is_due else None) or judged)
        for routings in (fitted,) if all(each.factor for each in fitted) else (proposed, fitted):
            if not self._state.settled:
                self._size_for(routings, design)

    def _finish(self, usual: Sequence[Routing]) -> None:
        """Size finely for the best routes, and for the usual ones: a choice must never cost
        more."""
        seconds = _FOR_A_DESIGN * self._seconds
        if self.best.routings and not self._is_small:
            self.best.size_again(self.best.routings, self._clock.slice(seconds))
        self.best.size_again(usual, self._clock.slice(2 * seconds))
        self._log("routes")
