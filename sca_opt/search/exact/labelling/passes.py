"""One pass over the network: size the corridors in turn, and join label sets whose flows meet.

In a relaxed pass, each accepted design within the cutoff has a label in every set that stands for
it. So at every step, the least bound of each set, plus the least Lagrangian term of each corridor
still to size, is a lower bound on the optimum.
"""

import math
from itertools import count

import numpy as np

from sca_opt.search.exact.labelling.completion_bounds import (
    ALL_OPEN,
    CompletionBounds,
    OpenArcs,
    completion_bounds_of,
)
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.diagram import chosen_disjuncts
from sca_opt.search.exact.labelling.extension import disjuncts_side, extended
from sca_opt.search.exact.labelling.labels import Inflow, LabelSet, NegativeSlack
from sca_opt.search.exact.labelling.pairing import Pairing, Pairs
from sca_opt.search.exact.labelling.reduction import Reduction
from sca_opt.search.exact.labelling.risks import within_limits

_MOST_PAIRS = 300_000  # in a join; an extension may have twice as many


class ForwardPass:
    """A label whose bound exceeds the cutoff is dropped. `bound` is the best bound so far."""

    def __init__(
        self,
        context: Context,
        reduction: Reduction,
        cutoff: float,
        completion_bounds: CompletionBounds | None = None,
    ) -> None:
        self._context, self._reduction = context, reduction
        self._completion_bounds, self._steps = completion_bounds, count()
        self._noise, self._unused = context.noise, context.costs.constant
        multipliers = context.multipliers
        self._cutoff, self.bound = cutoff + self._noise, -math.inf
        self.is_complete, self.cost = False, math.inf  # The cost is that of the last label.
        # The least term in the bound of each label set, of each corridor still to size, and of each
        # merge whose deficit is still to divide.
        self._label_sets: dict[LabelSet, float] = {}
        self._to_size = {j: each.min() for j, each in multipliers.of_disjuncts.items()}
        self._to_share = {j: least for j, least in multipliers.of_sharing.items() if least}

    def run(self) -> dict[int, int] | None:
        """Each corridor's disjunct in the cheapest label at the end; None if there is none."""
        for j in self._context.order:
            self.bound = max(self.bound, self._least() - self._noise)
            if self._least() > self._cutoff or not self._size(j):
                self.bound = math.inf
                return None
        if not self._join_last():
            self.bound = math.inf
            return None
        cost = math.fsum([self._unused, *(labels.cost.min() for labels in self._label_sets)])
        self.bound, self.is_complete, self.cost = max(self.bound, cost), True, cost
        ends = ((labels.layer, int(labels.cost.argmin())) for labels in self._label_sets)
        return dict(choice for end in ends for choice in chosen_disjuncts(*end))

    def completion_bounds(self, cutoff: float) -> CompletionBounds:
        """For the next pass, after a complete relaxed one. The cutoff must not have risen."""
        ends = [labels.layer for labels in self._label_sets]
        return completion_bounds_of(ends, cutoff + self._noise - self._unused)

    def _open_arcs(self, step: int) -> OpenArcs:
        return self._completion_bounds[step] if self._completion_bounds else ALL_OPEN

    def _least(self) -> float:
        """The Lagrangian bound: the sum of the least terms."""
        parts = *self._label_sets.values(), *self._to_size.values(), *self._to_share.values()
        return math.fsum([self._unused, self._context.multipliers.of_limits, *parts])

    def _most_bound(self) -> float:
        """The most that a label's bound may be, in a set that `_least` does not yet count."""
        return self._cutoff - self._least()

    def _size(self, j: int) -> bool:
        """Extend the labels that feed corridor j by its disjuncts. False if none is left."""
        labels, step = self._taken_together(self._feeding(j)), next(self._steps)
        del self._to_size[j]
        if not len(labels):
            return False
        labels = extended(self._context, *self._with_disjuncts(labels, j, step), j, step)
        keys = (key for each in (labels, *self._label_sets) for key in each.resources)
        pending = (
            {key.merge for key in keys if isinstance(key, NegativeSlack)}
            if self._to_share
            else set()
        )
        shared = self._to_share.keys() - self._to_size.keys() - pending
        labels = self._settled(labels).with_bounds_raised(
            math.fsum(map(self._to_share.pop, shared))
        )
        labels = labels.take(np.flatnonzero(labels.bounds <= self._most_bound()))
        if len(labels):
            labels = self._reduction.reduced(labels, self._reduction.most)
            self._label_sets[labels] = float(labels.bounds.min())
        return bool(len(labels))

    def _settled(self, labels: LabelSet) -> LabelSet:
        return self._context.shared_parts.settled(labels, self._label_sets, self._to_size)

    def _join_last(self) -> bool:
        """Join the last sets, if they may share a risk limit or a part. False if none is left."""
        if self._context.multipliers.limits or self._context.problem.links.has_shared_parts:
            labels = self._taken_together(list(self._label_sets))
            self._label_sets[labels.take(np.flatnonzero(within_limits(labels)))] = -math.inf
        return all(self._label_sets)

    def _feeding(self, j: int) -> list[LabelSet]:
        return [
            labels
            for labels in self._label_sets
            if any(isinstance(key, Inflow) and key.into == j for key in labels.resources)
        ]

    def _taken_together(self, label_sets: list[LabelSet]) -> LabelSet:
        """Remove these sets and return their join, in an order that is the same in every pass."""
        by_size = sorted(label_sets, key=lambda labels: labels.corridor_count)
        labels, *others = by_size or [LabelSet.of_nothing(next(self._steps))]
        self._label_sets.pop(labels, None)
        for other in others:
            del self._label_sets[other]
            if other is not others[0]:
                labels = self._reduction.reduced(labels, self._reduction.most)
            labels = self._settled(self._joined(labels, other))
        return labels

    def _joined(self, *label_sets: LabelSet) -> LabelSet:
        """Every pair of labels within the cutoff. If they are too many, reduce the sets first."""
        sides, step = list(label_sets), next(self._steps)
        most_pairs = min(12 * self._reduction.most, _MOST_PAIRS)
        while True:
            one, other = sides
            pairing = Pairing(one.side, other.side, self._open_arcs(step), self._most_bound())
            if pairing.count <= most_pairs or not (one.excess or other.excess):
                return one.joined(other, pairing.pairs(), step)
            n = int(other.excess > one.excess)
            sides[n] = self._smaller(sides[n])

    def _with_disjuncts(self, labels: LabelSet, j: int, step: int) -> tuple[LabelSet, Pairs]:
        """The set, reduced if need be, and its pairs with corridor j's disjuncts."""
        open_arcs = self._open_arcs(step)
        disjuncts = disjuncts_side(self._context, j, open_arcs)
        while True:
            pairing = Pairing(labels.side, disjuncts, open_arcs, self._most_bound())
            if pairing.count <= 2 * _MOST_PAIRS or not labels.excess:
                return labels, pairing.pairs()
            labels = self._smaller(labels)

    def _smaller(self, labels: LabelSet) -> LabelSet:
        return self._reduction.reduced(labels, len(labels) - math.ceil(labels.excess / 3))
