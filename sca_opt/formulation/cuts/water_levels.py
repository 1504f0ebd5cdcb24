"""The corners of the set of flows and push-backs that water-filling allows at a merge.

At a level h, a stream of flow s gives up max(0, s - h), whatever the other streams do. That is
linear on either side of h, so the stream has three corners: the ends of its range, and h. They move
linearly with h, until h passes the end of a range or a stream has given all that it can. So each
division of a deficit is a weighted mean of the corners at those levels.
"""

from typing import NamedTuple

import numpy as np

from sca_opt.formulation.cuts.ranges import FLOW_NOISE, FlowRange
from sca_opt.queueing.curves import Floats


class Corners(NamedTuple):
    """Both are by level, push-back stream and corner."""

    deviation: Floats  # the stream's flow less its demand
    height: Floats  # its flow less the level

    @property
    def push_back(self) -> Floats:
        return np.maximum(self.height, 0)

    def of(self, level: int, stream: int) -> list[tuple[float, float]]:
        """The distinct corners."""
        pairs = zip(*(each[level, stream].tolist() for each in self), strict=True)
        return list(dict.fromkeys(pairs))


def water_corners(flow_range: FlowRange, demand: float) -> Corners:
    streams, allowance = flow_range.push_back_streams, flow_range.disjunction.allowance
    noise = FLOW_NOISE * demand
    # Flows and levels are measured from the largest demand of any stream.
    low = np.array([-each.most_gap for each in streams]) - noise
    high = np.array([-each.least_gap for each in streams]) + noise
    most = np.array([min(each.most_push_back, allowance) for each in streams]) * (1 + 1e-9) + noise
    lowest = min(-flow_range.most_depth - noise, high.max())
    breaks = np.concatenate([low, high, low - most, high - most, [lowest]])
    is_reached = np.array([each.is_reached for each in streams])
    highest = max(high[is_reached].min(initial=high.max()), lowest)
    levels = np.unique(np.clip(breaks, lowest, highest))[:, None]
    top = np.clip(levels + most, low, high)
    middle = np.clip(levels, low, top)
    flows = np.stack([np.where(is_reached, middle, low), middle, top], axis=2)
    gaps = np.array([[each.nominal_gap] for each in streams])
    return Corners(flows + gaps, flows - levels[:, :, None])
