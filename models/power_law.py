"""A corridor's cost is a power of its places: over 1 for wide spans, under 1 for economies."""

from typing import Any

from sca_opt import Network

EXPONENT = 1.5
USUAL_PLACES = 50  # A corridor of this size costs the same as before.


def customize(model: Any, network: Network) -> None:
    for corridor in network:
        if corridor.has_floor:
            places = model.capacity[corridor.name]
            curve = USUAL_PLACES * (places / USUAL_PLACES) ** EXPONENT
            model.cost.expr += corridor.cost * (curve - places)
