"""One measure of one part in one scenario, and its value for a design."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sca_opt.queueing.gem import Figures, Flows
from sca_opt.queueing.oracle import Oracle

Kind = Literal["blocking", "throughput", "occupancy", "travel_time"]
KINDS: tuple[Kind, ...] = ("blocking", "throughput", "occupancy", "travel_time")


@dataclass(eq=False)
class Measure:
    """`lanes` are the positions of the part's lanes that carry flow.

    Blocking and travel time are ratios. `breaks` has the values of their denominators at which the
    master is exact, for each set of lanes. Any breaks give a valid relaxation.
    """

    kind: Kind
    part: int
    scenario: str | None
    lanes: tuple[int, ...]
    idle_value: float  # its value if nobody walks the part
    breaks: dict[tuple[int, ...], set[float]] = field(default_factory=dict)

    @property
    def needs_occupancy(self) -> bool:
        return self.kind in ("occupancy", "travel_time")

    def combined(self, lanes: Sequence[Figures], larger: Any = max) -> Any:
        """Its value, from the figures of its lanes. For arrays, pass `larger` to suit."""
        if not lanes:
            return self.idle_value
        if self.kind == "blocking":
            return larger([each.blocking for each in lanes])
        throughput = sum(each.throughput for each in lanes)
        if self.kind == "throughput":
            return throughput
        occupancy = sum(each.occupancy for each in lanes)
        return occupancy if self.kind == "occupancy" else occupancy / (throughput + 1e-300)

    def value(self, oracle: Oracle, flows: Flows) -> float:
        return float(self.combined([oracle.figures(flows, j) for j in self.lanes]))

    def refine(self, flows: Flows) -> bool:
        """Make a ratio exact at these flows. False if it was."""
        found: dict[tuple[int, ...], float]
        if self.kind == "blocking":
            found = {(j,): flows.inflow[j] for j in self.lanes}
        elif self.kind == "travel_time":
            found = {self.lanes: sum(flows.inflow[j] - flows.deficit[j] for j in self.lanes)}
        else:
            return False
        is_new = any(value not in self.breaks.get(lanes, ()) for lanes, value in found.items())
        for lanes, value in found.items():
            self.breaks.setdefault(lanes, set()).add(value)
        return is_new
