"""The greedy start: a first design, in one pass and without a solver."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.terms import add_terms_to
from sca_opt.formulation.problem import Problem
from sca_opt.formulation.sizes import AllowedSizes, unsettled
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
_MOST_DOUBLINGS = 4


def fitting_size(
    station: CorridorOracle, allowed: AllowedSizes, inflow: float, blocking: float, guess: int = 1
) -> int:
    """About the least size that blocks no more than this, by bisection; the largest if none."""

    def fits(size: int) -> bool:
        return size >= allowed.last or station.split(inflow, size)[0] <= blocking

    low = high = min(max(guess, allowed.first), allowed.last)
    step = 1
    if fits(high):
        while (low := high - step) >= allowed.first and fits(low):
            high, step = low, step * 2
        low = max(low, allowed.first - 1)
    else:
        while not fits(high := min(low + step, allowed.last)):
            low, step = high, step * 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return allowed.at_least(high)


def push_back_shares(problem: Problem, j: int) -> list[tuple[int, float]]:
    """The predecessors that corridor j would push a deficit back into, each with its share."""
    topology = problem.oracle.topology
    deficit = problem.thresholds[j] * topology.demand[j]
    if not topology.arcs_in[j]:
        return []
    parts = share_deficit(topology.streams(j, topology.demand), deficit)
    pairs = zip(topology.origins[j], parts, strict=True)
    return [(i, part / deficit) for i, part in pairs if part > 0 and i != OUTSIDE]


def most_deficit(streams: Sequence[float], slacks: Sequence[float]) -> float:
    """The largest deficit that water-filling divides without exceeding any stream's slack."""
    top = max(streams)
    depth = min(top - flow + slack for flow, slack in zip(streams, slacks, strict=True))
    return math.fsum(max(0.0, depth - (top - flow)) for flow in streams)


def positive_costs(problem: Problem) -> list[float]:
    """The cost of a place in each corridor, with a small one where places are free."""
    costs = problem.place_costs()
    least = min((cost for cost in costs if cost > 0), default=1.0)
    return [cost if cost > 0 else 1e-3 * least for cost in costs]


def share_allowances(problem: Problem) -> list[int]:
    """A design that divides each entrance's allowance along the flow, in proportion to cost.

    Loss falls about geometrically with size, so that is near the best division. Going in flow
    order, every inflow is exact when its corridor is sized, so the design meets the thresholds
    unless an upper limit on a size gets in the way.
    """
    topology, stations, allowed = problem.oracle.topology, problem.oracle.stations, problem.allowed
    costs = positive_costs(problem)
    own_weight = [
        cost if s.first < s.last else 1e-9 * cost for cost, s in zip(costs, allowed, strict=True)
    ]
    own_reserve = [
        demand * stations[j].most_blocking(demand, allowed[j].last, allowed[j].last)
        for j, demand in enumerate(topology.demand)
    ]
    # A corridor's reserve is the loss that no allowed size avoids. Its weight and reserve include
    # those of its `pushers`: the successors that push back into it, each with its share.
    weight, reserve = own_weight[:], own_reserve[:]
    pushers: list[list[tuple[int, float]]] = [[] for _ in allowed]
    for j in reversed(topology.order):
        for i, share in push_back_shares(problem, j):
            pushers[i].append((j, share))
            weight[i] += share * weight[j]
            reserve[i] += share * reserve[j]

    sizes, outflow = [s.first for s in allowed], [0.0] * topology.size
    slack: dict[tuple[int, int], float] = {}
    places_per_flow: dict[tuple[str, float], float] = {}
    for j in topology.order:
        if not (streams := topology.streams(j, outflow)) or not (inflow := math.fsum(streams)):
            continue
        slacks = [math.inf if i == OUTSIDE else slack.get((i, j), 0.0) for i in topology.origins[j]]
        allowance = min(problem.thresholds[j] * inflow, most_deficit(streams, slacks)) * (1 - 1e-9)
        target = own_reserve[j] + max(0.0, allowance - reserve[j]) * own_weight[j] / weight[j]
        alike = problem.flat.corridors[j].kind, problem.flat.corridors[j].length
        guess = int(places_per_flow.get(alike, 0) * inflow)
        sizes[j] = fitting_size(stations[j], allowed[j], inflow, target / inflow, guess)
        places_per_flow[alike] = sizes[j] / inflow
        blocked, passing = stations[j].split(inflow, sizes[j])
        outflow[j] = inflow * passing
        left = max(0.0, allowance - inflow * blocked - (reserve[j] - own_reserve[j]))
        pushed_weight = math.fsum(share * weight[k] for k, share in pushers[j])
        # A sliver goes to the other successors, in case nearly equal streams change places.
        for k in topology.successors[j]:
            slack[j, k] = 1e-6 * left / len(topology.successors[j])
        for k, share in pushers[j]:
            slack[j, k] += share * (reserve[k] + (1 - 1e-6) * left * weight[k] / pushed_weight)
    return sizes


