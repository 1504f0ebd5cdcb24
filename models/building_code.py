"""Least widths after the International Building Code 2018.

It applies two of the code's width figures, and is no proof of compliance with that or any code.
A stair is a part of that kind; in a network with no kinds, one with "stair" in its name. A part's
load is all the occupants who leave through it, so a stair is sized for every floor above it. If
none do, it is guessed as the people who pass in `EGRESS_SECONDS`. `OCCUPANTS` replaces either.
Doors, gates and escalators are left as they are.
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
    has_kinds = any(corridor.kind != "corridor" for corridor in network)

    def wide_enough(model: Any, name: str) -> Any:
        load = network.occupant_load(name) or network.demand(name) * EGRESS_SECONDS
        is_stair = network[name].kind == "stair" if has_kinds else "stair" in name.lower()
        return model.width[name] >= code_width(OCCUPANTS.get(name, load), is_stair)

    floors = [corridor.name for corridor in network if corridor.has_floor]
    model.code_width = pyo.Constraint(floors, rule=wide_enough)
