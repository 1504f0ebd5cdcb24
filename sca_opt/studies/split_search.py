"""For a given design, search for a split of each two-way part into lanes under which it passes.

Lanes are not built: people form them as they walk. So a design passes in a view if any split does.
Known splits and the balanced one are tried first. If they fail, the exact method is run with the
parts' sizes fixed, and either finds a split or proves that there is none.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.rules.registry import has_only_stall_rules
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.network.single_view import as_built
from sca_opt.network.views import View, views_of
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search
from sca_opt.studies.given_design import CheckedDesign, GivenDesign, given_design
from sca_opt.studies.judged_view import JudgedView
from sca_opt.studies.splits import balanced_sizes

CountProgress = Callable[[int, int], object]  # called with the steps done and the steps due

# The exact method's total time for the splits of one design, if the user sets no time limit.
USUAL_SECONDS = 60.0


class SplitSearch:
    """The search for one design. Its methods also accept views whose demand has been scaled."""

    def __init__(self, network: Network, design: CheckedDesign, clock: Clock) -> None:
        self.network, self._design, self._clock = network, design, clock
        self._sizes = dict(zip(network.names, design.sizes, strict=False))
        self._widths = dict(zip(network.names, design.widths, strict=True))
        self._seconds_left = USUAL_SECONDS if clock.left == math.inf else math.inf
        self._last_passed: dict[str | None, Sequence[int]] = {}
        self.timeouts = 0  # searches that ended with neither a split nor a proof

    def _judged(self, view: View, lanes: Sequence[int]) -> JudgedView:
        judged = JudgedView(self.network, view, lanes, self._widths)
        if _has_shared_parts(view) and judged.passes:
            self._last_passed[view.name] = lanes
        return judged

    def _given(self, view: View) -> list[int]:
        return [self._design.sizes[j] for j in view.positions]

    def latest(self, view: View) -> JudgedView:
        """The view under the split that passed last, or under the design's own if none has."""
        return self._judged(view, self._last_passed.get(view.name) or self._given(view))

    def guess(self, view: View) -> JudgedView:
        """The view under a known split that passes, or else under the balanced one."""
        judged = self.latest(view)
        if not _has_shared_parts(view) or judged.passes:
            return judged
        given, balanced = self._given(view), balanced_sizes(self.network, view, self._sizes)
        if given not in (judged.flows.sizes, balanced):
            judged = self._judged(view, given)
        is_settled = judged.passes or judged.flows.sizes == balanced
        return judged if is_settled else self._judged(view, balanced)

    def search(self, view: View) -> JudgedView:
        """The view under a split that passes, if there is one, or else under the balanced one."""
        guessed = self.guess(view)
        if not _has_shared_parts(view) or guessed.passes:
            return guessed
        started, clock = self._clock.elapsed, self._clock.slice(self._seconds_left)
        if clock.expired:
            self.timeouts += 1
            return guessed
        search = Search(_problem(as_built(self.network, view, self._widths)), clock, math.inf)
        run_exact(search)
        self._seconds_left -= self._clock.elapsed - started
        if search.best is None:
            self.timeouts += not search.proven
            return guessed
        return self._judged(view, search.best.sizes[len(self.network) :])

    def best_design(self, progress: CountProgress | None = None) -> CheckedDesign:
        """The design with a split that passes in each view that has one."""
        views, sizes = views_of(self.network), self._design.sizes[:]
        judged, undecided = [], []
        for view in views:
            before = self.timeouts
            judged.append(self.search(view))
            sizes[view.offset : view.positions.stop] = judged[-1].flows.sizes
            undecided += [view.name] * (self.timeouts > before)
            if progress:
                progress(len(judged), len(views))
        return replace(self._design, sizes=sizes, undecided=tuple(undecided), judged=judged)


def with_best_splits(network: Network, design: GivenDesign | None, clock: Clock) -> CheckedDesign:
    return SplitSearch(network, given_design(network, design), clock).best_design()


def _has_shared_parts(view: View) -> bool:
    return len(view.lanes) > len(view.lanes_of)


def _problem(built: Network) -> Problem:
    if has_only_stall_rules(built):
        return Problem.plain(built)
    with using_pyomo():
        from sca_opt.formulation.compiler import CompiledModel
        from sca_opt.formulation.model import pyomo_model

        return Problem.of(CompiledModel(pyomo_model(built)))
