"""Make a part that two lanes share exact in the labels, once a pass has cheated on it.

This is decremental state-space relaxation. Each lane is first priced alone. A part that is
*tracked* gets resources for the sizes of its lanes, and when all those are in one label, the label
pays what is missing from the part's true cost. That rises with each resource, so less is better.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.walk import Walk
from sca_opt.search.exact.labelling.costs import SizeCosts
from sca_opt.search.exact.labelling.indices import Indices
from sca_opt.search.exact.labelling.labels import LabelSet, Lanes, Resource, Resources
from sca_opt.search.heuristics.start import positive_costs

_COST, _FILLING = ("least", "paid"), ("most",)
_NOISE = 1e-6  # in places


class SharedParts:
    """`tracked` has each resource's value for the disjuncts of each lane."""

    def __init__(self, problem: Problem, ranges: Mapping[int, FlowRange], costs: SizeCosts) -> None:
        self._problem, self._ranges, self._costs = problem, ranges, costs
        self._prices = positive_costs(problem)
        self.tracked: dict[Lanes, dict[int, Floats]] = {}

    def _values(self, key: Lanes) -> dict[int, Floats]:
        def of_lane(j: int) -> Floats:
            disjuncts = self._ranges[j].disjunction.disjuncts
            if key.sum_of == "least":
                return np.array([float(each.first) for each in disjuncts])
            if key.sum_of == "most":
                # Past the part's least size, more room in one lane makes no difference to it.
                enough = self._problem.allowed[key.part].first
                return -np.array([float(min(each.last, enough)) for each in disjuncts])
            return -self._costs.of_disjuncts[j]

        return {j: of_lane(j) for j in self._costs.lanes_of[key.part]}

    def _missing(self, part: int, sums: Mapping[str, Floats]) -> Floats:
        """The part's cost less what its lanes have paid; infinite if they cannot fit or fill it."""
        allowed, missing = self._problem.allowed[part], np.zeros(len(next(iter(sums.values()))))
        if "least" in sums:
            sizes, index = np.unique(sums["least"].astype(int), return_inverse=True)
            costs = [
                self._costs.least(part, size, allowed.last) if size <= allowed.last else math.inf
                for size in sizes.tolist()
            ]
            missing = np.array(costs)[index] - self._costs.of_part[part] + sums["paid"]
        if "most" in sums:
            missing[-sums["most"] < allowed.first] = math.inf
        return np.maximum(missing, 0)

    def _cheated(self, choices: Mapping[int, int], sums_of: tuple[str, ...]) -> Iterator[int]:
        """The parts that would cost these disjuncts more, if they were tracked by these sums."""
        for part, lanes in self._costs.lanes_of.items():
            if len(lanes) > 1:
                values = {each: self._values(Lanes(part, each)) for each in sums_of}
                sums = {
                    each: np.array([sum(own[j][choices[j]] for j in lanes)])
                    for each, own in values.items()
                }
                if self._missing(part, sums)[0] > _NOISE * self._prices[part]:
                    yield part

    def squeezed(self, choices: Mapping[int, int]) -> tuple[list[int], list[int]]:
        """The design, with underpaid parts as small as passes; and those parts that stay larger."""
        problem, sizes = self._problem, self._costs.design(choices)
        underpaid = list(self._cheated(choices, _COST))
        if not underpaid or problem.over_threshold(flows := problem.oracle.evaluate(sizes)):
            return sizes, underpaid
        walk, larger = Walk(problem.oracle, problem.thresholds, flows), []
        for part in underpaid:
            first = problem.allowed[part].first
            move = problem.links.resized(part, first) if sizes[part] > first else None
            if not (move and walk.try_sizes(move)):
                larger.append(part)
        return walk.flows.sizes, larger

    def track(self, choices: Mapping[int, int], underpaid: Collection[int]) -> bool:
        """Track these parts, or if there are none, those that the lanes do not fill.

        False if there is no new one.
        """
        keys = [Lanes(part, each) for part in underpaid for each in _COST]
        keys = keys or [Lanes(part, *_FILLING) for part in self._cheated(choices, _FILLING)]
        new = {key: self._values(key) for key in keys if key not in self.tracked}
        self.tracked |= new
        return bool(new)

    def charge(self, resources: Resources, j: int, choices: Indices) -> None:
        """Update the resources for lane j, which takes these disjuncts in the labels."""
        for key, values in self.tracked.items():
            if j in values:
                before = resources[key].values if key in resources else 0.0
                weight = 1.0 if key.sum_of == "paid" else self._prices[j]
                resources[key] = Resource(values[j][choices] + before, 0.0, weight)

    def settled(
        self, labels: LabelSet, others: Collection[LabelSet], to_size: Collection[int]
    ) -> LabelSet:
        """With the cost of each tracked part that has all its lanes in this set."""
        for part in dict.fromkeys(key.part for key in labels.resources if isinstance(key, Lanes)):
            keys = [key for key in self.tracked if key.part == part]
            is_open = any(j in to_size for j in self._costs.lanes_of[part])
            if is_open or not len(labels) or any(keys[0] in each.resources for each in others):
                continue
            resources = dict(labels.resources)
            missing = self._missing(part, {key.sum_of: resources.pop(key).values for key in keys})
            layer = replace(labels.layer, cost=labels.cost + missing)
            labels = replace(
                labels, layer=layer, resources=resources, bounds=labels.bounds + missing
            )
            labels = labels.take(np.flatnonzero(missing < math.inf))
        return labels
