"""The score as a sum of costs for the disjuncts of each corridor, which is what labels add up.

No design scores less than that sum. It is exact where the objective prices only sizes, widths and
nonlinear terms, no row holds a width above its least, and no part is shared by two lanes.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sca_opt.formulation.cuts.ranges import FlowRange
from sca_opt.formulation.problem import Problem
from sca_opt.queueing.curves import Floats


def is_separable(problem: Problem) -> bool:
    """Whether each price is on one part's size or width, and the master holds one view at most."""
    terms = {term.column for _, term in problem.terms}
    views = problem.active_views or {link.view for link in problem.links.all}
    return len(views) <= 1 and all(
        column in terms or (column < 2 * problem.count and price >= 0)
        for column, price in problem.objective.cost.items()
    )


class SizeCosts:
    """`of_disjuncts` is by corridor with flow. `of_part` is the rest, and `constant` its sum.

    `near` is a good design. Where two bounds are possible, the one that is exact there is taken.
    """

    def __init__(
        self, problem: Problem, ranges: Mapping[int, FlowRange], near: Sequence[int] | None = None
    ) -> None:
        self._problem, self._near = problem, near
        self._disjuncts = {j: own.disjunction.disjuncts for j, own in ranges.items()}
        self._terms = {own.position: own.terms for own in problem.derived.nonlinear}
        self._least_widths = _least_widths(problem)
        self.lanes_of: dict[int, list[int]] = {j: [] for j in problem.parts}
        for j in ranges:
            self.lanes_of[problem.links.part_of(j)].append(j)
        self.of_disjuncts: dict[int, Floats] = {}
        self.of_part = list(map(self._add_part, problem.parts))
        self.constant = math.fsum(self.of_part)

    def least(self, part: int, first: int, last: int) -> float:
        """The least that the part can cost at these sizes."""
        problem, corridor = self._problem, self._problem.network.corridors[part]
        prices, allowed = problem.objective.cost, problem.allowed[part]
        first, last = allowed.at_least(first), allowed.at_least(last)
        total = prices.get(part, 0.0) * first
        if price := prices.get(problem.count + part):
            width = max(corridor.width_of(first), self._least_widths.get(part, 0.0))
            listed = corridor.widths if allowed.offered and corridor.widths else ()
            total += price * min((w for w in listed if w >= width * (1 - 1e-9)), default=width)
        for term in self._terms.get(part, ()):
            if price := prices.get(term.column):
                low, high = term.bounds(first, last)
                total += price * (low if price > 0 else high) if low <= high else 0.0
        return total

    def _add_part(self, part: int) -> float:
        """Set the costs of its lanes, and return what is left over."""
        lanes, allowed = self.lanes_of[part], self._problem.allowed[part]
        if len(lanes) == 1:
            own = self._disjuncts[lanes[0]]
            self.of_disjuncts[lanes[0]] = np.array([self.least(part, d.first, d.last) for d in own])
            return 0.0
        least = self.least(part, allowed.first, allowed.last)
        return least + self._add_shared(part, lanes) if lanes else least

    def _add_shared(self, part: int, lanes: list[int]) -> float:
        """Each size above the part's least costs `slope` or more, and the lanes add up to its size.

        So each lane may pay for all its places, less a refund for the least size. Or it pays only
        for those that would exceed the least size even if the other lanes were at their smallest.
        """
        problem, first = self._problem, self._problem.allowed[part].first
        corridor, prices = problem.network.corridors[part], problem.objective.cost
        per_width = prices.get(problem.count + part, 0.0)
        slope = prices.get(part, 0.0) + per_width / corridor.steps_per_metre
        terms = (prices.get(term.column, 0.0) for term in self._terms.get(part, ()))
        if any(terms):
            slope, per_width = 0.0, 0.0
        smallest = {j: self._disjuncts[j][0].first for j in lanes}
        spare = max(first - sum(smallest.values()), 0)
        # A least width, or a listed one, may already have paid for a part of the next size.
        prepaid = self.least(part, first, first) - slope * first - per_width * corridor.lost_width
        prepaid = prepaid if per_width else 0.0
        is_at_floor = self._near is not None and self._near[part] <= first
        for j in lanes:
            extra = np.array([each.first for each in self._disjuncts[j]]) - smallest[j]
            self.of_disjuncts[j] = (
                np.maximum(slope * (extra - spare) - prepaid, 0) if is_at_floor else slope * extra
            )
        return 0.0 if is_at_floor else slope * (sum(smallest.values()) - first) - prepaid

    def design(self, choices: Mapping[int, int]) -> list[int]:
        """The smallest sizes that these disjuncts allow."""
        allowed = self._problem.allowed
        sizes = [own.first for own in allowed]
        for j, choice in choices.items():
            sizes[j] = self._disjuncts[j][choice].first
        for part, lanes in self.lanes_of.items():
            sizes[part] = allowed[part].at_least(sum(sizes[j] for j in lanes))
            for j in lanes:  # Spare places go where the labels took them to make no difference.
                spare = max(sizes[part] - sum(sizes[k] for k in lanes), 0)
                sizes[j] = min(sizes[j] + spare, self._disjuncts[j][choices[j]].last)
        return sizes


def _least_widths(problem: Problem) -> dict[int, float]:
    """By part, from the rows on one width alone."""
    found: dict[int, float] = {}
    for row in problem.stated.rows if problem.stated else ():
        if len(row.columns) == 1 and (part := row.columns[0] - problem.count) in problem.parts:
            limit = row.low if row.coefficients[0] > 0 else row.high
            found[part] = max(found.get(part, 0.0), limit / row.coefficients[0])
    return found
