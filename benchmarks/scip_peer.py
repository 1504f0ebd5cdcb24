"""The GEM equations written directly as a mixed-integer nonlinear model, for SCIP.

A speed curve depends on the capacity, so each capacity needs a binary and a polynomial of its own.
The peer is given help that it would otherwise lack: a short list of capacities for each corridor,
bounds on the inflows, and flows in units of the threshold, which keeps them clear of tolerances.
"""

import math
import time
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model, quicksum

import sca_opt
from sca_opt.queueing.gem import Gem
from sca_opt.queueing.queue import Queue

# The list of capacities ends where blocking falls under this share of the threshold.
_NEGLIGIBLE = 1e-4


class Answer(NamedTuple):
    cost: float | None  # of its best design that the oracle accepts
    bound: float
    seconds: float
    is_proven: bool


def _inverse_blocking(queue: Queue, demand: float, capacity: int, thinning: Any) -> Any:
    """1/B at an inflow of `demand / thinning`: the chances of 0, 1, ... free places, summed."""
    departures = np.arange(1, capacity + 1) * queue.paces(capacity)
    weights = np.cumprod(departures[::-1] / demand)
    return 1 + quicksum(float(w) * thinning ** (m + 1) for m, w in enumerate(weights) if w > 1e-9)


class Pricing(NamedTuple):
    """The objective: each corridor's cost times its capacity to a power, plus priced occupants."""

    power: float = 1.0
    of_occupant: float = 0.0
    largest: Sequence[int] = ()  # the capacities to list at least

    def of(self, result: sca_opt.Result) -> float:
        return math.fsum(
            part.cost * (row.capacity or 0) ** self.power + self.of_occupant * (row.occupancy or 0)
            for part, row in zip(result.network, result.corridors, strict=True)
        )


def _occupancy(queue: Queue, demand: float, capacity: int, thinning: Any) -> Any:
    """L at an inflow of `demand / thinning`, with the chances scaled to sum to 1 at full demand."""
    inside = np.arange(capacity + 1)
    logs = np.append(0, np.cumsum(np.log(demand / (inside[1:] * queue.paces(capacity)))))
    chances = np.exp(logs - logs.max())
    likely = [(n, float(p / chances.sum())) for n, p in enumerate(chances) if p > 1e-9]
    terms = [(n, p * thinning ** (likely[-1][0] - n)) for n, p in likely]
    return quicksum(n * term for n, term in terms) / quicksum(term for _, term in terms)


class _Formulation:
    def __init__(self, network: sca_opt.Network, pricing: Pricing) -> None:
        self._pricing, self._thinning = pricing, dict[int, Any]()
        self.model, self._gem, self._epsilon = Model(), Gem(network), network.epsilon
        self.picks: dict[int, dict[int, Any]] = {}
        self._outflow: dict[int, Any] = {}
        self._least_outflow = [0.0] * len(network)
        topology = self._gem.topology
        entered = {j: self._add_queue(j) for j in topology.order}
        pushed: dict[int, list[Any]] = {j: [] for j in topology.order}
        for j in reversed(topology.order):
            streams, loss = entered[j]
            deficit = loss + quicksum(pushed[j])
            self.model.addCons(deficit <= quicksum(streams))
            for (i, _), part in zip(
                topology.arcs_in[j], self._shared(streams, deficit), strict=False
            ):
                pushed[i].append(part)
        costs = [corridor.cost for corridor in network]
        prices = (
            costs[j] * c**pricing.power * y for j, own in self.picks.items() for c, y in own.items()
        )
        occupants = (self._add_occupancy(j, pushed[j]) for j in pushed if pricing.of_occupant)
        self.model.setObjective(quicksum(prices) + pricing.of_occupant * quicksum(occupants))

    def _add_occupancy(self, j: int, pushed: list[Any]) -> Any:
        model, queue, picks = self.model, self._gem.stations[j], self.picks[j]
        demand, thinning = self._gem.topology.demand[j], self._thinning[j]
        alone, whole = model.addVar(ub=max(picks)), model.addVar(ub=max(picks))
        held, places = model.addVar(ub=2 * self._epsilon), quicksum(c * y for c, y in picks.items())
        each = (y * _occupancy(queue, demand, c, thinning) for c, y in picks.items())
        model.addCons(alone >= quicksum(each))
        model.addCons(held * self._outflow[j] >= self._epsilon * quicksum(pushed))
        model.addCons(whole >= (1 - held) * alone + held * places)
        return whole

    def _add_queue(self, j: int) -> tuple[list[Any], Any]:
        """The streams into the corridor, and its loss over the threshold."""
        model, topology, queue = self.model, self._gem.topology, self._gem.stations[j]
        demand, least = topology.demand[j], math.fsum(topology.streams(j, self._least_outflow))
        first = next(c for c in count(1) if queue.split(least, c)[0] <= self._epsilon)
        last = next(
            c for c in count(first) if queue.split(demand, c)[0] <= _NEGLIGIBLE * self._epsilon
        )
        listed = max(last, self._pricing.largest[j]) if self._pricing.largest else last
        picks = self.picks[j] = {c: model.addVar(vtype="B") for c in range(first, listed + 1)}
        streams = [share * self._outflow[i] for i, share in topology.arcs_in[j]]
        streams += [topology.outside[j]] * (topology.outside[j] > 0)
        inflow, thinning = model.addVar(lb=least, ub=demand), model.addVar(lb=1, ub=demand / least)
        self._thinning[j] = thinning
        blocking, loss = model.addVar(ub=1), model.addVar(ub=demand)
        model.addCons(quicksum(picks.values()) == 1)
        model.addCons(inflow == quicksum(streams))
        model.addCons(inflow * thinning == demand)
        # Past `last` blocking counts as 0: SCIP would take its inverse for infinite.
        shares = (
            picks[c] / (self._epsilon * _inverse_blocking(queue, demand, c, thinning))
            for c in range(first, last + 1)
        )
        model.addCons(blocking == quicksum(shares))
        model.addCons(loss == inflow * blocking)
        self._outflow[j] = inflow - self._epsilon * loss
        self._least_outflow[j] = least * (1 - self._epsilon)
        return streams, loss

    def _shared(self, streams: list[Any], deficit: Any) -> list[Any]:
        """Each stream gives up what it has above a common level, which is max(0, excess)."""
        if len(streams) == 1:
            return [deficit]
        model, level = self.model, self.model.addVar()
        parts = [model.addVar() for _ in streams]
        for stream, part in zip(streams, parts, strict=True):
            room = model.addVar()
            model.addCons(part - room == (stream - level) / self._epsilon)
            model.addConsSOS1([part, room])
        model.addCons(quicksum(parts) == deficit)
        return parts


def solve_directly(
    network: sca_opt.Network, seconds: float, pricing: Pricing | None = None
) -> Answer:
    """For a network with one threshold and no rules, in which every corridor has flow."""
    pricing = pricing or Pricing()
    started, formulation = time.monotonic(), _Formulation(network, pricing)
    model = formulation.model
    model.hideOutput()
    model.setParam("limits/time", seconds)
    model.optimize()
    spent = time.monotonic() - started
    picks = [formulation.picks[j] for j in range(len(network))]
    designs = (
        [max(own, key=lambda c: found[own[c]]) for own in picks] for found in model.getSols()
    )
    judged = (sca_opt.evaluate(network, design) for design in designs)
    cost = next((pricing.of(result) for result in judged if result.feasible), None)
    bound = model.getDualbound()
    return Answer(cost, bound, spent, cost is not None and abs(cost - bound) < 1e-3 + 1e-6 * cost)
