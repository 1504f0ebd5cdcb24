"""The outer-approximation loop: solve the master, ask the oracle, refine, and solve again."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sca_opt.errors import ModelError
from sca_opt.formulation.cuts.derived_refinement import refine_ratios, refine_terms
from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.no_good import exclude
from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.problem import Problem
from sca_opt.milp.configs import SECOND_OPINIONS, SolverConfig
from sca_opt.milp.outcome import Watcher
from sca_opt.milp.program import Program
from sca_opt.milp.stages import solve_in_stages
from sca_opt.queueing.gem import Flows
from sca_opt.search.designs import UNBOUNDED, corridors_at_fault
from sca_opt.search.exact.bound_tightening.rounds import tighten_bounds
from sca_opt.search.exact.conditions import is_wide, is_worth_tightening
from sca_opt.search.exact.flow_bounds import BoundedProblem, bound_flows
from sca_opt.search.exact.lagrangian.block_costs import add_block_costs
from sca_opt.search.exact.lagrangian.cuts import add_lagrangian_cuts
from sca_opt.search.exact.lagrangian.decomposition import decompose
from sca_opt.search.exact.masters import master_of
from sca_opt.search.exact.outer_approximation.scenario_generation import (
    inactive_views,
    violated_views,
)
from sca_opt.search.heuristics.repair import repair
from sca_opt.search.parameters import Parameters
from sca_opt.search.state import Search

_SECONDS_BETWEEN_LOG_ROWS = 2.0
_MOST_VISITS = 2  # A design that the master returns more often gets a no-good cut.
_TIGHTEST = 1e-7  # Lines closer than this share of the allowance are as tight as a solver can tell.


class CutLoop:
    """The master's refinements so far. They hold whichever solver and search go on to use them.

    `base` holds the user's rows. For `keeps_all_designs`, see `run_exact`.
    """

    def __init__(
        self,
        problem: Problem,
        ranges: dict[int, FlowRange],
        base: Program,
        keeps_all_designs: bool = True,
    ) -> None:
        self.problem, self.ranges, self.base = problem, ranges, base
        self._keeps_all_designs = keeps_all_designs
        self._tightened_at = problem.pruned_from  # the incumbent's score at the last tightening
        self.no_goods: list[dict[int, int]] = []
        self.master: Master | None = None  # the last that was solved
        self._visits: Counter[tuple[int, ...]] = Counter()
        self._false_solutions = 0

    @property
    def has_empty_disjunction(self) -> bool:
        return not all(each.disjunction.disjuncts for each in self.ranges.values())

    def excludes(self, sizes: Sequence[int]) -> bool:
        """Whether a no-good cut removes this design."""
        return any(all(sizes[j] == c for j, c in cut.items()) for cut in self.no_goods)

    def build(self, search: Search) -> Master | None:
        if master := master_of(search, self.problem, self.ranges, self.base):
            for sizes in self.no_goods:
                exclude(master.program, sizes)
        return master

    def run(self, search: Search, config: SolverConfig) -> bool:
        """Go on until the search is done; False as soon as the solver proves unreliable."""
        while not search.done:
            if self.has_empty_disjunction:
                self._raise_bound(search, math.inf)
            elif self._can_tighten(search):
                self._tighten_bounds(search)
            elif master := self.build(search):
                self.master = master
                if self._is_worth_decomposing(search.parameters):
                    self._decompose(search, master, config)
                if not search.done and not self._round(search, master.program, config):
                    break
            # A solver that keeps returning designs that break the user's rows is too lax to finish.
            if self._false_solutions >= 3 and not config.is_highs:
                return False
        return not search.is_refuted

    def _is_worth_decomposing(self, parameters: Parameters) -> bool:
        fewest = parameters.fewest_corridors_for_lagrangian
        is_large = len(self.ranges) >= fewest // (4 if is_wide(self.ranges, parameters) else 1)
        return is_large and not self.problem.objective.staged and parameters.lagrangian_cuts

    def _decompose(self, search: Search, master: Master, config: SolverConfig) -> None:
        """Strengthen the master with Lagrangian cuts, and then with variables for block costs."""
        if (decomposition := decompose(search, master)) is None:
            return
        add_lagrangian_cuts(search, master, decomposition, config.highs_options)
        if decomposition.is_tightly_coupled or search.done or self._keeps_all_designs:
            return
        if add_block_costs(search, master, decomposition.block_of):
            pruned_from = min(self.problem.pruned_from, search.score)
            self.problem = replace(self.problem, pruned_from=pruned_from)
            self._tightened_at = search.score  # Little is left for bound tightening to gain.

    def _can_tighten(self, search: Search) -> bool:
        """Whether tightening is worth running, as the incumbent has improved since it last ran."""
        is_better = not self._keeps_all_designs and search.score < self._tightened_at
        bounded = BoundedProblem(self.problem, self.ranges)
        return is_better and is_worth_tightening(bounded, search.parameters)

    def _tighten_bounds(self, search: Search) -> None:
        bounded = BoundedProblem(self.problem, self.ranges)
        self.problem, self.ranges = tighten_bounds(search, bounded, self.base)
        self._visits.clear()
        self._tightened_at = search.score

    def _raise_bound(self, search: Search, bound: float) -> None:
        """The master's bound says nothing of designs that were cut out of it, so it is capped."""
        is_left_out = search.best is not None and self.excludes(search.best.sizes)
        search.raise_bound(min(bound, search.score if is_left_out else self.problem.pruned_from))

    def _round(self, search: Search, program: Program, config: SolverConfig) -> bool:
        """Solve the master once, and refine it. False if the solver stopped short."""
        found, overrated, parameters = [], list[Sequence[float]](), search.parameters
        may_restart = parameters.early_restarts and not is_wide(self.ranges, parameters)

        def on_solution(values: Sequence[float]) -> None:
            sizes = self._design_in(values)
            if sizes not in found:
                found.append(sizes)
                is_better = self.problem.objective.score(values) < search.score
                if not search.offer(sizes) and is_better:
                    overrated.append(values)
                    repair(search, sizes)

        def is_outdated() -> bool:
            """Whether to stop a slow solve, and restart it on a better master.

            That pays if the solver's incumbent, by which it prunes, is one that the oracle rejects;
            or if a better design has closed enough of the gap to tighten the bounds again. With
            wide inflows most of its incumbents are rejected, and no solve would get to its bound.
            """
            gain, gap = self._tightened_at - search.score, self._tightened_at - proven_before
            is_slow = search.clock.elapsed > started + 0.3
            return (
                is_slow
                and may_restart
                and (bool(overrated) or (gain > 0.2 * gap and self._can_tighten(search)))
            )

        def on_bound(bound: float) -> bool:
            self._raise_bound(search, bound if bound < math.inf else -math.inf)
            if search.clock.elapsed > search.rounds[-1].seconds + _SECONDS_BETWEEN_LOG_ROWS:
                search.log("searching")
            return search.settled or is_outdated()

        start = dict(enumerate(map(float, search.best.sizes))) if search.best else None
        proven_before, started = search.bound, search.clock.elapsed
        if self.problem.pruned_from < math.inf:
            program.cutoff = self.problem.objective.cutoff(self.problem.pruned_from)
        watcher = Watcher(on_solution, on_bound)
        outcome = solve_in_stages(config.solve, program, search.clock, start, watcher)
        search.bound = proven_before  # Only the bound that the solver ends with is relied on.
        if outcome.status == "unbounded":
            raise ModelError(UNBOUNDED)
        if outcome.values:
            on_solution(outcome.values)
        self._raise_bound(search, outcome.bound)
        is_solved, wrong = outcome.status == "optimal", overrated[-1] if overrated else None
        if is_solved and outcome.values:
            wrong = outcome.values
        cuts = 0
        if wrong and not search.done:
            cuts = self.cut_off(search, self._design_in(wrong), wrong)
        if not search.is_refuted:
            search.log("master", cuts)
        return is_solved or is_outdated()

    def _design_in(self, values: Sequence[float]) -> list[int]:
        """The sizes in a solution of the master, with the lanes of inactive views balanced."""
        problem, sizes = self.problem, self.problem.sizes_in(values)
        for j in (j for j in problem.links.of_lane if not problem.is_active(j)):
            sizes[j] = problem.allowed[j].first
        return problem.links.completed(sizes, problem.allowed) or sizes

    def _activate(self, search: Search, views: set[int]) -> int:
        """Add these views. Their least sizes affect other corridors, so all ranges are redone."""
        active_views = frozenset(views).union(self.problem.active_views or ())
        search.problem = replace(search.problem, active_views=active_views)
        if bounded := bound_flows(search, replace(self.problem, active_views=active_views)):
            self.problem, self.ranges = bounded
            self._visits.clear()
        return len(views)

    def cut_off(self, search: Search, sizes: list[int], solution: Sequence[float] = ()) -> int:
        """Cut off a design that the master overrated. Returns the number of cuts added.

        It adds a violated scenario if there is one, or else splits disjuncts, or as a last resort
        adds a no-good cut. `solution` is the master's, with these sizes.
        """
        flows = self.problem.oracle.evaluate(sizes)
        if views := violated_views(self.problem, flows):
            return self._activate(search, views)
        faults = corridors_at_fault(self.problem, flows)
        if solution and (cuts := refine_terms(self.problem, solution)) and not faults:
            return cuts
        self._visits[tuple(sizes)] += 1
        visits = self._visits[tuple(sizes)]
        risky = [set(limit.risks) for limit in self.problem.over_risk_limit(sizes)]
        causes = self._causes(flows, faults).union(*risky) or set(range(self.problem.count))
        # At a first visit, split only where the lines are far apart compared with the violation.
        share = 0.05 * self._least_excess(flows, faults) if visits == 1 else 0.0
        cuts = self._refine(flows, causes, share)
        if share and not cuts:
            cuts = self._refine(flows, causes, 0.0)
        if solution and not faults:
            cuts += refine_ratios(self.problem, solution, flows)
        if cuts and visits <= _MOST_VISITS:
            return cuts
        if faults:
            causes = self._causes(flows, faults[:1])
        elif risky:
            causes = risky[0]
        elif views := inactive_views(self.problem, range(self.problem.count)):
            return self._activate(search, views)  # With other lane sizes it might score better.
        else:  # The flows pass, so the verdict rests on a solver run. Get a second opinion.
            is_rejected = not search.offer(sizes, config=SECOND_OPINIONS[0])
            self._false_solutions += is_rejected and not self.problem.pressure
            if search.clock.expired:
                return cuts
        self.no_goods.append({j: sizes[j] for j in sorted(causes)})
        return cuts + 1

    def _causes(self, flows: Flows, faults: list[int]) -> set[int]:
        """The corridors whose sizes alone cause these faults. Others can only push back more."""
        topology, pushers = self.problem.oracle.topology, set(faults)
        for j in topology.order:
            if j in pushers:
                pushers.update(k for k, part in flows.pushed[j].items() if part)
        return topology.with_ancestors(pushers)

    def _least_excess(self, flows: Flows, faults: list[int]) -> float:
        """The smallest share by which one of these corridors exceeds its threshold, up to 0.1."""
        excesses = (flows.blocking(j) / self.problem.thresholds[j] - 1 for j in faults)
        return min(max(min(excesses, default=0.0), 0.0), 0.1)

    def _refine(self, flows: Flows, corridors: set[int], share: float) -> int:
        """Split their disjuncts where the lines are this share of the allowance apart."""
        disjunctions = ((j, self.ranges[j].disjunction) for j in corridors if j in self.ranges)
        share = max(share, _TIGHTEST)
        return sum(
            own.refine_around(flows.sizes[j], flows.inflow[j], share) for j, own in disjunctions
        )
