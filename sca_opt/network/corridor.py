"""One corridor, stair or other part: its kind's defaults, and the check that its keys agree."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, Self

from pydantic import field_serializer, model_validator

from sca_opt import limits
from sca_opt.network.congestion import JAM_DENSITIES, Congestion
from sca_opt.network.fields import Fault, FaultsError, check_number
from sca_opt.network.kinds import KINDS, LEAST_WIDTH, SPECIAL_KEYS, takes
from sca_opt.network.part import NO_LENGTH, Part

_NAMED_CURVES = {model: Congestion(model=model) for model in JAM_DENSITIES}
_PLAIN = {key: field.default for key, field in Part.model_fields.items()}


def _implied(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that follow from a part's other keys, which may not have been checked yet."""
    kind = KINDS.get(str(keys.get("kind") or "corridor"), KINDS["corridor"])
    implied = dict(kind.defaults)
    if "congestion" in implied:
        implied["congestion"] = _NAMED_CURVES[implied["congestion"]]
    curve = keys.get("congestion") or implied.get("congestion")
    model = curve.get("model") if isinstance(curve, Mapping) else getattr(curve, "model", curve)
    if isinstance(model, str) and model in JAM_DENSITIES:
        implied["jam_density"] = JAM_DENSITIES[model]
    if model != "sfpe":  # The steps matter only to that curve.
        implied = {key: value for key, value in implied.items() if key not in ("riser", "tread")}
    if kind.has_least_width and not (keys.get("width") or keys.get("capacity")):
        offered = [LEAST_WIDTH] if keys.get("widths") is None else keys["widths"]
        with suppress(TypeError, ValueError):  # Their own checks will say what is wrong.
            if min(keys.get("max_width") or LEAST_WIDTH, max(offered)) >= LEAST_WIDTH:
                implied["min_width"] = LEAST_WIDTH
    return implied


class Corridor(Part):
    """A corridor, room, stair, door, gate or escalator. Units are metres, seconds and persons."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, values: Any) -> Any:
        implied = _implied(values)
        values = values | {key: v for key, v in implied.items() if values.get(key) is None}
        if not takes(values.get("kind"), "length") and not values.get("length"):
            values["length"] = NO_LENGTH
        if callable(speed := values.get("congestion")):
            jam = check_number(values.get("jam_density", 5.0), 1e-4, 1e3)
            values["congestion"] = Congestion.from_function(speed, jam)
        return values

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        faults = list(self._kind_faults()) or [*self._size_faults(), *self._curve_faults()]
        if faults:
            raise FaultsError((), faults)
        return self

    @field_serializer("congestion")
    def _write_congestion(self, congestion: Congestion) -> str | dict[str, Any]:
        keys = congestion.to_dict()
        return congestion.model if set(keys) <= {"model"} else keys

    def _own_keys(self) -> dict[str, Any]:
        """Those that differ from what this kind of part would have without them."""
        keys = vars(self)
        usual = _PLAIN | {"length": 0.0} | _implied(keys)
        usual["congestion"] = _implied({"kind": self.kind}).get("congestion", _PLAIN["congestion"])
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
        if self.kind == "stair" and self.congestion.model != "sfpe" and (self.riser or self.tread):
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
            yield Fault(("width",), f"{self.width:g} m{edges} does not hold one person")
        elif self.width and self.capacity and self.places(self.width) != self.capacity:
            cause = f"{self.width:g} m holds {self.places(self.width)} places"
            yield Fault(("width",), f"{cause}, but capacity is {self.capacity}")

    def _curve_faults(self) -> Iterator[Fault]:
        curve = self.congestion
        density, speed = curve.points[-1] if curve.points else (JAM_DENSITIES.get(curve.model), 0.0)
        if density is None or density >= self.jam_density or curve.hold_peak:
            return
        cause = f"the points end at density {density:g}, below jam_density {self.jam_density:g}"
        mend = "" if speed == 0 else f"add a point at {self.jam_density:g} or "
        yield Fault(
            ("congestion",), f"{cause}; {mend}set jam_density = {density:g}, or hold_peak = true"
        )
