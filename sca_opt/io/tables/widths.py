"""Widths as schedules give them: with a height, as two leaves, or in millimetres with no unit."""

import re

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_bare_number
from sca_opt.io.tables.grid import cell_at, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.marks import joins_rooms

_WIDEST_DOOR = 20  # metres; a larger number with no unit is in another
_NARROWEST_DOOR = 300  # millimetres
_TIMES = re.compile(r"\s*[xX\u00d7*]\s*")
_UNIT = re.compile(r"(?<=\d)\s*[a-z]+$")
_LOWEST_DOOR = 1.5  # metres; a smaller second number in `2 x 0.9` is a leaf, not a height


def tidy_widths(block: Block, ledger: Ledger) -> None:
    if (column := block.column_of.get("width")) is None:
        return
    for _, cells in block.rows if block.kind == "door" else ():
        if isinstance(cell_at(cells, column), str):
            cells[column] = _opening(text_of(cells[column]))
    if block.headers[column].factor is None:
        _check_unit(block, column, ledger)


def _opening(text: str) -> str:
    """The width in `900 x 2100`, or the sum of the leaves in `2 x 900` or `PR 900`."""
    first, *others = _TIMES.split(text)
    if first == "2" and others and _is_a_leaf(others[0]):
        leaves = others[:1] * 2
    else:
        leaves = [pair[1]] * 2 if (pair := words.PAIR.fullmatch(first)) else first.split("+")
    unit = match[0] if (match := _UNIT.search(text)) else ""
    return " + ".join(own + unit * own[-1:].isdigit() for own in map(str.strip, leaves))


def _is_a_leaf(text: str) -> bool:
    """Whether the second number of `2 x ...` cannot be the height of a door that is 2 m wide."""
    if not (number := re.match(r"\d+(?:[.,]\d+)?", text)):
        return False
    return not _LOWEST_DOOR <= float(number[0].replace(",", ".")) < _WIDEST_DOOR


def _wholes(block: Block, column: int) -> list[int]:
    """The whole part of each number that has no unit."""
    cells = (cell_at(cells, column) for _, cells in block.rows)
    bare = (text_of(cell) for cell in cells if cell and is_bare_number(cell))
    return [int(match[0]) for text in bare if (match := re.match(r"\d{1,9}", text))]


def _check_unit(block: Block, column: int, ledger: Ledger) -> None:
    wholes, place = _wholes(block, column), block.cell(block.number, column)
    if (most := max(wholes, default=0)) < _WIDEST_DOOR:
        return
    grouped = sum(bool(re.fullmatch(r"[1-9]\D\d{3}", text)) for text in block.texts(column))
    are_millimetres = sum(whole < _NARROWEST_DOOR for whole in wholes) <= grouped
    if are_millimetres and (block.kind or joins_rooms(block.titles)):
        lengths = [
            c
            for c in block.columns_with_no_unit(("length",))
            if min(_wholes(block, c), default=0) >= _NARROWEST_DOOR
        ]
        for own in (column, *lengths):
            block.headers[own] = block.headers[own]._replace(factor=words.METRES["mm"])
            ledger.warnings.append(
                f"{block.cell(block.number, own)}: has no unit, and is read in mm"
            )
    elif block.kind:
        ledger.problems.append(
            f"{place}: has no unit, and {most} m is too wide for a {block.kind}; add one, as in "
            "`width (cm)` or `width (in)`"
        )
    elif are_millimetres:
        cause = f"has no unit, so {most} is read in metres; for millimetres, head it `width (mm)`"
        ledger.warnings.append(f"{place}: {cause}")
