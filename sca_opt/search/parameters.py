"""The switches and size thresholds of the exact method. They are not public API.

They change how long a search takes, and never its optimum. Tests set them to reach a step on a
small network, and `benchmarks/ablation.py` to measure what each step is worth.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sca_opt.milp.configs import SECOND_OPINIONS, SolverConfig


@dataclass(frozen=True)
class Parameters:
    """Each switch turns one step on or off. Its name in the log, if it has one, is in brackets."""

    # Primal heuristics.
    greedy_start: bool = True  # (start)
    allocation: bool = True  # (plan)
    repair: bool = True

    # With measures: descent on the true objective, and windows centred by the LP (windows).
    descent: bool = True
    windows: bool = True

    # Dynamic programming on corridors in series (chains). The master is quicker on short ones.
    chains: bool = True
    shortest_chain: int = 10

    # Labelling (prices, tables), and the most labels in a set at each successive pass.
    labelling: bool = True
    completion_bounds: bool = True
    label_limits: tuple[int, ...] = (1000, 4000, 16_000, 64_000)

    # Reduced-cost fixing and optimisation-based bound tightening (narrowing).
    reduced_cost_fixing: bool = True
    bound_tightening: bool = True
    # An inflow's range is wide from this share of its upper end. Bounds are tightened only then.
    wide_inflow: float = 0.004
    most_corridors_for_tightening: int = 60

    # Branching (branching), to this depth, where both sides close this share of the LP's gap.
    branching: bool = True
    most_corridors_for_branching: int = 150
    most_branchings: int = 4
    least_lift_for_branching: float = 0.12

    # Labelling, fixing and tightening run on masters of middling size. On a smaller one HiGHS is
    # quicker, and on a larger one they gain too little.
    most_corridors: int = 400
    fewest_disjuncts_for_labelling: int = 100
    fewest_disjuncts_for_fixing: int = 250
    fewest_disjuncts_if_wide: int = 30

    # Lagrangian cuts (relaxation, blocks). A quarter of the corridors will do if inflows are wide.
    lagrangian_cuts: bool = True
    fewest_corridors_for_lagrangian: int = 40
    most_columns_for_duals: int = 80_000  # Past this the LP takes minutes, so multipliers are 0.

    # Integer variables for the cost of each block (totals), once the gap for each block is at
    # most this many times the cost of the cheapest place.
    block_costs: bool = True
    most_gap_for_block_costs: float = 1.0
    most_columns_for_block_costs: int = 12_000

    # The master.
    scenario_generation: bool = True
    staircase_cuts: bool = True
    early_restarts: bool = True

    # The check of a proof (recheck).
    neighbour_check: bool = True
    quick_confirmation: bool = True
    most_seconds_for_witness: float = 0.5  # of a proof by labelling that the master then repeats
    second_opinions: tuple[SolverConfig, ...] = SECOND_OPINIONS


_current = ContextVar[Parameters]("parameters")


def current_parameters() -> Parameters:
    """The parameters that a new `Search` takes."""
    return _current.get(Parameters())


@contextmanager
def using(parameters: Parameters) -> Iterator[None]:
    """Give these parameters to each search that this thread starts, also through `solve`."""
    token = _current.set(parameters)
    try:
        yield
    finally:
        _current.reset(token)
