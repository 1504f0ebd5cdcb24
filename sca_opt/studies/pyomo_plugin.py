"""The package as Pyomo users meet it: `build_model`, and `SolverFactory("sca_opt")`.

Importing this file registers the solver. Every `pyomo` command does so, through an entry point,
so the rest of the package loads only once it is used.
"""

from typing import TYPE_CHECKING, Any

from pyomo.opt import SolverFactory

from sca_opt.milp.pyomo_lock import using_pyomo

if TYPE_CHECKING:
    from sca_opt.network import Network


def build_model(network: "Network") -> Any:
    """A `ConcreteModel` with `corridors`, `capacity`, `width` and the objective `cost`.

    Add constraints and variables, or replace `cost`, then pass it to `solve`.
    """
    with using_pyomo():
        from sca_opt.formulation.model import pyomo_model

        return pyomo_model(network)


def measures(model: Any, scenario: str | None = None) -> Any:
    """A Block on the model, with `blocking`, `throughput`, `occupancy` and `travel_time` by part.

    Use these variables in any linear row or objective. After a solve they hold the result's
    figures. A network with several scenarios has a block for each.
    """
    with using_pyomo():
        from sca_opt.formulation.measures.block import measures_of

        return measures_of(model, scenario)


def _new_solver(**keywords: Any) -> Any:
    from sca_opt.studies.pyomo_solver import ScaSolver

    return ScaSolver(**keywords)


SolverFactory.register("sca_opt", doc="Corridor sizing under GEM blocking limits")(_new_solver)
