"""The figures of a given design, as a `Result`."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import listed
from sca_opt.network import Network
from sca_opt.network.network import named_rules, require_network, thresholds_of
from sca_opt.queueing.gem import Flows, Gem
from sca_opt.queueing.oracle import Oracle
from sca_opt.queueing.stalls import chance_within, stall_rates
from sca_opt.results.outcomes import Result
from sca_opt.results.parts import CorridorResult, RuleResult
from sca_opt.studies.advice import advice
from sca_opt.studies.audit import Audit
from sca_opt.studies.given_design import GivenDesign, given_design


def without_design(network: Network, method: str) -> Result:
    limits = zip(network.names, thresholds_of(network), strict=True)
    return Result(
        "unknown",
        method,
        corridors=tuple(CorridorResult(name, epsilon=limit) for name, limit in limits),
        rules=tuple(RuleResult(name, rule.kind) for name, rule, _ in named_rules(network)),
        network=network,
    )


def describe_design(
    network: Network, oracle: Oracle, flows: Flows, widths: Sequence[float], method: str
) -> Result:
    """Figures, cost and verdict; `notes` say what the design breaks, then give advice."""
    limits, corridors = thresholds_of(network), []
    rates = stall_rates(oracle, flows.capacity)
    for j, name in enumerate(network.names):
        figures = vars(oracle.figures(flows, j)) | {
            "stall_risk": chance_within(rates[j], network.period)
        }
        corridors.append(
            CorridorResult(name, flows.capacity[j], widths[j], **figures, epsilon=limits[j])
        )
    audit = Audit(network, oracle, flows, widths)
    rules = audit.rules()
    over = [name for j, name in enumerate(network.names) if flows.blocking(j) > limits[j]]
    notes = [f"Blocking is over the threshold at {listed(over)}."] if over else []
    notes += [f"The design breaks rule '{rule.name}'." for rule in rules if not rule.holds]
    if broken := audit.broken_size_limits():
        notes.append(f"Sizes out of bounds: {listed(broken)}.")
    return Result(
        "unknown" if notes else "feasible",
        method,
        objective=network.cost_of(flows.capacity),
        max_blocking=max(map(flows.blocking, range(len(network)))),
        feasible=not notes,
        corridors=tuple(corridors),
        rules=rules,
        notes=(*notes, *advice(network, oracle, flows)),
        stall_risk=chance_within(math.fsum(rates), network.period),
        network=network,
    )


def evaluate(network: Network, design: GivenDesign | None = None) -> Result:
    """GEM's figures for the sizes in the network, or for a result or capacities by name."""
    clock, oracle = Clock(), Gem(require_network(network))
    sizes = given_design(network, design)
    result = describe_design(
        network, oracle, oracle.evaluate(sizes.capacity), sizes.widths, "evaluate"
    )
    return replace(result, seconds=clock.elapsed, oracle_calls=oracle.calls)
