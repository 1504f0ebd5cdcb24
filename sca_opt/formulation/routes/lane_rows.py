"""The rows of one lane: it picks a piece, and its figures obey that piece's planes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sca_opt.formulation.line import Line
from sca_opt.formulation.routes.lanes import FreeLane
from sca_opt.formulation.routes.pieces import Piece
from sca_opt.formulation.routes.planes import Plane
from sca_opt.formulation.routes.rows import Rows, minus
from sca_opt.milp.program import TermList, scaled


@dataclass
class Figures:
    """A lane's quantities, each as the sum of its pieces' copies. Flows are in persons a second."""

    used: TermList = field(default_factory=list)
    size: TermList = field(default_factory=list)
    inflow: TermList = field(default_factory=list)
    loss: TermList = field(default_factory=list)
    demand: TermList = field(default_factory=list)
    stalls: TermList = field(default_factory=list)
    pushed: TermList = field(default_factory=list)
    width: TermList = field(default_factory=list)  # the clear width that its rules need


class LaneRows(NamedTuple):
    lane: FreeLane
    total: Figures
    picks: list[tuple[int, Piece]]  # each piece with its switch
    by_piece: list[Figures]


def add_lane(rows: Rows, lane: FreeLane, pieces: Sequence[Piece], is_fed: int | None) -> LaneRows:
    """`is_fed` is a switch for whether any other lane leads into it, if that is in doubt."""
    total, picks, by_piece = Figures(), [], []
    for piece in pieces:
        own = _PieceRows(rows, piece, is_fed)
        picks.append((own.switch, piece))
        by_piece.append(own.figures)
        for key, terms in vars(own.figures).items():
            getattr(total, key).extend(terms)
    rows.program.add_row("piece", total.used, float(lane.demand[0] > 0), 1)
    return LaneRows(lane, total, picks, by_piece)


class _PieceRows:
    """All of a piece's copies are 0 unless its switch is on."""

    def __init__(self, rows: Rows, piece: Piece, is_fed: int | None) -> None:
        self._rows, self._piece, lane = rows, piece, piece.lane
        self.switch = rows.switch("piece")
        own = self.figures = Figures([(self.switch, 1.0)], self._times(piece.first))
        if piece.first < piece.last:
            more = rows.program.add_column("more", 0, piece.last - piece.first)
            rows.at_most([(more, 1.0)], self._times(piece.last - piece.first))
            own.size.append((more, 1.0))
        own.inflow = self._within("inflow", piece.low, piece.high)
        own.loss = rows.amount("loss", piece.most_blocking * piece.high)
        rows.at_most(own.loss, scaled(own.inflow, piece.most_blocking))
        if not piece.is_roomy:
            self._below(piece.loss_planes, own.inflow, own.loss)
            self._add_loss_lines()
        if lane.most_stalls or any(rule.occupancy_limit is None for rule in lane.rules):
            own.demand = self._within("demand", *piece.demand)
        if not piece.is_roomy:
            self._below(piece.demand_planes, own.demand, [])
            if lane.most_stalls:
                self._add_stalls(lane.most_stalls, is_fed)
        if any(rule.occupancy_limit for rule in lane.rules):
            own.pushed = self._within("pushed", 0.0, lane.threshold * piece.high)
            self._add_occupancy()

    def _times(self, value: float) -> TermList:
        return [(self.switch, float(value))]

    def _within(self, name: str, low: float, high: float) -> TermList:
        above = self._rows.amount(name, high - low)
        self._rows.at_most(above, self._times(high - low))
        return [*self._times(low), *above]

    def _below(self, planes: Iterable[Plane], flow: TermList, figure: TermList) -> None:
        for plane in planes:
            reach = [*scaled(self.figures.size, plane.per_size), *scaled(figure, plane.per_figure)]
            self._rows.at_most(flow, [*self._times(plane.base), *reach])

    def _along(self, line: Line, flow: TermList) -> TermList:
        """A line's value, at a flow that was made by `_within`."""
        return [*self._times(line.start), *((c, line.end - line.start) for c, _ in flow[1:])]

    def _add_loss_lines(self) -> None:
        own, (below, above) = self.figures, self._piece.loss_lines
        for line in below:
            self._rows.at_most(self._along(line, own.inflow), own.loss)
        for line in above:
            self._rows.at_most(own.loss, self._along(line, own.inflow))

    def _add_stalls(self, most: float, is_fed: int | None) -> None:
        rows, own, piece = self._rows, self.figures, self._piece
        own.stalls = self._within("stalls", 0.0, most)
        counts, exempt = self._times(1.0), []
        if is_fed is not None:  # Nobody stalls at a lane that is only entered from outside.
            exempt = rows.amount("exempt", 1.0)
            rows.at_most([*exempt, (is_fed, 1.0)], constant=1.0)
        if not piece.stall_planes:
            rows.at_most(counts, exempt)
        for plane in piece.stall_planes:
            least = plane.base + min(plane.per_size * size for size in (piece.first, piece.last))
            excess = max(piece.demand[1] - least, 0.0)
            self._below([plane], [*own.demand, *scaled(exempt, -excess)], own.stalls)
        for line in piece.stall_lines:
            rate = self._along(line, own.demand)
            rows.at_most(rate, [*own.stalls, *scaled(exempt, max(*line, 0.0))])

    def _add_least_width(self) -> None:
        """By Little's law, its occupancy is at least its outflow times its least travel time."""
        own, piece, lane = self.figures, self._piece, self._piece.lane
        limits = [rule.occupancy_limit for rule in lane.rules if rule.needs_width]
        if not limits or lane.is_tangled:
            return
        seconds = lane.station.least_travel_time(piece.low, piece.first, piece.last)
        metres = max((seconds - each.per_throughput) / each.per_metre for each in limits if each)
        own.width = scaled([*own.inflow, *minus(own.loss)], max(metres, 0.0) / (1 + 1e-8))
        places = scaled(own.width, lane.corridor.steps_per_metre)
        self._rows.at_most(places, [*own.size, *self._times(1.0)])

    def _add_occupancy(self) -> None:
        """Its occupancy on its own, plus what push-back adds, is within each rule's limit."""
        own, piece = self.figures, self._piece
        if not piece.occupancy_lines:
            self._add_least_width()
            return
        widest = (piece.first + 1) / piece.lane.corridor.steps_per_metre
        if any(rule.needs_width for rule in piece.lane.rules):
            own.width = self._within("lane_width", 0.0, widest)
        throughput = [*own.inflow, *minus(own.loss), *minus(own.pushed)]
        held = scaled(own.pushed, piece.occupants_for_push_back)
        for limit in filter(None, (rule.occupancy_limit for rule in piece.lane.rules)):
            room = [*scaled(throughput, limit.per_throughput), *scaled(own.width, limit.per_metre)]
            for line in piece.occupancy_lines:
                occupancy = [*self._along(line, own.inflow), *held]
                self._rows.at_most(occupancy, scaled(room, 1 + 1e-8))
