"""One round of bound tightening, over the master's LP relaxation."""

from dataclasses import replace

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.problem import Problem
from sca_opt.milp.column_bounds import ColumnBounds
from sca_opt.milp.relaxation import DualBound
from sca_opt.search.exact.bound_tightening.probing import Probe, probes
from sca_opt.search.exact.bound_tightening.reduced_costs import sizes_within_cutoff
from sca_opt.search.exact.masters import relaxation_of
from sca_opt.search.heuristics.repair import repair
from sca_opt.search.state import Search

_NEAR_ITS_END = 0.03  # An inflow that comes within this share of its range is not pushed further.
_NOISE = 1e-6


class TighteningRound:
    """Each step narrows `problem`. Call `solve` first, and the others only if it succeeds."""

    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master, self._relaxation = search, master, relaxation_of(master)
        self.problem: Problem = master.problem
        self._root: DualBound | None = None

    @property
    def _cutoff(self) -> float:
        return self.problem.objective.cutoff(self.problem.pruned_from)

    def solve(self) -> bool:
        """Solve the LP, and fix sizes by reduced cost. False if the search or the LP is done."""
        search, relaxation = self._search, self._relaxation
        if (root := relaxation.minimise(relaxation.cost, search.clock)) is None:
            return False
        search.raise_bound(min(root.bound, self.problem.pruned_from))
        if root.point is not None and not search.done:
            repair(search, self.problem.sizes_in(root.point.tolist()))
        if root.point is None or search.done:
            return False
        self._root, self.problem = root, replace(self.problem, pruned_from=search.score)
        if search.best and search.parameters.reduced_cost_fixing:
            allowed = sizes_within_cutoff(self._master, relaxation, root, self._cutoff)
            self.problem = self.problem.with_allowed(allowed)
        return True

    def probe(self) -> Probe | None:
        """Drop each side that is too dear. Returns the best choice to branch on, if any is good."""
        assert self._root and self._root.point is not None
        search, relaxation, best = self._search, self._relaxation, None
        lift = search.parameters.least_lift_for_branching * (search.score - self._root.bound)
        least, needed = self._root.bound + lift / 4, self._root.bound + lift
        point, enough = self._root.point, search.score + 1  # with room for HiGHS's tolerances
        for cheaper, dearer in probes(self._master, relaxation, point, least, enough, search.clock):
            search.raise_bound(min(cheaper.bound, self.problem.pruned_from))
            if dearer.bound > self._cutoff:
                self.problem = cheaper.restrict(self.problem)
                relaxation.fix(cheaper.fixed)
            elif cheaper.bound > needed:
                needed, best = cheaper.bound, (cheaper, dearer)
        return best

    def optimise_inflows(self) -> None:
        """Optimisation-based bound tightening: the least and the most of each inflow."""
        assert self._root and self._root.point is not None
        relaxation, ranges, allowed = self._relaxation, self._master.ranges, self.problem.allowed
        if self._search.done or any(own.empty for own in allowed):
            return
        relaxation.cap_cost(self._cutoff)
        for j in ranges:
            relaxation.bound_column(j, allowed[j].first, allowed[j].last)
        inflows = {j: self._master.columns[j].inflow for j in ranges if ranges[j].disjunction.span}
        column_bounds = ColumnBounds(relaxation, self._search.clock)
        column_bounds.see(self._root.point)
        column_bounds.tighten([*inflows.values()], _NEAR_ITS_END)
        if column_bounds.is_infeasible:
            self._search.raise_bound(self.problem.pruned_from)
        upstream_losses = dict(self.problem.upstream_losses)
        for j, column in inflows.items():
            most, span = ranges[j].most_upstream_loss, ranges[j].disjunction.span
            ends = min(relaxation.high[column] + _NOISE, 1), max(relaxation.low[column] - _NOISE, 0)
            upstream_losses[j] = most - float(ends[0]) * span, most - float(ends[1]) * span
        self.problem = replace(self.problem, upstream_losses=upstream_losses)
