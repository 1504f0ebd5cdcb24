"""The `term` rows: a part takes one piece, and each nonlinear term lies between that piece's lines.

The pieces cover every size and width at which the terms are defined, and `table` shows that the
lines enclose the true values. So the rows remove no design. A piece of one size is exact.
"""

from collections.abc import Mapping, Sequence

from sca_opt.errors import ModelError
from sca_opt.formulation.cuts.disjunctive_rows import indicators_of
from sca_opt.formulation.cuts.master import Choice
from sca_opt.formulation.line import Line
from sca_opt.formulation.nonlinear.table import Envelope, Piece
from sca_opt.formulation.nonlinear.terms import MOST_STEPS, NonlinearPart, Term
from sca_opt.formulation.pressure import Pressure, bound_by
from sca_opt.milp.program import Program, TermList, scaled

FAMILY = "term"
_CAP = 1e7


def add_pieces(
    program: Program,
    own: NonlinearPart,
    pieces: Sequence[Piece],
    pressure: Mapping[int, Pressure],
    known: Mapping[int, int] | None = None,
) -> None:
    """`known` has binaries that mean "at least this size" already, by size."""
    terms = [term for term in own.terms if term.column in pressure]
    pieces = [piece for piece in pieces if all(term.envelope(piece) for term in terms)]
    if not pieces:
        program.add_row(f"{FAMILY}[{own.part.name}]", [], low=1, family=FAMILY)
        return
    columns = _add_choice(program, own, pieces, dict(known or {}))
    for term in terms:
        envelopes = list(filter(None, map(term.envelope, pieces)))
        _add_lines(program, term, envelopes, columns, pressure[term.column])


def _add_choice(
    program: Program, own: NonlinearPart, pieces: Sequence[Piece], known: dict[int, int]
) -> Choice:
    name, choice = f"{FAMILY}[{own.part.name}]", Choice()

    def add_column(what: str, piece: Piece, integer: bool = False) -> int:
        return program.add_column(f"{what}_{piece.first}[{own.part.name}]", integer=integer)

    for piece in pieces:
        is_known = piece.first in known and bool(choice.at_least)
        known_one = known.pop(piece.first, -1)
        choice.at_least.append(known_one if is_known else add_column("piece_from", piece, True))
    program.low[choice.at_least[0]] = 1
    choice.indicators = indicators_of(choice.at_least)
    firsts, lasts = [(own.position, -1.0)], [(own.position, -1.0)]
    position: TermList = []
    for piece, indicator in zip(pieces, choice.indicators, strict=True):
        along = add_column("piece_along", piece) if piece.start < piece.end else None
        choice.along.append(along)
        moved = [] if along is None else [(along, 1.0)]
        program.add_row(name, [*indicator, *scaled(moved, -1)], low=0, family=FAMILY)
        firsts += scaled(indicator, piece.first)
        lasts += scaled(indicator, piece.last)
        position += [*scaled(indicator, piece.start), *scaled(moved, piece.end - piece.start)]
    if not own.uses_width:
        program.add_row(name, [*position, (own.position, -1)], 0, 0, family=FAMILY)
        return choice
    program.add_row(name, firsts, high=0, family=FAMILY)
    program.add_row(name, lasts, low=0, family=FAMILY)
    position.append((own.width_column, -own.part.steps_per_metre))
    program.add_cut(name, position, own.steps(0), own.steps(0), FAMILY, unit=1)
    return choice


def _add_lines(
    program: Program, term: Term, envelopes: list[Envelope], choice: Choice, pressure: Pressure
) -> None:
    column, step = term.column, 1 / program.scale[term.column]
    low, high = min(each.low for each in envelopes), max(each.high for each in envelopes)
    lines = {
        Pressure.DOWN: [each.below for each in envelopes],
        Pressure.UP: [each.above for each in envelopes],
    }
    # Values that only harm may be understated, which keeps the coefficients within reach.
    if pressure == Pressure.DOWN and high > (cap := low + _CAP * step):
        high = cap
        lines[pressure] = [
            e.below if e.high <= cap else [Line(*[min(e.low, cap)] * 2)] for e in envelopes
        ]
    if pressure == Pressure.UP and low < (cap := high - _CAP * step):
        low = cap
        lines[pressure] = [
            e.above if e.low >= cap else [Line(*[max(e.high, cap)] * 2)] for e in envelopes
        ]
    if not high - low <= MOST_STEPS * step:
        raise ModelError(
            f"the term {term.text} runs from {low:.3g} to {high:.3g} over the sizes that "
            f"'{term.part.name}' may have, which no solver can follow; bound that part's size"
        )
    program.low[column], program.high[column] = low, high
    for side in pressure:
        for terms in choice.line_terms(lines[side]):
            bound_by(program, f"{FAMILY}[{term.part.name}]", column, side, terms, 0.0, FAMILY)
