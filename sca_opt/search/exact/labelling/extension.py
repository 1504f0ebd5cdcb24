"""Extend labels by one corridor: GEM's forward pass, on intervals of flow."""

import numpy as np

from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.search.exact.labelling.completion_bounds import ALL_OPEN, OpenArcs
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.labels import Inflow, LabelSet, Lanes, Resource, Resources, Risk
from sca_opt.search.exact.labelling.loss_bounds import Enclosure
from sca_opt.search.exact.labelling.pairing import Pairs, Side
from sca_opt.search.exact.labelling.push_back import PushBack
from sca_opt.search.exact.labelling.risks import within_limits

# Rounding may put a design this share over its threshold, or this share outside its inflow range.
_OVER, _OUTSIDE_RANGE = 1e-9, 1e-6


def disjuncts_side(context: Context, j: int, open_arcs: OpenArcs) -> Side:
    """Corridor j's disjuncts as an input of a step. In a diagram, each is its own node."""
    nodes = np.arange(len(context.leaves[j].cost)) * (open_arcs is not ALL_OPEN)
    return Side(nodes, context.leaves[j].cost, context.multipliers.of_disjuncts[j])


def extended(context: Context, labels: LabelSet, pairs: Pairs, j: int, step: int) -> LabelSet:
    """A label for each pair of a label and a disjunct of corridor j that may still be feasible."""
    pairs, enclosure = _fitting(context, labels, j, pairs)
    threshold, multipliers = context.problem.thresholds[j], context.multipliers
    before = labels.resources_of(pairs.left)
    push_back = PushBack(context, before, len(pairs.left))
    allowed = threshold * context.topology.demand[j] * (1 + _OVER)
    push_back.enter(j, enclosure.least(1, 0), enclosure.least(1, -threshold) - allowed)
    for sign in (1, -1):
        outflow = enclosure.least(-sign, sign)
        for k in context.topology.successors[j]:
            key = Inflow(k, j if (j, k) in multipliers.stream else None, sign)
            values = dict(context.topology.arcs_in[k])[j] * outflow
            values += push_back.flows[key].values if key in push_back.flows else 0.0
            multiplier = max(sign * multipliers.on_arc(j, k), 0.0)
            push_back.flows[key] = Resource(values, multiplier, context.weights.of_flow(key))
    holds = push_back.close() <= 0
    sums = {key: resource for key, resource in before.items() if isinstance(key, Risk | Lanes)}
    resources: Resources = push_back.flows | push_back.slacks | sums
    context.shared_parts.charge(resources, j, pairs.right)
    for limit in multipliers.limits:
        limit.charge(resources, j, pairs.right)
    added = multipliers.of_sizes[j][pairs.right] + multipliers.of_flows(j, enclosure)
    bounds = labels.bounds[pairs.left] + np.maximum(added, multipliers.of_disjuncts[j][pairs.right])
    layer = pairs.layer(step, labels.layer, context.leaves[j])
    labels = LabelSet(layer, resources, pairs.node, bounds, labels.corridor_count + 1)
    return labels.take(np.flatnonzero(holds & within_limits(labels)))


def _fitting(context: Context, labels: LabelSet, j: int, pairs: Pairs) -> tuple[Pairs, Enclosure]:
    """The pairs whose inflow interval meets their disjunct's, and the loss bounds of each."""
    ends = {1: np.zeros(len(labels)), -1: np.zeros(len(labels))}
    for key, resource in labels.resources.items():
        if isinstance(key, Inflow) and key.into == j:
            ends[key.sign] += key.sign * resource.values
    slack = _OUTSIDE_RANGE * context.ranges[j].most_upstream_loss
    slack += FLOW_NOISE * context.topology.demand[j]
    low, high, table = ends[1][pairs.left], ends[-1][pairs.left], context.losses[j]
    meets = (low <= table.high[pairs.right] + slack) & (high >= table.low[pairs.right] - slack)
    pairs = pairs.take(chosen := np.flatnonzero(meets))
    return pairs, Enclosure(table, pairs.right, low[chosen], high[chosen])
