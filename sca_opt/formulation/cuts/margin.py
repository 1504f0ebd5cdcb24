"""The `margin` rows, for a master that is handed to a solver with unknown tolerances.

A width must stay under the one that would give another place. The model keeps it 0.00001 places
short, which other solvers' defaults step over. These rows keep it further off: far enough for any
of them, but never so far that the optimum is shut out. They may remove a dearer design whose width
lies in that sliver, so the search itself does not use them.
"""

from collections.abc import Sequence

from sca_opt.milp.program import Program
from sca_opt.network import Network

FAMILY = "margin"
# Tolerances are about 1e-5: in places, in metres, or as a share of the capacity.
_PLACES, _METRES, _SHARE = 1e-3, 2e-5, 2e-5
_MOST_PLACES = 0.25


def add_margins(program: Program, network: Network, optimum: Sequence[float] | None) -> None:
    """`optimum` holds the capacities and then the widths; None if there is no design."""
    size = len(network)
    for j, corridor in enumerate(network.corridors):
        per_metre, capacity = corridor.steps_per_metre, (optimum or program.low)[j]
        most = 1 - min(_MOST_PLACES, _PLACES + _METRES * per_metre + _SHARE * capacity)
        most += per_metre * corridor.lost_width
        if optimum:
            most = max(most, per_metre * optimum[size + j] - capacity + 1e-7)
        terms = [(size + j, per_metre), (j, -1.0)]
        program.add_row(f"{FAMILY}[{corridor.name}]", terms, high=most, family=FAMILY)
