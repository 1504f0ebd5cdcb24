"""GEM for many designs at once. It agrees with `Gem` up to rounding."""

from typing import Any

import numpy as np

from sca_opt.queueing.curves import Floats, Ints
from sca_opt.queueing.gem import Figures
from sca_opt.queueing.oracle import Oracle


def evaluate_batch(oracle: Oracle, sizes: Ints, with_occupancy: bool = True) -> Figures:
    """Sizes and figures have a row for each corridor and a column for each design.

    Travel times are left out. Without occupancy, a single design takes half as long.
    """
    if sizes.shape[1] == 1:
        return _of_one(oracle, sizes[:, 0].tolist(), with_occupancy)
    oracle.calls += sizes.shape[1]
    topology = oracle.topology
    inflow, outflow, loss, alone, places, pushed = np.zeros((6, *sizes.shape))
    order = [j for j in topology.order if topology.demand[j]]
    for j in order:
        inflow[j] = sum(topology.streams(j, outflow))
        blocked, passing, alone[j], places[j] = oracle.stations[j].states(inflow[j], sizes[j])
        loss[j], outflow[j] = inflow[j] * blocked, inflow[j] * passing
    for j in reversed(order):
        parts = _share_deficit(topology.streams(j, outflow), loss[j] + pushed[j])
        for (i, _), part in zip(topology.arcs_in[j], parts, strict=False):
            pushed[i] += part
    blocking, held = _share(loss + pushed, inflow), _share(pushed, outflow)
    figures: Any = blocking, outflow * (1 - held), (1 - held) * alone + held * places
    return Figures(figures[0], figures[1], figures[2], None)


def _of_one(oracle: Oracle, sizes: list[int], with_occupancy: bool) -> Figures:
    flows, corridors = oracle.evaluate(sizes), range(len(sizes))
    rows = [
        list(map(flows.blocking, corridors)),
        [inflow - deficit for inflow, deficit in zip(flows.inflow, flows.deficit, strict=True)],
        [oracle.figures(flows, j).occupancy if with_occupancy else 0.0 for j in corridors],
    ]
    figures: Any = np.array(rows)[..., None]
    return Figures(figures[0], figures[1], figures[2], None)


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
