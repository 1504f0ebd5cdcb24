"""Origin-destination matrices: a row for each origin, a column for each destination."""

import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import CellReader, is_nothing, is_number
from sca_opt.io.tables.grid import Line, cell_at, filled, is_blank, lone_text, text_of, texts_in
from sca_opt.io.tables.headers import Header, key_of, section_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.units import factor_if_any
from sca_opt.io.tables.vocabulary import NOTES, TRIPS

_MOST_BARE_RATE = 10  # persons a second; a larger number with no unit is a count of some period


def find_matrices(rows: Sequence[Line], junctions: set[str]) -> Iterator[tuple[int, int]]:
    """For each matrix, the row of its header and the column of its origins."""
    names = junctions.union(words.OUTSIDE, words.ANY_EXIT)

    def is_junction(cell: Any) -> bool:
        return not is_blank(cell) and folded(text_of(cell)).removesuffix(".0") in names

    before: Line = (-1, [])
    rows = [line for line in rows if not all(map(is_nothing, filled(line[1]).values()))]
    for (number, titles), (_, cells) in pairwise(rows if junctions else ()):
        is_set_off = before[0] < number - 1 or not any(map(is_number, before[1]))
        before = number, titles
        if is_set_off and (corner := _corner(titles, cells, is_junction)) is not None:
            yield number, corner


def _corner(titles: list[Any], cells: list[Any], is_junction: Callable[[Any], bool]) -> int | None:
    """The column of origins, if `titles` head a matrix whose first row is `cells`."""
    corner = next((c for c, cell in filled(cells).items() if not _is_axis(cell)), len(cells))
    title = "" if is_blank(cell_at(titles, corner)) else text_of(titles[corner])
    ends = [cell for column, cell in filled(titles).items() if column > corner]
    known = sum(map(is_junction, ends))
    if not known or is_junction(title) or section_of(texts_in(titles), ""):
        return None
    if words.CORNER.fullmatch(without_unit(title)):
        return corner
    values = [cell for column, cell in filled(cells).items() if column > corner]
    is_filled = all(is_number(cell) or _is_void(cell) for cell in values)
    is_of_exits = words.EXIT_LABEL.fullmatch(title)
    fits = is_filled and is_junction(cell_at(cells, corner)) and 2 * known >= len(ends)
    return corner if fits and not is_of_exits and (values or known > 1) else None


def _is_axis(cell: Any) -> bool:
    return bool(words.AXIS.fullmatch(text_of(cell))) and len(text_of(cell)) > 1


def _is_void(cell: Any) -> bool:
    return is_nothing(cell) or text_of(cell).casefold() in words.NO_TRIP


def without_unit(text: str) -> str:
    """A matrix's title or corner, less the words that say what its numbers count."""
    text = words.RATE_IN_TEXT.sub("", text)
    text = words.HEAD_COUNT_IN_TEXT.sub("", text)
    return re.sub(r"[(\[]\s*[)\]]|\b(?:in|of)\s*$", "", text).strip(" -_:,\u2013")


