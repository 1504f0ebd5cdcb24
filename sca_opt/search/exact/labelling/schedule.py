"""When labelling is attempted in a search, and how far each attempt goes."""

import math

from sca_opt.search.exact.conditions import (
    has_wide_inflows,
    is_of_middling_size,
    is_thorough,
    is_wide,
)
from sca_opt.search.exact.flow_bounds import BoundedProblem
from sca_opt.search.exact.labelling.attempt import Attempt
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.costs import is_separable
from sca_opt.search.exact.labelling.order import processing_order
from sca_opt.search.state import Search

# An order's estimated effort: up to the first a relaxed pass pays at any gap, and past the second
# at none.
_SMALL_EFFORT, _MOST_EFFORT = math.exp(13), math.exp(25)
_FAR = 100  # a gap, in the unit of `Weights`
# See `Attempt.prove`. The reach is short while bound tightening may gain more in the same time, and
# long afterwards, since the master is slowest on such problems.
_REACH, _REACH_WHILE_TIGHTENING, _REACH_AFTER_TIGHTENING = (16, 6, 3), (3, 3, 0), (50, 16, 6)


class Labelling:
    """The labelling of one search and its branches.

    Where inflow ranges are narrow, it leaves a fifth of the time to the master.
    """

    def __init__(self, search: Search, is_wanted: bool = True) -> None:
        self._clock = search.clock.slice(0.8 * search.clock.left)
        self._applies = is_wanted and is_separable(search.problem) and search.parameters.labelling
        self._last: Attempt | None = None
        self._reach = _REACH

    def may_go_on(self, search: Search) -> bool:
        self._applies &= not (self._last and self._last.is_hopeless)
        return self._applies and not (search.settled or self._clock.expired)

    def begin(self, search: Search, bounded: BoundedProblem) -> None:
        """The first attempt, unless the master or the Lagrangian cuts are likely to be quicker."""
        parameters = search.parameters
        if will_tighten := is_thorough(bounded.ranges, parameters, is_labelled=True):
            self._clock, self._reach = search.clock, _REACH_AFTER_TIGHTENING
        # Lagrangian cuts come within one place of the optimum sooner than labelling does.
        is_for_blocks = search.target_gap * search.score > max(search.problem.place_costs())
        fits = is_of_middling_size(bounded, parameters.fewest_disjuncts_for_labelling, parameters)
        if fits and (has_wide_inflows(bounded.ranges, parameters) or not is_for_blocks):
            self.attempt(search, bounded)
            if not will_tighten:
                self.finish(search)

    def attempt(self, search: Search, bounded: BoundedProblem) -> None:
        """Start afresh on these ranges, and go on for as long as a proof looks near."""
        if not (self.may_go_on(search) and search.parameters.label_limits):
            return
        self._last, best = None, search.best.sizes if search.best else None
        order = processing_order(bounded.problem.oracle.topology, bounded.ranges, self._clock)
        is_round_quick = is_wide(bounded.ranges, search.parameters)
        if order.effort > _MOST_EFFORT and not is_round_quick:
            return
        context = Context(bounded, order.corridors, self._clock, best)
        search.raise_bound(min(context.least_score, search.score))
        search.log("prices")
        attempt = Attempt(search, context, self._clock)
        attempt.find_design()
        is_far = search.score - search.bound > _FAR * context.weights.unit
        if attempt.is_hopeless or order.effort <= (_SMALL_EFFORT if is_far else _MOST_EFFORT):
            self._last = attempt
            attempt.prove(_REACH_WHILE_TIGHTENING if is_round_quick else _REACH)

    def finish(self, search: Search) -> None:
        """Go on with the last attempt, as nothing will narrow its ranges."""
        if self._last and self.may_go_on(search):
            self._last.prove(self._reach)
