"""The Generalized Expansion Method (GEM), which gives the flows of a design in two passes.

The forward pass finds each corridor's inflow, and its loss: the flow that it turns away. The
backward pass charges each corridor's deficit, which is its loss plus what its successors charge to
it, to the streams that feed it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sca_opt.network import Network
from sca_opt.queueing.passage import queue_of
from sca_opt.queueing.topology import Topology


def share_deficit(flows: Sequence[float], deficit: float) -> list[float]:
    """Divide a deficit among inflows by water-filling: the largest are cut to a common level."""
    if len(flows) == 1:
        return [deficit]
    if len(flows) == 2:  # The usual merge, by the same arithmetic as below.
        gap = abs(flows[0] - flows[1])
        depth = deficit if deficit <= gap else (deficit + gap) / 2
        smaller = depth - gap if depth > gap else 0.0
        return [depth, smaller] if flows[0] >= flows[1] else [smaller, depth]
    top = max(flows)
    gaps = [top - flow for flow in flows]
    # Measured down from the top, so that a tiny deficit keeps its digits.
    total = depth = deficit
    for count, gap in enumerate(sorted(gaps)[1:], start=2):
        if depth <= gap:
            break
        total += gap
        depth = total / count
    return [depth - gap if depth > gap else 0.0 for gap in gaps]


@dataclass
class Flows:
    """The GEM solution of one design, by corridor position."""

    sizes: list[int]
    inflow: list[float]
    outflow: list[float]  # inflow less the corridor's own loss
    loss: list[float]
    pushed: list[dict[int, float]]  # what each successor pushes back
    deficit: list[float]  # own loss plus what is pushed back

    def blocking(self, j: int) -> float:
        return min(1.0, self.deficit[j] / self.inflow[j]) if self.inflow[j] else 0.0


def main_sources(topology: Topology, flows: Flows, weights: Sequence[float] = ()) -> list[int]:
    """For each corridor, the corridor whose (weighted) loss contributes most to its deficit."""
    largest = [(loss * (weights[j] if weights else 1), j) for j, loss in enumerate(flows.loss)]
    for j in reversed(topology.order):
        for k, pushed in flows.pushed[j].items():
            if pushed and (passed_on := largest[k][0] * pushed / flows.deficit[k]) > largest[j][0]:
                largest[j] = passed_on, largest[k][1]
    return [source for _, source in largest]


@dataclass(frozen=True)
class Figures:
    blocking: float
    throughput: float
    occupancy: float
    travel_time: float | None


class Gem:
    """The oracle: evaluates whole designs, and counts how often it is asked."""

    def __init__(self, network: Network) -> None:
        self.topology = Topology(network)
        self.stations = [queue_of(corridor) for corridor in network.corridors]
        self.calls = 0

    def evaluate(self, sizes: Sequence[int]) -> Flows:
        self.calls += 1
        topology, count = self.topology, self.topology.size
        inflow, outflow, loss, deficit = ([0.0] * count for _ in range(4))
        pushed: list[dict[int, float]] = [{} for _ in range(count)]
        streams: list[list[float]] = [[] for _ in range(count)]
        for j in topology.order:
            streams[j] = topology.streams(j, outflow)
            inflow[j] = math.fsum(streams[j])
            blocked, passing = self.stations[j].split(inflow[j], sizes[j])
            loss[j], outflow[j] = inflow[j] * blocked, inflow[j] * passing
        for j in reversed(topology.order):
            deficit[j] = loss[j] + math.fsum(pushed[j].values())
            if topology.arcs_in[j]:
                parts = share_deficit(streams[j], deficit[j])
                for (i, _), part in zip(topology.arcs_in[j], parts, strict=False):
                    pushed[i][j] = part
        return Flows(list(sizes), inflow, outflow, loss, pushed, deficit)

    def figures(self, flows: Flows, j: int) -> Figures:
        if flows.outflow[j] == 0:
            return Figures(flows.blocking(j), 0.0, 0.0, None)
        # What is pushed back holds the corridor full for this share of the time.
        held = min(1.0, math.fsum(flows.pushed[j].values()) / flows.outflow[j])
        alone = self.stations[j].state(flows.inflow[j], flows.sizes[j]).occupancy
        occupancy = (1 - held) * alone + held * self.stations[j].places(flows.sizes[j])
        throughput = flows.outflow[j] * (1 - held)
        travel_time = occupancy / throughput if throughput > 1e-300 else None
        return Figures(flows.blocking(j), throughput, occupancy, travel_time)
