"""Named design rules, as an instance file states them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationInfo, field_validator, model_validator

from sca_opt.network.fields import Name, Names, Record, check_choice, check_number, check_risk
from sca_opt.network.part import Part
from sca_opt.network.service_levels import LEVELS

KINDS_WITH_LIMIT = (
    "budget",
    "max_density",
    "max_travel_time",
    "max_stall_risk",
    "level_of_service",
    "max_clearing_time",
)
KINDS = ("no_narrowing", "equal_width", *KINDS_WITH_LIMIT, "self_clearing")
_ON_WIDTHS = ("no_narrowing", "equal_width", "level_of_service")


class Rule(Record):
    """A rule over some corridors: names or patterns such as "stair-*"; by default all."""

    kind: Annotated[str, BeforeValidator(lambda value: check_choice(value, KINDS))]
    name: Name | None = None
    corridors: Names | None = None
    limit: Any = None  # a number, or a letter for `level_of_service`
    scenarios: Names | None = None

    @field_validator("limit")
    @classmethod
    def _check_limit(cls, value: object, info: ValidationInfo) -> float | str | None:
        if value is None or "kind" not in info.data:
            return None
        if info.data["kind"] == "level_of_service":
            return check_choice(value.strip().upper() if isinstance(value, str) else value, LEVELS)
        if info.data["kind"] == "max_stall_risk":
            return check_risk(value)
        return check_number(value, 0, 1e40)

    @model_validator(mode="after")
    def _check_kind_has_its_limit(self) -> Self:
        if self.kind in KINDS_WITH_LIMIT and self.limit is None:
            raise ValueError(f"{self.kind} needs a `limit`")
        if self.kind not in KINDS_WITH_LIMIT and self.limit is not None:
            raise ValueError(f"{self.kind} takes no `limit`")
        if self.limit == 0 and self.kind != "budget":
            raise ValueError("`limit` must be above 0")
        if self.scenarios and self.kind in ("budget", "equal_width"):
            raise ValueError(f"{self.kind} takes no `scenarios`: the sizes are the same in all")
        return self

    def applies_to(self, part: Part) -> bool:
        """Gates and escalators have no width, and neither they nor doors have a floor."""
        if self.kind == "max_density":
            return part.has_floor
        return part.has_width or self.kind not in _ON_WIDTHS
