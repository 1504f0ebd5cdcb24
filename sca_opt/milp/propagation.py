"""Tighten column bounds by what each row implies, so that windows start where rules put them."""

import math
from collections import deque

from sca_opt.milp.program import Program, Row

_SLACK = 1e-6
_VISITS_PER_ROW = 20


def implied_bounds(program: Program) -> tuple[list[float], list[float]]:
    """Bounds that every solution meets. They cross only if there is no solution."""
    low, high = program.low[:], program.high[:]
    rows_of: list[list[int]] = [[] for _ in low]
    for index, row in enumerate(program.rows):
        for column in row.columns:
            rows_of[column].append(index)
    queue, queued = deque(range(len(program.rows))), [True] * len(program.rows)
    for _ in range(_VISITS_PER_ROW * len(program.rows)):
        if not queue:
            break
        index = queue.popleft()
        queued[index] = False
        for column in _tighten(program.rows[index], program.integer, low, high):
            if low[column] > high[column]:
                return low, high
            for other in rows_of[column]:
                if not queued[other]:
                    queued[other] = True
                    queue.append(other)
    return low, high


def _tighten(row: Row, integer: list[bool], low: list[float], high: list[float]) -> list[int]:
    changed = []
    for sign, limit in ((1, row.high), (-1, -row.low)):
        if limit == math.inf:
            continue
        terms = [(c, sign * value) for c, value in zip(row.columns, row.coefficients, strict=True)]
        least = [value * (low[c] if value > 0 else high[c]) for c, value in terms]
        open_ends = least.count(-math.inf)
        spare = limit - math.fsum(part for part in least if part > -math.inf)
        for (column, value), part in zip(terms, least, strict=True):
            if open_ends > (part == -math.inf):
                continue
            bound = (spare + (part if part > -math.inf else 0)) / abs(value)
            bound += _SLACK + 1e-12 * abs(bound)
            bound = math.floor(bound) if integer[column] and math.isfinite(bound) else bound
            if value > 0 and bound < high[column] - 1e-4:
                high[column] = bound
                changed.append(column)
            elif value < 0 and -bound > low[column] + 1e-4:
                low[column] = -bound
                changed.append(column)
    return changed
