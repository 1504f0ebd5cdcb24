"""A first design, in one pass and without a solver."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from sca_opt.formulation.problem import Problem
from sca_opt.formulation.sizes import Sizes, unsettled
from sca_opt.milp.highs import solve_milp
from sca_opt.milp.stages import solve_in_stages
from sca_opt.queueing.gem import share_deficit
from sca_opt.queueing.oracle import CorridorOracle
from sca_opt.queueing.topology import OUTSIDE
from sca_opt.search.heuristics.risk_sharing import within_risk_limits
from sca_opt.search.state import Search

# For each try at a first design: the factor on all thresholds, and the share of each flow rule's
# limit that is kept spare.
_ATTEMPTS = ((1.0, 0.006), (0.1, 0.02), (1e-3, 0.05))


def fitting_capacity(
    station: CorridorOracle, sizes: Sizes, inflow: float, blocking: float, guess: int = 1
) -> int:
    """About the least capacity that blocks no more than this; the largest if none does."""

    def fits(capacity: int) -> bool:
        return capacity >= sizes.last or station.split(inflow, capacity)[0] <= blocking

    low = high = min(max(guess, sizes.first), sizes.last)
    step = 1
    if fits(high):
        while (low := high - step) >= sizes.first and fits(low):
            high, step = low, step * 2
        low = max(low, sizes.first - 1)
    else:
        while not fits(high := min(low + step, sizes.last)):
            low, step = high, step * 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return sizes.at_least(high)


def bearing_shares(problem: Problem, j: int) -> list[tuple[int, float]]:
    """The predecessors that would bear a deficit of this corridor, with their shares of it."""
    topology = problem.oracle.topology
    deficit = problem.thresholds[j] * topology.demand[j]
    if not topology.arcs_in[j]:
        return []
    parts = share_deficit(topology.streams(j, topology.demand), deficit)
    pairs = zip(topology.origins[j], parts, strict=True)
    return [(i, part / deficit) for i, part in pairs if part > 0 and i != OUTSIDE]


def bearable(streams: Sequence[float], rooms: Sequence[float]) -> float:
    """The largest deficit that water-filling spreads without overfilling any stream's room."""
    top = max(streams)
    depth = min(top - flow + room for flow, room in zip(streams, rooms, strict=True))
    return math.fsum(max(0.0, depth - (top - flow)) for flow in streams)


def positive_costs(problem: Problem) -> list[float]:
    costs = problem.place_costs()
    least = min((cost for cost in costs if cost > 0), default=1.0)
    return [cost if cost > 0 else 1e-3 * least for cost in costs]


def share_allowances(problem: Problem) -> list[int]:
    """Hand each entrance's allowance down the flow, in proportion to cost.

    Loss falls about geometrically with capacity, so that is near the best split. Going in flow
    order, every inflow is exact when its corridor is sized, so the design meets the thresholds
    unless an upper limit on a size gets in the way.
    """
    topology, stations, sizes = problem.oracle.topology, problem.oracle.stations, problem.sizes
    costs = positive_costs(problem)
    own_weight = [
        cost if s.first < s.last else 1e-9 * cost for cost, s in zip(costs, sizes, strict=True)
    ]
    own_reserve = [
        demand * stations[j].most_blocking(demand, sizes[j].last, sizes[j].last)
        for j, demand in enumerate(topology.demand)
    ]
    # A corridor's weight and reserve include its claims: the successors whose deficits it bears,
    # each with the share that it bears. The reserve is the loss that no allowed size avoids.
    weight, reserve = own_weight[:], own_reserve[:]
    claims: list[list[tuple[int, float]]] = [[] for _ in sizes]
    for j in reversed(topology.order):
        for i, share in bearing_shares(problem, j):
            claims[i].append((j, share))
            weight[i] += share * weight[j]
            reserve[i] += share * reserve[j]

    capacity, outflow = [s.first for s in sizes], [0.0] * topology.size
    room: dict[tuple[int, int], float] = {}
    places_per_flow: dict[tuple[str, float], float] = {}
    for j in topology.order:
        if not (streams := topology.streams(j, outflow)) or not (inflow := math.fsum(streams)):
            continue
        rooms = [math.inf if i == OUTSIDE else room.get((i, j), 0.0) for i in topology.origins[j]]
        allowance = min(problem.thresholds[j] * inflow, bearable(streams, rooms)) * (1 - 1e-9)
        target = own_reserve[j] + max(0.0, allowance - reserve[j]) * own_weight[j] / weight[j]
        alike = problem.network.corridors[j].kind, problem.network.corridors[j].length
        guess = int(places_per_flow.get(alike, 0) * inflow)
        capacity[j] = fitting_capacity(stations[j], sizes[j], inflow, target / inflow, guess)
        places_per_flow[alike] = capacity[j] / inflow
        blocked, passing = stations[j].split(inflow, capacity[j])
        outflow[j] = inflow * passing
        left = max(0.0, allowance - inflow * blocked - (reserve[j] - own_reserve[j]))
        claimed = math.fsum(share * weight[k] for k, share in claims[j])
        # A sliver goes to the other successors, in case a near-tie turns their way.
        for k in topology.successors[j]:
            room[j, k] = 1e-6 * left / len(topology.successors[j])
        for k, share in claims[j]:
            room[j, k] += share * (reserve[k] + (1 - 1e-6) * left * weight[k] / claimed)
    return capacity


