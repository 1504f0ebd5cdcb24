"""GEM's backward pass, made in advance: each loss is charged to the thresholds that feel it."""

from collections.abc import Mapping

import numpy as np

from sca_opt.formulation.cuts.ranges import FLOW_NOISE
from sca_opt.queueing.curves import Floats
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.exact.tabulation.setting import Setting
from sca_opt.search.exact.tabulation.table import Arc, Debt, Figure, Figures, Flow


class Ledger:
    """The debts of `count` states, while one corridor is sized. Every figure errs downwards."""

    def __init__(self, setting: Setting, figures: Figures, count: int) -> None:
        self._setting, self._zeros = setting, np.zeros(count)
        self.flows = {key: f for key, f in figures.items() if isinstance(key, Flow)}
        self.debts = {key: f for key, f in figures.items() if isinstance(key, Debt)}

    def enter(self, j: int, loss: Floats, own_debt: Floats) -> None:
        """Those who bear the corridor's deficit are charged its loss, and await its claims."""
        setting = self._setting
        arcs, is_shared = setting.bearing[j], len(setting.ranges[j].bearers) > 1
        is_pending = is_shared and self._open_merge(j)
        for key in [key for key in self.flows if key.into == j]:
            stream = self.flows.pop(key)
            if is_pending and key.origin is not None:
                self.flows[key] = Figure(stream.values, 0.0, setting.weights.of_tie(j))
        self._charge(dict.fromkeys([(j, j)] if is_shared else arcs, loss), setting.claims[j])
        self._put(Debt(setting.claims[j]), own_debt, setting.prices.threshold[j])

    def close(self) -> Floats:
        """Settle what nothing more can add to. Returns the worst debt of each state."""
        worst = self._zeros
        while key := next((key for key in self.debts if not key.arcs), None):
            values = self.debts.pop(key).values
            if key.merge is None:
                worst = np.maximum(worst, values)
            else:
                self._share_out(key.merge, values)
        limits = [key for key in self.debts if key.merge is None]
        for key in limits:  # Some arcs have no more room than all, so slack ones compare equal.
            wider = [self.debts[other].values for other in limits if other.arcs >= key.arcs]
            self.debts[key] = self.debts[key]._replace(values=np.max(wider, axis=0))
            worst = np.maximum(worst, self.debts[key].values)
        return worst

    def _put(self, key: Debt, values: Floats, price: float) -> None:
        if other := self.debts.get(key):
            values, price = np.maximum(values, other.values), price + other.price
        self.debts[key] = Figure(values, price, max(price, self._setting.weights.of_debt(key)))

    def _charge(self, parts: Mapping[Arc, Floats], later: frozenset[Arc] = frozenset()) -> None:
        debts, self.debts = self.debts, {}
        for key, figure in debts.items():
            due = [part for arc, part in parts.items() if arc in key.arcs]
            arcs = key.arcs.difference(parts) | later if due else key.arcs
            self._put(Debt(arcs, key.merge), sum(due, figure.values), figure.price)

    def _open_merge(self, j: int) -> bool:
        """The deficit gets the arc (j, j). True if the bearers must be told of it afterwards.

        They need not, if nothing else draws on their room.
        """
        own, price = frozenset([(j, j)]), self._setting.prices.pushed[j]
        bearable = self._bearable(j)
        drawn_on = [key for key in self.debts if not key.arcs.isdisjoint(self._setting.bearing[j])]
        if is_pending := any(len(key.arcs) > 1 or key.merge is not None for key in drawn_on):
            self._put(Debt(own, j), self._zeros, price)
        else:
            self.debts = {key: f for key, f in self.debts.items() if key not in drawn_on}
        self._put(Debt(own), -bearable, 0.0 if is_pending else price)
        return is_pending

    def _streams(self, j: int) -> tuple[Floats, Floats]:
        """The least and the largest flow of each bearer, less the largest demand among them."""
        noise, ends = FLOW_NOISE * self._setting.topology.demand[j], []
        for sign in (1, -1):
            offsets = (
                self._zeros if s.origin == OUTSIDE else self.flows[Flow(j, s.origin, sign)].values
                for s in self._setting.ranges[j].bearers
            )
            starts = [[stream.head_start] for stream in self._setting.ranges[j].bearers]
            ends.append(sign * (np.array([*offsets]) - noise) - starts)
        return ends[0], ends[1]

    def _bearable(self, j: int) -> Floats:
        """The water level cannot sink past the room of any bearer."""
        found, (low, high) = self._setting.ranges[j], self._streams(j)
        rooms = np.full_like(low, found.window.allowance * (1 + 1e-9))
        for key, figure in self.debts.items():
            for room, stream in zip(rooms, found.bearers, strict=True):
                if key.merge is None and (stream.origin, j) in key.arcs:
                    np.minimum(room, -figure.values, out=room)
        levels = low - rooms
        bearable: Floats = np.clip(high - levels.max(axis=0), 0, rooms).sum(axis=0)
        return bearable

    def _share_out(self, j: int, deficit: Floats) -> None:
        """A bearer gives up least when its own flow is least, and the others are largest."""
        (low, high), parts = self._streams(j), {}
        for n, stream in enumerate(self._setting.ranges[j].bearers):
            if stream.origin != OUTSIDE:
                flows = np.vstack([high[:n], low[n], high[n + 1 :]])
                sums = np.sort(flows, axis=0)[::-1].cumsum(axis=0)
                level = ((sums - deficit) / np.arange(1, len(flows) + 1)[:, None]).max(axis=0)
                parts[stream.origin, j] = np.maximum(low[n] - level, 0)
        self.flows = {key: f for key, f in self.flows.items() if key.into != j}
        self._charge(parts)
