"""`Oracle`: judge and price designs as quickly as a heuristic needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.ranges import flow_ranges, least_sizes
from sca_opt.formulation.rules.registry import has_crowd_rule
from sca_opt.network import Network
from sca_opt.network.choices.freedom import has_steady_choice
from sca_opt.network.network import network_of, without_people
from sca_opt.queueing.curves import Ints
from sca_opt.results.result import Result
from sca_opt.search.fixed_sizes import search_at_sizes
from sca_opt.search.scoring import Scorer, Scores
from sca_opt.studies.evaluate_model import evaluated_model
from sca_opt.studies.given_design import design_of_sizes
from sca_opt.studies.heuristics.capacities import Capacities
from sca_opt.studies.job import Job

_MOST_AT_ONCE = 500_000  # sizes in one batch, which bounds the memory


@dataclass(frozen=True)
class Verdict:
    """Of one design, or of several as arrays with a row for each.

    `cost` is the objective. `feasible` says whether every threshold, rule and row is met.
    `blocking` has an entry for each corridor, in its worst scenario.
    """

    cost: Any
    feasible: Any
    blocking: Any

    @property
    def max_blocking(self) -> Any:
        return self.blocking.max(axis=-1)


class Oracle:
    """Call it with one design, or with an array that has a row for each, to get a `Verdict`.

    `problem` is a network or a model, as it is now. Designs are capacities, in the order of
    `names`. `calls` counts those that were judged, and `maximised` says if a higher cost is better.
    """

    def __init__(self, problem: Network | Any) -> None:
        network = self._network = network_of(problem)
        self._is_routed, self._has_crowd_rule = has_steady_choice(network), has_crowd_rule(network)
        # Some designs are judged from the model itself, which must not change under them.
        self._subject = problem if isinstance(problem, Network) else problem.clone()
        routed = without_people(network) if self._is_routed else None
        self._problem = Job(problem, routed, is_read_only=True).problem
        self._scorer, self._clock = Scorer(self._problem), Clock()
        self._capacities = Capacities(network, self._problem.allowed)
        self.names, self.calls = network.names, 0
        self.maximised = self._problem.objective.unit < 0

    @property
    def choices(self) -> tuple[Sequence[int], ...]:
        """For each corridor, the capacities that its own limits allow, in rising order."""
        return self._capacities.choices

    def __call__(self, designs: Any) -> Verdict:
        if isinstance(designs, Result):
            self.calls += 1
            result = evaluated_model(self._subject, designs, self._clock)
            return Verdict(*_figures_of(result))
        sizes, is_single = self._capacities.sizes(designs)
        at_once = max(1, _MOST_AT_ONCE // self._problem.count)
        if sizes.shape[1] > at_once:
            starts = range(0, sizes.shape[1], at_once)
            batches = [vars(self._judged(sizes[:, at : at + at_once])).values() for at in starts]
            return Verdict(*map(np.concatenate, zip(*batches, strict=True)))
        found = self._judged(sizes)
        if is_single:
            return Verdict(float(found.cost[0]), bool(found.feasible[0]), found.blocking[0])
        return found

    def _judged(self, sizes: Ints) -> Verdict:
        self.calls += (count := sizes.shape[1])
        if count and not self._is_routed:
            found = self._at_fixed_routes(sizes)
        else:
            found = Verdict(np.zeros(count), np.zeros(count, bool), np.zeros(sizes.T.shape))
        if self._is_routed or self._has_crowd_rule:
            for index in np.flatnonzero(found.feasible | self._is_routed):
                design = design_of_sizes(self._network, sizes[:, index].tolist())
                figures = _figures_of(evaluated_model(self._subject, design, self._clock))
                found.cost[index], found.feasible[index], found.blocking[index] = figures
        return found

    def _at_fixed_routes(self, parts: Ints) -> Verdict:
        problem, scores = self._problem, self._scorer(self._scorer.with_lanes(parts))
        for index in self._unsettled(scores).nonzero()[0]:
            if best := search_at_sizes(problem, scores.sizes[:, index].tolist(), self._clock).best:
                scores.is_accepted[index] = True
                scores.objective[index] = problem.objective.value(best.values)
                scores.blocking[:, index] = list(map(best.flows.blocking, range(problem.count)))
        blocking = scores.blocking[: len(parts)]
        for j in problem.links.of_lane:
            part = problem.links.part_of(j)
            blocking[part] = np.maximum(blocking[part], scores.blocking[j])
        return Verdict(scores.objective, scores.is_accepted, blocking.T)

    def _unsettled(self, scores: Scores) -> Any:
        """The designs that need a search: a solver for their rows, or other lanes."""
        problem = self._problem
        if not problem.links.has_shared_parts:
            return scores.is_open
        may_pass = (scores.sizes[: len(self.names)] >= self._least_sizes).all(axis=0)
        return may_pass & (problem.depends_on_lanes | ~scores.is_accepted)

    @cached_property
    def _least_sizes(self) -> Any:
        """No split into lanes lets a smaller part pass."""
        problem, ranges = self._problem, {}
        for j, own in () if any(each.empty for each in problem.allowed) else flow_ranges(problem):
            if own is None:
                return np.inf
            ranges[j] = own
        allowed = problem.at_least(least_sizes(problem, ranges)).allowed
        return np.array([[np.inf if allowed[j].empty else allowed[j].first] for j in problem.parts])


def _figures_of(result: Result) -> tuple[float, bool, Any]:
    cost = np.nan if result.objective is None else result.objective
    return cost, result.feasible, np.array([row.blocking or 0.0 for row in result.corridors])
