"""The figures of a given design, as a `Result`."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import listed
from sca_opt.network import Network
from sca_opt.network.network import named_rules, require_network, thresholds_of
from sca_opt.network.service_levels import level_of_service
from sca_opt.queueing.gem import Flows, Gem
from sca_opt.queueing.oracle import Oracle
from sca_opt.queueing.stalls import chance_within, stall_rate
from sca_opt.results.outcomes import Result
from sca_opt.results.parts import CorridorResult, RuleResult
from sca_opt.studies.advice import advice
from sca_opt.studies.audit import Audit
from sca_opt.studies.bottlenecks import bottlenecks
from sca_opt.studies.given_design import GivenDesign, given_design


def without_design(network: Network, method: str) -> Result:
    limits = zip(network, thresholds_of(network), strict=True)
    return Result(
        "unknown",
        method,
        corridors=tuple(CorridorResult(c.name, epsilon=limit, kind=c.kind) for c, limit in limits),
        rules=tuple(RuleResult(name, rule.kind) for name, rule, _ in named_rules(network)),
        network=network,
    )


def _row(network: Network, oracle: Oracle, flows: Flows, j: int, width: float) -> CorridorResult:
    part, size, figures = network.corridors[j], flows.capacity[j], oracle.figures(flows, j)
    demand = oracle.topology.demand[j]
    return CorridorResult(
        part.name,
        part.places_at(size),
        width if part.has_width else None,
        **vars(figures),
        epsilon=part.epsilon or network.epsilon,
        stall_risk=chance_within(stall_rate(oracle, j, size), network.period),
        kind=part.kind,
        units=None if part.has_width else size,
        density=part.density(figures.occupancy, width),
        level_of_service=level_of_service(part, demand, width) if part.has_width else None,
    )


def describe_design(
    network: Network, oracle: Oracle, flows: Flows, widths: Sequence[float], method: str
) -> Result:
    """Figures, cost and verdict; `notes` say what the design breaks, then give advice."""
    corridors = tuple(_row(network, oracle, flows, j, width) for j, width in enumerate(widths))
    audit, causes = Audit(network, oracle, flows, widths), bottlenecks(network, oracle, flows)
    rules, faults = audit.rules(), []
    if over := {row.name for row in corridors if (row.blocking or 0) > (row.epsilon or 1)}:
        first = [cause.name for cause in causes]
        held = sorted(over.difference(first), key=oracle.topology.position.__getitem__)
        also = f" It is pushed back to {listed(held)}." if held else ""
        faults.append(f"Blocking over the threshold arises at {listed(first)}.{also}")
    faults += [f"The design breaks rule '{rule.name}'." for rule in rules if not rule.holds]
    if broken := [f"{name} breaks its {key}" for name, key in audit.broken_size_limits()]:
        faults.append(f"Sizes out of bounds: {listed(broken)}.")
    parts = zip(network, flows.capacity, widths, strict=True)
    logs = (
        math.log1p(-risk) if (risk := row.stall_risk or 0) < 1 else -math.inf for row in corridors
    )
    return Result(
        "unknown" if faults else "feasible",
        method,
        objective=math.fsum(part.cost_at(size, width) for part, size, width in parts),
        max_blocking=max(map(flows.blocking, range(len(network)))),
        feasible=not faults,
        corridors=corridors,
        rules=rules,
        notes=(*faults, *advice(network, oracle, flows, widths)),
        stall_risk=0.0 - math.expm1(sum(logs)),
        bottlenecks=causes,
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
