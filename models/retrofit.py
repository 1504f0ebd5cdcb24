"""Widen an existing building: a fixed charge for each corridor touched, and only so many of them.

Give each corridor's present width as its `min_width`, or its present `min_units`. One without
is new, and always built.
"""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network

FIXED_CHARGE = 20.0
MOST_TOUCHED = 2
MOST_PLACES_ADDED = 10_000


def customize(model: Any, network: Network) -> None:
    present, added = {}, {}
    for c in network.corridors:
        if c.has_floor:
            present[c.name], size = float(c.places(c.min_width or 0)), model.capacity[c.name]
        elif c.has_width:
            present[c.name], size = c.min_width or 0, model.width[c.name]
        else:
            present[c.name], size = c.min_units or 0, model.units[c.name]
        added[c.name] = size - present[c.name]
    model.touched = pyo.Var(model.corridors, within=pyo.Binary)
    model.only_if_touched = pyo.Constraint(
        model.corridors,
        rule=lambda model, name: added[name] <= MOST_PLACES_ADDED * model.touched[name],
    )
    if existing := [name for name, places in present.items() if places]:
        touched = sum(model.touched[name] for name in existing)
        model.most_touched = pyo.Constraint(expr=touched <= MOST_TOUCHED)
    model.cost.set_value(
        pyo.quicksum(
            FIXED_CHARGE * model.touched[c.name] + c.cost * added[c.name] for c in network.corridors
        )
    )
