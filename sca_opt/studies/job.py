"""Turn a user's network or model into a `Problem`, and a finished search into a `Result`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sca_opt.clock import Clock
from sca_opt.errors import SolverError, listed
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.routes.crowd_flows import add_crowd_flows
from sca_opt.formulation.rules.crowd import CrowdRule
from sca_opt.formulation.rules.registry import has_crowd_rule, has_only_stall_rules, rules_of
from sca_opt.milp import export
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network
from sca_opt.network.views import flat_network
from sca_opt.results.result import Result
from sca_opt.search.designs import Design, refuse_if_endless, with_least_widths
from sca_opt.search.exact.outer_approximation.final_master import final_master
from sca_opt.search.exact.outer_approximation.loop import CutLoop
from sca_opt.search.exact.tie_breaking.even_lanes import with_even_lanes
from sca_opt.search.exact.tie_breaking.idle_places import without_idle_places
from sca_opt.search.state import Search
from sca_opt.studies.diagnosis import Diagnosis
from sca_opt.studies.drills import Drills, DrillSettings
from sca_opt.studies.given_design import CheckedDesign
from sca_opt.studies.judgement import Judgement, without_design
from sca_opt.studies.printed_widths import user_faults
from sca_opt.version import package_versions

if TYPE_CHECKING:
    from sca_opt.formulation.compiler import CompiledModel

_EARLY = 1.5  # Some solvers take a limit in whole seconds, and so stop this much before ours.
_UNCONFIRMED = "The proof rests on one solver run: the time ran out before a second confirmed it."


def _needs_no_rows(network: Network) -> bool:
    """Whether Pyomo can be skipped: there are only stall rules, and no part is priced by width."""
    return has_only_stall_rules(network) and not any(part.is_priced_by_width for part in network)


def _check_widths_give_sizes(
    network: Network, sizes: Sequence[int], widths: Sequence[float]
) -> None:
    """Raise unless the widths to be reported give exactly the sizes that the oracle checked."""
    wrong = [
        f"'{part.name}' is {width:g} m wide, which is size {part.size_of(width)} and not {size}"
        for part, size, width in zip(network, sizes, widths, strict=False)
        if part.has_width and part.size_of(width) != size
    ]
    if wrong:
        raise SolverError(f"the design's widths do not give its capacities: {listed(wrong)}")


class Job:
    """One network or model to solve. A model receives the solution, unless `is_read_only`.

    `routed` is its network with routes fixed, to solve in its place.
    """

    def __init__(
        self, subject: Network | Any, routed: Network | None = None, is_read_only: bool = False
    ) -> None:
        self.design: Design | None = None  # the last one passed to `describe`, with its widths
        self.judgement: Judgement  # of that design
        self.drilling = DrillSettings()  # how it is evacuated, if a rule asks for that
        self._compiled: CompiledModel | None = None
        self._hooks: tuple[str, ...] = ()
        self._constraints: tuple[str, ...] = ()
        self._notes: tuple[str, ...] = ()
        if isinstance(subject, Network) and _needs_no_rows(subject):
            self.problem = Problem.plain(routed or subject)
        else:
            self.problem = self._compile(subject, routed)
        self.network = self.problem.network
        self.problem.check_within_limits()
        if is_read_only:
            self._compiled = None
        if self._compiled:  # Edits since may have made the kept cuts invalid.
            with using_pyomo():
                from sca_opt.formulation.kept_block import drop_kept_block

                drop_kept_block(self._compiled.model)

    def _compile(self, subject: Network | Any, routed: Network | None) -> Problem:
        with using_pyomo():
            from sca_opt.formulation import compiler
            from sca_opt.formulation.model import pyomo_model

            model = pyomo_model(subject) if isinstance(subject, Network) else subject
            compiled = self._compiled = compiler.CompiledModel(model, routed)
        add_crowd_flows(compiled.program, compiled.network, len(flat_network(compiled.network)))
        self._hooks = tuple(getattr(model, "sca_hooks", ()))
        self._constraints = tuple(compiled.constraints)
        self._notes = compiled.notes
        return Problem.of(compiled)

    def stamped(self, result: Result, clock: Clock) -> Result:
        """The result with the run's time, oracle calls, versions and the model's notes added."""
        return replace(
            result,
            seconds=clock.elapsed,
            oracle_calls=self.problem.oracle.calls,
            notes=(*result.notes, *(note for note in self._notes if note not in result.notes)),
            hooks=self._hooks,
            constraints=self._constraints,
            versions=result.versions | dict(package_versions("pyomo", "highspy")),
        )

    def load_design(self) -> None:
        if self._compiled and self.design:
            self._compiled.load(self.design.values, self.problem.oracle, self.design.flows)

    def describe(self, problem: Problem, design: Design, clock: Clock, method: str) -> Result:
        """The result of a design that the search accepted, with its least widths."""
        design = self.design = with_least_widths(problem, design, clock)
        widths = [design.values[problem.count + j] for j in problem.parts]
        _check_widths_give_sizes(problem.network, design.sizes, widths)
        self.load_design()
        network, drills = problem.network, None
        if has_crowd_rule(network):
            drills = Drills(network, widths, self.drilling, Clock())
        sizes = CheckedDesign(design.sizes, widths)
        self.judgement = Judgement(network, sizes, drills, user_faults(problem, design, clock))
        result = self.judgement.result(method)
        objective = problem.objective.value(design.values)
        simulated = {rule.name for rule in rules_of(network, CrowdRule)}
        if not all(rule.holds for rule in result.rules if rule.name in simulated):
            return replace(result, objective=objective)
        return replace(result, status="feasible", feasible=True, objective=objective)

    def conclude(self, search: Search) -> Result:
        """The result of an exact search: a design with its bound, or why there is none."""
        problem, clock = search.problem, search.clock
        stop = "gap" if search.settled else clock.stop_reason if clock.left < _EARLY else "solver"
        if search.best:
            design = with_even_lanes(search, without_idle_places(search, search.best))
            names = problem.stated.names if problem.stated else self.network.names
            problem.objective.refuse_if_blurred(design.values, names)
            refuse_if_endless(problem, design)
            result = self.describe(problem, design, clock, "exact")
            result = replace(result, bound=search.shown_bound, gap=search.gap, stop_reason=stop)
            if search.proven:
                result = replace(result, status="optimal", stop_reason="proven", gap=0.0)
                result = replace(result, bound=result.objective)
        elif search.bound == math.inf:
            result = self._explain(search)
        else:
            result = without_design(self.network, "exact")
            result = replace(result, bound=search.shown_bound, stop_reason=stop)
        if search.proven:
            result = with_confirmation(result, search.confirmed)
        return replace(result, rounds=tuple(search.rounds))

    def hand_over(
        self, search: Search, loop: CutLoop | None, path: Path | None, keep_cuts: bool
    ) -> tuple[str, ...]:
        """Write the search's final master to a file, or onto the model. Returns notes."""
        if path is None and not keep_cuts:
            return ()
        design = self.design if search.best else None
        master, objective = final_master(search, loop, design), self.problem.objective
        if keep_cuts and self._compiled:
            with using_pyomo():
                from sca_opt.formulation import kept_cuts

                kept_cuts.keep_cuts(self._compiled, master, design.flows if design else None)
        notes = tuple[str, ...]()
        if not search.proven:
            notes += ("The cuts are those found so far, and give only a bound.",)
        if path is not None:
            export.export(master.program, objective, path)
            if export.is_negated(objective, path):
                notes += (f"{path.name} minimises minus the objective, as MPS cannot maximise.",)
        return notes

    def _explain(self, search: Search) -> Result:
        diagnosis = Diagnosis(search.problem, search.clock)
        conflict = diagnosis.conflict()
        cut_short = ("The time ran out, so this list may not be minimal.",)
        return replace(
            without_design(self.network, "exact"),
            status="infeasible",
            stop_reason="proven",
            conflict=tuple(conflict),
            notes=() if diagnosis.is_minimal else cut_short,
        )


def with_confirmation(result: Result, confirmed: bool) -> Result:
    notes = (
        *(note for note in result.notes if note != _UNCONFIRMED),
        *[_UNCONFIRMED] * (not confirmed),
    )
    return replace(result, confirmed=confirmed, notes=notes)
