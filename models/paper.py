"""The paper's model: the cost of the places, and nothing else. Copy this file to start."""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network


def customize(model: Any, network: Network) -> None:
    model.cost.set_value(pyo.quicksum(c.cost * model.capacity[c.name] for c in network.corridors))
