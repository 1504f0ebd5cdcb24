"""Solver runs that share as little as possible, so that one can check another.

HiGHS proves a wrong optimum on about one small model in a thousand, and a different one with its
presolve off. So neither is a safe mode, and a claim counts as confirmed when two runs make it.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from sca_opt.milp.highs import solve_milp
from sca_opt.milp.outcome import MilpSolver


class Witness(NamedTuple):
    """A solver, and the options for the side problems that HiGHS solves on its behalf."""

    solve: MilpSolver
    highs_options: Mapping[str, Any]
    is_highs: bool = False


def _highs(**options: Any) -> Witness:
    return Witness(partial(solve_milp, options=options), options, is_highs=True)


HIGHS = _highs()
SECOND_OPINIONS = (
    _highs(presolve="off", random_seed=1),
    _highs(mip_feasibility_tolerance=1e-9, random_seed=2),
    _highs(presolve="off", mip_feasibility_tolerance=1e-8, random_seed=3),
)
# Without presolve HiGHS cannot restart, and takes many times as long on a hard master. This run
# keeps it, but for probing, and has another tolerance; either mends the known wrong proofs.
QUICK_OPINION = _highs(presolve_rule_off=1 << 15, mip_feasibility_tolerance=1e-9, random_seed=4)
