"""Pay for the floor that is built. A corridor's `cost` is read as its price per square metre.

Doors, gates and escalators keep their own prices.
"""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Corridor, Network


def customize(model: Any, network: Network) -> None:
    def bought(corridor: Corridor) -> Any:
        if not corridor.has_width:
            return model.units[corridor.name]
        return model.width[corridor.name] * (corridor.length if corridor.has_floor else 1)

    model.cost.set_value(pyo.quicksum(c.cost * bought(c) for c in network.corridors))
