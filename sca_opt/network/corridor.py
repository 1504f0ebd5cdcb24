"""One part of a building: its keys, and the link between its width, its size and its places.

A *size* is the whole number that the search chooses. It counts places for a corridor, a room or a
stair, centimetres of clear width for a door, and units for gates and escalators.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainValidator, field_serializer, model_validator

from sca_opt import limits
from sca_opt.network.congestion import (
    JAM_DENSITIES,
    PAPER_CURVE,
    Congestion,
    Steps,
    check_congestion,
)
from sca_opt.network.draws import Delay, SpeedFactor
from sca_opt.network.fields import (
    Density,
    Fault,
    FaultsError,
    Flag,
    FrozenMap,
    Metres,
    Name,
    Occupants,
    Priority,
    Rate,
    Record,
    SpecificFlow,
    Speed,
    check_capacity,
    check_choice,
    check_epsilon,
    check_list,
    check_number,
    number,
)
from sca_opt.network.kinds import KINDS, SPECIAL_KEYS, USUAL_KIND, implied_keys, takes
from sca_opt.network.shares import FreeFork, as_written, check_shares

NO_LENGTH = object()  # what a door or a gate has in place of a length
_DOOR_STEPS_A_METRE = 100.0
_SECONDS_TO_PASS = 1.0  # a door or a gate
_ROUNDING = 1e-9  # keeps a product that lands just beside a whole number on it


def _check_widths(value: object) -> list[float]:
    widths = {check_number(w, limits.MIN_METRES, limits.MAX_METRES) for w in check_list(value)}
    return sorted(widths)


def _check_length(value: object) -> float:
    return 0.0 if value is NO_LENGTH else check_number(value, limits.MIN_METRES, limits.MAX_METRES)


def _check_units(value: object) -> int:
    if not (units := check_number(value, 1, limits.MAX_CAPACITY)).is_integer():
        raise ValueError(f"must be a whole number of units, not {value}")
    return int(units)


_Units = Annotated[int, BeforeValidator(_check_units)]


class Corridor(Record):
    """A corridor, room, stair, door, gate or escalator. Units are metres, seconds and persons."""

    name: Name
    label: Name | None = None  # what people call it; `name` is its id
    kind: Annotated[str, BeforeValidator(lambda value: check_choice(value, tuple(KINDS)))] = (
        USUAL_KIND
    )
    length: Annotated[float, BeforeValidator(_check_length)]
    arrival_rate: Rate = 0.0
    to: Annotated[dict[str, float], PlainValidator(check_shares)] = FrozenMap()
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
    specific_flow: SpecificFlow | None = None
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
    delay: Delay = 0.0
    speed_factor: SpeedFactor = 1.0
    priority: Priority = 1.0
    specific_flow_up: SpecificFlow | None = None  # on a stair, towards the junction `top`
    top: Name | None = None

    @property
    def has_floor(self) -> bool:
        """Whether it is walked along at a speed that depends on the crowd."""
        return KINDS[self.kind].priced_by == "place"

    @property
    def has_width(self) -> bool:
        return KINDS[self.kind].priced_by != "unit"

    @property
    def is_priced_by_width(self) -> bool:
        """As a door is. Its size counts centimetres."""
        return KINDS[self.kind].priced_by == "metre"

    @property
    def directions(self) -> list[tuple[str, str]]:
        """In a plan, the junctions that it leads from and to."""
        if self.start is None or self.end is None:
            return []
        is_two_way = self.has_width if self.two_way is None else self.two_way
        return [(self.start, self.end), (self.end, self.start)][: 1 + is_two_way]

    def heading_for(self, junction: str | None) -> Self:
        """The part as those who walk towards this end find it. Only a stair can differ."""
        if self.top is None:
            return self
        flow = self.specific_flow_up if junction == self.top else self.specific_flow
        return self.model_copy(
            update={"specific_flow": flow, "specific_flow_up": None, "top": None}
        )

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
        if self.is_priced_by_width:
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
        return self.cost * (width if self.is_priced_by_width else size)

    @property
    def step_cost(self) -> float:
        """Of one size more."""
        return self.cost_at(1, 1 / self.steps_per_metre)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, values: Any) -> Any:
        if isinstance(flows := values.get("specific_flow"), Mapping) and flows.keys() == {
            "up",
            "down",
        }:
            values = values | {"specific_flow": flows["down"], "specific_flow_up": flows["up"]}
        implied = implied_keys(values)
        values = values | {key: v for key, v in implied.items() if values.get(key) is None}
        if not takes(values.get("kind"), "length") and not values.get("length"):
            values["length"] = NO_LENGTH
        if isinstance(to := values.get("to"), list | tuple | FreeFork) and to:
            with suppress(ValueError):  # The key's own check will say what is wrong.
                values["to"] = FreeFork.among(check_shares(to), values.get("leave"))
        if callable(speed := values.get("congestion")):
            jam = check_number(values.get("jam_density", 5.0), 1e-4, 1e3)
            values["congestion"] = Congestion.from_function(speed, jam)
        return values

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        faults = list(self._kind_faults()) or [
            *self._size_faults(),
            *self._curve_faults(),
            *self._flow_faults(),
        ]
        if faults:
            raise FaultsError((), faults)
        return self

    @field_serializer("congestion")
    def _write_congestion(self, congestion: Congestion) -> str | dict[str, Any]:
        return congestion.as_written()

    @field_serializer("to")
    def _write_shares(self, shares: dict[str, float]) -> Any:
        return as_written(shares)

    def _own_keys(self) -> dict[str, Any]:
        """Those that differ from what this kind of part would have without them."""
        keys = vars(self)
        usual = _PLAIN | {"length": 0.0} | implied_keys(keys)
        usual["congestion"] = implied_keys({"kind": self.kind}).get(
            "congestion", _PLAIN["congestion"]
        )
        return {key: value for key, value in keys.items() if value != usual[key]}

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(self._own_keys()))

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self._own_keys() | changes)

    def _kind_faults(self) -> Iterator[Fault]:
        keys = vars(self)
        # A door's length is harmless, and tables are apt to have one in every row.
        for key in sorted(SPECIAL_KEYS.difference(KINDS[self.kind].keys, ["length"])):
            if keys[key] != _PLAIN[key]:
                others = " or ".join(name for name, kind in KINDS.items() if key in kind.keys)
                yield Fault(
                    (key,), f"makes no sense for the kind '{self.kind}'; it is for {others}"
                )
        if not self.has_width and self.unit_flow is None:
            yield Fault(
                ("unit_flow",), f"is missing: the persons a second that one {self.kind} passes"
            )
        if self.congestion.model != "sfpe" and (self.riser or self.tread):
            yield Fault(("riser" if self.riser else "tread",), "is used only by the curve 'sfpe'")

    def _size_faults(self) -> Iterator[Fault]:
        for what in ("width", "units"):
            least, most = getattr(self, f"min_{what}"), getattr(self, f"max_{what}")
            if least and most and least > most:
                yield Fault((f"min_{what}",), f"{least:g} is above max_{what} {most:g}")
        too_many = f"holds more than the limit of {limits.MAX_CAPACITY:,} places"
        given = [("width", self.width), ("min_width", self.min_width)]
        for key, width in given + [("widths", width) for width in self.widths or ()]:
            if width and max(self.size_of(width), self.places(width)) > limits.MAX_CAPACITY:
                yield Fault((key,), f"{width:g} m {too_many}; widths are in metres")
                return
        if self.places_at(self.units or self.min_units or 1) > limits.MAX_CAPACITY:
            yield Fault(("units",) if self.units else (), f"this {self.kind} {too_many}")
        if self.width and self.size_of(self.width) < 1:
            edges = f", less {self.boundary_layer:g} m at each side," if self.boundary_layer else ""
            along = f" in a length of {self.length:g} m" * self.has_floor
            yield Fault(("width",), f"{self.width:g} m{edges} does not hold one person{along}")
        elif self.width and self.capacity and self.places(self.width) != self.capacity:
            cause = f"{self.width:g} m holds {self.places(self.width)} places"
            yield Fault(("width",), f"{cause}, but capacity is {self.capacity}")

    def _flow_faults(self) -> Iterator[Fault]:
        if self.specific_flow_up and self.start is None:
            yield Fault(
                ("specific_flow_up",), "is for a stair of a plan; give `specific_flow` alone"
            )
        elif self.specific_flow_up and self.top not in (self.start, self.end):
            ends = f"'{self.start}' or '{self.end}'"
            yield Fault(("top",), f"must say which end is higher, {ends}, as the flow up differs")
        elif self.top and not self.specific_flow_up:
            yield Fault(("top",), "is used only with `specific_flow_up`")
        for key in ("specific_flow", "specific_flow_up") if self.has_floor else ():
            speed = self.congestion.lone_speed(self.steps)
            if (getattr(self, key) or 0) > (most := speed * self.jam_density):
                yield Fault(
                    (key,),
                    f"a jam moving at the free speed of {speed:.3g} m/s would pass only {most:.3g} "
                    "persons a second for each metre; flows are per second",
                )

    def _curve_faults(self) -> Iterator[Fault]:
        curve = self.congestion
        density, speed = curve.points[-1] if curve.points else (JAM_DENSITIES.get(curve.model), 0.0)
        if density is None or density >= self.jam_density or curve.hold_peak or self.specific_flow:
            return
        cause = f"the points end at density {density:g}, below jam_density {self.jam_density:g}"
        mend = "" if speed == 0 else f"add a point at {self.jam_density:g} or "
        yield Fault(
            ("congestion",), f"{cause}; {mend}set jam_density = {density:g}, or hold_peak = true"
        )


_PLAIN = {key: field.default for key, field in Corridor.model_fields.items()}
