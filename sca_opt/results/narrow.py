"""Parts and lanes that are narrower than a person. The model counts floor area, and allows them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sca_opt.network import Corridor
from sca_opt.network.traffic import Lane
from sca_opt.network.views import bare_lane
from sca_opt.queueing.station import Station
from sca_opt.results.columns import CorridorResult, LaneResult

if TYPE_CHECKING:
    from sca_opt.results.result import Result

NARROWEST = 0.6  # metres: about one person's shoulders
_ROUNDING = 1e-9


def is_narrow(width: float | None) -> bool:
    return width is not None and width < NARROWEST - _ROUNDING


def is_narrow_lane(part: Corridor, clear_width: float | None) -> bool:
    """In a part that is used both ways. A shoulder may reach into the boundary layer."""
    return part.has_width and is_narrow((clear_width or 0) + part.boundary_layer)


def _rows_in_every_scenario(result: Result) -> list[CorridorResult]:
    return [row for each in result.scenarios for row in each.corridors] or list(result.corridors)


def parts_with_narrow_lanes(result: Result) -> set[str]:
    return {
        row.name
        for row in _rows_in_every_scenario(result)
        if len(row.lanes) > 1
        and any(is_narrow_lane(result.network[row.name], lane.width) for lane in row.lanes)
    }


def widths_for_passing(result: Result) -> dict[str, float]:
    """The floors that cannot spare a person's width for each lane, with a width that can.

    At a door people take turns instead.
    """
    widths: dict[str, float] = {}
    for row in _rows_in_every_scenario(result):
        part = result.network[row.name]
        narrow = [lane for lane in row.lanes if is_narrow_lane(part, lane.width)]
        if not (part.has_floor and narrow and len(row.lanes) > 1):
            continue
        missing = sum(NARROWEST - part.boundary_layer - (lane.width or 0) for lane in narrow)
        others = (lane for lane in row.lanes if lane not in narrow)
        if not any(_can_spare(part, lane, missing, row.epsilon or 1) for lane in others):
            widths[row.name] = max(widths.get(row.name, 0), (row.width or 0) + missing)
    return widths


def _can_spare(part: Corridor, lane: LaneResult, metres: float, threshold: float) -> bool:
    left = (lane.width or 0) - metres
    if is_narrow_lane(part, left) or (lane.blocking or 0) > threshold:
        return False
    alone = bare_lane(part, Lane(part.name, lane.start, lane.end))
    inflow = (lane.throughput or 0) / (1 - (lane.blocking or 0))
    return Station(alone).split(inflow, max(1, alone.size_of(left)))[0] <= threshold
