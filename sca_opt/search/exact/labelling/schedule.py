"""Run labelling passes with finer tolerances and larger label sets, until the gap is closed."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sca_opt.search.exact.bound_tightening.rounds import (
    has_wide_inflows,
    is_of_middling_size,
    is_wide,
)
from sca_opt.search.exact.flow_bounds import BoundedProblem
from sca_opt.search.exact.labelling.completion_bounds import CompletionBounds, count_arcs
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.costs import is_separable
from sca_opt.search.exact.labelling.order import processing_order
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

# An order's estimated effort: up to the first a quick attempt pays, and past the second none does.
_SMALL_EFFORT, _MOST_EFFORT = math.exp(13), math.exp(25)
# Dominance tolerances, in the unit of `Weights`: that of the first pass, and the coarsest that is
# worth running without completion bounds.
_FIRST_TOLERANCE, _COARSEST_TOLERANCE = 0.08, 3.0
_MOST_TRACKED = 16  # resources for shared parts, past which the master is quicker


class _Reach(NamedTuple):
    """The label limit is raised only while the gap and the open arcs are at most these."""

    gap: float  # in the unit of `Weights`
    arcs: float


_REACH, _REACH_IF_WIDE, _REACH_AT_LAST = _Reach(9, 1e6), _Reach(5, 1e6), _Reach(math.inf, 4e6)


class Labelling:
    """The labelling of one search. It leaves a fifth of the time to the master."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._clock = search.clock.slice(0.8 * search.clock.left)
        self._is_hopeless = not (is_separable(search.problem) and search.parameters.labelling)

    def before_tightening(self, bounded: BoundedProblem) -> None:
        """The first attempt, unless the master or the Lagrangian cuts are likely to be quicker."""
        search, parameters = self._search, self._search.parameters
        has_wide = has_wide_inflows(bounded.ranges, parameters)
        # Lagrangian cuts come within one place of the optimum sooner than labelling does.
        near = max(search.problem.place_costs())
        is_for_blocks = search.target_gap * search.score > near and not has_wide
        fits = is_of_middling_size(bounded, parameters.fewest_disjuncts_for_labelling, parameters)
        if self._is_over() or is_for_blocks or not fits:
            return
        order = processing_order(bounded.problem.oracle.topology, bounded.ranges, self._clock)
        if order.effort > _MOST_EFFORT:
            self._is_hopeless = True
            return
        context = self._context(bounded, order.corridors)
        search.raise_bound(min(context.least_score, search.score))
        search.log("prices")
        if order.effort <= _SMALL_EFFORT:
            is_in_reach = self._run_passes(context, parameters.quick_label_limits, _REACH)
            if not is_in_reach and is_wide(bounded.ranges, parameters):
                return  # Bound tightening then gains more in the same time.
        elif self._is_far(context):  # One cheap look for a design, or else leave it to the master.
            self._find_design(context, 100, context.weights.unit)
            self._is_hopeless |= self._is_far(context)
        self._run_passes(
            context, parameters.full_label_limits, _REACH_IF_WIDE if has_wide else _REACH
        )

    def after_tightening(self, bounded: BoundedProblem) -> None:
        """A second attempt if inflow ranges are still wide, where the master is slowest."""
        parameters = self._search.parameters
        if has_wide_inflows(bounded.ranges, parameters) and not self._is_over():
            order = processing_order(bounded.problem.oracle.topology, bounded.ranges, self._clock)
            context = self._context(bounded, order.corridors)
            self._run_passes(context, parameters.tightened_label_limits, _REACH_AT_LAST)

    def _context(self, bounded: BoundedProblem, order: Sequence[int]) -> Context:
        best = self._search.best
        return Context(bounded, order, self._clock, best.sizes if best else None)

    @property
    def _cutoff(self) -> float:
        """Under the incumbent's score, so that the many designs which tie with it are dropped."""
        objective, score = self._search.problem.objective, self._search.score
        tie = objective.tolerance(score) / 2 if score < math.inf else 0.0
        return min(objective.cutoff(score), score - tie)

    def _is_far(self, context: Context) -> bool:
        return self._search.score - self._search.bound > 100 * context.weights.unit

    def _is_over(self) -> bool:
        return self._is_hopeless or self._search.settled or self._clock.expired

    def _run_passes(self, context: Context, limits: Sequence[int], reach: _Reach) -> bool:
        """A restricted pass for a design, then relaxed ones, each bounded by the last.

        False if it stops short of the last limit, as the gap or the label sets are out of reach.
        """
        search, unit = self._search, context.weights.unit
        waiting, tolerance = list(limits), _FIRST_TOLERANCE * unit
        completion_bounds = CompletionBounds()
        if waiting:
            self._find_design(context, waiting[0] // 3, tolerance)
        while waiting and not self._is_over():
            coarsest = math.inf if completion_bounds else _COARSEST_TOLERANCE * unit
            reduction = RelaxedReduction(waiting[0], tolerance, coarsest, self._clock)
            done = self._run(context, reduction, completion_bounds)
            search.raise_bound(min(done.bound, search.score))
            search.log("tables")
            if self._is_over() or not done.is_complete:
                return False
            # The same label limit is tried again while passes close enough of the open arcs.
            most_arcs = count_arcs(completion_bounds) * (0.5 if waiting[1:] else 0.9)
            completion_bounds = done.completion_bounds(self._cutoff)
            arcs = count_arcs(completion_bounds)
            if not search.parameters.completion_bounds:
                completion_bounds = CompletionBounds()
            if reduction.worst > tolerance and arcs >= most_arcs:
                if search.score - search.bound > reach.gap * unit or arcs > reach.arcs:
                    return False
                waiting.pop(0)
            self._is_hopeless |= tolerance <= FINEST_TOLERANCE and reduction.worst <= tolerance
            tolerance = max(tolerance / 3, FINEST_TOLERANCE)
        return True

    def _find_design(self, context: Context, most: int, tolerance: float) -> None:
        """Again, for as long as that makes more shared parts exact."""
        tracked = -1
        while not self._is_over() and tracked < (tracked := len(context.shared_parts.tracked)):
            before = self._search.score
            reduction = RestrictedReduction(most, tolerance, self._clock)
            self._run(context, reduction, CompletionBounds())
            if self._search.score < before:
                self._search.log("tables")

    def _run(
        self, context: Context, reduction: Reduction, completion_bounds: CompletionBounds
    ) -> ForwardPass:
        """Run a pass, and offer the design that it ends with."""
        one_pass = ForwardPass(context, reduction, self._cutoff, completion_bounds)
        with suppress(TooLargeError):
            if choices := one_pass.run():
                self._offer(context, choices, one_pass.cost, reduction.worst <= reduction.tolerance)
        return one_pass

    def _offer(self, context: Context, choices: dict[int, int], cost: float, is_fine: bool) -> None:
        """Give up if the design fails, or costs more, for a reason that labels leave out.

        Unless the pass `is_fine`, coarse merging is the likelier reason.
        """
        search, problem, shared = self._search, context.problem, context.shared_parts
        design, underpaid = shared.squeezed(choices)
        if (found := search.offer(design)) is None:
            repair(search, design)
        elif found.score <= cost + problem.objective.tolerance(cost):
            return
        if (found or is_fine) and shared.track(choices, underpaid):
            self._is_hopeless |= len(shared.tracked) > _MOST_TRACKED
            return
        whole = problem.links.completed(design, problem.allowed) or design
        risky = (j for limit in problem.over_risk_limit(whole) for j in limit.risks)
        faults = *problem.over_threshold(problem.oracle.evaluate(whole)), *risky
        self._is_hopeless |= context.ranges.keys().isdisjoint(faults)
