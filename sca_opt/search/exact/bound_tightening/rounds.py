"""Rounds that shrink each size and inflow range to what a design under the cutoff can have.

A round solves the master's LP relaxation, and fixes sizes by reduced cost. Where inflow ranges are
wide, which is at loose thresholds, it also minimises and maximises each size and inflow with the
cost capped. Narrower ranges give tighter lines, and those give narrower ranges again. No solver is
trusted for it: see `milp.relaxation`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.width_orders import wider_parts
from sca_opt.milp.column_bounds import ColumnBounds
from sca_opt.milp.program import Program
from sca_opt.search.exact.bound_tightening.diving import Dive
from sca_opt.search.exact.bound_tightening.reduced_costs import sizes_within_cutoff
from sca_opt.search.exact.flow_bounds import BoundedProblem, bound_flows
from sca_opt.search.exact.masters import master_of, relaxation_of
from sca_opt.search.heuristics.repair import repair
from sca_opt.search.parameters import Parameters
from sca_opt.search.state import Search

_PROGRESS = 0.12  # Rounds go on while each takes this share off the gap, spans or disjuncts.
_MOST_ROUNDS = 12
_NOISE = 1e-6


def _relative_spans(ranges: Mapping[int, FlowRange]) -> list[float]:
    return [r.disjunction.span / (r.disjunction.low + r.disjunction.span) for r in ranges.values()]


def _disjunct_count(ranges: Mapping[int, FlowRange]) -> int:
    return sum(len(flow_range.disjunction.disjuncts) for flow_range in ranges.values())


def has_wide_inflows(ranges: Mapping[int, FlowRange], parameters: Parameters) -> bool:
    return any(span >= parameters.wide_inflow for span in _relative_spans(ranges))


def is_wide(ranges: Mapping[int, FlowRange], parameters: Parameters) -> bool:
    """Whether inflow ranges are wide, in a master small enough for an LP for each bound."""
    is_small = len(ranges) <= parameters.most_corridors_for_tightening
    return is_small and has_wide_inflows(ranges, parameters)


def is_of_middling_size(bounded: BoundedProblem, fewest: int, parameters: Parameters) -> bool:
    """Whether the master has at least `fewest` disjuncts, but not too many corridors."""
    if is_wide(bounded.ranges, parameters):
        fewest = parameters.fewest_disjuncts_if_wide
    is_small = len(bounded.ranges) <= parameters.most_corridors
    is_staged = bounded.problem.objective.staged
    return is_small and not is_staged and _disjunct_count(bounded.ranges) >= fewest


def is_worth_tightening(bounded: BoundedProblem, parameters: Parameters) -> bool:
    return is_of_middling_size(bounded, parameters.fewest_disjuncts_for_fixing, parameters) and (
        parameters.reduced_cost_fixing or _solves_for_bounds(bounded.ranges, parameters)
    )


def _solves_for_bounds(ranges: Mapping[int, FlowRange], parameters: Parameters) -> bool:
    return is_wide(ranges, parameters) and parameters.bound_tightening


def _without_binaries(bounded: BoundedProblem) -> set[int]:
    """The corridors whose disjuncts no rows but their own and the risk limits refer to."""
    problem = bounded.problem
    if problem.terms:
        return set()
    plain = {j for j, own in bounded.ranges.items() if not own.disjunction.needs_occupancy}
    return plain - wider_parts(problem).keys()


def tighten_bounds(search: Search, bounded: BoundedProblem, base: Program) -> BoundedProblem | None:
    """The problem with tighter bounds; None if that alone ends the search."""

    def measures() -> tuple[float, ...]:
        return (
            search.score - search.bound,
            sum(_relative_spans(bounded.ranges)),
            _disjunct_count(bounded.ranges),
        )

    for count in range(1, _MOST_ROUNDS + 1):
        before = measures()
        master = master_of(search, *bounded, base, _without_binaries(bounded))
        problem = _Round(search, master).run() if master else None
        narrower = bound_flows(search, problem) if problem else None
        search.log("narrowing")
        if narrower is None:
            break
        bounded = narrower
        gap_fell, spans_fell, disjuncts_fell = (
            now < (1 - _PROGRESS) * was for now, was in zip(measures(), before, strict=True)
        )
        if _solves_for_bounds(bounded.ranges, search.parameters):
            is_worth_another = gap_fell or spans_fell or disjuncts_fell
        else:
            is_worth_another = disjuncts_fell and count < 3
        if search.done or not is_worth_another:
            break
    return None if search.done else bounded


class _Round:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master, self._problem = search, master, master.problem
        self._relaxation = relaxation_of(master)
        self._column_bounds = ColumnBounds(self._relaxation, search.clock)

    def run(self) -> Problem | None:
        """The problem after one round; None if the search is done or the LP gives no solution."""
        search, relaxation = self._search, self._relaxation
        if (root := relaxation.minimise(relaxation.cost, search.clock)) is None:
            return None
        search.raise_bound(min(root.bound, self._problem.pruned_from))
        if root.point is None:
            return None
        self._column_bounds.see(root.point)
        if not search.done:
            repair(search, self._problem.sizes_in(root.point.tolist()))
        may_dive = is_wide(self._master.ranges, search.parameters) and search.parameters.diving
        if may_dive and not search.done:
            repair(search, Dive(self._master, relaxation, root.point, search.clock).sizes())
        if search.done:
            return None
        cutoff = self._problem.objective.cutoff(search.score)
        relaxation.cap_cost(cutoff)
        problem = replace(self._problem, pruned_from=search.score)
        if search.best and search.parameters.reduced_cost_fixing:
            problem = problem.with_allowed(
                sizes_within_cutoff(self._master, relaxation, root, cutoff)
            )
        if _solves_for_bounds(self._master.ranges, search.parameters):
            return self._with_bounds_optimised(problem)
        return problem

    def _with_bounds_optimised(self, problem: Problem) -> Problem:
        """Optimisation-based bound tightening, on each size and each inflow."""
        allowed, upstream_losses = list(problem.allowed), dict(problem.upstream_losses)
        for j, flow_range in self._master.ranges.items():
            if not allowed[j].empty:
                self._relaxation.bound_column(j, allowed[j].first, allowed[j].last)
            low, high = self._column_bounds.of(j, _NOISE)
            allowed[j] = allowed[j].within(math.ceil(low), math.floor(high))
            if allowed[j].empty:
                break
            self._relaxation.bound_column(j, allowed[j].first, allowed[j].last)
            if span := flow_range.disjunction.span:
                column = self._master.columns[j].inflow
                low, high = self._column_bounds.of(column, _PROGRESS / 4)
                self._relaxation.bound_column(column, min(low, high), high)
                ends = (min(high + _NOISE, 1), max(min(low, high) - _NOISE, 0))
                upstream_losses[j] = (
                    flow_range.most_upstream_loss - ends[0] * span,
                    flow_range.most_upstream_loss - ends[1] * span,
                )
        return replace(problem, upstream_losses=upstream_losses).with_allowed(allowed)
