"""Build from a catalogue, and use only a few different widths in the whole building.

For a plain list of widths, the corridor key `widths` is enough.
"""

from typing import Any

import pyomo.environ as pyo

from sca_opt import Network

CATALOGUE = [0.6, 0.75, 0.9, 1.2, 1.5, 1.8, 2.4, 3.0, 3.6, 4.8, 6.0, 7.2, 9.6, 12.0]
MOST_KINDS = 4


def customize(model: Any, network: Network) -> None:
    names = [corridor.name for corridor in network if corridor.has_width]
    model.takes = pyo.Var(names, CATALOGUE, within=pyo.Binary)
    model.stocked = pyo.Var(CATALOGUE, within=pyo.Binary)
    model.catalogue = pyo.ConstraintList()
    for name in names:
        takes = {width: model.takes[name, width] for width in CATALOGUE}
        model.catalogue.add(sum(takes.values()) == 1)
        model.catalogue.add(model.width[name] == sum(w * taken for w, taken in takes.items()))
        for width, taken in takes.items():
            model.catalogue.add(taken <= model.stocked[width])
    model.most_kinds = pyo.Constraint(expr=sum(model.stocked.values()) <= MOST_KINDS)
