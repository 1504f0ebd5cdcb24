"""The `window` rows: exactly one disjunct of a corridor holds, and fixes its size and inflow.

The disjuncts cover every pair of size and inflow that an accepted design can have, so the rows
remove none. They are the convex hull formulation, with a disaggregated inflow (`along`).
"""

from itertools import pairwise

from sca_opt.formulation.cuts.disjunct import Disjunct
from sca_opt.formulation.cuts.master import Master
from sca_opt.milp.program import TermList, scaled

FAMILY = "window"


def indicators_of(at_least: list[int]) -> list[TermList]:
    """From binaries for "this one or a later one", the differences that mean "exactly this one"."""
    indicators: list[TermList] = [[(one, 1.0), (later, -1.0)] for one, later in pairwise(at_least)]
    return [*indicators, [(at_least[-1], 1.0)]]


def add_disjunctive_rows(master: Master, j: int) -> None:
    """Each binary means "this disjunct or a later one", so that branching halves the choices."""
    program, disjunction, columns = master.program, master.ranges[j].disjunction, master.columns[j]
    disjuncts = disjunction.disjuncts
    at_least = columns.at_least = [
        master.add_column(j, f"at_least_{disjunct.first}", True) for disjunct in disjuncts
    ]
    program.low[at_least[0]] = 1
    columns.indicators = indicators_of(at_least)
    position: TermList = [(columns.inflow, -1.0)]
    anywhere: TermList = []
    for indicator, disjunct in zip(columns.indicators, disjuncts, strict=True):
        if not disjunction.span or (_is_flat(disjunct) and not disjunction.needs_occupancy):
            columns.along.append(None)
            master.add_row(FAMILY, j, indicator, low=0)
            anywhere += indicator
            continue
        along = master.add_column(j, f"along_{disjunct.first}")
        columns.along.append(along)
        master.add_row(FAMILY, j, [*indicator, (along, -1)], low=0)
        position += [*scaled(indicator, disjunct.start), (along, disjunct.end - disjunct.start)]
    add_size_rows(master, j)
    if len(position) > 1:
        master.add_cut(FAMILY, j, position, high=0)
        master.add_cut(FAMILY, j, position + anywhere, low=0)


def add_size_rows(master: Master, j: int) -> None:
    """The size lies in the range of the disjunct that the indicators choose."""
    program, disjuncts = master.program, master.ranges[j].disjunction.disjuncts
    base = program.low[j] = disjuncts[0].first
    program.high[j] = max(disjunct.last for disjunct in disjuncts)
    firsts, lasts = [(j, 1.0)], [(j, 1.0)]
    for indicator, disjunct in zip(master.columns[j].indicators, disjuncts, strict=True):
        firsts += scaled(indicator, base - disjunct.first)
        lasts += scaled(indicator, base - disjunct.last)
    master.add_row(FAMILY, j, firsts, low=base)
    master.add_row(FAMILY, j, lasts, high=base)


def _is_flat(disjunct: Disjunct) -> bool:
    """Whether the disjunct spans all inflows with constant lines, and so needs no inflow column."""
    lines = (*disjunct.below, *disjunct.above)
    return (disjunct.start, disjunct.end) == (0, 1) and all(
        line.start == line.end for line in lines
    )
