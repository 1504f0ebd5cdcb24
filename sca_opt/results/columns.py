"""A result's row for one part, and its columns: how each is headed, shown and derived.

JSON, spreadsheets and data frames take every field of `CorridorResult`. The terminal and the report
show those in `COLUMNS`.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple, TypeVar

from sca_opt.network import Corridor
from sca_opt.network.service_levels import level_of_service
from sca_opt.results import numbers


@dataclass(frozen=True)
class LaneResult:
    """One direction of a plan's corridor. `width` is its share of the clear width."""

    start: str | None
    end: str | None
    capacity: int | None
    width: float | None
    units: int | None
    blocking: float | None
    throughput: float | None
    occupancy: float | None
    travel_time: float | None
    stall_risk: float | None
    density: float | None


@dataclass(frozen=True)
class CorridorResult:
    """A corridor's size, its threshold, and its figures. Its blocking is its worst lane's."""

    name: str
    capacity: int | None = None
    width: float | None = None
    blocking: float | None = None
    throughput: float | None = None
    occupancy: float | None = None
    travel_time: float | None = None
    epsilon: float | None = None
    _: KW_ONLY
    stall_risk: float | None = None
    kind: str = "corridor"
    units: int | None = None
    density: float | None = None
    level_of_service: str | None = None
    scenario: str | None = None  # the scenario that these figures are from
    governed_by: str | None = None  # the scenario in which its own loss is nearest its threshold
    lanes: tuple[LaneResult, ...] = ()
    width_decimals: int | None = None  # set if rounding up to the millimetre would break a limit
    shares: dict[str, float] | None = field(default=None, hash=False)  # if its `to` is a list


Row = TypeVar("Row", bound=CorridorResult)


class Column(NamedTuple):
    """One column of the table of sizes."""

    key: str  # a field of `CorridorResult`
    header: str  # in the terminal
    full_header: str  # in the report
    cell: Callable[[Corridor, CorridorResult], str]
    # Computes the value from the part, its row and its demand; None if GEM gives it directly.
    derive: Callable[[Corridor, CorridorResult, float], Any] | None = None
    is_of_flow: bool = True  # If so, it is left out where there is no steady demand.


def width_cell(part: Corridor, row: CorridorResult) -> str:
    return numbers.width(part, row.width, row.width_decimals)


def size_cell(part: Corridor, row: CorridorResult) -> str:
    """A width, or a number of gates or escalators."""
    if row.units:
        return f"{row.units} {part.kind}{'s' * (row.units > 1)}"
    return f"{width_cell(part, row)} m"


COLUMNS = (
    Column(
        "capacity",
        "capacity",
        "places in a jam",
        lambda part, row: numbers.amount(row.capacity),
        is_of_flow=False,
    ),
    Column("width", "width m", "width (m)", width_cell, is_of_flow=False),
    Column(
        "units", "units", "units", lambda part, row: numbers.amount(row.units), is_of_flow=False
    ),
    Column(
        "blocking",
        "blocking",
        "blocking (share)",
        lambda part, row: numbers.chance(row.blocking, row.epsilon),
    ),
    Column(
        "throughput",
        "flow /s",
        "mean flow (persons/s)",
        lambda part, row: numbers.figure(row.throughput),
    ),
    Column(
        "occupancy",
        "occupancy",
        "mean number inside",
        lambda part, row: numbers.figure(row.occupancy),
    ),
    Column(
        "density",
        "density /m2",
        "mean density (persons/m\u00b2)",
        lambda part, row: numbers.NOTHING if row.density is None else f"{row.density:.2f}",
        lambda part, row, demand: part.density(row.occupancy, row.width),
    ),
    Column(
        "level_of_service",
        "LOS",
        "level of service",
        lambda part, row: row.level_of_service or numbers.NOTHING,
        lambda part, row, demand: level_of_service(part, demand, row.width) if row.width else None,
    ),
    Column(
        "travel_time",
        "travel s",
        "time to pass (s)",
        lambda part, row: numbers.figure(row.travel_time),
    ),
    Column(
        "stall_risk", "stall risk", "stall risk", lambda part, row: numbers.risk(row.stall_risk)
    ),
)


def with_derived(row: Row, part: Corridor, demand: float) -> Row:
    """The row with its derived columns filled in, whether it is GEM's, simulated or summed."""
    derived = {each.key: each.derive(part, row, demand) for each in COLUMNS if each.derive}
    return type(row)(**vars(row) | derived)
