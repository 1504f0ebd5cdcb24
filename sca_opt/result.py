"""What every command returns: one frozen, printable record."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from sca_opt.limits import FORMAT
from sca_opt.network import Network
from sca_opt.version import __version__

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Interval = tuple[float, float]


@dataclass(frozen=True)
class CorridorResult:
    """A corridor's size, its threshold, and its figures."""

    name: str
    capacity: int | None = None
    width: float | None = None
    blocking: float | None = None
    throughput: float | None = None
    occupancy: float | None = None
    travel_time: float | None = None
    epsilon: float | None = None


@dataclass(frozen=True)
class SimulatedCorridor(CorridorResult):
    """Simulated figures with their intervals, and GEM's beside them."""

    blocking_interval: Interval | None = None
    throughput_interval: Interval | None = None
    occupancy_interval: Interval | None = None
    travel_time_interval: Interval | None = None
    gem_blocking: float | None = None
    gem_throughput: float | None = None
    gem_occupancy: float | None = None
    gem_travel_time: float | None = None
    jams_started: int = 0


@dataclass(frozen=True)
class Entrance:
    """Seconds from entering the network here to leaving it."""

    name: str
    time: float | None
    time_interval: Interval | None
    gem_time: float | None


@dataclass(frozen=True)
class Simulation:
    horizon: float
    burn_in: float
    replications: int
    confidence: float
    verdict: Literal["meets", "breaks", "undecided"]
    max_blocking: float
    events: int
    jam_share: float
    jam_share_interval: Interval
    corridors: tuple[SimulatedCorridor, ...]
    entrances: tuple[Entrance, ...]


@dataclass(frozen=True)
class Safety:
    """What a safe design costs over the best design under GEM alone."""

    verified: bool
    gem_objective: float | None
    gem_status: Status
    premium: float | None


@dataclass(frozen=True)
class RuleResult:
    """`corridors` are those at which the rule binds or, if it does not hold, breaks."""

    name: str
    kind: str
    holds: bool | None = None
    binds: bool | None = None
    corridors: tuple[str, ...] = ()


@dataclass(frozen=True)
class Round:
    """One row of the solver's log."""

    round: int
    step: str
    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    cuts: int = 0


@dataclass(frozen=True)
class ConflictItem:
    """One member of a set of requirements that cannot all hold."""

    kind: str
    name: str
    corridors: tuple[str, ...]
    text: str


@cache
def package_versions(*packages: str) -> tuple[tuple[str, str], ...]:
    from importlib.metadata import version

    own = (("sca_opt", __version__), ("python", sys.version.split()[0]))
    return own + tuple((package, version(package)) for package in ("numpy", *packages))


@dataclass(frozen=True, repr=False)
class Result:
    """A design with its figures, and what is proven about it. Keys that do not apply are None."""

    status: Status
    method: str
    stop_reason: str | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    max_blocking: float | None = None
    feasible: bool = False
    corridors: tuple[CorridorResult, ...] = ()
    rules: tuple[RuleResult, ...] = ()
    conflict: tuple[ConflictItem, ...] = ()
    simulation: Simulation | None = None
    safety: Safety | None = None
    notes: tuple[str, ...] = ()
    rounds: tuple[Round, ...] = ()
    oracle_calls: int | None = None
    solver: str | None = None
    hooks: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()
    seed: int | None = None
    versions: dict[str, str] = field(default_factory=lambda: dict(package_versions()))
    network: Network = field(kw_only=True)

    @property
    def capacity(self) -> Mapping[str, int]:
        """Capacity by corridor name; empty if there is no design."""
        return MappingProxyType(self._sizes[0])

    @property
    def width(self) -> Mapping[str, float]:
        """Width in metres by corridor name; empty if there is no design."""
        return MappingProxyType(self._sizes[1])

    @cached_property
    def _sizes(self) -> tuple[dict[str, int], dict[str, float]]:
        capacity = {c.name: c.capacity for c in self.corridors if c.capacity is not None}
        return capacity, {c.name: c.width for c in self.corridors if c.width is not None}

    def to_dict(self) -> dict[str, Any]:
        """The result JSON, which holds its instance too."""
        data = {f.name: _plain(getattr(self, f.name)) for f in fields(self) if f.name != "network"}
        return {"format": FORMAT, **data, "instance": self.network.to_dict()}

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each corridor, indexed by name. Needs pandas."""
        from sca_opt.report.records import data_frame

        return data_frame(self).set_index("name")

    def __str__(self) -> str:
        from sca_opt.report.text import result_text

        return result_text(self)

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective}, bound={self.bound})"

    def _repr_html_(self) -> str:
        from sca_opt.report.page import notebook_view

        return notebook_view(self)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return _plain(vars(value)) if hasattr(value, "__dataclass_fields__") else value
