"""The records that a result is made of."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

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
    _: KW_ONLY
    stall_risk: float | None = None
    kind: str = "corridor"
    units: int | None = None
    density: float | None = None
    level_of_service: str | None = None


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
    first_stalls: int = 0  # runs whose first stall in the period was here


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
    # The share of runs with a stall in their first `stall_period` seconds, and the forecast of it.
    stall_risk: float | None = None
    stall_risk_interval: Interval | None = None
    stall_period: float | None = None
    stall_forecast: float | None = None


@dataclass(frozen=True)
class Safety:
    """What a safe design costs over the best design under GEM alone."""

    verified: bool
    gem_objective: float | None
    gem_status: Status
    premium: float | None


@dataclass(frozen=True)
class Bottleneck:
    """A part whose own loss breaks its threshold, or those of the parts that it `holds_up`."""

    name: str
    own_blocking: float
    loss: float  # persons a second
    holds_up: tuple[str, ...]


@dataclass(frozen=True)
class Headroom:
    """The design passes up to `factor` times its demand; then `limit` breaks at `bottleneck`."""

    factor: float
    bottleneck: str | None
    limit: str  # "epsilon", the name of a rule, or "size"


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
