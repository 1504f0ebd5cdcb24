"""The cells of a table, whatever kind of file they came from."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sca_opt import limits
from sca_opt.errors import InputError

# The limit on corridors, with room for titles, headers and comments.
MOST_ROWS = limits.MAX_CORRIDORS + 2000

Line = tuple[int, list[Any]]  # a row's number as a spreadsheet shows it, and its cells


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no usable value."""

    cause: str


@dataclass(frozen=True)
class Formatted:
    """A number that the workbook shows with a unit. For "%", 0.6 is shown as 60%."""

    number: float
    unit: str
    shows_plus: bool = False


class Merge(NamedTuple):
    """A merged range, of which only the first cell holds the value."""

    address: str
    first_column: int
    first_row: int
    last_column: int
    last_row: int


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet or text file. `rows` omits empty rows; columns count from 0."""

    source: str
    rows: list[Line]
    delimiter: str | None = None
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    title: str = ""  # of a workbook's sheet
    struck_rows: frozenset[int] = frozenset()  # with a cell that is struck through
    is_hidden: bool = False
    is_too_long: bool = False  # Its rows were not loaded.
    left_out: str = ""  # the reason why this sheet is skipped; empty if it is read
    # For the row that heads each table of rooms, the column of their names.
    room_tables: dict[int, int] = field(default_factory=dict)
    matrices: dict[int, int] = field(default_factory=dict)  # likewise, the column of their origins
    file: str = ""

    def cell(self, number: int, column: int) -> str:
        return f"{self.source}, row {number}, column {column_letters(column)}"


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def too_many_rows(source: object) -> InputError:
    return InputError(
        f"{source}: more than {MOST_ROWS:,} rows; a table has a limit of "
        f"{limits.MAX_CORRIDORS:,} corridors and {limits.MAX_SCENARIOS:,} scenarios"
    )


def clean(text: str) -> str:
    if text.isascii():
        return text.strip()
    return re.sub("[\u200b\ufeff]", "", text).replace("\u00a0", " ").strip()


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not clean(cell))


def cell_at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else None


def filled(cells: list[Any]) -> dict[int, Any]:
    """The cells of a row that are not blank, by column."""
    return {column: cell for column, cell in enumerate(cells) if not is_blank(cell)}


def texts_in(cells: list[Any]) -> list[str]:
    return [text_of(cell) for cell in filled(cells).values()]


def row_label(line: Line) -> str:
    """A row for a list in a message: its number and its first cell."""
    return f"{line[0]} ('{texts_in(line[1])[0]:.40}')"


def lone_text(cells: list[Any]) -> str:
    """The text of a row that holds nothing else; otherwise empty."""
    found = (cell for cell in cells if not is_blank(cell))
    first = next(found, None)
    return text_of(first) if isinstance(first, str) and next(found, None) is None else ""


def text_of(cell: Any) -> str:
    if isinstance(cell, Unreadable):
        return f"<{cell.cause}>"
    if isinstance(cell, Formatted):
        return f"{cell.number * 100:g}%" if cell.unit == "%" else text_of(cell.number)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = clean(str(cell))  # It may hold line breaks.
    return text if text.isprintable() else re.sub(r"\s*[\n\t]\s*", " ", text)
