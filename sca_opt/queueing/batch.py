"""GEM for many designs at once. It agrees with `Gem` up to rounding."""

from functools import lru_cache
from typing import Any

import numpy as np

from sca_opt.queueing.batch_states import states
from sca_opt.queueing.curves import Floats, Ints
from sca_opt.queueing.gem import Figures, share_deficit
from sca_opt.queueing.oracle import CorridorOracle, Oracle


def evaluate_batch(oracle: Oracle, sizes: Ints, with_occupancy: bool = True) -> Figures:
    """Sizes and figures have a row for each corridor and a column for each design.

    Travel times are left out. Without occupancy, a single design is quicker.
    """
    if sizes.shape[1] == 1:
        return _of_one(oracle, sizes[:, 0].tolist(), with_occupancy)
    oracle.calls += sizes.shape[1]
    topology = oracle.topology
    inflow, outflow, loss, alone, places, pushed = np.zeros((6, *sizes.shape))
    order = [j for j in topology.order if topology.demand[j]]
    for j in order:
        inflow[j] = sum(topology.streams(j, outflow))
        blocked, passing, alone[j], places[j] = states(oracle.stations[j], inflow[j], sizes[j])
        loss[j], outflow[j] = inflow[j] * blocked, inflow[j] * passing
    for j in reversed(order):
        parts = _share_deficit(topology.streams(j, outflow), loss[j] + pushed[j])
        for (i, _), part in zip(topology.arcs_in[j], parts, strict=False):
            pushed[i] += part
    blocking, held = _share(loss + pushed, inflow), _share(pushed, outflow)
    figures: Any = blocking, outflow * (1 - held), (1 - held) * alone + held * places
    return Figures(figures[0], figures[1], figures[2], None)


def _of_one(oracle: Oracle, sizes: list[int], with_occupancy: bool) -> Figures:
    """In plain floats. A heuristic changes few sizes at a time, so most queues are remembered."""
    oracle.calls += 1
    topology, stations = oracle.topology, oracle.stations
    outflow, pushed, forward = [0.0] * len(sizes), [0.0] * len(sizes), []
    for j in topology.order:
        streams = topology.streams(j, outflow) if topology.arcs_in[j] else ()
        if inflow := sum(streams) if streams else topology.outside[j]:
            blocked, passing, alone = _state(stations[j], inflow, sizes[j], with_occupancy)
            outflow[j] = inflow * passing
            forward.append((j, streams, inflow, inflow * blocked, alone))
    blocking, throughput, occupancy = rows = [[0.0] * len(sizes) for _ in range(3)]
    for j, streams, inflow, loss, alone in reversed(forward):
        deficit = loss + pushed[j]
        if streams:
            parts = share_deficit(streams, deficit)
            for (i, _), part in zip(topology.arcs_in[j], parts, strict=False):
                pushed[i] += part
        blocking[j] = deficit / inflow if deficit < inflow else 1.0
        held = pushed[j] / outflow[j] if pushed[j] < outflow[j] else 1.0
        throughput[j] = outflow[j] * (1 - held)
        if with_occupancy:
            occupancy[j] = (1 - held) * alone + held * stations[j].places(sizes[j])
    figures: Any = np.array(rows)[..., None]
    return Figures(figures[0], figures[1], figures[2], None)


@lru_cache(maxsize=1 << 14)
def _state(
    station: CorridorOracle, inflow: float, size: int, with_occupancy: bool
) -> tuple[float, float, float]:
    return station.state(inflow, size) if with_occupancy else (*station.split(inflow, size), 0.0)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.minimum(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0), 1)


def _share_deficit(streams: list[Any], deficit: Floats) -> Any:
    """Water-filling. The level's depth is the least that any number of the largest streams give."""
    if len(streams) == 1:
        return [deficit]
    flows = np.array(np.broadcast_arrays(*streams))
    gaps = flows.max(axis=0) - flows
    counts = np.arange(1, len(streams) + 1)[:, None]
    depth = ((deficit + np.sort(gaps, axis=0).cumsum(axis=0)) / counts).min(axis=0)
    return np.maximum(depth - gaps, 0)
