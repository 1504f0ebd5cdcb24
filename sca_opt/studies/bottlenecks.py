"""Trace blocking back to the parts where the loss arises."""

from sca_opt.network import Network
from sca_opt.network.network import thresholds_of
from sca_opt.queueing.gem import Flows
from sca_opt.queueing.oracle import Oracle
from sca_opt.results.parts import Bottleneck


def _main_sources(oracle: Oracle, flows: Flows) -> list[int]:
    """For each part, the one whose own loss is the largest part of its deficit."""
    largest = [(loss, j) for j, loss in enumerate(flows.loss)]
    for j in reversed(oracle.topology.order):
        for k, pushed in flows.pushed[j].items():
            if pushed and (passed_on := largest[k][0] * pushed / flows.deficit[k]) > largest[j][0]:
                largest[j] = passed_on, largest[k][1]
    return [source for _, source in largest]


def bottlenecks(network: Network, oracle: Oracle, flows: Flows) -> tuple[Bottleneck, ...]:
    """Worst first: by how many times its own threshold each blocks on its own."""
    thresholds, names = thresholds_of(network), network.names
    own = [
        loss / inflow if inflow else 0.0
        for loss, inflow in zip(flows.loss, flows.inflow, strict=True)
    ]
    held: dict[int, list[str]] = {j: [] for j, limit in enumerate(thresholds) if own[j] > limit}
    for j, source in enumerate(_main_sources(oracle, flows)):
        if flows.blocking(j) > thresholds[j]:
            held.setdefault(source, []).extend([names[j]] * (source != j))
    worst_first = sorted(held, key=lambda j: -own[j] / thresholds[j])
    return tuple(Bottleneck(names[j], own[j], flows.loss[j], tuple(held[j])) for j in worst_first)
