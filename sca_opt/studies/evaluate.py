"""The figures of a given design, as a `Result`."""

from dataclasses import replace
from typing import Any

from sca_opt.clock import Clock
from sca_opt.formulation.rules.registry import has_crowd_rule
from sca_opt.network import Network
from sca_opt.results.result import Result
from sca_opt.studies.given_design import GivenDesign
from sca_opt.studies.judgement import judged_in_time
from sca_opt.studies.routes.routed_design import RoutedDesign
from sca_opt.studies.split_search import CountProgress, SplitSearch


def evaluate(
    network: Network | Any,
    design: GivenDesign | None = None,
    *,
    time_limit: float | None = None,
    progress: CountProgress | None = None,
) -> Result:
    """GEM's figures for the sizes in the network, or for a result or capacities by name.

    A model from `build_model` may take the network's place. Its objective and rows then count.

    At the `time_limit`, a verdict that needs more searching or simulation is left open. `progress`
    gets the scenarios done and due, and then the runs of an evacuation, if a rule asks for one.
    """
    clock = Clock(time_limit)
    with clock.catching_interrupt():
        if hasattr(network, "sca_width_link"):
            from sca_opt.studies.evaluate_model import evaluated_model

            return evaluated_model(network, design, clock)
        return evaluated(RoutedDesign(network, design, clock), clock, progress)[0]


def evaluated(
    routed: RoutedDesign, clock: Clock, progress: CountProgress | None
) -> tuple[Result, SplitSearch]:
    if has_crowd_rule(routed.network):
        routed.route_crowds()
    splits = SplitSearch(routed.network, routed.design, clock)
    judgement = judged_in_time(splits.network, splits.best_design(progress), clock, progress)
    result = judgement.result("evaluate")
    is_open = result.stop_reason or not (result.feasible or judgement.faults)
    result = routed.described(replace(result, stop_reason=clock.stop_reason if is_open else None))
    return replace(result, seconds=clock.elapsed, oracle_calls=len(judgement.views)), splits
