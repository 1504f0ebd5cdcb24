"""GEM's backward pass, done going forward: a loss is charged at once to each threshold it affects.

A sized corridor's threshold stays open while later corridors can push back into it. It is held as a
negative slack, with the arcs along which that push-back will come. At a merge that divides its
deficit among several streams, the division waits until the deficit is complete.
"""

from collections.abc import Mapping

import numpy as np

from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.labelling.context import Context
from sca_opt.search.exact.labelling.labels import (
    Inflow,
    NegativeSlack,
    NetworkArc,
    Resource,
    Resources,
)


class PushBack:
    """Updates the resources of `count` labels for one corridor. Every value is a lower bound."""

    def __init__(self, context: Context, resources: Resources, count: int) -> None:
        self._context, self._zeros = context, np.zeros(count)
        self.flows = {key: each for key, each in resources.items() if isinstance(key, Inflow)}
        self.slacks = {
            key: each for key, each in resources.items() if isinstance(key, NegativeSlack)
        }

    def enter(self, j: int, loss: Floats, own_slack: Floats) -> None:
        """Charge j's loss to the open thresholds upstream, and open j's own threshold.

        All of them then wait for the push-back of j's successors.
        """
        context = self._context
        arcs, is_shared = context.push_back_in[j], len(context.ranges[j].push_back_streams) > 1
        is_pending = is_shared and self._open_merge(j)
        for key in [key for key in self.flows if key.into == j]:
            stream = self.flows.pop(key)
            if is_pending and key.origin is not None:
                multiplier = max(key.sign * context.multipliers.stream[key.origin, j], 0.0)
                weight = max(multiplier, context.weights.of_merge(j))
                self.flows[key] = Resource(stream.values, multiplier, weight)
        self._charge(dict.fromkeys([(j, j)] if is_shared else arcs, loss), context.push_back_out[j])
        self._put(
            NegativeSlack(context.push_back_out[j]), own_slack, context.multipliers.threshold[j]
        )

    def close(self) -> Floats:
        """Resolve each resource that waits for no more push-back.

        Returns each label's largest negative slack. If that is above 0, the label is infeasible.
        """
        worst = self._zeros
        while key := next((key for key in self.slacks if not key.arcs), None):
            values = self.slacks.pop(key).values
            if key.merge is None:
                worst = np.maximum(worst, values)
            else:
                self._divide_deficit(key.merge, values)
        limits = [key for key in self.slacks if key.merge is None]
        # A limit on more arcs also limits any subset of them. Applying it makes labels that differ
        # only in a redundant limit compare equal.
        for key in limits:
            wider = [self.slacks[other].values for other in limits if other.arcs >= key.arcs]
            self.slacks[key] = self.slacks[key]._replace(values=np.max(wider, axis=0))
            worst = np.maximum(worst, self.slacks[key].values)
        return worst

    def _put(self, key: NegativeSlack, values: Floats, multiplier: float) -> None:
        """Add a threshold. Of two that wait for the same arcs, the tighter stands for both."""
        if other := self.slacks.get(key):
            values, multiplier = np.maximum(values, other.values), multiplier + other.multiplier
        self.slacks[key] = Resource(
            values, multiplier, max(multiplier, self._context.weights.of_slack(key))
        )

    def _charge(
        self, parts: Mapping[NetworkArc, Floats], later: frozenset[NetworkArc] = frozenset()
    ) -> None:
        """Add the push-back along these arcs to all that wait for it, then await `later`."""
        slacks, self.slacks = self.slacks, {}
        for key, resource in slacks.items():
            due = [part for arc, part in parts.items() if arc in key.arcs]
            arcs = key.arcs.difference(parts) | later if due else key.arcs
            self._put(
                NegativeSlack(arcs, key.merge), sum(due, resource.values), resource.multiplier
            )

    def _open_merge(self, j: int) -> bool:
        """Start the deficit of merge j, as the pseudo-arc (j, j). True if its division waits.

        What waits for all the streams gets the whole deficit. If the other thresholds wait for one
        stream each and nothing else, no division is needed: they become one limit on the deficit.
        """
        own, multiplier = frozenset([(j, j)]), self._context.multipliers.pushed[j]
        most, streams = self._most_deficit(j), self._context.ranges[j].push_back_streams
        arcs = frozenset((stream.origin, j) for stream in streams)
        whole = [key for key in self.slacks if key.arcs >= arcs]
        partial = [key for key in self.slacks if key.arcs & arcs and key not in whole]
        if is_pending := any(len(key.arcs) > 1 or key.merge is not None for key in partial):
            self._put(NegativeSlack(own, j), self._zeros, multiplier)
            multiplier = 0.0
        else:
            self.slacks = {key: each for key, each in self.slacks.items() if key not in partial}
            for key in whole:
                each = self.slacks.pop(key)
                self._put(NegativeSlack(key.arcs - arcs | own, key.merge), *each[:2])
                multiplier -= each.multiplier
        self._put(NegativeSlack(own), -most, max(multiplier, 0.0))
        return is_pending

    def _streams(self, j: int) -> tuple[Floats, Floats]:
        """The least and the largest flow of each push-back stream, less their largest demand."""
        noise, ends = FLOW_NOISE * self._context.topology.demand[j], []
        for sign in (1, -1):
            deviations = (
                self._zeros if s.origin == OUTSIDE else self.flows[Inflow(j, s.origin, sign)].values
                for s in self._context.ranges[j].push_back_streams
            )
            starts = [[stream.nominal_gap] for stream in self._context.ranges[j].push_back_streams]
            ends.append(sign * (np.array([*deviations]) - noise) - starts)
        return ends[0], ends[1]

    def _most_deficit(self, j: int) -> Floats:
        """The largest deficit of j that water-filling can divide within each stream's slack."""
        flow_range, (low, high) = self._context.ranges[j], self._streams(j)
        spares = np.full_like(low, flow_range.disjunction.allowance * (1 + 1e-9))
        for key, resource in self.slacks.items():
            for spare, stream in zip(spares, flow_range.push_back_streams, strict=True):
                if key.merge is None and (stream.origin, j) in key.arcs:
                    np.minimum(spare, -resource.values, out=spare)
        levels = low - spares
        most: Floats = np.clip(high - levels.max(axis=0), 0, spares).sum(axis=0)
        return most

    def _divide_deficit(self, j: int, deficit: Floats) -> None:
        """Divide the complete deficit of merge j among its streams, and charge each its part.

        A stream's part is least when its own flow is least and the others are largest.
        """
        (low, high), parts = self._streams(j), {}
        for n, stream in enumerate(self._context.ranges[j].push_back_streams):
            if stream.origin != OUTSIDE:
                flows = np.vstack([high[:n], low[n], high[n + 1 :]])
                sums = np.sort(flows, axis=0)[::-1].cumsum(axis=0)
                level = ((sums - deficit) / np.arange(1, len(flows) + 1)[:, None]).max(axis=0)
                parts[stream.origin, j] = np.maximum(low[n] - level, 0)
        self.flows = {key: each for key, each in self.flows.items() if key.into != j}
        self._charge(parts)
