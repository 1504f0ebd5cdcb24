"""Named design rules, as an instance file states them. `formulation/rules/` enforces them."""

from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, ValidationInfo, field_validator, model_validator

from sca_opt.network.corridor import Corridor
from sca_opt.network.fields import Name, Names, Record, check_choice, check_number, check_risk
from sca_opt.network.service_levels import LEVELS


class Syntax(NamedTuple):
    """What a file may say in a rule of one kind."""

    # The parts' sizes; the sizes of parts that lead into each other; the steady flow through each
    # lane; or an evacuation.
    about: Literal["sizes", "turns", "lanes", "crowds"]
    check_limit: Callable[[Any], float | str] | None = None  # None if it takes no `limit`
    fits: Callable[[Corridor], bool] = lambda part: True
    takes_scenarios: bool = True
    needs_two_parts: bool = False
    # For reports: a clause with a field for the limit, and the limit's unit. "%" is for a share.
    requires: str = "the limit of {} is kept"
    unit: str = ""
    bound: float = 0.0  # what it holds its figure to, if it takes no `limit`


def _amount(value: object) -> float:
    return check_number(value, 0, 1e40)


def _positive(value: object) -> float:
    if not (limit := _amount(value)):
        raise ValueError("must be above 0")
    return limit


def _level(value: object) -> str:
    return check_choice(value.strip().upper() if isinstance(value, str) else value, LEVELS)


def _has_width(part: Corridor) -> bool:
    return part.has_width


def _has_floor(part: Corridor) -> bool:
    return part.has_floor


_DENSITY = "persons/m\u00b2"

SYNTAX = {
    "no_narrowing": Syntax(
        "turns",
        fits=_has_width,
        requires="no part is narrower than one that leads into it",
        unit="m narrower",
    ),
    "equal_width": Syntax(
        "sizes",
        fits=_has_width,
        takes_scenarios=False,
        needs_two_parts=True,
        requires="the parts are equally wide",
        unit="m apart",
    ),
    "budget": Syntax(
        "sizes", _amount, takes_scenarios=False, requires="the parts cost at most {} in all"
    ),
    "max_density": Syntax(
        "lanes",
        _positive,
        _has_floor,
        requires="the mean density is at most {}",
        unit=_DENSITY,
    ),
    "max_travel_time": Syntax(
        "lanes", _positive, requires="each part is passed within {} on average", unit="s"
    ),
    "max_stall_risk": Syntax(
        "lanes", check_risk, requires="the chance of a stall in the period is at most {}", unit="%"
    ),
    "level_of_service": Syntax(
        "sizes", _level, _has_width, requires="the level of service is {} or better"
    ),
    "max_clearing_time": Syntax(
        "crowds",
        _positive,
        requires="the parts are clear within {}, in 95% of evacuations or loads",
        unit="s",
    ),
    "max_crowding": Syntax(
        "crowds",
        _positive,
        _has_floor,
        requires="no floor ever has over {}, in 95% of evacuations",
        unit=_DENSITY,
    ),
    "max_wait": Syntax(
        "crowds",
        _positive,
        requires="nobody waits over {} to enter a part, in 95% of evacuations",
        unit="s",
    ),
    "self_clearing": Syntax(
        "lanes",
        requires="the demand is at most {} of what a full part lets out",
        unit="%",
        bound=1.0,
    ),
}


class Rule(Record):
    """A rule over some corridors: names or patterns such as "stair-*"; by default all."""

    kind: Annotated[str, BeforeValidator(lambda value: check_choice(value, tuple(SYNTAX)))]
    name: Name | None = None
    corridors: Names | None = None
    limit: Any = None  # a number, or a letter for `level_of_service`
    scenarios: Names | None = None

    @field_validator("limit")
    @classmethod
    def _check_limit(cls, value: object, info: ValidationInfo) -> object:
        if value is None or "kind" not in info.data:
            return None
        check = SYNTAX[info.data["kind"]].check_limit
        return check(value) if check else value

    @model_validator(mode="after")
    def _check_keys_suit_the_kind(self) -> Self:
        syntax = SYNTAX[self.kind]
        if syntax.check_limit and self.limit is None:
            raise ValueError(f"{self.kind} needs a `limit`")
        if not syntax.check_limit and self.limit is not None:
            raise ValueError(f"{self.kind} takes no `limit`")
        if self.scenarios and not syntax.takes_scenarios:
            raise ValueError(f"{self.kind} takes no `scenarios`: the sizes are the same in all")
        return self

    @property
    def is_about_crowds(self) -> bool:
        return SYNTAX[self.kind].about == "crowds"

    @property
    def bound(self) -> float | str:
        """Its `limit`, or the one that its kind implies."""
        return SYNTAX[self.kind].bound if self.limit is None else self.limit

    def with_unit(self, value: float | str, digits: int = 10) -> str:
        """Its limit, or a figure that it limits."""
        if isinstance(value, str):
            return value
        unit = SYNTAX[self.kind].unit
        rounded = float(f"{value * (100 if unit == '%' else 1):.{digits}g}")
        number = format(Decimal(repr(rounded)).normalize(), ",f")
        return f"{number}%" if unit == "%" else f"{number} {unit}".strip()

    @property
    def in_words(self) -> str:
        """What it requires, as a clause."""
        return SYNTAX[self.kind].requires.format(self.with_unit(self.bound))

    def applies_to(self, part: Corridor) -> bool:
        """Gates and escalators have no width, and neither they nor doors have a floor."""
        return SYNTAX[self.kind].fits(part)
