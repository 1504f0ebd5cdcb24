"""A constant-speed network in Ciw, an independent simulator with blocking after service."""

from collections.abc import Sequence
from typing import Any

import ciw

from sca_opt import Network


def ciw_simulation(network: Network, capacity: Sequence[int], seed: int) -> Any:
    ciw.seed(seed)
    model = ciw.create_network(
        arrival_distributions=[
            ciw.dists.Exponential(c.arrival_rate) if c.arrival_rate else None for c in network
        ],
        service_distributions=[
            ciw.dists.Deterministic(c.length / c.congestion.free_speed) for c in network
        ],
        routing=[[float(c.to.get(name, 0)) for name in network.names] for c in network],
        number_of_servers=list(capacity),
        queue_capacities=[0] * len(network),
    )
    return ciw.Simulation(model)