def _floor_for_rules(problem: Problem, j: int, spare: float) -> int:
    station, allowed = problem.oracle.stations[j], problem.allowed[j]
    demand, rules = problem.oracle.topology.demand[j], problem.flow_rules[j]
    stricter = [rule.stricter(spare, station) for rule in rules]

    def fails(first: int, last: int) -> bool:
        return any(rule.rules_out(station, demand, demand, first, last) for rule in stricter)

    least = fitting_size(station, allowed, demand, problem.thresholds[j])
    return allowed.at_least(next(unsettled(least, allowed.last, fails), least))


def floors_for_rules(problem: Problem, clock: Clock, spare: float = _ATTEMPTS[0][1]) -> Problem:
    """Raise each least size to where the flow rules and risk limits hold.

    `spare` is the share of each flow rule's limit that is kept free for push-back.
    """
    allowed = list(problem.allowed)
    for j in problem.flow_rules:
        allowed[j] = allowed[j].within(_floor_for_rules(problem, j, spare), allowed[j].last)
    if problem.risk_limits:
        stations, demand = problem.oracle.stations, problem.oracle.topology.demand
        least = [
            fitting_size(stations[j], allowed[j], demand[j], threshold)
            for j, threshold in enumerate(problem.thresholds)
        ]
        widened = within_risk_limits(problem, least, positive_costs(problem), clock)
        for j in (j for j, places in enumerate(widened) if places > least[j]):
            allowed[j] = allowed[j].within(widened[j], allowed[j].last)
    return replace(problem, allowed=allowed)


def offer_widened(search: Search, sizes: Sequence[int]) -> bool:
    """Offer the cheapest design that meets the user's rows and is nowhere smaller than this."""
    problem = search.problem
    widened = within_risk_limits(problem, sizes, positive_costs(problem), search.clock)
    floored = problem.at_least(widened)
    if any(own.empty for own in floored.allowed):
        return False
    least = [own.first for own in floored.allowed]
    if search.offer(least):
        return True
    if floored.is_plain:
        return False
    program = floored.solver_program()
    add_terms_to(program, floored)
    program.low[: len(least)] = least
    clock = search.clock.slice(max(2.0, 0.003 * len(least))).with_grace(0.3)
    values = solve_in_stages(
        partial(solve_milp, options={"mip_rel_gap": 1e-4}), program, clock
    ).values
    return bool(values and search.offer(floored.sizes_in(values)))


def greedy_designs(search: Search) -> Iterator[list[int]]:
    """Ever roomier designs for the thresholds and flow rules. They may break the user's rows."""
    for tightening, spare in _ATTEMPTS:
        floored = floors_for_rules(search.problem, search.clock, spare)
        thresholds = [threshold * tightening for threshold in search.problem.blocking_limits]
        yield share_allowances(replace(floored, thresholds=thresholds))


def find_start(search: Search) -> None:
    """Offer greedy designs until one is accepted. It runs even when the time is up."""
    for sizes in greedy_designs(search):
        if offer_widened(search, sizes) or search.clock.left < -0.5:
            break
    # A limit on time or occupancy may need far more room than any threshold does.
    is_timed = any(measure.needs_occupancy for measure in search.problem.measured.values())
    for _ in range(_MOST_DOUBLINGS * is_timed):
        sizes = [
            own.at_least(2 * size) for own, size in zip(search.problem.allowed, sizes, strict=True)
        ]
        if search.best or search.clock.expired or offer_widened(search, sizes):
            return
