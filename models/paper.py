"""The paper's model: the cost of the places, and nothing else. Copy this file to start."""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Corridor, Network


def customize(model: Any, network: Network) -> None:
    def bought(corridor: Corridor) -> Any:
        """Places; or metres of a door, or the number of gates or escalators."""
        if corridor.has_floor:
            return model.capacity[corridor.name]
        return model.width[corridor.name] if corridor.has_width else model.units[corridor.name]

    model.cost.set_value(pyo.quicksum(c.cost * bought(c) for c in network.corridors))
