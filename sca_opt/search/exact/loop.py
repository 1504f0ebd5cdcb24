"""The lazy-cut loop: solve the master, ask the oracle, tighten, and solve again."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from sca_opt.errors import ModelError, SolverError
from sca_opt.formulation.master import Master, exclude
from sca_opt.formulation.ranges import Range
from sca_opt.milp.highs import Watcher, solve_milp
from sca_opt.milp.program import Program
from sca_opt.milp.solvers import MilpSolver
from sca_opt.queueing.gem import Flows
from sca_opt.search.designs import UNBOUNDED, corridors_at_fault
from sca_opt.search.state import Search

_SECONDS_BETWEEN_ROWS = 2.0


class CutLoop:
    def __init__(self, search: Search, ranges: Mapping[int, Range], base: Program) -> None:
        self.search, self.ranges = search, ranges
        self.no_goods: list[dict[int, int]] = []
        self._base = base
        self._has_excluded_accepted = False
        self._seen: Counter[tuple[int, ...]] = Counter()

    def build(self, whatever_the_time: bool = False) -> Master | None:
        master = Master(self.search.problem, self.ranges, self._base)
        for j in self.ranges:
            if self.search.clock.expired and not whatever_the_time:
                return None
            master.add_flows(j)
        master.close()
        for capacity in self.no_goods:
            exclude(master.program, capacity)
        return master

    def run(self, solver: MilpSolver, strengthen: Callable[[Master], object] | None) -> None:
        """`strengthen` may add valid cuts to each master before it is solved."""
        search = self.search
        while not search.done:
            if not all(found.window.pieces for found in self.ranges.values()):
                search.raise_bound(math.inf)
            elif master := self.build():
                search.master = master.program
                if strengthen:
                    strengthen(master)
                if search.done or not self._round(master.program, solver):
                    return

    def _round(self, program: Program, solver: MilpSolver) -> bool:
        search, found = self.search, []

        def on_solution(values: Sequence[float]) -> None:
            capacity = search.problem.capacities_in(values)
            if capacity not in found:
                found.append(capacity)
                search.offer(capacity)

        def on_bound(bound: float) -> bool:
            search.raise_bound(bound if bound < math.inf else -math.inf)
            if search.clock.elapsed > search.rounds[-1].seconds + _SECONDS_BETWEEN_ROWS:
                search.log("searching")
            return search.settled

        start = dict(enumerate(map(float, search.best.capacity))) if search.best else None
        proven_before = search.bound
        outcome = solver(program, search.clock, start, Watcher(on_solution, on_bound))
        search.bound = proven_before  # Only the bound that the solver ends with is relied on.
        if outcome.status == "unbounded":
            raise ModelError(UNBOUNDED)
        if outcome.values:
            on_solution(outcome.values)
        if self._contradicts_best(outcome.bound):
            outcome = solve_milp(program, search.clock, options={"presolve": "off"})
            if outcome.values:
                on_solution(outcome.values)
            if self._contradicts_best(outcome.bound):
                raise SolverError(
                    "the solver's bound excludes an accepted design; it is unreliable"
                )
        search.raise_bound(outcome.bound)
        cuts = 0
        if outcome.values and outcome.status == "optimal" and not search.done:
            cuts = self.cut_off(search.problem.capacities_in(outcome.values))
        search.log("master", cuts)
        return outcome.status == "optimal"

    def _contradicts_best(self, bound: float) -> bool:
        """The master holds every accepted design, so a higher bound is a numerical failure."""
        score = self.search.score
        return bound > score + 1e-3 + 1e-9 * abs(score) and not self._has_excluded_accepted

    def cut_off(self, capacity: list[int]) -> int:
        """Tighten the master at a design that it rated better than the oracle does."""
        problem = self.search.problem
        flows = problem.oracle.evaluate(capacity)
        faults = corridors_at_fault(problem, flows)
        self._seen[tuple(capacity)] += 1
        visits = self._seen[tuple(capacity)]
        causes = self._causes(flows, faults) if faults else set(range(problem.size))
        # At first, split only the pieces that are rough enough to explain the rejection.
        share = 0.05 * self._least_excess(flows, faults) if visits == 1 else 0.0
        cuts = self._refine(flows, causes, share)
        if share and not cuts:
            cuts = self._refine(flows, causes, 0.0)
        if not cuts or visits > 2:
            causes = self._causes(flows, faults[:1]) if faults else causes
            self.no_goods.append({j: capacity[j] for j in sorted(causes)})
            self._has_excluded_accepted |= not faults
            cuts += 1
        return cuts

    def _causes(self, flows: Flows, faults: list[int]) -> set[int]:
        """Corridors whose capacities alone make these faults: others can only push back more."""
        topology, pushers = self.search.problem.oracle.topology, set(faults)
        for j in topology.order:
            if j in pushers:
                pushers.update(k for k, part in flows.pushed[j].items() if part)
        return topology.with_ancestors(pushers)

    def _least_excess(self, flows: Flows, faults: list[int]) -> float:
        limits = self.search.problem.thresholds
        excesses = (flows.blocking(j) / limits[j] - 1 for j in faults)
        return min(max(min(excesses, default=0.0), 0.0), 0.1)

    def _refine(self, flows: Flows, corridors: set[int], share: float) -> int:
        windows = ((j, self.ranges[j].window) for j in corridors if j in self.ranges)
        return sum(
            window.refine(flows.capacity[j], flows.inflow[j], max(share, 1e-7) * window.allowance)
            for j, window in windows
        )
