"""Parts and lanes that are narrower than a person. The model counts floor area, and allows them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from sca_opt.network import Corridor
from sca_opt.network.traffic import Lane, summed
from sca_opt.network.views import bare_lane
from sca_opt.queueing.stalls import rate_for
from sca_opt.queueing.station import Station
from sca_opt.results.columns import CorridorResult

if TYPE_CHECKING:
    from sca_opt.results.result import Result

NARROWEST = 0.6  # metres: about one person's shoulders
_ROUNDING = 1e-9
_USUAL_RISK = 0.01  # that a lane may have if no rule says

Direction = str | None  # the junction that people walk towards


def is_narrow(width: float | None) -> bool:
    return width is not None and width < NARROWEST - _ROUNDING


def narrow_directions(part: Corridor, lanes: Iterable[tuple[Direction, float]]) -> set[Direction]:
    """From the clear width of each lane, in a part that is used both ways.

    Lanes of one direction count together, and a shoulder may reach into the boundary layer.
    """
    widths = summed(lanes)
    if len(widths) < 2 or not part.has_width:
        return set()
    return {end for end, width in widths.items() if is_narrow(width + part.boundary_layer)}


def narrow_directions_in(part: Corridor, row: CorridorResult) -> set[Direction]:
    return narrow_directions(part, ((lane.end, lane.width or 0.0) for lane in row.lanes))


def _rows_with_narrow_lanes(result: Result) -> Iterator[tuple[CorridorResult, float]]:
    """From every scenario, each with its period."""
    network = result.network
    views = [(each.corridors, each.period) for each in result.scenarios]
    for rows, period in views or [(result.corridors, None)]:
        for row in rows:
            if narrow_directions_in(network[row.name], row):
                yield row, period or network.period


def parts_with_narrow_lanes(result: Result) -> set[str]:
    return {row.name for row, _ in _rows_with_narrow_lanes(result)}


def widths_for_passing(result: Result) -> dict[str, float]:
    """The floors that cannot spare a person's width for each direction, with a width that can.

    At a door people take turns instead.
    """
    found: dict[str, float] = {}
    limits = (rule.limit for rule in result.network.rules if rule.kind == "max_stall_risk")
    risk = min(limits, default=_USUAL_RISK)
    for row, period in _rows_with_narrow_lanes(result):
        part, widths = result.network[row.name], summed((a.end, a.width or 0.0) for a in row.lanes)
        main, least = max(widths, key=widths.__getitem__), NARROWEST - part.boundary_layer
        left = (row.width or 0.0) - part.lost_width - least
        is_roomy = left >= least - _ROUNDING
        if part.has_floor and not (
            is_roomy and _copes(part, row, main, left, rate_for(risk, period))
        ):
            centimetres = 100 * (part.lost_width + least + max(least, widths[main]))
            needed = math.ceil(centimetres - _ROUNDING) / 100
            found[row.name] = max(found.get(row.name, 0.0), needed)
    return found


def _copes(
    part: Corridor, row: CorridorResult, end: Direction, width: float, most_stalls: float
) -> bool:
    """Whether one direction, alone in this clear width, keeps its threshold and so many stalls a
    second."""
    lanes = [lane for lane in row.lanes if lane.end == end]
    alone = bare_lane(part, Lane(part.name, lanes[0].start, end))
    if (size := max(1, alone.size_of(width))) >= sum(lane.capacity or 0 for lane in lanes):
        return True
    if max(lane.blocking or 0 for lane in lanes) > (threshold := row.epsilon or 0):
        return False
    inflow = sum((lane.throughput or 0) / (1 - (lane.blocking or 0)) for lane in lanes)
    queue, can_stall = Station(alone), any(lane.stall_risk for lane in lanes)
    stalls = queue.fill_rate(inflow, size) if can_stall else 0.0
    return queue.split(inflow, size)[0] <= threshold and stalls <= most_stalls
