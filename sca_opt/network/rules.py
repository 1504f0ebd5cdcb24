"""Named design rules, as an instance file states them."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from sca_opt.limits import MIN_RISK
from sca_opt.network.fields import Name, Record, check_choice, check_list, check_name, number

KINDS_WITH_LIMIT = ("budget", "max_density", "max_travel_time", "max_stall_risk")
KINDS = ("no_narrowing", "equal_width", *KINDS_WITH_LIMIT, "self_clearing")


def _check_names(value: object) -> list[str]:
    return [check_name(item) for item in check_list([value] if isinstance(value, str) else value)]


class Rule(Record):
    """A rule over some corridors: names or patterns such as "stair-*"; by default all."""

    kind: Annotated[str, BeforeValidator(lambda value: check_choice(value, KINDS))]
    name: Name | None = None
    corridors: Annotated[tuple[str, ...], BeforeValidator(_check_names)] | None = None
    limit: Annotated[float, number(0, 1e40)] | None = None

    @model_validator(mode="after")
    def _check_limit(self) -> Self:
        if self.kind in KINDS_WITH_LIMIT and self.limit is None:
            raise ValueError(f"{self.kind} needs a `limit`")
        if self.kind not in KINDS_WITH_LIMIT and self.limit is not None:
            raise ValueError(f"{self.kind} takes no `limit`")
        if self.limit == 0 and self.kind != "budget":
            raise ValueError("`limit` must be above 0")
        if self.kind == "max_stall_risk" and not MIN_RISK <= (self.limit or 0) < 1:
            raise ValueError(f"`limit` is a chance, from {MIN_RISK:g} to under 1; 0.01 is 1%")
        return self
