"""Find the blocks of a sheet: each a header with its rows, and what stands above it."""

import re
from dataclasses import dataclass, field
from typing import Any

from openpyxl.utils import get_column_letter

from sca_opt.errors import InputError
from sca_opt.io.tables.cells import WORD_KEYS, is_number
from sca_opt.io.tables.grid import Grid, Line, cell_at, filled, is_blank, text_of
from sca_opt.io.tables.headers import (
    CORRIDORS,
    HEADER_WITHIN,
    ID,
    NOTES,
    Header,
    header_score,
    parse_header,
    section_of,
)
from sca_opt.io.tables.units import factor_if_any


@dataclass
class Remarks:
    """What is wrong with a table, and what was read in a way that its author should know of."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Block:
    def __init__(self, grid: Grid, header: Line, section: str) -> None:
        self.grid, self.source, self.section = grid, grid.source, section
        self.number, self.titles = header
        self.above: list[Line] = []  # titles and settings
        self.rows: list[Line] = []
        self.headers: dict[int, Header] = {}
        self.passed_over: list[int] = []

    @property
    def column_of(self) -> dict[str, int]:
        return {header.key: column for column, header in self.headers.items()}

    def cell(self, number: int, column: int) -> str:
        title = cell_at(self.titles, column)
        named = "" if is_blank(title) else f" ({text_of(title).replace(':', '')})"
        return f"{self.source}, row {number}, column {get_column_letter(column + 1)}{named}"

    def texts(self, column: int) -> list[str]:
        return [text_of(c[column]) for _, c in self.rows if not is_blank(cell_at(c, column))]

    def read_headers(self, remarks: Remarks) -> None:
        width = max(len(cells) for cells in (self.titles, *(cells for _, cells in self.rows)))
        for column in range(width):
            if is_blank(title := cell_at(self.titles, column)):
                self._check_unheaded(column, remarks)
                continue
            try:
                self._add_header(column, parse_header(text_of(title), self.section))
            except ValueError as error:
                remarks.problems.append(f"{self.cell(self.number, column)}: {error}")
        if {"start", "to"} <= self.column_of.keys() and "end" not in self.column_of:
            self.headers[self.column_of["to"]] = Header("end", None)
        self._choose_names()
        if self.section == CORRIDORS and self.column_of.keys().isdisjoint(("name", "start")):
            missing = f"{self.source}, row {self.number}: no `name` column"
            raise InputError([*remarks.problems, missing])
        self._check_for_routes(remarks)
        for lines, position in ((self.above, -1), (self.rows, 0)):
            if lines and self._take_units(lines[position], remarks):
                del lines[position]

    def _add_header(self, column: int, header: Header | None) -> None:
        if header is None:
            self.passed_over.append(column)
        elif header.key in self.column_of:
            raise ValueError(f"a second column for `{header.key}`")
        elif header.key != NOTES:
            self.headers[column] = header

    def _check_unheaded(self, column: int, remarks: Remarks) -> None:
        texts = self.texts(column)
        counts = ([str(first + n) for n in range(len(self.rows))] for first in (0, 1))
        if texts and not (column == 0 and texts in counts):  # pandas writes such an index.
            number = next(n for n, cells in self.rows if not is_blank(cell_at(cells, column)))
            remarks.problems.append(
                f"{self.cell(number, column)}: {texts[0]!r:.40} has no header; "
                "a decimal comma or a name with a comma needs quotes in a comma-separated file"
            )

    def _choose_names(self) -> None:
        """With an ID beside a name, corridors go by the one that the routes use."""
        column_of = self.column_of
        options = [column_of[key] for key in (ID, "name") if key in column_of]
        routes = self.texts(column_of["to"]) if "to" in column_of else []
        targets = {part.strip() for text in routes for part in (text, *re.split(r"[|;:=]", text))}
        ranked = sorted(options, key=lambda column: -len(targets.intersection(self.texts(column))))
        for column in ranked[1:]:
            del self.headers[column]
            self.passed_over.append(column)
        for column in ranked[:1]:
            self.headers[column] = Header("name", None)

    def _check_for_routes(self, remarks: Remarks) -> None:
        if self.section != CORRIDORS or {"to", "start"} & self.column_of.keys():
            return
        names = set(self.texts(self.column_of["name"]))
        for column in self.passed_over:
            texts = self.texts(column)
            is_route = 0 < len(texts) < len(self.rows) or not all(map(is_number, texts))
            is_copy = texts == self.texts(self.column_of["name"])
            if is_route and not is_copy and 2 * sum(text in names for text in texts) >= len(texts):
                cause = "unknown column that names other corridors; did you mean 'to'?"
                remarks.problems.append(f"{self.cell(self.number, column)}: {cause}")

    def _take_units(self, line: Line, remarks: Remarks) -> bool:
        """Apply a row of units next to the header; False if the row is something else."""
        number, cells = line
        units = {
            column: unit
            for column, cell in filled(cells).items()
            if column in self.headers and (unit := text_of(cell).strip("()[] ")) not in ("", "-")
        }
        factors = {c: factor_if_any(self.headers[c].key, unit) for c, unit in units.items()}
        if not any(factors.values()) or any(is_number(cells[column]) for column in units):
            return False
        for column, factor in factors.items():
            header, place = self.headers[column], self.cell(number, column)
            if factor and header.factor in (None, factor):
                self.headers[column] = header._replace(factor=factor)
            elif factor:
                remarks.problems.append(f"{place}: '{units[column]}' is not the unit of its header")
            elif header.key not in WORD_KEYS:
                remarks.problems.append(f"{place}: cannot convert the unit '{units[column]}'")
        return True


def _section(grid: Grid, cells: list[Any]) -> str | None:
    if any(map(is_number, cells)):
        return None
    return section_of(map(text_of, filled(cells).values()), grid.title)


def sections_in(grid: Grid) -> set[str]:
    """The kinds of table that have a header in this sheet."""
    return {section for _, cells in grid.rows if (section := _section(grid, cells))}


def _is_comment(cells: list[Any]) -> bool:
    texts = list(filled(cells).values())
    return not texts or (len(texts) == 1 and str(texts[0]).startswith("# "))


def find_blocks(grid: Grid) -> list[Block]:
    """A lone text just above a later header is that block's title."""
    rows = [line for line in grid.rows if not _is_comment(line[1])]
    sections = {i: kind for i, (_, cells) in enumerate(rows) if (kind := _section(grid, cells))}
    starts = list(sections)
    scores = [header_score(cells) for _, cells in rows[:HEADER_WITHIN]] or [0]
    starts = starts or [scores.index(max(scores))] * (max(scores) >= 2)
    if not starts:
        raise InputError(
            f"{grid.source}: found no header row; it needs columns such as name, length, "
            "arrival_rate and to"
        )
    blocks: list[Block] = []
    above = rows[: starts[0]]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        block = Block(grid, rows[start], sections.get(start, CORRIDORS))
        block.above, block.rows, above = above, rows[start + 1 : end], []
        while end < len(rows) and block.rows and _heads_next_block(block.rows):
            above.insert(0, block.rows.pop())
        blocks.append(block)
    return blocks


def _heads_next_block(rows: list[Line]) -> bool:
    """A title or units, set off by an empty row from the corridors above it."""
    for (number, cells), (before, _) in zip(rows[::-1], [*rows[-2::-1], (0, [])], strict=False):
        is_part = len(filled(cells)) > 1 and not is_blank(cells[0])
        if is_part or any(map(is_number, cells)):
            return False
        if number > before + 1:
            return True
    return False
