"""Dynamic programming on a *chain*: corridors in series, where branch and bound is very slow.

All of a chain's losses count against its entrance's threshold, so a label is just the cost and the
total loss so far. If more inflow never means less outflow, a label that is both dearer and lossier
than another cannot end better, and few labels are left.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sca_opt.clock import Clock
from sca_opt.formulation.cuts.disjunct import Disjunct
from sca_opt.formulation.cuts.disjunction import Disjunction
from sca_opt.formulation.cuts.ranges import FlowRange, least_sizes
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Row
from sca_opt.queueing.curves import Floats
from sca_opt.search.pareto import undominated
from sca_opt.search.state import Search

_MOST_LABELS = 20_000


def whole_chains(problem: Problem) -> list[list[int]]:
    """The components of the network that are one entrance and corridors in series after it."""
    topology, chains = problem.oracle.topology, []
    for j in topology.order:
        if topology.outside[j] and not topology.arcs_in[j]:
            chain = [j]
            while len(after := topology.successors[chain[-1]]) == 1:
                if topology.arcs_in[after[0]] != [(chain[-1], 1.0)] or topology.outside[after[0]]:
                    break
                chain.append(after[0])
            if len(chain) > 1 and not after:
                chains.append(chain)
    return chains


def _least_loss(disjunction: Disjunction, disjunct: Disjunct, inflow: Floats) -> Floats | None:
    """A lower bound on the loss at each inflow; None if outflow might fall as inflow rises."""
    if disjunct.first < disjunct.last:
        return np.full_like(inflow, disjunct.least_loss)
    interval = disjunction.interval(disjunct.first, disjunct.start, disjunct.end)
    power = interval.power or 0.0
    if power * interval.at_high.blocking > 1:
        return None
    # Held constant past the ends, it stays below the loss at any inflow that the disjunct allows.
    within = np.clip(inflow, interval.low, interval.high)
    return interval.loss_low * (1 - 1e-9) * (within / interval.low) ** power


def chain_optimum(
    chain: Sequence[int], ranges: Mapping[int, FlowRange], costs: Sequence[float], clock: Clock
) -> tuple[float, list[int]] | None:
    """A lower bound on the chain's cost, and the sizes that reach it; None if it gives up."""
    entrance = ranges[chain[0]].disjunction
    lost, cost, trail = np.zeros(1), np.zeros(1), []
    for j in chain:
        disjunction = ranges[j].disjunction
        losses = [
            _least_loss(disjunction, disjunct, entrance.low - lost)
            for disjunct in disjunction.disjuncts
        ]
        usable = [loss for loss in losses if loss is not None]
        if len(usable) < len(losses) or clock.expired or len(lost) > _MOST_LABELS:
            return None
        all_lost = np.concatenate([lost + loss for loss in usable])
        all_cost = np.concatenate(
            [cost + costs[j] * disjunct.first for disjunct in disjunction.disjuncts]
        )
        kept = undominated(all_lost, all_cost)
        kept = kept[all_lost[kept] <= entrance.allowance * (1 + 1e-9)]
        if not len(kept):
            return None
        trail.append(np.divmod(kept, len(lost)))
        lost, cost = all_lost[kept], all_cost[kept]
    label, sizes = len(cost) - 1, []
    for j, (disjuncts, labels) in zip(chain[::-1], trail[::-1], strict=True):
        sizes.append(ranges[j].disjunction.disjuncts[disjuncts[label]].first)
        label = labels[label]
    return float(cost[-1]), sizes[::-1]


def solve_chains(search: Search, ranges: Mapping[int, FlowRange]) -> list[Row]:
    """Improve the design and the bound on each long chain, and return its cost bound as a cut."""
    problem, parameters, cuts, lift = search.problem, search.parameters, [], 0.0
    costs = [max(cost, 0.0) for cost in problem.place_costs()]
    least = least_sizes(problem, ranges)
    design = list(search.best.sizes if search.best else least)
    for chain in whole_chains(problem):
        is_wanted = len(chain) >= parameters.shortest_chain and chain[0] in ranges
        if not (is_wanted and parameters.chains):
            continue
        if found := chain_optimum(chain, ranges, costs, search.clock):
            bound = found[0] * (1 - 1e-12)
            cuts.append(
                Row("chain", chain, [costs[j] for j in chain], bound, math.inf, family="chain")
            )
            lift += bound - math.fsum(costs[j] * least[j] for j in chain)
            for j, size in zip(chain, found[1], strict=True):
                design[j] = design[problem.links.part_of(j)] = size
    if cuts:
        search.offer(design)
        if not problem.links and all(column < problem.count for column in problem.objective.cost):
            search.raise_bound(problem.least_score(least) + lift)
        search.log("chains", len(cuts))
    return [] if problem.objective.staged else cuts  # Costs so far apart make no safe row.
