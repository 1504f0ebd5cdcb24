"""Least widths after the International Building Code 2018.

It applies two of the code's width figures, and is no proof of compliance with that or any code.
A corridor counts as a stair if its name holds "stair". Its occupant load is taken to be the
people who pass in `EGRESS_SECONDS`; put real loads in `OCCUPANTS`.
"""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network

EGRESS_SECONDS = 120.0
OCCUPANTS: dict[str, float] = {}


def code_width(occupants: float, is_stair: bool) -> float:
    least = 0.914 if occupants < 50 else 1.118
    return max(least, occupants * (0.0076 if is_stair else 0.0051))


def customize(model: Any, network: Network) -> None:
    def wide_enough(model: Any, name: str) -> Any:
        occupants = OCCUPANTS.get(name, network.demand(name) * EGRESS_SECONDS)
        return model.width[name] >= code_width(occupants, "stair" in name.lower())

    model.code_width = pyo.Constraint(model.corridors, rule=wide_enough)
