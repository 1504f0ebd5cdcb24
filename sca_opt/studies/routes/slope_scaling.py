"""Propose routes by dynamic slope scaling (Kim and Pardalos 1999), which needs only small LPs.

The size that a lane needs is concave in its flow. Each LP takes it as proportional, at the rate
that the flow of the LP before gave. So lanes with little flow grow dear and empty, and the flows
gather. Turns that close a cycle are shut, since a cycle splits lanes into several queues.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.routes.flows import add_moves, routes_at, step_demands, walking
from sca_opt.formulation.routes.lanes import FreeLane, FreeLanes
from sca_opt.formulation.routes.pieces import roomy_size
from sca_opt.formulation.routes.planes import Curves, RuleCaps
from sca_opt.formulation.routes.relaxation import FreeSituation
from sca_opt.formulation.routes.rows import Rows, value_of
from sca_opt.milp.program import Program, TermList
from sca_opt.milp.repeated import RepeatedLp
from sca_opt.network import Network
from sca_opt.network.choices.choice import Choice, IsAllowed
from sca_opt.network.routes import Route
from sca_opt.network.traffic import Lane
from sca_opt.network.untangling import Turn, broken_turns
from sca_opt.queueing import loads
from sca_opt.search.heuristics.start import positive_costs
from sca_opt.studies.routes.free_problem import FreeProblem
from sca_opt.studies.routes.trials import Routing

# The shares of each limit that a lane may be allowed, as it must share them with others.
SHARES = (1 / 2, 1 / 4, 1 / 8)
RESERVES = (1.15, 1.4, 2.0)  # factors on demand, for routes that must leave room to spare
_MOST_STEPS = 10
_NO_FLOW = 1e-7  # of the most that a lane can get
_PRICE_OF_WALKING = 2e-3  # as a share of the objective: enough that nobody wanders
_PRICE_OF_EXCESS = 100.0  # of a place that a part cannot have, in the dearest place's cost


class Estimate(NamedTuple):
    """A routing for each situation.

    The score is the cost of what they need, or minus the factor.
    """

    score: float
    routings: list[Routing]


class _Need:
    """The size that a lane needs if it may use a `share` of each limit."""

    def __init__(self, lane: FreeLane, last: int, share: float) -> None:
        self._lane, station, last = lane, lane.station, min(roomy_size(lane, 1, last), last)
        curves = Curves.of(station, loads.blocking, lane.threshold, 1, last)
        ruled = RuleCaps(station, lane.rules, lane.threshold).within(curves)
        flows = np.minimum(curves.flows_at(share), ruled * (1 - lane.threshold))
        if lane.most_stalls and any(lane.before):
            stalls = Curves.of(station, loads.stalls, lane.most_stalls, 1, last)
            flows = np.minimum(flows, stalls.most_flows(lane.most_stalls * share**2))
        for rule in lane.rules:
            flows = np.minimum(
                flows, [rule.most_demand(station, s, s) for s in curves.lasts.tolist()]
            )
        self._flows, self._sizes = np.maximum.accumulate(np.maximum(flows, 1e-12)), curves.lasts

    def __call__(self, flow: float) -> float:
        if flow > self._flows[-1]:
            return float(self._sizes[-1] * flow / self._flows[-1])
        size = float(np.interp(flow, self._flows, self._sizes))
        return size if self._lane.corridor.has_width else math.ceil(size - 1e-6)


class _Situation:
    """Its moves, and for each part the row that keeps its lanes within its size."""

    def __init__(
        self, rows: Rows, free: FreeLanes, choices: Sequence[Choice], factor: int, excess: int
    ) -> None:
        program, self.free, self.choices = rows.program, free, choices
        self.moves = [add_moves(rows, choice, factor) for choice in choices]
        self.demands = step_demands(choices, self.moves)
        self.flow: dict[Lane, int] = {}
        of_part: dict[str, TermList] = defaultdict(list)
        for lane, own in free.lanes.items():
            self.flow[lane] = program.add_column("flow", 0, math.inf)
            terms = [term for before in own.before for term in self.demands[before, lane]]
            program.add_row("flow", [*terms, (self.flow[lane], -1.0)], 0, 0)
            of_part[lane.part].append((self.flow[lane], 1.0))
        self.row: dict[str, int] = {}
        for j, name in enumerate(free.network.names):
            self.row[name] = len(program.rows)
            program.add_row("need", [*of_part[name], (j, -1.0), (excess + j, -1.0)], high=0)

    def flows(self, values: Sequence[float]) -> dict[Lane, float]:
        lanes = self.free.lanes
        found = ((lane, values[column]) for lane, column in self.flow.items())
        return {lane: flow for lane, flow in found if flow > _NO_FLOW * lanes[lane].demand[1]}

    def turns_on_cycles(self, values: Sequence[float]) -> list[Turn]:
        """Without these, the turns in use would form no cycle. Those that some must take stay."""
        used: dict[Turn, float] = {}
        for (before, after), terms in self.demands.items():
            least, most = self.free.steps[before, after]
            if before and after and (flow := value_of(terms, values)) > _NO_FLOW * most:
                used[before, after] = math.inf if least else flow
                used.setdefault((after, None), 0.0)
        return sorted(turn for turn in broken_turns(used) if used[turn] < math.inf)

    def routes(self, values: Sequence[float], is_allowed: IsAllowed) -> list[Route]:
        return routes_at(self.choices, self.moves, values, is_allowed)


class SlopeScaling:
    """`base` has the parts' sizes as its first columns.

    Give it an aim, and then ask for estimates.
    """

    def __init__(
        self,
        network: Network,
        base: Program,
        situations: Sequence[FreeSituation],
        bounds: Sequence[tuple[int, int]],
    ) -> None:
        program = self._program = base.copy()
        self._bounds, self._position = bounds, {name: j for j, name in enumerate(network.names)}
        self._factor, self._excess = program.add_column("factor", 1, 1), len(program.names)
        for _ in bounds:
            program.add_column("excess", 0, 0)
        rows, self._prices = Rows(program), list[float]()
        program.high[self._factor] = math.inf
        self._situations = [
            _Situation(rows, each.free, each.choices, self._factor, self._excess)
            for each in situations
        ]

    def aim_at_prices(self, prices: Sequence[float], factor: float) -> None:
        """The least cost.

        A part may pass its largest size, at a price, so that there is an answer.
        """
        program, self._prices = self._program, list(prices)
        program.fix(self._factor, factor)
        for column in range(self._excess, self._excess + len(prices)):
            program.high[column], program.cost[column] = math.inf, _PRICE_OF_EXCESS * max(prices)
        least = sum(price * first for price, (first, _) in zip(prices, self._bounds, strict=True))
        self._add_price_of_walking(_PRICE_OF_WALKING * least)

    def aim_at(self, factor: float, by_walking: bool) -> None:
        """The most demand, up to this factor.

        Walking counts for more `by_walking`, but still less.
        """
        program = self._program
        program.low[self._factor], program.high[self._factor] = 0, factor
        self._add_price_of_walking(_PRICE_OF_WALKING * (10 if by_walking else 1))
        program.cost[self._factor] = -1.0

    def _add_price_of_walking(self, total: float) -> None:
        terms = [term for each in self._situations for term in walking(each.choices, each.moves)]
        choices = [choice for each in self._situations for choice in each.choices]
        usual = sum(choice.amount * choice.quickest for choice in choices) or 1.0
        self._program.cost.update((column, total * time / usual) for column, time in terms)

    def estimates(
        self,
        share: float,
        start: Sequence[Mapping[Lane, float]] | None,
        allowed: Sequence[IsAllowed],
        clock: Clock,
    ) -> Iterator[Estimate]:
        """One for each LP. The first slopes are those at the flows `start`, or at the most flow."""
        lp, needs = RepeatedLp(self._program), []
        for index, each in enumerate(self._situations):
            lanes = each.free.lanes
            last = {lane: self._bounds[self._position[lane.part]][1] for lane in lanes}
            needs.append({lane: _Need(own, last[lane], share) for lane, own in lanes.items()})
            most = {lane: own.demand[1] for lane, own in lanes.items()}
            self._set_slopes(lp, each, needs[-1], most | dict(start[index] if start else {}))
        seen = set()
        for _ in range(_MOST_STEPS):
            if (values := self._untangled(lp, clock)) is None:
                return
            flows = [each.flows(values) for each in self._situations]
            sizes = [
                {lane: need[lane](flow) for lane, flow in own.items()}
                for need, own in zip(needs, flows, strict=True)
            ]
            if (score := round(self._score(sizes, values), 3 if not self._prices else 1)) in seen:
                return
            seen.add(score)
            routings = [
                Routing(each.routes(values, test), {lane: int(size) for lane, size in own.items()})
                for each, test, own in zip(self._situations, allowed, sizes, strict=True)
            ]
            yield Estimate(score, routings)
            for each, need, own in zip(self._situations, needs, flows, strict=True):
                self._set_slopes(lp, each, need, own)

    def _set_slopes(
        self,
        lp: RepeatedLp,
        each: _Situation,
        need: Mapping[Lane, _Need],
        flows: Mapping[Lane, float],
    ) -> None:
        for lane, flow in flows.items():
            slope = min(need[lane](flow) / flow, 1e9)
            lp.set_coefficient(each.row[lane.part], each.flow[lane], slope)

    def _untangled(self, lp: RepeatedLp, clock: Clock) -> list[float] | None:
        """A solution whose turns form no cycle, as far as shutting some of them allows."""
        values = lp.solve(clock)
        while values:
            turns = [(each, t) for each in self._situations for t in each.turns_on_cycles(values)]
            if not (columns := [column for each, t in turns for column, _ in each.demands[t]]):
                break
            for column in columns:
                lp.set_bounds(column, 0, 0)
            if (found := lp.solve(clock)) is None:
                for column in columns:
                    lp.set_bounds(column, 0, self._program.high[column])
                break
            values = found
        return values

    def _score(self, sizes: Sequence[Mapping[Lane, float]], values: Sequence[float]) -> float:
        needed = np.zeros((len(sizes), len(self._bounds)))
        for index, own in enumerate(sizes):
            for lane, size in own.items():
                needed[index, self._position[lane.part]] += size
        (firsts, lasts), most = np.array(self._bounds).T, needed.max(axis=0)
        if not self._prices:
            return -values[self._factor] / float((most / lasts).max() or 1.0)
        excess = _PRICE_OF_EXCESS * max(self._prices) * np.maximum(most - lasts, 0).sum()
        return float(np.maximum(most, firsts) @ self._prices + excess)


def cheap_routings(
    problem: FreeProblem, situations: Sequence[FreeSituation], clock: Clock, factor: float = 1.0
) -> Iterator[list[Routing]]:
    """The best of a run from the most flow that each lane can get, and of one from the usual
    flows."""
    program, prices = problem.program.copy(), positive_costs(problem.base)
    if program.cost.keys() & problem.base.pressure.keys():  # These LPs know only linear costs.
        program.cost = dict(enumerate(prices))
    scaling = SlopeScaling(problem.network, program, situations, problem.bounds)
    scaling.aim_at_prices(prices, factor)
    allowed = [lambda before, after: True] * len(situations)
    usual = [
        {lane._replace(copy=0): flow for lane, flow in each.situation.steady.flow.items()}
        for each in situations
    ]
    for share, start in zip(SHARES[1:], (None, usual), strict=True):
        estimates = scaling.estimates(share, start, allowed, clock)
        if best := min(estimates, key=lambda each: each.score, default=None):
            yield best.routings
