"""Two ways to limit the size of a label set: a relaxed and a restricted decision diagram.

Both apply dominance first. Labels are compared by their exact cost, and by their weighted resources
rounded down to multiples of the *dominance tolerance*.
"""

from abc import ABC, abstractmethod

import numpy as np

from sca_opt.clock import Clock
from sca_opt.search.exact.labelling.dominance import dominators
from sca_opt.search.exact.labelling.indices import Indices
from sca_opt.search.exact.labelling.labels import LabelSet

FINEST_TOLERANCE = 1e-4
_COARSER = 2  # the factor by which a tolerance is raised
_CANDIDATES = 8  # labels that a restricted pass compares, for each that it keeps


class TooLargeError(Exception):
    """The label set cannot be reduced enough, or not in the time that is left."""


class Reduction(ABC):
    """`most` is the limit on the labels in a set: the diagram's width."""

    def __init__(self, most: int, tolerance: float, coarsest: float, clock: Clock) -> None:
        self.most, self.tolerance, self._clock = most, tolerance, clock
        self._coarsest = coarsest
        self.worst = tolerance  # the coarsest tolerance that a set has needed

    def reduced(self, labels: LabelSet, most: int) -> LabelSet:
        if self._clock.expired:
            raise TooLargeError
        return self._reduced(labels, most) if len(labels) > 1 else labels

    @abstractmethod
    def _reduced(self, labels: LabelSet, most: int) -> LabelSet: ...

    def _tolerance_for(self, labels: LabelSet) -> float:
        """A small set is cheap to keep apart, so it gets the finest tolerance."""
        return self.tolerance if len(labels) > min(150, self.most) else FINEST_TOLERANCE

    def _dominators(self, labels: LabelSet, most: int, tolerance: float) -> Indices | None:
        """Each label's dominator at this tolerance; None if over `most` would be left."""
        # The grids of all steps are nested, so a resource that waits sinks by one cell at most.
        resources = labels.resources.values()
        grids = (np.floor(each.values * (each.weight / tolerance)) for each in resources)
        cells = [own for own in (grid - grid.min() for grid in grids) if own.any()]
        axes = [np.unique(labels.cost, return_inverse=True)[1]]
        axes += [c if c.max() < len(c) else np.unique(c, return_inverse=True)[1] for c in cells]
        found = dominators(
            np.array(axes, np.intp), labels.node, most if cells else len(labels), self._clock
        )
        if self._clock.expired:
            raise TooLargeError
        return found


class RelaxedReduction(Reduction):
    """Merge dominated labels, raising the tolerance until few enough are left. It gives a bound.

    The merged label takes the least of each resource, and so stands for all that it replaces,
    whichever they are. Tolerances and weights decide only how tight the bound stays.
    """

    _last = 0.0  # the tolerance that the last set needed

    def _reduced(self, labels: LabelSet, most: int) -> LabelSet:
        tolerance = self._tolerance_for(labels)
        if len(labels) > most:
            tolerance = max(tolerance, (self._last or self.tolerance) / _COARSER)
        while (dominator := self._dominators(labels, most, tolerance)) is None:
            tolerance = max(tolerance * _COARSER, self.tolerance)
            self.worst = max(self.worst, tolerance)
            if tolerance > self._coarsest:
                raise TooLargeError
        self._last = tolerance
        return labels.merged(dominator)


class RestrictedReduction(Reduction):
    """Keep the non-dominated labels of least bound, unchanged. It finds designs, but no bound.

    Where the bounds are a poor guide, a coarse tolerance keeps the labels varied.
    """

    def _reduced(self, labels: LabelSet, most: int) -> LabelSet:
        labels = labels.take(np.argsort(labels.bounds)[: _CANDIDATES * most])
        tolerance = self._tolerance_for(labels)
        if len(labels) > most:
            tolerance = max(tolerance, self._coarsest)
        dominator = self._dominators(labels, len(labels), tolerance)
        return labels if dominator is None else labels.take(np.unique(dominator)[:most])
