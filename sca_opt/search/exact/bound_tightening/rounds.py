"""Rounds that shrink each size and inflow range to what a design under the cutoff can have.

A round solves the master's LP relaxation, and fixes sizes by reduced cost. Where inflow ranges are
wide, which is at loose thresholds, it is *thorough*: it also probes, and minimises and maximises
each inflow with the cost capped. Narrower ranges give tighter lines, and those give narrower ranges
again. No solver is trusted for it: see `milp.relaxation`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from sca_opt.formulation.width_orders import wider_parts
from sca_opt.milp.program import Program
from sca_opt.search.exact.bound_tightening.one_round import TighteningRound
from sca_opt.search.exact.bound_tightening.probing import Probe
from sca_opt.search.exact.conditions import disjunct_count, is_thorough, relative_spans
from sca_opt.search.exact.flow_bounds import BoundedProblem, bound_flows
from sca_opt.search.exact.masters import master_of
from sca_opt.search.state import Search

# Rounds go on while each takes these shares off the gap, the spans or the disjuncts.
_PROGRESS = 0.2, 0.25, 0.12
_MOST_ROUNDS = 12


def _without_binaries(bounded: BoundedProblem) -> set[int]:
    """The corridors whose disjuncts no rows but their own and the risk limits refer to."""
    problem = bounded.problem
    if problem.terms:
        return set()
    plain = {j for j, own in bounded.ranges.items() if not own.disjunction.needs_occupancy}
    return plain - wider_parts(problem).keys()


class Tightened(NamedTuple):
    bounded: BoundedProblem
    is_thorough: bool
    probe: Probe | None  # a choice that is worth branching on


def tighten_bounds(search: Search, bounded: BoundedProblem, base: Program) -> BoundedProblem:
    """The problem after all rounds."""
    return [bounded, *(each.bounded for each in tightening_rounds(search, bounded, base))][-1]


def tightening_rounds(
    search: Search, bounded: BoundedProblem, base: Program, is_labelled: bool = False
) -> Iterator[Tightened]:
    """They go on while they pay, counting what the caller gains between them."""

    def measures() -> tuple[float, ...]:
        spans = sum(relative_spans(bounded.ranges))
        return search.score - search.bound, spans, disjunct_count(bounded.ranges)

    parameters = search.parameters
    for count in range(1, _MOST_ROUNDS + 1):
        before, was_thorough = measures(), is_thorough(bounded.ranges, parameters, is_labelled)
        if (tightened := _after_round(search, bounded, base, was_thorough)) is None:
            return
        yield tightened
        bounded = tightened.bounded
        gap_fell, spans_fell, disjuncts_fell = (
            now < (1 - share) * was
            for now, was, share in zip(measures(), before, _PROGRESS, strict=True)
        )
        if is_thorough(bounded.ranges, parameters, is_labelled):
            is_worth_another = gap_fell or spans_fell
        else:
            is_worth_another = disjuncts_fell and count < 3
        if not is_worth_another:
            return


def _after_round(
    search: Search, bounded: BoundedProblem, base: Program, thoroughly: bool
) -> Tightened | None:
    """None if the search is done, or the LP gives no solution."""
    if search.done or not (master := master_of(search, *bounded, base, _without_binaries(bounded))):
        return None
    one_round, probe, narrower = TighteningRound(search, master), None, None
    if one_round.solve():
        if thoroughly:
            probe = one_round.probe()
            one_round.optimise_inflows()
        narrower = None if search.done else bound_flows(search, one_round.problem)
    search.log("narrowing")
    return Tightened(narrower, thoroughly, probe) if narrower else None
