"""A block of a sheet: a header with its rows, and the key that each of its columns holds."""

import re
from collections.abc import Iterable, Iterator, Sequence

from sca_opt.errors import InputError, listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.cells import WORD_KEYS, is_bare_number, is_number
from sca_opt.io.tables.grid import (
    Grid,
    Line,
    cell_at,
    column_letters,
    filled,
    is_blank,
    row_label,
    text_of,
)
from sca_opt.io.tables.headers import Header, may_head_names, occasion_in, parse_header
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.units import factor_if_any
from sca_opt.io.tables.vocabulary import CORRIDORS, FILE_KEYS, ID, NOTES, TRIPS

_NO_UNIT = re.compile(r"(?i)[\W_]*(?:units?|text|y/n)?[\W_]*")


class Block:
    """One table within a sheet. `section` says what its rows are: corridors, trips and so on."""

    def __init__(self, grid: Grid, header: Line, section: str) -> None:
        self.grid, self.source, self.section = grid, grid.source, section
        self.number, self.titles = header
        self.is_tall = False  # Its header takes two rows.
        self.raised: list[int] = []  # the columns whose titles start in the first of those
        self.kind: str | None = None  # of all its parts, if it is a schedule of doors or stairs
        self.label = ""  # a title that stands in its header, as in the corner of a matrix
        # Columns whose meaning does not follow from their titles alone; None is passed over.
        self.assigned: dict[int, Header | None] = {}
        # In a door schedule: second columns for `start` and `end`, and the one that marks exits.
        self.side_columns: dict[str, int] = {}
        self.outdoors: set[str] = set()  # the places that its exits lead to
        self.adds_to_parts = False  # It gives only demand, perhaps for another block's parts.
        self.above: list[Line] = []  # titles and settings above the header
        self.rows: list[Line] = []
        self.asides: list[Line] = []  # settings, exits and notes among the rows
        self.headings: list[Line] = []  # lone texts among the rows, such as "Level 2"
        self.headers: dict[int, Header] = {}
        self.passed_over: list[int] = []
        self.notes: list[int] = []  # columns for people only

    @property
    def column_of(self) -> dict[str, int]:
        return {header.key: column for column, header in self.headers.items()}

    def cell(self, number: int, column: int) -> str:
        """The location of a cell for messages, with its column's title."""
        title = cell_at(self.titles, column)
        named = "" if is_blank(title) else f" ({text_of(title).replace(':', '')})"
        return self.grid.cell(number, column) + named

    def texts(self, column: int) -> list[str]:
        return [text_of(c[column]) for _, c in self.rows if not is_blank(cell_at(c, column))]

    def columns_with_no_unit(self, keys: tuple[str, ...]) -> Iterator[int]:
        """Those of these keys that hold a number with no unit, and have none in the header."""
        for column, header in list(self.headers.items()):
            cells = (cell_at(cells, column) for _, cells in self.rows)
            if header.key in keys and header.factor is None and any(map(is_bare_number, cells)):
                yield column

    def count_entries(self) -> int:
        return sum(not self.headers.keys().isdisjoint(filled(cells)) for _, cells in self.rows)

    def drop_rows(self, lines: Iterable[Line], cause: str, ledger: Ledger) -> None:
        dropped = dict(lines)
        for line in dropped.items():
            ledger.pass_over(self.grid, line, cause)
        self.rows = [line for line in self.rows if line[0] not in dropped]

    def pop_last_headings(self) -> list[Line]:
        """Remove and return the headings below the last row, which are the next block's titles."""
        end = self.rows[-1][0] if self.rows else self.number
        last = [line for line in self.headings if line[0] > end]
        self.headings = self.headings[: len(self.headings) - len(last)]
        return last

    def read_headers(self, ledger: Ledger) -> None:
        """Find the key and unit of each column, as far as its header states them."""
        for column, title in filled(self.titles).items():
            try:
                if self.number in self.grid.matrices and (header := self.assigned[column]):
                    self.headers[column] = header
                elif column in self.assigned:
                    self._add_header(column, self.assigned[column])
                else:
                    self._add_header(column, parse_header(text_of(title), self.section))
            except ValueError as error:
                ledger.problems.append(f"{self.cell(self.number, column)}: {error}")
                self.notes.append(column)  # Its cells need no message of their own.
            # An unknown title over an empty column may be stray data, so it stays unsettled.
            if column not in self.passed_over or self.texts(column):
                ledger.settle(self.grid, self.number, [column])
        ledger.settle(self.grid, self.number - 1, self.raised)
        if {"start", "to"} <= self.column_of.keys() and "end" not in self.column_of:
            self.headers[self.column_of["to"]] = Header("end", None)
        self._choose_names()
        if self.section == CORRIDORS and self.column_of.keys().isdisjoint(("name", "start")):
            missing = f"{self.source}, row {self.number}: no `name` column"
            raise InputError([*ledger.problems, missing])
        if self.section == TRIPS and "scenario" not in self.column_of:
            self._find_scenarios(ledger)

    def read_unit_rows(self, ledger: Ledger) -> None:
        """Apply a row of units just above or below the header."""
        for lines, position in (([] if self.is_tall else self.above, -1), (self.rows, 0)):
            if lines and self._take_units(lines[position], ledger):
                del lines[position]

    def check_other_columns(self, ledger: Ledger) -> None:
        """Check and settle the columns with no key: notes, an index, or data with no header."""
        self._check_for_routes(ledger)
        idle = [*self.notes, *self.passed_over]  # `warn_of_what_is_unseen` names the latter.
        used = {column for _, cells in self.rows for column in filled(cells)}
        for column in sorted(used.difference(filled(self.titles))):
            self._check_unheaded(column, ledger)
            idle.append(column)
        for number, _ in self.rows if idle else ():
            ledger.settle(self.grid, number, idle)

    def _add_header(self, column: int, header: Header | None) -> None:
        if header is None:
            self.passed_over.append(column)
        elif header.key in self.column_of:
            raise ValueError(
                f"a second column for `{FILE_KEYS.get(header.key, header.key)}`, after "
                f"{column_letters(self.column_of[header.key])}; head one of them `notes`, or if "
                "tables stand side by side, put them below each other"
            )
        elif header.key == NOTES:
            self.notes.append(column)
        else:
            self.headers[column] = header

    def _check_unheaded(self, column: int, ledger: Ledger) -> None:
        texts = self.texts(column)
        counts = ([str(first + n) for n in range(len(self.rows))] for first in (0, 1))
        if texts and not (column == 0 and texts in counts):  # pandas writes such an index.
            number = next(n for n, cells in self.rows if not is_blank(cell_at(cells, column)))
            mend = "give its column one, such as `notes`"
            if self.grid.delimiter == ",":
                mend += ", or put quotes round a decimal comma or a name with a comma"
            cause = f"{texts[0]!r:.40} has no header; {mend}"
            ledger.problems.append(f"{self.cell(number, column)}: {cause}")

    def _choose_names(self) -> None:
        """Choose the column of names. Of several, take the one that the `to` cells refer to."""
        column_of = self.column_of
        options = [column_of[key] for key in (ID, "name") if key in column_of]
        # In a plan, an unnamed corridor is named after its junctions, so no column is needed. A
        # door schedule (From room, To room) does have one, with the doors' numbers.
        start = text_of(self.titles[column_of["start"]]) if "start" in column_of else None
        is_named = start is None or words.BETWEEN_ROOMS.search(start)
        if not options and self.section == CORRIDORS and is_named:
            options = [c for c in self.passed_over if may_head_names(text_of(self.titles[c]))]
            self.passed_over = [column for column in self.passed_over if column not in options]
        routes = self.texts(column_of["to"]) if "to" in column_of else []
        targets = {part.strip() for text in routes for part in (text, *re.split(r"[|;:=]", text))}
        ranked = sorted(options, key=lambda column: -len(targets.intersection(self.texts(column))))
        for column in ranked[1:]:
            self.headers.pop(column, None)
            self.passed_over.append(column)
        for column in ranked[:1]:
            self.headers[column] = Header("name", None)

    def _find_scenarios(self, ledger: Ledger) -> None:
        """Read an unknown column as the trips' scenarios if it holds times such as AM and PM."""
        for column in self.passed_over:
            texts = set(self.texts(column))
            if len(texts) > 1 and len(set(map(occasion_in, texts)) - {""}) == len(texts):
                self.passed_over.remove(column)
                self.headers[column] = Header("scenario", None)
                ledger.warnings.append(
                    f"{self.cell(self.number, column)}: read as the trips' scenarios; if they "
                    "are to be added up, head it `notes`"
                )
                return

    def _check_for_routes(self, ledger: Ledger) -> None:
        """Refuse an unknown column that mostly holds corridor names: it probably means `to`."""
        if self.section != CORRIDORS or {"to", "start"} & self.column_of.keys():
            return
        names = set(self.texts(self.column_of["name"]))
        for column in self.passed_over:
            texts = self.texts(column)
            is_route = 0 < len(texts) < len(self.rows) or not all(map(is_number, texts))
            is_copy = texts == self.texts(self.column_of["name"])
            if is_route and not is_copy and 2 * sum(text in names for text in texts) >= len(texts):
                cause = "unknown column that names other corridors; did you mean 'to'?"
                ledger.problems.append(f"{self.cell(self.number, column)}: {cause}")

    def _take_units(self, line: Line, ledger: Ledger) -> bool:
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
                ledger.problems.append(f"{place}: '{units[column]}' is not the unit of its header")
            elif header.key not in WORD_KEYS:
                ledger.problems.append(f"{place}: cannot convert the unit '{units[column]}'")
        labels = [c for c, cell in filled(cells).items() if _NO_UNIT.fullmatch(text_of(cell))]
        labels += [c for c in self.passed_over if not is_number(cell_at(cells, c))]
        ledger.settle(self.grid, number, [*labels, *self.notes])
        ledger.settle(self.grid, number, (column for column in factors if factors[column]))
        ledger.explain(self.grid, number, "stands in a row of units, but is none")
        return True


