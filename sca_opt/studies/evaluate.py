"""The figures of a given design, as a `Result`."""

from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.network import Network
from sca_opt.network.network import require_network
from sca_opt.results.outcomes import Result
from sca_opt.studies.given_design import GivenDesign, given_design
from sca_opt.studies.judgement import Judgement


def evaluate(network: Network, design: GivenDesign | None = None) -> Result:
    """GEM's figures for the sizes in the network, or for a result or capacities by name."""
    clock = Clock()
    judgement = Judgement(network, given_design(require_network(network), design))
    result = judgement.result("evaluate")
    return replace(result, seconds=clock.elapsed, oracle_calls=len(judgement.views))
