"""Hold the measures that a model uses to the flows of the route relaxation.

Throughput is inflow less deficit, exactly. The others are bounded from below only. On a piece,
nobody crosses a lane in less than its least travel time, so by Little's law it holds at least that
time's outflow; push-back only adds to both. Blocking is at least the deficit over the most inflow.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from sca_opt.formulation.measures.measure import Measure
from sca_opt.formulation.pressure import Pressure, bound_by
from sca_opt.formulation.routes.lane_rows import LaneRows
from sca_opt.formulation.routes.pieces import Piece
from sca_opt.formulation.routes.refining import chosen_point, split_piece
from sca_opt.formulation.routes.rows import FAMILY, minus, value_of
from sca_opt.formulation.routes.situation_rows import SituationRows
from sca_opt.milp.program import Program, TermList, scaled
from sca_opt.queueing.queue import Queue

_ROUGH = 1e-6  # A measure that is understated by this share has its pieces split.


class MeasureRows:
    """One measure, whose part has these `lanes` in the `situation`."""

    def __init__(
        self, column: int, measure: Measure, situation: SituationRows, lanes: Sequence[LaneRows]
    ) -> None:
        self._column, self._measure = column, measure
        self._situation, self._lanes = situation, lanes

    def add_to(self, program: Program) -> None:
        if not self._lanes:
            program.fix(self._column, self._measure.idle_value)
            return
        is_exact = self._measure.kind == "throughput"
        side = Pressure.DOWN | Pressure.UP if is_exact else Pressure.DOWN
        for terms, constant in getattr(self, f"_{self._measure.kind}")():
            bound_by(program, FAMILY, self._column, side, terms, constant, FAMILY)

    def _deficit(self, own: LaneRows) -> TermList:
        return [*own.total.loss, *self._situation.push_back(own.lane.lane)]

    def _throughput(self) -> Iterator[tuple[TermList, float]]:
        lanes = self._lanes
        yield [t for own in lanes for t in (*own.total.inflow, *minus(self._deficit(own)))], 0.0

    def _blocking(self) -> Iterator[tuple[TermList, float]]:
        for own in self._lanes:
            terms = scaled(self._situation.push_back(own.lane.lane), 1 / own.lane.demand[1])
            for (_, piece), figures in zip(own.picks, own.by_piece, strict=True):
                terms += scaled(figures.loss, 1 / piece.high) if piece.high else []
            yield terms, 0.0

    def _occupancy(self) -> Iterator[tuple[TermList, float]]:
        terms: TermList = []
        for own in self._lanes:
            for (_, piece), figures in zip(own.picks, own.by_piece, strict=True):
                terms += scaled([*figures.inflow, *minus(figures.loss)], _least_time(piece))
        yield terms, 0.0

    def _travel_time(self) -> Iterator[tuple[TermList, float]]:
        idle = self._measure.idle_value
        times = [(switch, _least_time(piece)) for own in self._lanes for switch, piece in own.picks]
        if len(self._lanes) == 1:
            yield [(switch, time - idle) for switch, time in times], idle
        else:
            yield [], min([idle, *(time for _, time in times)])

    def refine(self, values: Sequence[float]) -> int:
        """Split the pieces on which this solution understates it. Returns how many."""
        points = [(own, point) for own in self._lanes if (point := chosen_point(own, values))]
        return sum(
            split_piece(self._situation, *point)
            for own, point in points
            if self._is_understated(own, *point, values)
        )

    def _is_understated(
        self, own: LaneRows, piece: Piece, size: int, inflow: float, values: Sequence[float]
    ) -> bool:
        state = own.lane.station.state(inflow, size)
        if self._measure.needs_occupancy:
            return _least_time(piece) * inflow * state.passing < (1 - _ROUGH) * state.occupancy
        flow = piece.high if self._measure.kind == "blocking" else inflow
        missing = state.blocking - value_of(own.total.loss, values) / flow
        return missing > _ROUGH * own.lane.threshold


def _least_time(piece: Piece) -> float:
    """A tangled lane may be several smaller queues, each with little flow."""
    low, first = (0.0, 1) if piece.lane.is_tangled else (piece.low, piece.first)
    return _least_travel_time(piece.lane.station, low, first, piece.last)


@lru_cache(maxsize=1 << 14)
def _least_travel_time(station: Queue, inflow: float, first: int, last: int) -> float:
    return (1 - 1e-12) * station.least_travel_time(inflow, first, last)