def _floor_for_rules(problem: Problem, j: int, spare: float) -> int:
    station, sizes = problem.oracle.stations[j], problem.sizes[j]
    demand, rules = problem.oracle.topology.demand[j], problem.flow_rules[j]
    stricter = [rule.stricter(spare, station) for rule in rules]

    def fails(first: int, last: int) -> bool:
        return any(rule.rules_out(station, demand, demand, first, last) for rule in stricter)

    least = fitting_capacity(station, sizes, demand, problem.thresholds[j])
    return sizes.at_least(next(unsettled(least, sizes.last, fails), least))


def floors_for_rules(problem: Problem, spare: float = _ATTEMPTS[0][1]) -> Problem:
    """Raise each size to where its rules hold, with a share to spare for push-back."""
    sizes = list(problem.sizes)
    for j in problem.flow_rules:
        sizes[j] = sizes[j].within(_floor_for_rules(problem, j, spare), sizes[j].last)
    if problem.risk_limits:
        stations, demand = problem.oracle.stations, problem.oracle.topology.demand
        least = [
            fitting_capacity(stations[j], sizes[j], demand[j], threshold)
            for j, threshold in enumerate(problem.thresholds)
        ]
        widened = within_risk_limits(problem, least, positive_costs(problem))
        for j in (j for j, places in enumerate(widened) if places > least[j]):
            sizes[j] = sizes[j].within(widened[j], sizes[j].last)
    return replace(problem, sizes=sizes)


def offer_widened(search: Search, capacity: Sequence[int]) -> bool:
    """Offer a design that meets the linear rows and is nowhere smaller than this one."""
    problem = search.problem
    floored = problem.at_least(within_risk_limits(problem, capacity, positive_costs(problem)))
    if any(sizes.empty for sizes in floored.sizes):
        return False
    least = [sizes.first for sizes in floored.sizes]
    if search.offer(least):
        return True
    if floored.is_plain:
        return False
    program = floored.solver_program()
    program.low[: len(least)] = least
    clock = search.clock.slice(max(2.0, 0.003 * len(least))).with_grace(0.3)
    values = solve_in_stages(
        partial(solve_milp, options={"mip_rel_gap": 1e-4}), program, clock
    ).values
    return bool(values and search.offer(floored.capacities_in(values)))


def find_start(search: Search) -> None:
    """Offer ever roomier designs until one is accepted. It runs even when the time is up."""
    for tightening, spare in _ATTEMPTS:
        floored = floors_for_rules(search.problem, spare)
        thresholds = [threshold * tightening for threshold in floored.thresholds]
        if offer_widened(search, share_allowances(replace(floored, thresholds=thresholds))):
            return
        if search.clock.left < -0.5:
            return
