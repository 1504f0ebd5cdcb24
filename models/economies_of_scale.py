"""Each further tier of places in a corridor is cheaper than the one before."""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network

# Places in the tier, and their price as a share of the corridor's `cost`.
TIERS = [(12, 1.0), (40, 0.7), (100_000, 0.5)]


def customize(model: Any, network: Network) -> None:
    tiers = range(len(TIERS))
    model.bought = pyo.Var(model.corridors, tiers, within=pyo.NonNegativeIntegers)
    model.reached = pyo.Var(model.corridors, tiers, within=pyo.Binary)
    model.tier_order = pyo.ConstraintList()
    for name in model.corridors:
        model.tier_order.add(model.capacity[name] == sum(model.bought[name, t] for t in tiers))
        for tier, (places, _) in enumerate(TIERS):
            model.tier_order.add(model.bought[name, tier] <= places * model.reached[name, tier])
            if tier + 1 in tiers:  # The cheaper tier opens only once this one is used up.
                later = model.reached[name, tier + 1]
                model.tier_order.add(model.bought[name, tier] >= places * later)
    model.cost.set_value(
        pyo.quicksum(
            corridor.cost * price * model.bought[corridor.name, tier]
            for corridor in network.corridors
            for tier, (_, price) in enumerate(TIERS)
        )
    )
