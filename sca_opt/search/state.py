"""The state of one search: the incumbent, the lower bound, and the log."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.milp.configs import HIGHS, SolverConfig
from sca_opt.results.parts import Round
from sca_opt.search.designs import Design, accept
from sca_opt.search.parameters import Parameters, current_parameters

Progress = Callable[[Round], object]

# A solver's bound may be this far above the truth, in a score where 1 is the cheapest step.
_BOUND_NOISE = 1e-3


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return abs(objective - bound) / (abs(objective) or abs(bound) or 1.0)


@dataclass
class Search:
    """`best` is the incumbent. Scores are minimised. An infinite `bound` proves infeasibility."""

    problem: Problem
    clock: Clock
    target_gap: float = 0.0
    progress: Progress | None = None
    best: Design | None = None
    bound: float = -math.inf
    rounds: list[Round] = field(default_factory=list)
    confirmed: bool = False  # whether a second, independent run gave the same proof
    parameters: Parameters = field(default_factory=current_parameters)

    def offer(
        self, sizes: Sequence[int], keep_equal: bool = False, config: SolverConfig = HIGHS
    ) -> Design | None:
        """Ask the oracle about a design, and keep it if it is the best so far."""
        design = accept(self.problem, sizes, self.clock, config)
        if design and (design.score < self.score or (keep_equal and design.score == self.score)):
            self.best = design
        return design

    def silent_copy(self) -> "Search":
        """A search that goes on from here, but reports nothing and leaves this log alone."""
        return replace(self, rounds=self.rounds[-1:], progress=None)

    def time_for_step(self, least_seconds: float, share: float) -> Clock:
        """A clock for one step: a share of the time taken so far, but at least so many seconds."""
        return self.clock.slice(max(least_seconds, share * self.clock.elapsed))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, self.problem.objective.rounded_up(bound))

    @property
    def score(self) -> float:
        """The incumbent's score; infinite without one."""
        return self.best.score if self.best else math.inf

    @property
    def proven(self) -> bool:
        slack = self.problem.objective.tolerance(self.score) if self.best else 0.0
        return self.bound >= self.score - slack

    @property
    def is_refuted(self) -> bool:
        """Whether the bound is above an accepted design, so that a solver must have erred."""
        return self.bound > self.score + _BOUND_NOISE + 10 * self.problem.objective.tolerance(
            self.score
        )

    @property
    def settled(self) -> bool:
        """Proven, or within the gap that was asked for."""
        if self.best and self.target_gap == math.inf:
            return True
        return self.proven or ((gap := self.gap) is not None and gap < self.target_gap)

    @property
    def done(self) -> bool:
        return self.settled or self.clock.expired

    @property
    def shown_objective(self) -> float | None:
        """The incumbent's objective, in the user's units."""
        return self.problem.objective.value(self.best.values) if self.best else None

    @property
    def shown_bound(self) -> float | None:
        """The bound, in the user's units."""
        if self.proven:
            return self.shown_objective
        return self.problem.objective.shown(self.bound) if math.isfinite(self.bound) else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.shown_objective, self.shown_bound)

    def log(self, step: str, cuts: int = 0) -> None:
        figures = self.shown_objective, self.shown_bound, self.gap
        self.rounds.append(Round(len(self.rounds) + 1, step, self.clock.elapsed, *figures, cuts))
        if self.progress:
            self.progress(self.rounds[-1])
