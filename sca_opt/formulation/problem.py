"""Everything that one search needs: the linear part, the sizes, the thresholds and the oracle."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sca_opt.errors import InputError
from sca_opt.formulation.flow_rules import FlowRule, flow_rules
from sca_opt.formulation.risk_limits import RiskLimit, stall_limits
from sca_opt.formulation.sizes import Sizes
from sca_opt.formulation.whole_places import add_whole_places
from sca_opt.limits import MAX_CAPACITY
from sca_opt.milp.conditioning import conditioned
from sca_opt.milp.objective import Objective
from sca_opt.milp.program import Program
from sca_opt.milp.propagation import implied_bounds
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.network.network import thresholds_of
from sca_opt.queueing.gem import Flows, Gem
from sca_opt.queueing.oracle import Oracle


@dataclass(frozen=True)
class Problem:
    """Columns 0 to n - 1 are the capacities, and columns n to 2n - 1 the widths.

    `stated` holds the rows of the Pyomo model as the user wrote them. A *plain* problem has none:
    no row joins two corridors, so designs are judged without rows, and the Pyomo model is built
    only when the master is.
    """

    network: Network
    oracle: Oracle
    thresholds: Sequence[float]
    sizes: Sequence[Sizes]
    objective: Objective
    flow_rules: Mapping[int, Sequence[FlowRule]]
    stated: Program | None = None
    risk_limits: Sequence[RiskLimit] = ()

    @classmethod
    def plain(cls, network: Network) -> "Problem":
        """The network's costs, thresholds and per-corridor sizes and limits on stall risk."""
        costs = {
            j: corridor.cost_at(1, 1 / corridor.steps_per_metre)
            for j, corridor in enumerate(network.corridors)
        }
        sizes = [Sizes.of(corridor) for corridor in network.corridors]
        capacities = Program()
        for name in network.names:
            capacities.add_column(f"capacity[{name}]", integer=True)
        objective = Objective.of(costs, capacities)
        oracle = Gem(network)
        limits = stall_limits(network, oracle)
        return cls(network, oracle, thresholds_of(network), sizes, objective, {}, None, limits)

    @classmethod
    def of(cls, network: Network, program: Program, objective: Objective) -> "Problem":
        oracle, rules = Gem(network), flow_rules(network)
        limits = stall_limits(network, oracle)
        problem = cls(network, oracle, thresholds_of(network), (), objective, rules, None, limits)
        return problem.with_program(program)

    @property
    def size(self) -> int:
        return len(self.network)

    @property
    def is_plain(self) -> bool:
        return self.stated is None

    def with_program(self, program: Program) -> "Problem":
        """The problem under other rows, with the sizes that those rows leave."""
        keys: dict[str, set[str]] = {name: set() for name in self.network.names}
        for row in program.rows:
            if row.label and row.label.kind == "size":
                keys[row.label.corridors[0]].add(row.label.name)
        low, high = implied_bounds(program)
        high = [min(most, MAX_CAPACITY) for most in high[: self.size]]
        sizes = [
            Sizes.of(corridor, keys[corridor.name]).within(
                int(min(low[j], MAX_CAPACITY + 1)), int(max(high[j], 0))
            )
            for j, corridor in enumerate(self.network.corridors)
        ]
        return replace(self, stated=program, sizes=sizes)

    def at_least(self, capacity: Sequence[int]) -> "Problem":
        """The problem with these floors on the capacities, and with what its rows make of them."""
        if self.stated is None:
            sizes = [s.within(floor, s.last) for s, floor in zip(self.sizes, capacity, strict=True)]
            return replace(self, sizes=sizes)
        program = self.stated.copy()
        program.low[: self.size] = map(max, program.low, capacity)
        return self.with_program(program)

    def stated_program(self) -> Program:
        """A copy of the rows as the user wrote them, with the objective in place."""
        if self.stated is None:
            with using_pyomo():
                from sca_opt.formulation.compiler import CompiledModel
                from sca_opt.formulation.model import pyomo_model

                program = CompiledModel(pyomo_model(self.network.replace(rules=()))).program
        else:
            program = self.stated.copy()
        program.cost = dict(self.objective.cost)
        return program

    def solver_program(self) -> Program:
        """The same, restated so that a solver's tolerances change nothing."""
        stated = self.stated_program()
        program = conditioned(stated)
        add_whole_places(program, stated, self.network)
        return program

    def capacities_in(self, solution: Sequence[float]) -> list[int]:
        return [round(value) for value in solution[: self.size]]

    def place_costs(self) -> list[float]:
        """The score of one more place in each corridor, as far as the objective shows it."""
        cost, corridors = self.objective.cost, self.network.corridors
        return [
            cost.get(j, 0.0) + cost.get(self.size + j, 0.0) / corridor.steps_per_metre
            for j, corridor in enumerate(corridors)
        ]

    def least_score(self, least_capacity: Sequence[int]) -> float:
        """A bound from the columns alone: each at the best end of its range."""
        if self.stated is None:
            return self.objective.score(least_capacity)
        low, high = implied_bounds(self.stated)
        for j, corridor in enumerate(self.network.corridors):
            low[j], high[j] = least_capacity[j], self.sizes[j].last
            low[self.size + j] = max(low[self.size + j], corridor.width_of(low[j]))
            high[self.size + j] = corridor.width_of(high[j] + 1)
        return math.fsum(min(v * low[c], v * high[c]) for c, v in self.objective.cost.items())

    def over_threshold(self, flows: Flows) -> list[int]:
        return [j for j, limit in enumerate(self.thresholds) if flows.blocking(j) > limit]

    def over_risk_limit(self, capacity: Sequence[int]) -> list[RiskLimit]:
        return [limit for limit in self.risk_limits if not limit.holds(capacity)]

    @cached_property
    def risk_limits_at(self) -> list[list[RiskLimit]]:
        """For each corridor, the limits that it counts towards."""
        found: list[list[RiskLimit]] = [[] for _ in range(self.size)]
        for limit in self.risk_limits:
            for j in limit.risks:
                found[j].append(limit)
        return found

    def check_within_limits(self) -> None:
        if problems := [*self._past_capacity_limit(), *self._rules_that_need_a_crowd()]:
            raise InputError(problems[:20])

    def _rules_that_need_a_crowd(self) -> Iterable[str]:
        """The bounds over ranges of capacity cannot decide these, so a search would not end."""
        for rule in (rule for rules in self.flow_rules.values() for rule in rules):
            speeds = [speed for _, speed in rule.corridor.congestion.points or ()]
            needed = rule.corridor.length / rule.limit
            if rule.kind == "max_travel_time" and speeds and speeds[0] < needed <= max(speeds):
                yield (
                    f"rule '{rule.label.name}': a lone walker in '{rule.corridor.name}' is too "
                    "slow for it, but the measured speeds rise with density; make them fall"
                )

    def _past_capacity_limit(self) -> Iterable[str]:
        for j, station in enumerate(self.oracle.stations):
            demand, limit = self.oracle.topology.demand[j], self.thresholds[j]
            largest = self.network.corridors[j].largest_size
            if (
                self.sizes[j].last == largest
                and station.most_blocking(demand, largest, largest) > limit
                and station.split(demand, largest)[0] > limit
            ):
                yield (
                    f"corridor '{self.network.names[j]}': {demand:g} persons a second need more "
                    f"than the limit of {MAX_CAPACITY:,} places; rates are per second, lengths "
                    "in metres"
                )
