"""The pieces of a lane: boxes of size and inflow, of which a lane that is in use picks one.

Together they cover every size and inflow at which the lane can be within its threshold. A piece is
split wherever the oracle disagrees with a solution, so its planes close in on the true figures.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sca_opt.formulation.cuts.envelopes import (
    InflowInterval,
    loss_secants,
    loss_tangents,
    occupancy_floors,
    touch_points,
)
from sca_opt.formulation.line import Line
from sca_opt.formulation.routes.lanes import FreeLane
from sca_opt.formulation.routes.planes import (
    NEGLIGIBLE,
    Curves,
    Plane,
    RuleCaps,
    groups_of,
    lines_above,
    planes_above,
)
from sca_opt.formulation.sizes import unsettled
from sca_opt.queueing import loads
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.queue import State

_GROWTH = 2.5  # of the sizes, from one first piece to the next
_NARROWING = 8  # A split inflow keeps this fraction of its width on each side of the solution.
_NARROWEST = 1e-7  # of an inflow


@dataclass(frozen=True)
class Piece:
    first: int
    last: int
    low: float
    high: float
    most_blocking: float
    is_roomy: bool = False  # Its loss is negligible, so it has no planes.
    lane: FreeLane = field(kw_only=True, compare=False, repr=False)
    caps: RuleCaps = field(kw_only=True, compare=False, repr=False)

    @property
    def is_exact(self) -> bool:
        """Whether it is one queue of one size, whose figures then depend on the inflow alone."""
        return self.first == self.last and not self.lane.is_tangled

    @property
    def demand(self) -> tuple[float, float]:
        reaching = 1 - self.lane.lost_before
        return self.low, min(self.high / reaching if reaching else math.inf, self.lane.demand[1])

    def _curves(self, figure: loads.Figure, top: float) -> Curves:
        first = 1 if self.lane.is_tangled else self.first
        return Curves.of(self.lane.station, figure, top, first, self.last)

    def _planes(
        self, curves: Curves, flow: tuple[float, float], caps: Floats, most: float
    ) -> list[Plane]:
        is_tangled = self.lane.is_tangled

        def lines(heights: Floats) -> list[Plane]:
            return lines_above(curves.firsts, curves.lasts, heights, is_tangled, self.first)

        slopes = curves.slopes(flow[1], most).tolist()
        slopes = slopes if self.first == self.last else slopes[::-1][::2]
        return list(
            planes_above(curves, (0.0, math.inf) if is_tangled else flow, caps, slopes, lines)
        )

    @cached_property
    def loss_planes(self) -> list[Plane]:
        """On the inflow. There are none if no size of it can take its least inflow."""
        curves = self._curves(loads.blocking, self.lane.threshold)
        return self._planes(curves, (self.low, self.high), self.caps.within(curves), math.inf)

    @cached_property
    def stall_planes(self) -> list[Plane]:
        """On the demand. There are none if every size of it stalls too often."""
        most = self.lane.most_stalls or math.inf
        curves = self._curves(loads.stalls, most)
        planes = self._planes(curves, self.demand, curves.most_flows(most), most)
        # Only each queue of a tangled lane is within the limit, and not their sum.
        return [plane for plane in planes if not (plane.per_figure and self.lane.is_tangled)]

    @cached_property
    def demand_planes(self) -> list[Plane]:
        """Of the rules that limit the demand by the size alone."""
        station, is_tangled = self.lane.station, self.lane.is_tangled
        rules = [rule for rule in self.lane.rules if rule.most_demand(station, 1, 1) < math.inf]
        groups = groups_of(1 if is_tangled else self.first, self.last) if rules else []
        if not groups:
            return []
        most = np.array([min(rule.most_demand(station, *g) for rule in rules) for g in groups])
        firsts, lasts = np.array(groups).T
        return lines_above(firsts, lasts, most, is_tangled, self.first)

    @cached_property
    def interval(self) -> InflowInterval | None:
        """The oracle's answers at its two ends, if those can enclose its figures."""
        if not (self.is_exact and self.low > 0):
            return None
        station, ends = self.lane.station, (self.low, self.high)
        states = (station.state(inflow, self.first) for inflow in ends)
        return InflowInterval(station.places(self.first), *ends, *states)

    @cached_property
    def loss_lines(self) -> tuple[list[Line], list[Line]]:
        """Those below the loss and those above it, over its inflows."""
        if not self.interval:
            return [], []
        return loss_tangents(self.interval, touch_points(self.interval)), loss_secants(
            self.interval
        )

    @cached_property
    def stall_lines(self) -> list[Line]:
        """Below the stall rate, over its demands. That rate bends as the loss does."""
        if not self.interval:
            return []
        rates = (self.lane.station.fill_rate(flow, self.first) / flow for flow in self.demand)
        interval = InflowInterval(0, *self.demand, *(State(rate, 0.0, 0.0) for rate in rates))
        return loss_tangents(interval, touch_points(interval))

    @cached_property
    def occupancy_lines(self) -> list[Line]:
        return occupancy_floors(self.interval) if self.interval else []

    @cached_property
    def occupants_for_push_back(self) -> float:
        """The fewest that one person a second of push-back adds, by holding the lane full."""
        assert self.interval
        return (self.interval.places - self.interval.at_high.occupancy) / self.high

    def tightened(self) -> "Piece":
        """With the blocking that its sizes can have at most, which takes a while for large ones."""
        most, first = 0.0, self.first
        while first <= self.last and most < self.most_blocking:
            last = min(first + first // 12, self.last)
            if first == last:
                most = max(most, self.lane.station.split(self.high, first)[0])
            else:
                most = max(most, self.lane.station.most_blocking(self.high, first, last))
            first = last + 1
        return replace(self, most_blocking=min(most * (1 + 1e-9), self.most_blocking))

    def capped(self) -> "Piece | None":
        """With no more inflow than its planes allow; None if they allow none."""
        if self.is_roomy:
            return self
        if not self.loss_planes:
            return None
        caps = (plane for plane in self.loss_planes if not plane.per_figure)
        most = min(
            max(p.base + p.per_size * size for size in (self.first, self.last)) for p in caps
        )
        piece = replace(self, high=max(min(self.high, most), self.low))
        vars(piece)["loss_planes"] = self.loss_planes
        return piece.tightened() if piece.is_exact else piece

    def split_at_size(self, size: int) -> Iterator["Piece"]:
        for first, last in ((self.first, size - 1), (size, size), (size + 1, self.last)):
            if first <= last:
                yield replace(self, first=first, last=last, is_roomy=self.is_roomy and first < last)

    def split_at_inflow(self, inflow: float) -> Iterator["Piece"]:
        reach = min((self.high - self.low) / _NARROWING, max(inflow, self.high / 100) / 16)
        if reach < _NARROWEST * self.high:
            return
        inner = (end for end in (inflow - reach, inflow + reach) if self.low < end < self.high)
        ends = [self.low, *inner, self.high]
        for low, high in pairwise(ends):
            yield replace(self, low=low, high=high)


def first_pieces(lane: FreeLane, first: int, last: int) -> list[Piece]:
    """For the sizes from `first` to `last`: ever wider pieces, and one for all that are roomy."""
    station, (low, high) = lane.station, lane.inflow
    caps = RuleCaps(station, lane.rules, lane.threshold)
    whole = Piece(first, last, low, high, lane.threshold, lane=lane, caps=caps)

    def blocks(start: int, end: int) -> bool:
        return station.least_blocking(low, start, end) > lane.threshold * (1 + 1e-9)

    def breaks_a_rule(start: int, end: int) -> bool:
        return any(rule.rules_out(station, 0, 0, start, end) for rule in lane.rules)

    while first <= last and not lane.is_tangled and breaks_a_rule(max(first, last // 2 + 1), last):
        last //= 2
    whole = replace(whole, last=last)
    start, pieces = next(unsettled(first, last, blocks), last + 1), []
    roomy = roomy_size(lane, start, last)
    count = math.ceil(math.log((roomy + 4) / (start + 4), _GROWTH)) if start < roomy else 0
    for left in range(count, 0, -1):
        end = round((start + 4) * ((roomy + 4) / (start + 4)) ** (1 / left)) - 4
        pieces += [replace(whole, first=start, last=end - 1)] * (end > start)
        start = end
    if start <= last:
        pieces.append(replace(whole, first=start, is_roomy=start < last))
    return [capped for piece in pieces if (capped := piece.capped())]


def roomy_size(lane: FreeLane, size: int, last: int) -> int:
    """A size at which the most demand is no strain at all; past `last` if there is none."""
    station, demand = lane.station, lane.demand[1]
    while size <= last:
        is_strained = (
            station.split(demand, size)[0] > NEGLIGIBLE * lane.threshold
            or (lane.most_stalls and station.fill_rate(demand, size) > 1e-4 * lane.most_stalls)
            or any(
                rule.rules_out(station, 1.02 * demand, 1.02 * demand, size, size)
                or rule.most_demand(station, size, size) < demand
                for rule in lane.rules
            )
        )
        if not is_strained:
            return size
        size += 1 + size // 12
    return last + 1
