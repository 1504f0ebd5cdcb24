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


class Merge(NamedTuple):
    """A merged range, of which only the first cell holds the value."""

    address: str
    first_column: int
    first_row: int
    last_column: int
    last_row: int


@dataclass(frozen=True)
class Grid:
    """`rows` leaves out the empty ones. Columns count from 0."""

    source: str
    rows: list[Line]
    delimiter: str | None = None
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    title: str = ""  # of a workbook's sheet


def too_many_rows(source: object) -> InputError:
    return InputError(f"{source}: more rows than the limit of {limits.MAX_CORRIDORS:,} corridors")


def clean(text: str) -> str:
    if text.isascii():
        return text.strip()
    return re.sub("[\u200b\ufeff]", "", text).replace("\u00a0", " ").strip()


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not clean(cell))


def cell_at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else None


def filled(cells: list[Any]) -> dict[int, Any]:
    return {column: cell for column, cell in enumerate(cells) if not is_blank(cell)}


def text_of(cell: Any) -> str:
    if isinstance(cell, Formatted):
        return f"{cell.number * 100:g}%" if cell.unit == "%" else text_of(cell.number)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return re.sub(r"\s*[\n\t]\s*", " ", clean(str(cell)))  # A cell may be wrapped by hand.
