"""Pay for the floor that is built. A corridor's `cost` is read as its price per square metre."""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network


def customize(model: Any, network: Network) -> None:
    model.cost.set_value(
        pyo.quicksum(c.cost * c.length * model.width[c.name] for c in network.corridors)
    )
