"""Least-cost corridor and stair widths for M/G/c/c queueing networks, with a proof."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sca_opt.version import __version__

if TYPE_CHECKING:
    from sca_opt.comparison import Comparison
    from sca_opt.errors import InputError, InputWarning, ModelError, SolverError
    from sca_opt.formulation.model import build_model
    from sca_opt.generators import generate
    from sca_opt.io.reading import read, read_result
    from sca_opt.io.writing import write
    from sca_opt.network import Congestion, Corridor, Network, Rule
    from sca_opt.optimize.compare import compare
    from sca_opt.optimize.evaluation import evaluate
    from sca_opt.optimize.least_blocking import least_blocking
    from sca_opt.optimize.solve import solve
    from sca_opt.optimize.sweep import sweep
    from sca_opt.result import Result
    from sca_opt.simulation.settings import SimulationSettings
    from sca_opt.simulation.simulate import simulate
    from sca_opt.sweep_table import Sweep

# Names load on first use, so that `--help` does not wait for NumPy, Pyomo or Numba.
_HOMES = {
    "Comparison": "comparison",
    "Congestion": "network",
    "Corridor": "network",
    "InputError": "errors",
    "InputWarning": "errors",
    "ModelError": "errors",
    "Network": "network",
    "Result": "result",
    "Rule": "network",
    "SimulationSettings": "simulation.settings",
    "SolverError": "errors",
    "Sweep": "sweep_table",
    "build_model": "formulation.model",
    "compare": "optimize.compare",
    "evaluate": "optimize.evaluation",
    "generate": "generators",
    "least_blocking": "optimize.least_blocking",
    "read": "io.reading",
    "read_result": "io.reading",
    "simulate": "simulation.simulate",
    "solve": "optimize.solve",
    "sweep": "optimize.sweep",
    "write": "io.writing",
}

__all__ = [
    "Comparison",
    "Congestion",
    "Corridor",
    "InputError",
    "InputWarning",
    "ModelError",
    "Network",
    "Result",
    "Rule",
    "SimulationSettings",
    "SolverError",
    "Sweep",
    "__version__",
    "build_model",
    "compare",
    "evaluate",
    "generate",
    "least_blocking",
    "read",
    "read_result",
    "simulate",
    "solve",
    "sweep",
    "write",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sca_opt' has no attribute {name!r}")
        return getattr(import_module(f"sca_opt.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
