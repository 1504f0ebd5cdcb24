"""Everything that one search needs: the user's rows, allowed sizes, thresholds and the oracle."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from sca_opt.errors import InputError
from sca_opt.formulation.derived import Derived
from sca_opt.formulation.linking import LinkingConstraints, linking_constraints
from sca_opt.formulation.measures.measure import Measure
from sca_opt.formulation.nonlinear.terms import NonlinearPart, Term
from sca_opt.formulation.pressure import Pressure, pressures
from sca_opt.formulation.risk_limits import RiskLimit
from sca_opt.formulation.rules.flow import FlowRule
from sca_opt.formulation.rules.registry import flow_rules, stall_limits
from sca_opt.formulation.sizes import AllowedSizes
from sca_opt.formulation.whole_places import add_whole_places
from sca_opt.limits import MAX_CAPACITY, MIN_EPSILON
from sca_opt.milp.conditioning import conditioned
from sca_opt.milp.least_solution import LeastSolution
from sca_opt.milp.objective import Objective
from sca_opt.milp.program import Program
from sca_opt.milp.propagation import implied_bounds
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.network.network import thresholds_of, unchecked, with_rules
from sca_opt.network.views import flat_network
from sca_opt.queueing.gem import Flows, Gem
from sca_opt.queueing.oracle import Oracle

if TYPE_CHECKING:
    from sca_opt.formulation.compiler import CompiledModel


@dataclass(frozen=True)
class Problem:
    """`network` is the user's. `flat` is the plain network of its parts, then of their lanes.

    With n = `count`, columns 0 to n - 1 are the sizes, and columns n to 2n - 1 the widths. `stated`
    holds the rows of the Pyomo model as the user wrote them. A *plain* problem has none: designs
    are judged without rows, and the Pyomo model is built only when the master is.
    """

    network: Network
    flat: Network
    oracle: Oracle
    links: LinkingConstraints
    thresholds: Sequence[float]
    allowed: Sequence[AllowedSizes]
    objective: Objective
    flow_rules: Mapping[int, Sequence[FlowRule]]
    risk_limits: Sequence[RiskLimit]
    stated: Program | None = None
    derived: Derived = field(default_factory=Derived)
    # Near these sizes, a corridor whose occupancy is measured has a disjunct for each size.
    focus: Sequence[int] = ()
    active_views: frozenset[int] | None = None  # the views that the master holds, if not all
    # Bound tightening narrows `allowed`, and bounds each corridor's upstream loss. That may remove
    # designs whose score is `pruned_from` or more, so no bound above it is valid.
    pruned_from: float = math.inf
    upstream_losses: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    reached: Mapping[tuple[int, int], bool] = field(default_factory=dict)  # see `Stream`, by arc

    @classmethod
    def _bare(cls, network: Network, objective: Objective) -> "Problem":
        oracle = Gem(flat := flat_network(network))
        links, limits = (
            LinkingConstraints(linking_constraints(network), oracle),
            stall_limits(network, oracle),
        )
        return cls(network, flat, oracle, links, thresholds_of(flat), (), objective, {}, limits)

    @classmethod
    def plain(cls, network: Network) -> "Problem":
        """The problem of a network that needs no rows: costs, thresholds, sizes and stall risks."""
        columns = Program()
        for name in network.names:
            columns.add_column(f"capacity[{name}]", integer=True)
        costs = dict(enumerate(part.step_cost for part in network))
        problem = cls._bare(network, Objective.of(costs, columns))
        return problem.with_allowed(list(map(AllowedSizes.of, problem.flat)))

    @classmethod
    def of(cls, compiled: "CompiledModel") -> "Problem":
        problem = cls._bare(compiled.network, compiled.objective)
        problem = replace(problem, flow_rules=flow_rules(compiled.network))
        return replace(problem, derived=compiled.derived).with_program(compiled.program)

    @property
    def parts(self) -> range:
        """The positions of what is built. Lanes come after them."""
        return range(len(self.network))

    def is_active(self, j: int) -> bool:
        """Whether the master holds this corridor. It holds a lane only if its view is active."""
        link = self.links.of_lane.get(j)
        return link is None or self.active_views is None or link.view in self.active_views

    def with_allowed(self, allowed: Sequence[AllowedSizes]) -> "Problem":
        """The problem with these allowed sizes, propagated between parts and their lanes."""
        return replace(self, allowed=self.links.propagated(allowed))

    def with_views(self, views: Collection[int]) -> "Problem":
        """The problem with nobody in the other views."""
        gone = {j for j, link in self.links.of_lane.items() if link.view not in views}
        emptied = (
            c.model_copy(update={"arrival_rate": 0.0}) if j in gone else c
            for j, c in enumerate(self.flat)
        )
        oracle = Gem(flat := unchecked(emptied, self.flat))
        return replace(
            self,
            flat=flat,
            oracle=oracle,
            links=self.links.only(views, oracle),
            flow_rules={j: rules for j, rules in self.flow_rules.items() if j not in gone},
            risk_limits=[limit for limit in self.risk_limits if gone.isdisjoint(limit.risks)],
            derived=self.derived.without_lanes(gone),
            active_views=None,
        )

    @property
    def count(self) -> int:
        """The number of parts and lanes."""
        return len(self.flat)

    @property
    def is_plain(self) -> bool:
        return self.stated is None

    def with_program(self, program: Program) -> "Problem":
        """The problem under other rows, with the sizes that those rows leave."""
        keys: dict[str, set[str]] = {name: set() for name in self.flat.names}
        for row in program.rows:
            if row.requirement and row.requirement.kind == "size":
                keys[row.requirement.corridors[0]].add(row.requirement.name)
        low, high = implied_bounds(program)
        allowed = [
            AllowedSizes.of(corridor, keys[corridor.name]).within(
                int(min(low[j], MAX_CAPACITY + 1)), int(max(high[j], 0))
            )
            for j, corridor in enumerate(self.flat.corridors)
        ]
        problem = replace(self, stated=program)
        for own, term in problem.terms:
            ends = low[term.column], high[term.column]
            allowed[own.position] = term.sizes_within(allowed[own.position], *ends)
        return problem.with_allowed(allowed)

    @cached_property
    def pressure(self) -> dict[int, Pressure]:
        """Of the derived columns that the rows or the objective use. The others cost nothing."""
        return pressures(self.stated or Program(), self.objective.cost, self.derived.columns)

    @cached_property
    def measured(self) -> dict[int, Measure]:
        return {c: each for c, each in self.derived.measures.items() if c in self.pressure}

    @cached_property
    def measures_at(self) -> dict[int, list[Measure]]:
        """Those in use, by lane."""
        found: dict[int, list[Measure]] = {}
        for measure in self.measured.values():
            for j in measure.lanes:
                found.setdefault(j, []).append(measure)
        return found

    @property
    def terms(self) -> list[tuple[NonlinearPart, Term]]:
        """The nonlinear terms in use."""
        return [(own, term) for own, term in self.derived.terms if term.column in self.pressure]

    @property
    def nonlinear_parts(self) -> list[NonlinearPart]:
        return list(dict.fromkeys(own for own, _ in self.terms))

    @cached_property
    def depends_on_lanes(self) -> bool:
        """Whether two accepted splits of the same parts into lanes can differ in score."""
        sets_widths = any(rule.needs_width for own in self.flow_rules.values() for rule in own)
        prices_more = any(column >= self.count for column in self.objective.cost)
        return self.links.has_shared_parts and prices_more and (sets_widths or bool(self.measured))

    @cached_property
    def _implied(self) -> tuple[list[float], list[float]]:
        assert self.stated
        program = self.stated.copy()
        program.low, program.high = self._column_bounds([own.first for own in self.allowed])
        if self.pruned_from < math.inf:
            most = self.objective.cutoff(self.pruned_from)
            program.add_row("cutoff", self.objective.cost.items(), high=most)
        return implied_bounds(program)

    def implied(self, column: int) -> tuple[float, float]:
        """A column's bounds in every design that is left."""
        return self._implied[0][column], self._implied[1][column]

    @cached_property
    def blocking_limits(self) -> Sequence[float]:
        """The thresholds, or less where a limit or a price on a measure leaves no more."""
        limits, demand = list(self.thresholds), self.oracle.topology.demand
        for column, measure in self.measured.items():
            low, high = self.implied(column)
            for j in () if measure.needs_occupancy else measure.lanes:
                if measure.kind == "throughput":
                    high = (math.fsum(demand[k] for k in measure.lanes) - low) / demand[j]
                limits[j] = min(limits[j], max(high, MIN_EPSILON))
        return limits

    def at_least(self, sizes: Sequence[int]) -> "Problem":
        """The problem with these lower bounds on the sizes, propagated through its rows."""
        pairs = zip(self.allowed, sizes, strict=True)
        floored = self.with_allowed([s.within(floor, s.last) for s, floor in pairs])
        if self.stated is None or any(allowed.empty for allowed in floored.allowed):
            return floored
        program = self.stated.copy()
        program.low[: self.count] = map(max, program.low, (s.first for s in floored.allowed))
        program.high[: self.count] = map(min, program.high, (s.last for s in floored.allowed))
        return replace(self.with_program(program), stated=self.stated)

    def stated_program(self) -> Program:
        """A copy of the rows as the user wrote them, with the objective in place."""
        if self.stated is None:
            with using_pyomo():
                from sca_opt.formulation.compiler import CompiledModel
                from sca_opt.formulation.model import pyomo_model

                program = CompiledModel(pyomo_model(with_rules(self.network, ()))).program
        else:
            program = self.stated.copy()
        program.cost = dict(self.objective.cost)
        return program

    @cached_property
    def least_solution(self) -> LeastSolution:
        """Completes a design without a solver, given its sizes and derived columns."""
        return LeastSolution(self.stated_program(), {*range(self.count), *self.derived.columns})

    def solver_program(self) -> Program:
        """The user's rows, restated so that a solver's tolerances change nothing."""
        stated = self.stated_program()
        program = conditioned(stated)
        add_whole_places(program, stated, self.flat)
        return program

    def sizes_in(self, solution: Sequence[float]) -> list[int]:
        return [round(value) for value in solution[: self.count]]

    def place_costs(self) -> list[float]:
        """The score of one more place in each corridor, as far as the objective shows it.

        A lane is given its part's.
        """
        cost, corridors = self.objective.cost, self.flat.corridors
        costs = [
            cost.get(j, 0.0) + cost.get(self.count + j, 0.0) / corridors[j].steps_per_metre
            for j in range(self.count)
        ]
        for own, term in self.derived.terms:
            costs[own.position] += cost.get(term.column, 0.0) * self.derived.rises[term.column]
        return [costs[self.links.part_of(j)] for j in range(self.count)]

    def least_score(self, least_sizes: Sequence[int]) -> float:
        """A lower bound on the score, with each column at its cheaper bound."""
        if self.stated is None:
            return self.objective.score(least_sizes)
        low, high = self._column_bounds(least_sizes)
        return math.fsum(min(v * low[c], v * high[c]) for c, v in self.objective.cost.items())

    def _column_bounds(self, least_sizes: Sequence[int]) -> tuple[list[float], list[float]]:
        assert self.stated
        low, high = implied_bounds(self.stated)
        for j, corridor in enumerate(self.flat.corridors):
            low[j], high[j] = least_sizes[j], self.allowed[j].last
            low[self.count + j] = max(low[self.count + j], corridor.width_of(low[j]))
            high[self.count + j] = corridor.width_of(high[j] + 1)
        for own, term in self.terms:
            least, most = term.bounds(least_sizes[own.position], self.allowed[own.position].last)
            if least <= most:
                low[term.column], high[term.column] = least, min(most, high[term.column])
        return low, high

    def over_threshold(self, flows: Flows) -> list[int]:
        return [j for j, limit in enumerate(self.thresholds) if flows.blocking(j) > limit]

    def over_risk_limit(self, sizes: Sequence[int]) -> list[RiskLimit]:
        return [limit for limit in self.risk_limits if not limit.holds(sizes)]

    @cached_property
    def risk_limits_at(self) -> list[list[RiskLimit]]:
        """For each corridor, the limits that it counts towards."""
        found: list[list[RiskLimit]] = [[] for _ in range(self.count)]
        for limit in self.risk_limits:
            for j in limit.risks:
                found[j].append(limit)
        return found

    def check_within_limits(self) -> None:
        if problems := [*self._past_capacity_limit(), *self._undecidable_rules()]:
            raise InputError(list(dict.fromkeys(problems))[:20])

    def _undecidable_rules(self) -> Iterable[str]:
        for rule in (rule for rules in self.flow_rules.values() for rule in rules):
            if cause := rule.refusal():
                yield f"rule '{rule.requirement.name}': {cause}"

    def _past_capacity_limit(self) -> Iterable[str]:
        for j, station in enumerate(self.oracle.stations):
            demand, limit = self.oracle.topology.demand[j], self.thresholds[j]
            part = self.links.part_of(j)
            largest = self.flat.corridors[j].largest_size
            if (
                self.allowed[part].last == largest
                and station.most_blocking(demand, largest, largest) > limit
                and station.split(demand, largest)[0] > limit
            ):
                yield (
                    f"corridor '{self.flat.names[part]}': {demand:g} persons a second need more "
                    f"than the limit of {MAX_CAPACITY:,} places; rates are per second, lengths "
                    "in metres"
                )