class Matrix:
    """Gives a block's columns their keys, and reads each of its cells as a trip."""

    def __init__(self, block: Block, ledger: Ledger) -> None:
        self._block, self._ledger = block, ledger
        self._corner = corner = block.grid.matrices[block.number]
        title = "" if is_blank(block.titles[corner]) else text_of(block.titles[corner])
        above = [" ".join(texts_in(cells)) for _, cells in reversed(block.above)]
        form = words.CORNER.fullmatch(without_unit(title))
        self._is_transposed = bool(form and form["is_transposed"]) or self._has_origins_on_top()
        self._measure = _measure([title, *above, block.grid.title])
        # The corner and the columns to its left may have no title, but they are no stray data.
        ledger.settle(block.grid, block.number, range(corner + 1))
        block.titles = [None] * corner + [title or "From", *block.titles[corner + 1 :]]
        block.assigned = {corner: Header("origin", None)}
        for column, cell in filled(block.titles).items():
            if column > corner:
                is_other = words.WITH_TOTAL.fullmatch(text_of(cell)) or key_of(str(cell)) == NOTES
                block.assigned[column] = None if is_other else self._measure
        block.rows = [self._without_axis(line) for line in block.rows]
        self._name = "" if form else title

    def _has_origins_on_top(self) -> bool:
        """Whether the word From stands over the columns."""
        cells = self._block.above[-1][1] if self._block.above else []
        over = lone_text(cells[self._corner + 1 :])
        return key_of(over, TRIPS) == "origin" and _is_axis(over)

    def _without_axis(self, line: Line) -> Line:
        axes = [c for c, cell in filled(line[1][: self._corner]).items() if _is_axis(cell)]
        self._ledger.settle(self._block.grid, line[0], axes)
        return line[0], [None if column in axes else cell for column, cell in enumerate(line[1])]

    def rows(self, reader: CellReader) -> list[Row]:
        block, found = self._block, list[Row]()
        block.label = self._name
        for number, cells in block.rows:
            given = {c: cell for c, cell in filled(cells).items() if c in block.headers}
            self._ledger.settle(block.grid, number, given)
            if given and given.pop(self._corner, None) is None:
                cause = "is blank; name the origin, or write Total if the row adds up the others"
                self._ledger.problems.append(f"{block.cell(number, self._corner)}: {cause}")
                continue
            for column in (column for column, cell in given.items() if not _is_void(cell)):
                try:
                    found += self._trip(reader, (number, cells), column)
                except ValueError as error:
                    self._ledger.problems.append(f"{block.cell(number, column)}: {error}")
        self._check_bare_rates(found)
        return found

    def _trip(self, reader: CellReader, line: Line, column: int) -> list[Row]:
        block, (number, cells) = self._block, line
        header = block.headers[column]
        if not (value := reader.keys(header, cells[column])[header.key]):
            return []
        names = [reader.name(text_of(c)) for c in (cells[self._corner], block.titles[column])]
        places = [block.cell(number, self._corner), block.grid.cell(block.number, column)]
        if self._is_transposed:
            names, places = names[::-1], places[::-1]
        if folded(names[0]) == folded(names[1]):
            cause = f"passed over, as those who stay at '{names[0]}' walk nowhere"
            self._ledger.warnings.append(f"{block.cell(number, column)}: {cause}")
            return []
        key = "rate" if header.key == "arrival_rate" else header.key
        keys = {"from": names[0], "to": [names[1]], key: value}
        elsewhere = {"from": places[0], "to": places[1], key: block.cell(number, column)}
        return [Row(block, number, cells, keys, elsewhere | {"": elsewhere[key]})]

    def _check_bare_rates(self, trips: Sequence[Row]) -> None:
        block = self._block
        columns = list(block.columns_with_no_unit(("arrival_rate",)))
        if not (trips and columns):
            return
        place = block.grid.cell(block.number, self._corner)
        mend = "write the unit in the corner, as in From / To (per hour) or From / To (occupants)"
        if (most := max(trip.keys["rate"] for trip in trips)) > _MOST_BARE_RATE:
            cause = f"the matrix has no unit, and {most:g} persons a second is unlikely"
            self._ledger.problems.append(f"{place}: {cause}; {mend}")
        else:
            cause = "the matrix has no unit, so its numbers are read as persons a second"
            self._ledger.warnings.append(f"{place}: {cause}; for another, {mend}")


def _measure(texts: Sequence[str]) -> Header:
    """What the cells count, by the nearest text that says so."""
    for text in texts:
        stated = sorted(words.RATE_IN_TEXT.finditer(text), key=lambda match: not match["per"])
        if stated and (factor := _rate_factor(stated[0])):
            return Header("arrival_rate", factor)
    is_of_people = any(map(words.HEAD_COUNT_IN_TEXT.search, texts))
    return Header("occupants" if is_of_people else "arrival_rate", None)


def _rate_factor(match: re.Match[str]) -> Fraction | None:
    return factor_if_any("arrival_rate", match["per"] or match["short"] or f"/{match['count']}min")
