"""The keys of one part of a building, and the link between its width, its size and its places.

A *size* is the whole number that the search chooses. It counts places for a corridor, a room or a
stair, centimetres of clear width for a door, and units for gates and escalators.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from sca_opt import limits
from sca_opt.network.congestion import MODELS, Congestion, Steps
from sca_opt.network.fields import (
    Delay,
    Density,
    Flag,
    FrozenMap,
    Metres,
    Name,
    Occupants,
    Rate,
    Record,
    Speed,
    check_capacity,
    check_choice,
    check_delay,
    check_epsilon,
    check_list,
    check_name,
    check_number,
    number,
)
from sca_opt.network.kinds import KINDS

NO_LENGTH = object()  # what a door or a gate has in place of a length
_DOOR_STEPS_A_METRE = 100.0
_SECONDS_TO_PASS = 1.0  # a door or a gate
_ROUNDING = 1e-9  # keeps a product that lands just beside a whole number on it
PAPER_CURVE = Congestion()


def check_routes(value: object) -> dict[str, float]:
    if value is None:
        return {}
    if isinstance(value, list | tuple):
        raise ValueError("must be a name or a table of shares, such as { east = 0.6, west = 0.4 }")
    if not isinstance(value, Mapping):
        return {check_name(value): 1.0}
    routes: dict[str, float] = {}
    for target, share in value.items():
        if check_name(target) in routes:
            raise ValueError(f"names '{target}' twice")
        try:
            routes[check_name(target)] = check_number(share, 1e-12, 1, zero_ok=True)
        except ValueError as error:
            raise ValueError(f"the share to '{target}' {error}") from None
    return routes


def share_total(routes: Mapping[str, float], leave: float | None) -> float:
    """The sum of the shares; raises unless it is 1 up to rounding at two decimals."""
    shares = [*routes.values(), *([] if leave is None else [leave])] or [1.0]
    total = math.fsum(shares)
    if abs(total - 1) > min(0.005 * len(shares), 0.03) - 1e-9:
        hint = f"; add `leave = {1 - total:.6g}` if the rest leave here"
        raise ValueError(
            f"the shares add up to {total:.6g}, not 1{hint if total < 1 and leave is None else ''}"
        )
    return total


def _check_widths(value: object) -> list[float]:
    widths = {check_number(w, limits.MIN_METRES, limits.MAX_METRES) for w in check_list(value)}
    return sorted(widths)


def check_congestion(value: object) -> Congestion:
    if isinstance(value, Congestion):
        return value
    if isinstance(value, Mapping):
        return Congestion(**{str(key): item for key, item in value.items()})
    return Congestion(model=check_choice(value, MODELS))


def _check_length(value: object) -> float:
    return 0.0 if value is NO_LENGTH else check_number(value, limits.MIN_METRES, limits.MAX_METRES)


def _check_units(value: object) -> int:
    if not (units := check_number(value, 1, limits.MAX_CAPACITY)).is_integer():
        raise ValueError(f"must be a whole number of units, not {value}")
    return int(units)


_Units = Annotated[int, BeforeValidator(_check_units)]


class Part(Record):
    name: Name
    kind: Annotated[str, BeforeValidator(lambda value: check_choice(value, tuple(KINDS)))] = (
        "corridor"
    )
    length: Annotated[float, BeforeValidator(_check_length)]
    arrival_rate: Rate = 0.0
    to: Annotated[dict[str, float], BeforeValidator(check_routes), AfterValidator(FrozenMap)] = (
        FrozenMap()
    )
    leave: Annotated[float, number(0, 1)] | None = None
    cost: Annotated[float, number(1e-30, limits.MAX_COST, zero_ok=True)] = 1.0
    epsilon: Annotated[float, BeforeValidator(check_epsilon)] | None = None
    capacity: Annotated[int, BeforeValidator(check_capacity)] | None = None
    width: Metres | None = None
    min_width: Annotated[float, number(0, limits.MAX_METRES)] | None = None
    max_width: Metres | None = None
    widths: Annotated[tuple[float, ...], BeforeValidator(_check_widths)] | None = None
    jam_density: Density = 5.0
    congestion: Annotated[Congestion, BeforeValidator(check_congestion)] = PAPER_CURVE
    boundary_layer: Annotated[float, number(0, 2)] = 0.0
    riser: Annotated[float, number(0.05, 0.5)] | None = None
    tread: Annotated[float, number(0.1, 2)] | None = None
    specific_flow: Annotated[float, number(0.01, 10)] | None = None
    unit_flow: Annotated[float, number(1e-3, 10)] | None = None
    units: _Units | None = None
    min_units: _Units | None = None
    max_units: _Units | None = None
    speed: Speed | None = None
    waiting_places: Annotated[float, number(0, 10_000)] | None = None
    start: Name | None = None
    end: Name | None = None
    two_way: Flag | None = None
    occupants: Occupants = 0
    delay: Annotated[Delay, BeforeValidator(check_delay)] = 0.0

    @property
    def has_floor(self) -> bool:
        """Whether it is walked along at a speed that depends on the crowd."""
        return KINDS[self.kind].priced_by == "place"

    @property
    def has_width(self) -> bool:
        return KINDS[self.kind].priced_by != "unit"

    @property
    def directions(self) -> list[tuple[str, str]]:
        """In a plan, the junctions that it leads from and to."""
        if self.start is None or self.end is None:
            return []
        is_two_way = self.has_width if self.two_way is None else self.two_way
        return [(self.start, self.end), (self.end, self.start)][: 1 + is_two_way]

    @property
    def steps(self) -> Steps:
        return (self.riser, self.tread) if self.riser and self.tread else None

    @property
    def lost_width(self) -> float:
        """The width less this is the clear width."""
        return 2 * self.boundary_layer

    @property
    def places_per_metre(self) -> float:
        """Places on the floor for each metre of clear width."""
        return self.jam_density * self.length

    @property
    def steps_per_metre(self) -> float:
        """Sizes in a metre of width. A part with no width has a stand-in of a metre a unit."""
        if self.kind == "door":
            return _DOOR_STEPS_A_METRE
        return self.jam_density * self.length if self.unit_flow is None else 1.0

    def size_of(self, width: float) -> int:
        return math.floor(self.steps_per_metre * (width - self.lost_width) + _ROUNDING)

    def width_of(self, size: float) -> float:
        """The least width that has this size."""
        return size / self.steps_per_metre + self.lost_width

    @property
    def passing_time(self) -> float:
        """Seconds from end to end, with nobody in the way."""
        if self.has_floor:
            return self.length / self.congestion.lone_speed(self.steps)
        return self.length / self.speed if self.speed else _SECONDS_TO_PASS

    @property
    def flow_per_step(self) -> float:
        """The most persons a second for each step of a door's, gate's or escalator's size."""
        return (self.specific_flow or self.unit_flow or 0.0) / self.steps_per_metre

    @property
    def waiting_per_step(self) -> float:
        return (self.waiting_places or 0.0) / self.steps_per_metre

    def places_at(self, size: int) -> int:
        if self.has_floor or size < 1:
            return max(size, 0)
        passing = math.ceil(self.flow_per_step * self.passing_time * size - _ROUNDING)
        return max(passing, 1) + math.floor(self.waiting_per_step * size + _ROUNDING)

    def places(self, width: float) -> int:
        """The capacity of a width."""
        return self.places_at(self.size_of(width))

    def size_within(self, places: int) -> int:
        """The largest size with no more places than this."""
        if self.has_floor:
            return places
        return bisect_right(range(1, limits.MAX_CAPACITY + 1), places, key=self.places_at)

    @property
    def largest_size(self) -> int:
        return self.size_within(limits.MAX_CAPACITY)

    @property
    def given_size(self) -> int | None:
        """The size that `capacity`, `width` or `units` fixes, if one does."""
        return self.capacity or self.units or (self.size_of(self.width) if self.width else None)

    @property
    def given_capacity(self) -> int | None:
        return self.given_size and self.places_at(self.given_size)

    def density(self, occupancy: float | None, width: float | None) -> float | None:
        """Persons for each square metre of clear floor, if it has a floor."""
        if not self.has_floor or occupancy is None or width is None:
            return None
        return occupancy / (self.length * (width - self.lost_width))

    def cost_at(self, size: int, width: float) -> float:
        return self.cost * (width if self.kind == "door" else size)

    @property
    def step_cost(self) -> float:
        """Of one size more."""
        return self.cost_at(1, 1 / self.steps_per_metre)
