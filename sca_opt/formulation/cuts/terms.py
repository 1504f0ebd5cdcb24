"""The `term` rows of the master. A part's pieces share the binaries of its disjuncts."""

from sca_opt.formulation.cuts.master import Master
from sca_opt.formulation.cuts.term_rows import add_pieces
from sca_opt.formulation.problem import Problem
from sca_opt.milp.program import Program


def add_terms(master: Master) -> None:
    problem, program = master.problem, master.program
    for own in problem.nonlinear_parts:
        j, allowed, first_column = own.position, problem.allowed[own.position], len(program.names)
        ranges, known = [allowed], dict[int, int]()
        if (lane := _lane_of_same_size(master, j)) is not None:
            disjuncts = master.ranges[lane].disjunction.disjuncts
            ranges = list(
                dict.fromkeys(allowed.within(each.first, each.last) for each in disjuncts)
            )
            for each, at_least in zip(disjuncts, master.columns[lane].at_least, strict=True):
                known.setdefault(each.first, at_least)
        else:
            own.isolate_least(allowed)
        pieces = list(own.pieces(ranges, problem.implied(own.width_column)))
        add_pieces(program, own, pieces, problem.pressure, known)
        for column in (
            *(term.column for term in own.terms),
            *range(first_column, len(program.names)),
        ):
            master.owner[column] = j if lane is None else lane


def add_terms_to(program: Program, problem: Problem) -> None:
    """For a program of the user's rows that has no disjunctions."""
    for own in problem.nonlinear_parts:
        own.isolate_least(allowed := problem.allowed[own.position])
        pieces = own.pieces([allowed], problem.implied(own.width_column))
        add_pieces(program, own, list(pieces), problem.pressure)


def _lane_of_same_size(master: Master, j: int) -> int | None:
    """The part itself, or its only lane in the scenario where that has the largest least size."""
    links = master.problem.links.of_part.get(j, ())
    lanes = (k for k in (j, *(link.lanes[0] for link in links if len(link.lanes) == 1)))
    return max(
        (k for k in lanes if k in master.ranges), key=master.program.low.__getitem__, default=None
    )
