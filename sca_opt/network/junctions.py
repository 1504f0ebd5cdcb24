"""Where a junction of a plan lies, and what people call it. Only reports use this."""

from numbers import Real
from typing import Annotated, Self

from pydantic import BeforeValidator, PlainValidator, field_serializer, model_validator

from sca_opt.network.fields import Name, Record, check_name, check_number

_MOST_METRES = 1e8  # Map grids such as UTM reach 1e7.
_MOST_LEVELS = 1e4


def _check_signed(value: object, most: float) -> float:
    if isinstance(value, Real) and value < 0:
        if value < -most:
            raise ValueError(f"must be at least {-most:,g}, but is {value!s:.30}")
        return -check_number(-value, 0, most)
    return check_number(value, 0, most)


def _check_level(value: object) -> float | str:
    if isinstance(value, str):
        return check_name(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number or a name, not {value!r:.60}")
    level = _check_signed(value, _MOST_LEVELS)
    return int(level) if level.is_integer() else level


_Coordinate = Annotated[float, BeforeValidator(lambda value: _check_signed(value, _MOST_METRES))]


class Junction(Record):
    """`name` is the id that corridors use. `x` runs east and `y` north, in metres."""

    name: Name
    label: Name | None = None
    x: _Coordinate | None = None
    y: _Coordinate | None = None
    level: Annotated[float | str, PlainValidator(_check_level)] | None = None

    @model_validator(mode="after")
    def _check_both_coordinates(self) -> Self:
        if (self.x is None) != (self.y is None):
            given, missing = ("y", "x") if self.x is None else ("x", "y")
            raise ValueError(f"has `{given}` but no `{missing}`; give both or neither")
        return self

    @field_serializer("level")
    def _write_level(self, level: object) -> object:
        """As it is, so that a whole number gains no decimal point."""
        return level
