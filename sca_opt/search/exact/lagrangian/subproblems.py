"""Solve the blocks' subproblems in parallel, each with a time limit of its own."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from sca_opt.clock import Clock
from sca_opt.machine import usable_cores
from sca_opt.milp.highs import WITHOUT_HEURISTICS, solve_milp
from sca_opt.milp.outcome import STOPPED, Outcome
from sca_opt.milp.program import Program

_FOR_BLOCKS = WITHOUT_HEURISTICS | {"mip_allow_restart": False}


def solve_blocks(
    programs: Sequence[Program], clock: Clock, highs_options: Mapping[str, Any]
) -> list[Outcome]:
    """The smallest go first, so that most are done if the time runs out.

    With a core to spare, the largest starts at once, or all would wait for it at the end.
    """
    column_counts, options = [len(p.names) for p in programs], {**_FOR_BLOCKS, **highs_options}
    workers, options["threads"] = highs_options.get("threads", usable_cores()), 1

    def least(index: int) -> Outcome:
        if clock.expired:
            return STOPPED
        seconds = max(2.0, column_counts[index] / 1200)
        return solve_milp(programs[index], clock.slice(seconds), options=options)

    order = sorted(range(len(programs)), key=column_counts.__getitem__)
    if workers > 1:
        order = order[-1:] + order[:-1]
    with ThreadPoolExecutor(workers) as pool:
        outcomes = dict(zip(order, pool.map(least, order), strict=True))
    return [outcomes[index] for index in range(len(programs))]
