"""Repair: widen a rejected design, such as the master's, until it is accepted, and then trim it."""

from collections.abc import Mapping, Sequence
from functools import partial

from sca_opt.clock import Clock
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.width_orders import wider_parts
from sca_opt.queueing.gem import Flows, main_sources
from sca_opt.queueing.walk import Walk
from sca_opt.search.designs import breaks_flow_rule, corridors_at_fault
from sca_opt.search.heuristics.start import greedy_designs, offer_widened, positive_costs
from sca_opt.search.state import Search


def _with_lanes_linked(problem: Problem, sizes: Sequence[int]) -> list[int] | None:
    """Enlarge each part to hold its lanes, and the lanes to fill their part."""
    wanted = list(sizes)
    for link in problem.links.all:
        wanted[link.part] = max(wanted[link.part], sum(wanted[j] for j in link.lanes))
    allowed = [own.at_least(size) for own, size in zip(problem.allowed, wanted, strict=True)]
    return problem.links.completed(allowed, problem.allowed)


def _costs_to_grow(
    problem: Problem, wider: Mapping[int, list[int]], sizes: list[int]
) -> list[float]:
    """Roughly the cost of one more place, with that of the parts that must then widen too."""
    own, parts = positive_costs(problem), problem.flat.corridors
    costs = own[:]
    for origin in wider:
        width, reached, waiting = parts[origin].width_of(sizes[origin] + 1), {origin}, [origin]
        while waiting:
            for j in wider.get(waiting.pop(), ()):
                missing = parts[j].steps_per_metre * (width - parts[j].width_of(sizes[j] + 1))
                if j not in reached and missing >= 0:
                    reached.add(j)
                    waiting.append(j)
                    costs[origin] += own[j] * (missing + 0.5)
    return costs


def widened(problem: Problem, sizes: Sequence[int], clock: Clock) -> Flows | None:
    """The flows of a design that meets thresholds and flow rules; None if widening finds none.

    Each round adds a size wherever a rule breaks, and wherever an excess loss is cheapest to cut.
    """
    wider_than, design = wider_parts(problem), _with_lanes_linked(problem, sizes)
    for _ in range(40):  # A design that needs more is too far off to be of use.
        if design is None or clock.expired:
            break
        flows = problem.oracle.evaluate(design)
        if not (faults := corridors_at_fault(problem, flows)):
            return flows
        costs = _costs_to_grow(problem, wider_than, design)
        weights = [
            (c < s.last) / cost for c, s, cost in zip(design, problem.allowed, costs, strict=True)
        ]
        sources = main_sources(problem.oracle.topology, flows, weights)
        over = problem.over_threshold(flows)
        growing = {sources[j] for j in over} | set(faults).difference(over)
        wider = _with_lanes_linked(
            problem, [size + (j in growing) for j, size in enumerate(design)]
        )
        design = None if wider == design else wider
    return None


class _Trimming:
    """Greedy descent, dearest part first. It ignores the user's rows, which may undo its work."""

    def __init__(self, problem: Problem, flows: Flows, clock: Clock) -> None:
        self._problem, self._clock, self._costs = problem, clock, problem.place_costs()
        self._walk = Walk(
            problem.oracle, problem.thresholds, flows, partial(breaks_flow_rule, problem)
        )
        self.sizes = flows.sizes
        # A corridor that loses next to nothing is most likely held wide by a row.
        self._held = {
            j
            for j, threshold in enumerate(problem.thresholds)
            if not problem.is_plain
            and j not in problem.flow_rules
            and flows.loss[j] < 1e-3 * threshold * flows.inflow[j]
        }

    def _resize(self, j: int, size: int | None) -> bool:
        move = size and self._problem.links.resized(j, size, self.sizes)
        return bool(move and not self._clock.expired and self._walk.try_sizes(move))

    def trim(self) -> None:
        priced = (j for j in self._problem.parts if self._costs[j] > 0 and j not in self._held)
        for j in sorted(priced, key=lambda j: -self._costs[j]):
            while self._resize(j, self._problem.allowed[j].below(self.sizes[j])):
                pass


def repair(search: Search, sizes: Sequence[int]) -> None:
    """Widen and trim these sizes, and offer the design to the search."""
    problem, clock = search.problem, search.clock
    if not search.parameters.repair or (flows := widened(problem, sizes, clock)) is None:
        return
    design = flows.sizes[:]
    if not (problem.risk_limits or problem.measured):
        trimming = _Trimming(problem, flows, search.time_for_step(least_seconds=0.2, share=0.1))
        trimming.trim()
        if offer_widened(search, trimming.sizes) or trimming.sizes == design:
            return
    offer_widened(search, design)


def repair_start(search: Search, sizes: Sequence[int]) -> None:
    """Offer designs near one that may be far off, until one is accepted.

    Parts that are too small grow to a greedy design's sizes. If that fails, as under a budget, the
    others shrink to them too.
    """
    if any(own.empty for own in search.problem.allowed):
        return
    repair(search, sizes)
    for greedy in greedy_designs(search):
        for pick in (max, min):
            if search.best or search.clock.left < -0.5:
                return
            mixed = list(map(pick, sizes, greedy))
            repair(search, mixed)
            if not search.best:
                offer_widened(search, mixed)
