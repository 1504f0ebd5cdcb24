"""The whole relaxation: the user's rows, and each situation's flows through the same sizes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sca_opt.clock import Clock, until
from sca_opt.formulation.cuts.derived_refinement import refine_terms
from sca_opt.formulation.cuts.terms import add_terms_to
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.routes.flows import routes_at, walking
from sca_opt.formulation.routes.lanes import FreeLanes
from sca_opt.formulation.routes.measure_rows import MeasureRows
from sca_opt.formulation.routes.part_rows import PartRows
from sca_opt.formulation.routes.pieces import first_pieces
from sca_opt.formulation.routes.refining import refine
from sca_opt.formulation.routes.rows import Rows, value_of
from sca_opt.formulation.routes.situation_rows import Refinements, SituationRows
from sca_opt.formulation.rules.base import RoutedRule
from sca_opt.formulation.rules.registry import rules_of
from sca_opt.milp.program import Program, TermList
from sca_opt.network import Network
from sca_opt.network.choices.choice import Choice, IsAllowed, Range
from sca_opt.network.routes import Route
from sca_opt.network.situations import Situation
from sca_opt.network.traffic import Lane

_MOST_LEVELLED_AT_ONCE = 25  # With more merges, each is levelled only when a solution needs it.


class FreeSituation:
    """One situation with its choices, for demand within a range of factors and sizes in
    `bounds`."""

    def __init__(
        self,
        network: Network,
        situation: Situation,
        choices: Sequence[Choice],
        bounds: Sequence[tuple[int, int]],
        factor: Range = (1.0, 1.0),
    ) -> None:
        self.situation, self.choices = situation, choices
        self.free = FreeLanes(network, situation, choices, factor)
        lanes, of_part = self.free.lanes, dict(zip(network.names, bounds, strict=True))
        counts = Counter(lane.part for lane in lanes)
        self._sizes = {
            lane: (of_part[lane.part][0] if counts[lane.part] == 1 else 1, of_part[lane.part][1])
            for lane in lanes
        }
        merges = {lane for lane, own in lanes.items() if len(own.before) > 1}
        self.refinements = Refinements(
            {}, merges if len(merges) <= _MOST_LEVELLED_AT_ONCE else set()
        )

    @property
    def has_only_given_sizes(self) -> bool:
        return all(first == last for first, last in self._sizes.values())

    def prepare(self, clock: Clock) -> bool:
        """Work out each lane's first pieces. False if the time runs out first."""
        pieces = self.refinements.pieces
        for lane in until(clock, (lane for lane in self._sizes if lane not in pieces)):
            pieces[lane] = first_pieces(self.free.lanes[lane], *self._sizes[lane])
        return len(pieces) == len(self._sizes)


@dataclass
class Solution:
    """One situation in a solution of the relaxation."""

    owner: FreeSituation
    rows: SituationRows
    values: Sequence[float]

    def routes(self, is_allowed: IsAllowed) -> list[Route]:
        return routes_at(self.owner.choices, self.rows.moves, self.values, is_allowed)

    @property
    def lane_sizes(self) -> dict[Lane, int]:
        lanes = self.rows.lanes.items()
        return {lane: round(value_of(own.total.size, self.values)) for lane, own in lanes}

    def refine(self) -> int:
        """Cut this solution off, if the oracle disagrees with it. Returns the number of changes."""
        return refine(self.rows, self.values)


class RouteRelaxation:
    """`base` has the n sizes and then the n widths of the parts as its first columns.

    The situations must have been prepared.
    """

    def __init__(
        self,
        network: Network,
        base: Program,
        situations: Sequence[FreeSituation],
        factor: Range = (1.0, 1.0),
    ) -> None:
        self.program, self._situations = base.copy(), situations
        rows, rules = Rows(self.program), rules_of(network, RoutedRule)
        self.factor = self.program.add_column("factor", *factor)
        self._rows = []
        for each in situations:
            own = SituationRows(rows, each.free, each.choices, each.refinements, self.factor)
            parts = PartRows(rows, network, own, each.choices)
            for rule in (rule for rule in rules if each.situation.is_among(rule.rule.scenarios)):
                rule.add_to(parts)
            self._rows.append(own)
        self._problem: Problem | None = None
        self._measures: list[MeasureRows] = []

    def with_derived(self, problem: Problem) -> "RouteRelaxation":
        """Tie the terms and measures of `problem`, whose rows are `base`, to sizes and flows."""
        self._problem = problem
        add_terms_to(self.program, problem)
        of_scenario = {own.free.situation.name: own for own in self._rows}
        for column, measure in problem.measured.items():
            if situation := of_scenario.get(measure.scenario):
                part = problem.network.names[measure.part]
                lanes = [own for lane, own in situation.lanes.items() if lane.part == part]
                self._measures.append(MeasureRows(column, measure, situation, lanes))
                self._measures[-1].add_to(self.program)
        return self

    def refine(self, values: Sequence[float]) -> int:
        """Cut this solution off wherever it is flattered. Returns the number of changes."""
        changes = sum(each.refine() for each in self.solutions(values))
        changes += sum(each.refine(values) for each in self._measures)
        return changes + (refine_terms(self._problem, values) if self._problem else 0)

    @property
    def walking(self) -> TermList:
        pairs = zip(self._situations, self._rows, strict=True)
        return [term for each, own in pairs for term in walking(each.choices, own.moves)]

    def solutions(self, values: Sequence[float]) -> list[Solution]:
        return [Solution(*each, values) for each in zip(self._situations, self._rows, strict=True)]
