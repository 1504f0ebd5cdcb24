"""Each further tier of places in a corridor is cheaper than the one before."""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network

# Places in the tier, and their price as a share of the corridor's `cost`.
TIERS = [(12, 1.0), (40, 0.7), (100_000, 0.5)]


def customize(model: Any, network: Network) -> None:
    floors = [corridor for corridor in network if corridor.has_floor]
    names, tiers = [corridor.name for corridor in floors], range(len(TIERS))
    model.bought = pyo.Var(names, tiers, within=pyo.NonNegativeIntegers)
    model.reached = pyo.Var(names, tiers, within=pyo.Binary)
    model.tier_order = pyo.ConstraintList()
    for name in names:
        model.tier_order.add(model.capacity[name] == sum(model.bought[name, t] for t in tiers))
        for tier, (places, _) in enumerate(TIERS):
            model.tier_order.add(model.bought[name, tier] <= places * model.reached[name, tier])
            if tier + 1 in tiers:  # The cheaper tier opens only once this one is used up.
                later = model.reached[name, tier + 1]
                model.tier_order.add(model.bought[name, tier] >= places * later)
    model.cost.expr -= pyo.quicksum(c.cost * model.capacity[c.name] for c in floors)
    model.cost.expr += pyo.quicksum(
        corridor.cost * price * model.bought[corridor.name, tier]
        for corridor in floors
        for tier, (_, price) in enumerate(TIERS)
    )
