"""Explain why no routing has a design, by a minimal set of conflicting requirements."""

from collections.abc import Sequence
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import in_scenarios
from sca_opt.formulation.routes.relaxation import FreeSituation
from sca_opt.formulation.rules.base import RoutedRule
from sca_opt.formulation.rules.registry import CLASSES
from sca_opt.milp.checked import is_infeasible
from sca_opt.milp.program import Requirement
from sca_opt.network.network import named_rules, with_rules
from sca_opt.network.rules import SYNTAX
from sca_opt.results.parts import ConflictItem
from sca_opt.results.result import Result
from sca_opt.studies.diagnosis import keeping, minimal_conflict, requirements_of
from sca_opt.studies.judgement import without_design
from sca_opt.studies.requirements import describe_requirement
from sca_opt.studies.routes.effort import is_ruled_out
from sca_opt.studies.routes.free_problem import FreeProblem

_SECONDS, _SECONDS_FOR_A_TEST = 30.0, 3.0
_FLOWING = ("",)  # in place of the parts of a requirement: it is a whole rule on the flow


class RouteDiagnosis:
    """Its tests are those of the relaxation, so a requirement stays unless that shows it idle."""

    def __init__(self, problem: FreeProblem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock.slice(_SECONDS)
        self._program, self._freedoms = problem.base.stated_program(), problem.freedoms
        self._rules = {
            Requirement("rule", name, _FLOWING): rule.model_copy(update={"name": name})
            for name, rule, _ in named_rules(problem.network)
            if SYNTAX[rule.kind].about == "lanes" or issubclass(CLASSES[rule.kind], RoutedRule)
        }
        self._is_minimal = True

    def result(self) -> Result:
        items = self._conflict()
        return replace(
            without_design(self._problem.network, "exact"),
            status="infeasible",
            stop_reason="proven",
            conflict=tuple(items),
            notes=()
            if self._is_minimal
            else ("The time ran out, so this list may not be minimal.",),
        )

    def _conflict(self) -> list[ConflictItem]:
        stated = requirements_of(self._program)
        if self._rows_conflict(stated):
            return list(map(self._item, minimal_conflict(stated, self._rows_conflict)))
        everything, freedoms = [*stated, *self._rules], self._freedoms

        def conflicts(kept: Sequence[int]) -> bool:
            self._freedoms = [freedoms[index] for index in kept]
            return bool(kept) and self._conflicts(everything)

        kept = minimal_conflict(range(len(freedoms)), conflicts) if len(freedoms) > 1 else [0]
        self._freedoms = [freedoms[index] for index in kept]
        items = list(map(self._item, minimal_conflict(everything, self._conflicts)))
        names = tuple(each.situation.name for each in self._freedoms if each.situation.name)
        text = (
            f"every corridor's blocking threshold{in_scenarios(names)}, by any of the allowed "
            "routes"
        )
        involved = tuple(dict.fromkeys(name for item in items for name in item.corridors))
        return [*items, ConflictItem("blocking", "epsilon", involved, text, names)]

    def _rows_conflict(self, requirements: Sequence[Requirement]) -> bool:
        self._is_minimal &= not self._clock.expired
        return is_infeasible(keeping(self._program, requirements), self._clock)

    def _conflicts(self, requirements: Sequence[Requirement]) -> bool:
        clock = self._clock.slice(_SECONDS_FOR_A_TEST)
        base = self._problem.base.with_program(keeping(self._program, requirements))
        if any(own.empty for own in base.allowed):
            return True
        program, bounds = base.solver_program(), [(own.first, own.last) for own in base.allowed]
        program.cost = {}
        rules = (rule for key, rule in self._rules.items() if key in requirements)
        network = with_rules(self._problem.network, rules)
        situations = [
            FreeSituation(network, e.situation, e.choices, bounds) for e in self._freedoms
        ]
        found = not clock.expired and is_ruled_out(network, program, situations, clock, base)
        self._is_minimal &= found or not clock.expired
        return found

    def _item(self, requirement: Requirement) -> ConflictItem:
        if rule := self._rules.get(requirement):
            title = f"rule {rule.kind}" if rule.name == rule.kind else f"rule '{rule.name}'"
            limit = "" if rule.limit is None else f", with a limit of {rule.limit}"
            return ConflictItem("rule", requirement.name, (), title + limit)
        problem = replace(self._problem.base, network=self._problem.network)
        text, scenarios = describe_requirement(problem, requirement)
        text += in_scenarios(scenarios)
        return ConflictItem(
            requirement.kind, requirement.name, requirement.corridors, text, scenarios
        )
