"""Which steps suit a problem, by the size of its master and the width of its inflow ranges."""

from collections.abc import Mapping

from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.search.exact.flow_bounds import BoundedProblem
from sca_opt.search.parameters import Parameters


def relative_spans(ranges: Mapping[int, FlowRange]) -> list[float]:
    return [r.disjunction.span / (r.disjunction.low + r.disjunction.span) for r in ranges.values()]


def disjunct_count(ranges: Mapping[int, FlowRange]) -> int:
    return sum(len(flow_range.disjunction.disjuncts) for flow_range in ranges.values())


def has_wide_inflows(ranges: Mapping[int, FlowRange], parameters: Parameters) -> bool:
    return any(span >= parameters.wide_inflow for span in relative_spans(ranges))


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
    return is_small and not is_staged and disjunct_count(bounded.ranges) >= fewest


def is_worth_tightening(bounded: BoundedProblem, parameters: Parameters) -> bool:
    return is_of_middling_size(bounded, parameters.fewest_disjuncts_for_fixing, parameters) and (
        parameters.reduced_cost_fixing or is_thorough(bounded.ranges, parameters)
    )


def is_thorough(
    ranges: Mapping[int, FlowRange], parameters: Parameters, is_labelled: bool = False
) -> bool:
    """Whether tightening probes and optimises inflows. With labelling, larger masters gain too."""
    most = parameters.most_corridors_for_tightening
    is_small = len(ranges) <= (parameters.most_corridors_for_branching if is_labelled else most)
    return is_small and has_wide_inflows(ranges, parameters) and parameters.bound_tightening
