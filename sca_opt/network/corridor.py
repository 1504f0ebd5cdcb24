"""One corridor or stair, and the link between its width and its capacity."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, field_serializer, model_validator

from sca_opt import limits
from sca_opt.network.congestion import MODELS, Congestion
from sca_opt.network.fields import (
    Density,
    Fault,
    FaultsError,
    FrozenMap,
    Metres,
    Name,
    Record,
    check_capacity,
    check_choice,
    check_epsilon,
    check_list,
    check_name,
    check_number,
    number,
)

_PAPER_CURVE = Congestion()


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


def _check_congestion(value: object) -> Congestion:
    if isinstance(value, Congestion):
        return value
    if isinstance(value, Mapping):
        return Congestion(**{str(key): item for key, item in value.items()})
    return Congestion(model=check_choice(value, MODELS))


class Corridor(Record):
    """A corridor or stair. Units are metres, seconds and persons."""

    name: Name
    length: Metres
    arrival_rate: Annotated[float, number(1e-12, limits.MAX_RATE, zero_ok=True)] = 0.0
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
    congestion: Annotated[Congestion, BeforeValidator(_check_congestion)] = _PAPER_CURVE

    @model_validator(mode="before")
    @classmethod
    def _sample_speed_function(cls, values: Any) -> Any:
        speed, jam = values.get("congestion"), values.get("jam_density", 5.0)
        if callable(speed):
            jam = check_number(jam, 1e-4, 1e3)
            return {**values, "congestion": Congestion.from_function(speed, jam)}
        return values

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if faults := self._size_faults() + self._curve_faults():
            raise FaultsError((), faults)
        return self

    @field_serializer("congestion")
    def _write_congestion(self, congestion: Congestion) -> str | dict[str, Any]:
        keys = congestion.to_dict()
        return congestion.model if set(keys) <= {"model"} else keys

    def to_dict(self) -> dict[str, Any]:
        keys = super().to_dict()
        if self.congestion == _PAPER_CURVE:
            keys.pop("congestion", None)
        return keys

    def _size_faults(self) -> list[Fault]:
        faults = []
        if self.min_width and self.max_width and self.min_width > self.max_width:
            cause = f"{self.min_width:g} is above max_width {self.max_width:g}"
            faults.append(Fault(("min_width",), cause))
        given = [("width", self.width), ("min_width", self.min_width)]
        for key, width in given + [("widths", width) for width in self.widths or ()]:
            if width and self.places(width) > limits.MAX_CAPACITY:
                cause = f"{width:g} m holds more than the limit of {limits.MAX_CAPACITY:,} places"
                faults.append(Fault((key,), f"{cause}; widths are in metres"))
                break
        if self.width and self.places(self.width) < 1:
            faults.append(Fault(("width",), f"{self.width:g} m does not hold one person"))
        elif self.width and self.capacity and self.places(self.width) != self.capacity:
            cause = f"{self.width:g} m holds {self.places(self.width)} places"
            faults.append(Fault(("width",), f"{cause}, but capacity is {self.capacity}"))
        return faults

    def _curve_faults(self) -> list[Fault]:
        if not self.congestion.points:
            return []
        density, speed = self.congestion.points[-1]
        if density >= self.jam_density:
            return []
        cause = f"the points end at density {density:g}, below jam_density {self.jam_density:g}"
        mend = "" if speed == 0 else f"add a point at {self.jam_density:g} or "
        return [Fault(("congestion",), f"{cause}; {mend}set jam_density = {density:g}")]

    @property
    def places_per_metre(self) -> float:
        """Capacity for each metre of width."""
        return self.jam_density * self.length

    def places(self, width: float) -> int:
        """The capacity of a width, safe against a product that lands just under a whole number."""
        return math.floor(self.places_per_metre * width + 1e-9)

    @property
    def given_capacity(self) -> int | None:
        """The capacity that `capacity` or `width` fixes, if either does."""
        return self.capacity or (self.places(self.width) if self.width else None)