def warn_of_what_is_unseen(grid: Grid, blocks: Sequence[Block], ledger: Ledger) -> None:
    """Warn of columns that are not read, and of hidden or struck-through cells that are read."""

    def titles(block: Block, columns: set[int]) -> list[str]:
        return [f"'{text_of(block.titles[c])}'" for c in sorted(columns) if block.texts(c)]

    def rows(numbers: frozenset[int]) -> list[str]:
        return [
            row_label((number, cells))
            for block in blocks
            for number, cells in block.rows
            if number in numbers
        ]

    idle = [t for b in blocks for t in titles(b, set(b.passed_over) - {*b.side_columns.values()})]
    hidden = [title for b in blocks for title in titles(b, b.headers.keys() & grid.hidden_columns)]
    if grid.is_hidden:
        ledger.warnings.append(f"{grid.source}: the sheet is hidden, but is read like the others")
    for names, most, text in (
        (idle, len(idle), "these columns are not used, and are passed over"),
        (hidden, 20, "these columns are hidden, but are read like the others"),
        (rows(grid.hidden_rows), 20, "these rows are hidden, but are read like the others"),
        (rows(grid.struck_rows), 20, "these rows are struck through, but are read like the others"),
    ):
        if names:
            ledger.warnings.append(
                f"{grid.source}: {text}: {listed([*dict.fromkeys(names)], most)}"
            )
