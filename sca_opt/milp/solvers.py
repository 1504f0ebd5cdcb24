"""Find the solver that a user names."""

from collections.abc import Mapping

from sca_opt.clock import Clock
from sca_opt.errors import InputError, suggestion
from sca_opt.milp.configs import HIGHS, SolverConfig, highs_with
from sca_opt.milp.highs import unbounded_or_infeasible
from sca_opt.milp.outcome import STOPPED, MilpSolver, Outcome, Watcher
from sca_opt.milp.program import Program
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.milp.solver_options import Options, translated


def find_solver(name: str, options: Options | None = None) -> SolverConfig:
    """`options` are the user's, for the master."""
    own = translated(str(name), options)
    if name == "highs":
        return highs_with(**own)._replace(users_options=own) if own else HIGHS
    with using_pyomo():
        from sca_opt.milp import helper, pyomo_solvers

        if name not in (known := pyomo_solvers.known_names()):
            raise InputError(f"unknown MILP solver '{name}'{suggestion(name, known - {name})}")
        if not pyomo_solvers.is_installed(name):
            hint = "; `pip install pyscipopt` provides it" if name.startswith("scip") else ""
            raise InputError(f"solver '{name}' is not installed{hint}")
        is_known_elsewhere = pyomo_solvers.is_pyomos_own(name)

    def solve(
        program: Program,
        clock: Clock,
        start: Mapping[int, float] | None = None,
        watcher: Watcher | None = None,
    ) -> Outcome:
        if clock.expired:
            return STOPPED
        if is_known_elsewhere:
            outcome = helper.run_in_helper(name, program, clock, own)
        else:
            with using_pyomo():
                outcome = pyomo_solvers.run(name, program, clock.left, own)
        return unbounded_or_infeasible(program, clock) if outcome.status == "unbounded" else outcome

    threads = {key: value for key, value in (options or {}).items() if key == "threads"}
    if own:
        _try_out(solve, name)
    return SolverConfig(solve, threads, name=name, users_options=own)


def _try_out(solve: MilpSolver, name: str) -> None:
    """Solve a tiny program, so that options which the solver refuses are reported at once."""
    program = Program()
    program.cost = {program.add_column("x", 0, 5, integer=True): 1.0}
    program.add_row("least", [(0, 2.0)], low=3)
    try:
        solve(program, Clock())
    except Exception as error:  # Pyomo raises many kinds.
        raise InputError(f"solver '{name}' refuses these options: {error}") from None
