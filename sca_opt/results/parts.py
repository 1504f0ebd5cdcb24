"""The records that a result is made of."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field

from sca_opt.results.columns import CorridorResult

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Interval = tuple[float, float]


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
    scenario: str | None = None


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
    stall_scenario: str | None = None  # of several, the one that these are from


@dataclass(frozen=True)
class EvacuatedCorridor:
    """A part or a room. Times are in seconds; `cleared_at` is a mean over runs, or over loads.

    `most_waiting` and `longest_wait` are about those who wait to enter it. 95% of runs stay within
    `peak_density` and `longest_wait`.
    """

    name: str
    people: int
    cleared_at: float
    cleared_at_95: float
    most_waiting: int
    peak_flow: float  # persons a second
    _: KW_ONLY
    scenario: str | None = None
    peak_density: float | None = None  # persons a square metre, if it has a floor
    longest_wait: float | None = None


@dataclass(frozen=True)
class EvacuatedGroup:
    """The occupants of a part or a room, or those of a trip. The figures are means over runs."""

    name: str
    people: int
    cleared_at: float  # with repeated loads, from a load's arrival
    trip: int | None = None  # its position among the trips


@dataclass(frozen=True)
class Load:
    """One arrival of a repeated trip, in the first run."""

    name: str
    arrival: float
    people: int
    clearing_time: float
    trip: int | None = None


@dataclass(frozen=True)
class Timeline:
    """The first run: at each of `seconds`, the people out, and the top queues and densities."""

    seconds: tuple[float, ...]
    people_out: tuple[int, ...]
    queues: dict[str, tuple[int, ...]]
    densities: dict[str, tuple[float, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Evacuation:
    """The mean time to clear, the time that 95% of runs keep, and one that none can beat."""

    clearing_time: float
    clearing_time_95: float
    least_time: float
    bottleneck: str
    people: int
    replications: int
    corridors: tuple[EvacuatedCorridor, ...]
    timeline: Timeline
    scenario: str | None = None
    groups: tuple[EvacuatedGroup, ...] = ()
    loads: tuple[Load, ...] = ()  # only if some trip repeats
    growing_queue: str | None = None  # where the queue grows from load to load
    nearest_time: float | None = (
        None  # with chosen routes: the mean time by the quickest ways alone
    )
    # By the name of each rule on this crowd: the figure that it limits, as 95% of runs keep it.
    rule_values: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ScenarioResult:
    """The design in one scenario. With no design there are no figures."""

    name: str
    feasible: bool = False
    max_blocking: float | None = None
    stall_risk: float | None = None
    corridors: tuple[CorridorResult, ...] = ()
    epsilon: float | None = None
    period: float | None = None
    closed: tuple[str, ...] = ()
    simulation: Simulation | None = None
    evacuation: Evacuation | None = None


@dataclass(frozen=True)
class SimulatedScenario(ScenarioResult):
    corridors: tuple[SimulatedCorridor, ...] = ()


@dataclass(frozen=True)
class RouteResult:
    """The `share` of those who start at `origin`, which JSON calls "from", that take these
    corridors.

    In a network of shares it is one step from a fork. `amount` is in persons a second for the
    steady demand, and in persons for a crowd.
    """

    scenario: str | None
    origin: Annotated[str, Field(validation_alias="from")]
    to: str | None
    corridors: tuple[str, ...]
    share: float
    people: Literal["steady", "crowd"] = "steady"
    trip: int | None = None  # its position among the trips
    amount: float = 0.0
    seconds: float | None = None  # at free speed
    detour: float | None = None  # those more than by the quickest way

    def to_dict(self) -> dict[str, Any]:
        return {"from" if key == "origin" else key: value for key, value in vars(self).items()}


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
    scenario: str | None = None


@dataclass(frozen=True)
class Headroom:
    """The design passes up to `factor` times its demand; then `limit` breaks at `bottleneck`."""

    factor: float
    bottleneck: str | None
    limit: str  # "epsilon", the name of a rule, "size", or "occupants" if none was reached
    scenario: str | None = None


@dataclass(frozen=True)
class RuleResult:
    """`corridors` and `scenarios` are where the rule binds or, if it does not hold, breaks."""

    name: str
    kind: str
    holds: bool | None = None
    binds: bool | None = None
    corridors: tuple[str, ...] = ()
    scenarios: tuple[str, ...] = ()
    applies: bool | None = None  # false if it has nothing to act on, whatever the sizes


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
    scenarios: tuple[str, ...] = ()
