"""The Pyomo Block `sca_measures`, whose variables stand for the figures of a result."""

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo

from sca_opt.errors import ModelError, listed, suggestion
from sca_opt.formulation.measures.measure import KINDS, Kind, Measure
from sca_opt.formulation.model import Model
from sca_opt.network import Network
from sca_opt.network.network import network_of
from sca_opt.network.views import views_of

NAME = "sca_measures"


def measures_of(model: Model, scenario: str | None) -> Any:
    """The block of this scenario, which is added at the first call."""
    if not hasattr(model, "sca_network"):
        raise ModelError(f"measures takes a model from build_model, not {type(model).__name__}")
    names = (network := network_of(model)).scenario_names
    if scenario is None and len(names) > 1:
        raise ModelError(
            f"the flows differ by scenario, so name one: measures(model, scenario={names[0]!r}); "
            f"there are {listed(list(map(repr, names)), 12)}"
        )
    if scenario is not None and scenario not in names:
        hint = suggestion(scenario, names) or f"; there are {listed(list(map(repr, names)), 12)}"
        raise ModelError(f"unknown scenario '{scenario}'{hint if names else '; there are none'}")
    if model.component(NAME) is None:
        model.add_component(NAME, pyo.Block(names) if names else pyo.Block())
    _check_is_ours(model)
    block = model.component(NAME)[scenario or (names[0] if names else None)]
    for kind in KINDS:
        if block.component(kind) is None:
            block.add_component(kind, pyo.Var(network.names))
    return block


def _check_is_ours(model: Model) -> None:
    blocks, names = model.component(NAME), network_of(model).scenario_names
    if blocks.ctype is not pyo.Block or any(key not in names for key in blocks if key or names):
        raise ModelError(
            f"model.{NAME} must be the Block that measures(model) made, for the scenarios of "
            "model.sca_network; delete it, and call measures again"
        )


def variables_in(model: Model, network: Network) -> Iterator[tuple[Any, Measure]]:
    """Each variable of the model's measures, and what it stands for in this network."""
    if model.component(NAME) is None:
        return
    _check_is_ours(model)
    views = {view.name: view for view in views_of(network)}
    for scenario, block in model.component(NAME).items():
        view = views.get(scenario)
        for j, part in enumerate(network):
            own = view.lanes_of.get(part.name, ()) if view else ()
            lanes = tuple(
                view.offset + k for k in own if view and view.network.demand(view.network.names[k])
            )
            for kind in KINDS:
                if (variable := _variable(block, kind, part.name)) is not None:
                    idle = part.passing_time if kind == "travel_time" else 0.0
                    yield variable, Measure(kind, j, scenario, lanes, idle)


def _variable(block: Any, kind: Kind, name: str) -> Any:
    family = block.component(kind)
    is_there = getattr(family, "ctype", None) is pyo.Var and name in family
    return family[name] if is_there else None
