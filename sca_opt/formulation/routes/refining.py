"""Compare a solution of the relaxation with the oracle, and refine where the two disagree."""

from collections.abc import Callable, Iterable, Sequence

from sca_opt.formulation.routes.lane_rows import LaneRows
from sca_opt.formulation.routes.pieces import Piece
from sca_opt.formulation.routes.rows import value_of
from sca_opt.formulation.routes.situation_rows import SituationRows
from sca_opt.queueing.gem import Figures, share_deficit

# Errors as shares of a lane's allowance, and whether to look at those that seldom help a design.
_STAGES = ((0.02, False), (1e-3, False), (1e-3, True), (1e-5, True))
_LEAST_FLOW = 1e-7  # of the most that a lane can get


def refine(situation: SituationRows, values: Sequence[float]) -> int:
    """Refine for the largest errors that there are. Returns how many changes were made."""
    for tolerance, is_thorough in _STAGES:
        check = _Check(situation, values, tolerance, is_thorough)
        changes = sum(map(check.lane, situation.lanes.values()))
        changes += sum(each.refine(values, tolerance) for each in situation.proportions.values())
        if changes:
            return changes
    return 0


class _Check:
    def __init__(
        self, situation: SituationRows, values: Sequence[float], tolerance: float, is_thorough: bool
    ) -> None:
        self._situation, self._values = situation, values
        self._tolerance, self._is_thorough = tolerance, is_thorough
        self._value: Callable[[Iterable[tuple[int, float]]], float] = lambda t: value_of(t, values)

    def lane(self, own: LaneRows) -> int:
        if (point := chosen_point(own, self._values)) is None:
            return 0
        piece, size, inflow = point
        return self._level(own, inflow) + self._piece(own, piece, size, inflow)

    def _level(self, own: LaneRows, inflow: float) -> bool:
        situation, lane = self._situation, own.lane.lane
        if lane in situation.refinements.levelled or not situation.can_be_levelled(own.lane):
            return False
        steps = [(before, lane) for before in own.lane.before]
        pushed = [self._value(situation.pushed[step]) for step in steps]
        true = share_deficit([self._value(situation.stream(step)) for step in steps], sum(pushed))
        error = max(abs(one - other) for one, other in zip(pushed, true, strict=True))
        if is_wrong := error > self._tolerance * own.lane.threshold * inflow:
            situation.refinements.levelled.add(lane)
        return is_wrong

    def _piece(self, own: LaneRows, piece: Piece, size: int, inflow: float) -> bool:
        lane, loss = own.lane, self._value(own.total.loss)
        blocking = lane.station.split(inflow, size)[0]
        error = (blocking - loss / inflow) / lane.threshold
        if error > self._tolerance or self._breaks_a_rule(own, size, inflow):
            return split_piece(self._situation, piece, size, inflow)
        if not self._is_thorough or lane.is_tangled or -error <= self._tolerance:
            return False
        tightened = piece.tightened()
        if tightened.most_blocking < min(0.9 * piece.most_blocking, loss / inflow):
            return _replace(self._situation, piece, [tightened])
        return split_piece(self._situation, piece, size, inflow)

    def _breaks_a_rule(self, own: LaneRows, size: int, inflow: float) -> bool:
        """By more than the tolerance. A hundredth of it in flow counts as all of it in loss."""
        lane, station, situation = own.lane, own.lane.station, self._situation
        demand = self._value(situation.demand(lane.lane))
        is_fed = any(self._value(situation.demands[b, lane.lane]) > 0 for b in lane.before if b)
        if lane.most_stalls and is_fed:
            missing = station.fill_rate(demand, size) - self._value(own.total.stalls)
            if missing > self._tolerance * lane.most_stalls / 4:
                return True
        if not lane.rules:
            return False
        state, easing = station.state(inflow, size), 1 - self._tolerance / 100
        held = self._value(situation.push_back(lane.lane)) / (inflow * state.passing)
        occupancy = easing * ((1 - held) * state.occupancy + held * station.places(size))
        throughput = inflow * state.passing * (1 - held)
        figures = Figures(0.0, throughput, occupancy, occupancy / max(throughput, 1e-300))
        width = size / lane.corridor.steps_per_metre
        width = max(width, self._value(own.total.width))
        return any(
            rule.most_demand(station, size, size) < easing * demand
            or not rule.holds(station, size, width, figures)
            for rule in lane.rules
        )


def chosen_point(own: LaneRows, values: Sequence[float]) -> tuple[Piece, int, float] | None:
    """The piece, size and inflow of a lane in a solution; None if nobody takes the lane."""
    piece = next((piece for switch, piece in own.picks if values[switch] > 0.5), None)
    inflow = value_of(own.total.inflow, values)
    if piece is None or inflow < _LEAST_FLOW * own.lane.demand[1]:
        return None
    size = min(max(round(value_of(own.total.size, values)), piece.first), piece.last)
    return piece, size, min(max(inflow, piece.low), piece.high)


def split_piece(situation: SituationRows, piece: Piece, size: int, inflow: float) -> bool:
    """At this size, or if it has only one, around this inflow. False if it cannot be split."""
    if piece.first < piece.last:
        return _replace(situation, piece, list(piece.split_at_size(size)))
    parts = [] if piece.lane.is_tangled else list(piece.split_at_inflow(inflow))
    return len(parts) > 1 and _replace(situation, piece, parts)


def _replace(situation: SituationRows, piece: Piece, parts: list[Piece]) -> bool:
    pieces = situation.refinements.pieces[piece.lane.lane]
    if piece not in pieces:  # Another solution has had it split already.
        return False
    at = pieces.index(piece)
    pieces[at : at + 1] = filter(None, (part.capped() for part in parts))
    return True
