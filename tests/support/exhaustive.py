"""Exhaustive search on the reference model. It assumes nothing about monotonicity."""

import math

from tests.support import reference


def accepted_designs(network, choices, too_dear=lambda partial: False):
    """Yield (capacity, figures) for every design in `choices` that meets the thresholds."""
    order = reference.flow_order(network)
    limit = {c.name: c.epsilon or network.epsilon for c in network}
    capacity, inflow, outflow, alone = {}, {}, {}, {}

    def extend(depth):
        if depth == len(order):
            figures = reference.finish(network, order, capacity, inflow, outflow, alone)
            if all(figures[name]["blocking"] <= limit[name] for name in order):
                yield dict(capacity), figures
            return
        name = order[depth]
        inflow[name] = sum(reference.streams_into(network, name, outflow).values())
        for places in choices[name]:
            capacity[name] = places
            if too_dear(capacity):
                break
            blocking, alone[name] = reference.queue(network[name], inflow[name], places)
            if blocking <= limit[name]:
                outflow[name] = inflow[name] * (1 - blocking)
                yield from extend(depth + 1)
        capacity.pop(name, None)

    return extend(0)


def least_places(network, epsilon=None):
    """Per corridor, the least capacity that works if all upstream lose as much as they may."""
    least, outflow = {}, {}
    for name in reference.flow_order(network):
        corridor, inflow = (
            network[name],
            sum(reference.streams_into(network, name, outflow).values()),
        )
        limit = corridor.epsilon or epsilon or network.epsilon
        outflow[name] = inflow * (1 - limit)
        fits = (c for c in range(1, 2000) if reference.queue(corridor, inflow, c)[0] <= limit)
        least[name] = next(fits)
    return least


def least_cost(network, ceiling):
    """The least cost of all designs that cost at most `ceiling`; costs must be positive."""
    least, best = least_places(network), math.inf

    def cost(partial):
        return sum(c.cost * partial.get(c.name, least[c.name]) for c in network)

    def too_dear(partial):
        return cost(partial) > min(ceiling * (1 + 1e-9), best)

    choices = {name: range(places, 5000) for name, places in least.items()}
    for capacity, _ in accepted_designs(network, choices, too_dear):
        best = min(best, cost(capacity))
    return best


def best_of(network, most, score):
    """The least `score(capacity, figures)` up to `most` places each; None marks a broken rule."""
    least = least_places(network)
    choices = {name: range(least[name], most + 1) for name in network.names}
    scores = (score(*design) for design in accepted_designs(network, choices))
    return min((value for value in scores if value is not None), default=None)
