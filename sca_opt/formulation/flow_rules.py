"""Rules that depend on flows, so that only the oracle can judge them."""

from dataclasses import dataclass, replace

from sca_opt.formulation.sizes import Sizes, unsettled
from sca_opt.milp.program import Label
from sca_opt.network import Corridor, Network
from sca_opt.network.network import named_rules
from sca_opt.network.views import views_of
from sca_opt.queueing.gem import Figures
from sca_opt.queueing.oracle import CorridorOracle

FLOW_KINDS = ("max_density", "max_travel_time", "self_clearing")
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class FlowRule:
    """One rule on one corridor. For `self_clearing` the limit is the corridor's demand."""

    label: Label
    kind: str
    corridor: Corridor
    limit: float

    @property
    def _needs_solitude(self) -> bool:
        """The limit is a lone walker's time, on a curve on which any company slows them.

        A vast corridor comes within rounding of that time, but never meets it.
        """
        is_strict = self.corridor.has_floor and self.corridor.congestion.model in (
            "exponential",
            "linear",
        )
        return is_strict and self.limit <= self.corridor.passing_time * _ROUNDING

    def rules_out(
        self, station: CorridorOracle, inflow: float, throughput: float, first: int, last: int
    ) -> bool:
        """Whether all these capacities break the rule, given the least inflow and throughput.

        What is pushed back only adds occupants and takes away throughput, so the corridor on
        its own is a best case; by Little's law occupancy is travel time times throughput.
        """
        if self.kind == "self_clearing":
            return station.most_discharge(first, last) * _ROUNDING < self.limit
        time = station.least_travel_time(inflow, first, last)
        if self.kind == "max_travel_time":
            return time > self.limit * _ROUNDING or (first > 1 and self._needs_solitude)
        return time * throughput > self.limit * (last + 1) / self.corridor.jam_density * _ROUNDING

    def stricter(self, share: float, station: CorridorOracle) -> "FlowRule":
        """The rule with a share less room; a travel time keeps most of the delay it allows."""
        if self.kind == "self_clearing":
            return self
        alone = lone_time(station, self.corridor) if self.kind == "max_travel_time" else 0.0
        return replace(self, limit=self.limit - min(share * self.limit, (self.limit - alone) / 4))

    def never_holds(self, station: CorridorOracle, sizes: Sizes) -> bool:
        """Whether no allowed size meets the rule, however little flow arrives."""

        def ruled_out(first: int, last: int) -> bool:
            return self.rules_out(station, 0.0, 0.0, first, last)

        return next(unsettled(sizes.first, sizes.last, ruled_out), None) is None

    def width_needed(self, figures: Figures) -> float:
        if self.kind != "max_density":
            return 0.0
        return figures.occupancy / (self.limit * self.corridor.length) + self.corridor.lost_width

    def holds(self, station: CorridorOracle, capacity: int, width: float, figures: Figures) -> bool:
        if self.kind == "self_clearing":
            return not self.rules_out(station, 0, 0, capacity, capacity)
        if self.kind == "max_travel_time":
            if capacity > 1 and self._needs_solitude:
                return False
            return figures.travel_time is not None and figures.travel_time <= self.limit * _ROUNDING
        return self.width_needed(figures) <= width * _ROUNDING


def lone_time(station: CorridorOracle, corridor: Corridor) -> float:
    """Seconds to pass with nobody in the way, at the size that suits a lone walker best."""
    return station.least_travel_time(0, 1, 1 if corridor.has_floor else corridor.largest_size)


def flow_rules(network: Network) -> dict[int, list[FlowRule]]:
    """The rules by position in the flat network. A corridor that nobody uses meets them all."""
    found: dict[int, list[FlowRule]] = {}
    for view in views_of(network):
        plain, position = view.network, dict(zip(view.network.names, view.positions, strict=True))
        for name, rule, corridors in named_rules(plain):
            for corridor in corridors if rule.kind in FLOW_KINDS else ():
                if demand := plain.demand(corridor):
                    label = Label("rule", name, (view.part_of[corridor],), view.name)
                    flow_rule = FlowRule(label, rule.kind, plain[corridor], rule.limit or demand)
                    found.setdefault(position[corridor], []).append(flow_rule)
    return found
