"""A trip of a plan: so many people from one junction to another."""

from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from sca_opt.network.fields import Delay, Name, Names, Occupants, Rate, Record, check_delay


class Trip(Record):
    """A file calls `origin` "from". The nearest of `to` counts; by default, of the exits."""

    model_config = ConfigDict(populate_by_name=True)

    origin: Name = Field(alias="from")
    to: Names | None = None
    via: Names | None = None
    rate: Rate | None = None
    occupants: Occupants | None = None
    delay: Annotated[Delay, BeforeValidator(check_delay)] = 0.0

    @model_validator(mode="after")
    def _check_it_has_people(self) -> Self:
        if self.rate is None and self.occupants is None:
            raise ValueError("needs a `rate` or `occupants`")
        if self.delay and self.occupants is None:
            raise ValueError("`delay` is for `occupants`; a steady `rate` has none")
        return self
