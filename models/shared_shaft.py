"""Corridors that run side by side in one shaft cannot be wider, together, than the shaft."""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network

SHAFT_WIDTH = 3.0
# The corridors in the shaft. If this is empty, the exits share it.
IN_SHAFT: list[str] = []


def customize(model: Any, network: Network) -> None:
    names = IN_SHAFT or [c.name for c in network.corridors if c.has_width and not c.to]
    model.shaft = pyo.Constraint(expr=sum(model.width[name] for name in names) <= SHAFT_WIDTH)
