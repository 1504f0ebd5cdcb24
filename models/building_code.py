"""Least widths after the International Building Code 2018.

It applies two of the code's width figures, and is no proof of compliance with that or any code.
A stair is a part of that kind, or a corridor with "stair" in its name. The occupant load is taken
to be the people who pass in `EGRESS_SECONDS`; put real loads in `OCCUPANTS`. Doors, gates and
escalators are left as they are.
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
        kind = network[name].kind
        is_stair = kind == "stair" or (kind == "corridor" and "stair" in name.lower())
        return model.width[name] >= code_width(occupants, is_stair)

    floors = [corridor.name for corridor in network if corridor.has_floor]
    model.code_width = pyo.Constraint(floors, rule=wide_enough)
