"""Labels, their resources, and sets of labels.

Less of each resource is better. So a label stands for every partial design that costs no less and
has no less of any resource. A flow is held as its *deviation*: the flow less its demand.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sca_opt.queueing.curves import Floats
from sca_opt.search.exact.labelling.diagram import Layer, Leaf
from sca_opt.search.exact.labelling.indices import Indices
from sca_opt.search.exact.labelling.pairing import Pairs, Side

NetworkArc = tuple[int, int]


class Inflow(NamedTuple):
    """Resource: the deviation of the flow that the sized corridors send into corridor `into`.

    Less flow is not always better, so it is held as an interval: with `sign` 1 the lower end, and
    with `sign` -1 minus the upper end.
    """

    into: int
    origin: int | None  # given only where several streams may divide the corridor's deficit
    sign: int


class NegativeSlack(NamedTuple):
    """Resource: minus the slack that a threshold has left for push-back along `arcs`.

    The threshold holds if this value, plus all that is later pushed back along those arcs, is at
    most 0. With a `merge`, the same sum is instead that corridor's deficit, which has yet to be
    divided among the streams into it.
    """

    arcs: frozenset[NetworkArc]
    merge: int | None = None


class Risk(NamedTuple):
    """Resource: the share of a risk limit that `into` inherits, or with None, that is used up."""

    limit: int
    into: int | None


class Lanes(NamedTuple):
    """Resource: a sum over the sized lanes of a part that they share.

    It is that of their "least" sizes, or minus that of their "most" sizes or of what they "paid".
    """

    part: int
    sum_of: str


class Resource(NamedTuple):
    """One resource's value in each label of a set.

    `multiplier` is its Lagrange multiplier. `weight` estimates what a unit of it can do to the
    score, and serves only to compare labels.
    """

    values: Floats
    multiplier: float
    weight: float


Resources = dict[Inflow | NegativeSlack | Risk | Lanes, Resource]


@dataclass(eq=False)
class LabelSet:
    """The labels of one connected set of sized corridors, as parallel arrays."""

    layer: Layer
    resources: Resources
    node: Indices  # for each label, the label of the previous pass that stands for it
    bounds: Floats  # each label's term in the Lagrangian bound on any design that completes it
    corridor_count: int

    @classmethod
    def of_nothing(cls, step: int) -> "LabelSet":
        """The set whose one label is the empty design."""
        nothing, first = Leaf(None, np.zeros(1)), np.zeros(1, np.intp)
        return cls(
            Pairs(first, first, first).layer(step, nothing, nothing), {}, first, nothing.cost, 0
        )

    def __len__(self) -> int:
        return len(self.node)

    @property
    def cost(self) -> Floats:
        return self.layer.cost

    def with_bounds_raised(self, change: float) -> "LabelSet":
        """Add `change` to each bound, or take the label's Lagrangian cost if that is higher."""
        lagrangian = sum(
            (each.multiplier * each.values for each in self.resources.values() if each.multiplier),
            self.cost,
        )
        return replace(self, bounds=np.maximum(self.bounds + change, lagrangian))

    @property
    def side(self) -> Side:
        return Side(self.node, self.cost, self.bounds)

    @cached_property
    def excess(self) -> int:
        """How many labels merging could remove. Labels of different nodes are never merged."""
        return len(self) - int(np.count_nonzero(np.bincount(self.node)))

    def resources_of(self, chosen: Indices) -> Resources:
        return {
            key: each._replace(values=each.values[chosen]) for key, each in self.resources.items()
        }

    def take(self, chosen: Indices) -> "LabelSet":
        """Only the chosen labels."""
        layer = self.layer.keeping(chosen, None)
        return LabelSet(
            layer,
            self.resources_of(chosen),
            self.node[chosen],
            self.bounds[chosen],
            self.corridor_count,
        )

    def merged(self, dominator: Indices) -> "LabelSet":
        """Merge each label into its dominator, which takes the least of each resource."""
        order = np.argsort(dominator, kind="stable")
        kept, starts = np.unique(dominator[order], return_index=True)
        resources = {
            key: each._replace(values=np.minimum.reduceat(each.values[order], starts))
            for key, each in self.resources.items()
        }
        bounds = np.minimum.reduceat(self.bounds[order], starts)
        return LabelSet(
            self.layer.keeping(kept, dominator),
            resources,
            self.node[kept],
            bounds,
            self.corridor_count,
        )

    def joined(self, other: "LabelSet", pairs: Pairs, step: int) -> "LabelSet":
        """A label for each pair, with the resources that both sets have added up."""
        own, others = self.resources_of(pairs.left), other.resources_of(pairs.right)
        resources = own | others
        for key in own.keys() & others.keys():
            resources[key] = own[key]._replace(values=own[key].values + others[key].values)
        layer = pairs.layer(step, self.layer, other.layer)
        bounds = self.bounds[pairs.left] + other.bounds[pairs.right]
        return LabelSet(
            layer, resources, pairs.node, bounds, self.corridor_count + other.corridor_count
        )
