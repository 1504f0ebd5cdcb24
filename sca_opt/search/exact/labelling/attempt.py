"""The passes over one set of ranges, with ever finer tolerances and larger label sets."""

import math
from collections.abc import Sequence
from contextlib import suppress

from sca_opt.clock import Clock
from sca_opt.search.exact.labelling.completion_bounds import CompletionBounds, count_arcs
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.passes import ForwardPass
from sca_opt.search.exact.labelling.reduction import (
    FINEST_TOLERANCE,
    Reduction,
    RelaxedReduction,
    RestrictedReduction,
    TooLargeError,
)
from sca_opt.search.heuristics.repair import repair
from sca_opt.search.state import Search

# Dominance tolerances, in the unit of `Weights`: that of the first pass, and the coarsest that is
# worth running without completion bounds.
_FIRST_TOLERANCE, _COARSEST_TOLERANCE = 0.08, 3.0
_VARIETY = 1 / 30  # The tolerance of a restricted pass may rise to this share of the gap.
_WEAKEST_SHORTFALL = 1.3  # as a multiple of the Lagrangian gap, for completion bounds to be kept
_MOST_ARCS = 1e6
_MOST_TRACKED = 16  # resources for shared parts, past which the master is quicker


class Attempt:
    """A pass's *shortfall* is how far its cheapest label is under the incumbent.

    `is_hopeless` means that no labels can give a proof, for a reason that they leave out.
    """

    def __init__(self, search: Search, context: Context, clock: Clock) -> None:
        self._search, self._context, self._clock = search, context, clock
        self._limits = list(search.parameters.label_limits)
        self._level, self._tolerance = 0, _FIRST_TOLERANCE * context.weights.unit
        self._completion_bounds = CompletionBounds()
        # In the unit of `Weights`. None while a pass is due at this label limit.
        self._shortfall: float | None = None
        self.is_hopeless = False

    @property
    def _cutoff(self) -> float:
        """Under the incumbent's score, so that the many designs which tie with it are dropped."""
        objective, score = self._search.problem.objective, self._search.score
        tie = objective.tolerance(score) / 2 if score < math.inf else 0.0
        return min(objective.cutoff(score), score - tie)

    def _is_over(self) -> bool:
        return self.is_hopeless or self._search.settled or self._clock.expired

    def find_design(self) -> None:
        """A restricted pass, and again for as long as that makes more shared parts exact."""
        search, shared, tracked = self._search, self._context.shared_parts, -1
        most = self._limits[self._level] // (3 + 3 * self._level) + 1
        while not self._is_over() and tracked < (tracked := len(shared.tracked)):
            before = search.score
            coarsest = _VARIETY * (before - search.bound) if search.best else self._tolerance
            self._run(RestrictedReduction(most, self._tolerance, coarsest, self._clock))
            if search.score < before:
                search.log("tables")

    def prove(self, reach: Sequence[float]) -> None:
        """Relaxed passes. A limit leads to the next if the shortfall is within its `reach`.

        That is for 100 corridors. On more, the errors of merging add up, and the master is slower.
        """
        scale = max(len(self._context.ranges) / 100, 1)
        while not self._is_over():
            if self._shortfall is None:
                self._run_relaxed()
                continue
            if self._level + 1 == len(self._limits) or self._shortfall > scale * reach[self._level]:
                return
            self._level, self._shortfall = self._level + 1, None
            self.find_design()

    def _run_relaxed(self) -> None:
        search, tolerance, unit = self._search, self._tolerance, self._context.weights.unit
        coarsest = math.inf if self._completion_bounds else _COARSEST_TOLERANCE * unit
        reduction = RelaxedReduction(self._limits[self._level], tolerance, coarsest, self._clock)
        done = self._run(reduction)
        search.raise_bound(min(done.bound, search.score))
        search.log("tables")
        if self._is_over() or not done.is_complete:
            # If the first limit needs too coarse a tolerance, the gap has to stand in.
            self._shortfall = math.inf if self._level else (search.score - search.bound) / unit
            return
        shortfall, before = search.score - done.cost, count_arcs(self._completion_bounds)
        # Labels of different nodes are never merged, so weak completion bounds only do harm.
        is_strong = shortfall < _WEAKEST_SHORTFALL * (search.score - self._context.least_score)
        if (before or is_strong) and search.parameters.completion_bounds:
            self._completion_bounds = done.completion_bounds(self._cutoff)
        # The same label limit is tried again while passes close enough of the open arcs.
        arcs, is_last = count_arcs(self._completion_bounds), self._level + 1 == len(self._limits)
        if reduction.worst > tolerance and arcs >= before * (0.9 if is_last else 0.5):
            self._shortfall = shortfall / unit if arcs <= _MOST_ARCS else math.inf
        self.is_hopeless |= tolerance <= FINEST_TOLERANCE and reduction.worst <= tolerance
        self._tolerance = max(tolerance / 3, FINEST_TOLERANCE)

    def _run(self, reduction: Reduction) -> ForwardPass:
        """Run a pass, and offer the design that it ends with."""
        one_pass = ForwardPass(self._context, reduction, self._cutoff, self._completion_bounds)
        with suppress(TooLargeError):
            if choices := one_pass.run():
                self._offer(choices, one_pass.cost, reduction.worst <= reduction.tolerance)
        return one_pass

    def _offer(self, choices: dict[int, int], cost: float, is_fine: bool) -> None:
        """Give up if the design fails, or costs more, for a reason that labels leave out.

        Unless the pass `is_fine`, coarse merging is the likelier reason.
        """
        search, context = self._search, self._context
        problem, shared = context.problem, context.shared_parts
        design, underpaid = shared.squeezed(choices)
        if (found := search.offer(design)) is None:
            repair(search, design)
        elif found.score <= cost + problem.objective.tolerance(cost):
            return
        if (found or is_fine) and shared.track(choices, underpaid):
            self.is_hopeless |= len(shared.tracked) > _MOST_TRACKED
            return
        whole = problem.links.completed(design, problem.allowed) or design
        risky = (j for limit in problem.over_risk_limit(whole) for j in limit.risks)
        faults = *problem.over_threshold(problem.oracle.evaluate(whole)), *risky
        self.is_hopeless |= context.ranges.keys().isdisjoint(faults)
