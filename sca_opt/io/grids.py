"""Get the cells out of a CSV, TSV or xlsx file, however it was saved."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sca_opt import limits
from sca_opt.errors import InputError, InputWarning, suggestion
from sca_opt.files import decode, read_bytes, unicode_encoding
from sca_opt.io.headers import header_score

_DELIMITERS = ",;\t|"
_MOST_ROWS = 4 * limits.MAX_CORRIDORS
_MOST_COLUMNS = 200
_HEADER_WITHIN = 50


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no usable value."""

    cause: str


@dataclass(frozen=True)
class Percentage:
    """A number that the workbook shows as a percentage, such as 0.6 for 60%."""

    share: float


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[tuple[int, list[Any]]]  # numbered as a spreadsheet shows them
    delimiter: str | None = None

    @property
    def header(self) -> tuple[int, int]:
        """How many known headers the likeliest header row has, and its position."""
        scores = [header_score(cells) for _, cells in self.rows[:_HEADER_WITHIN]] or [0]
        return max(scores), scores.index(max(scores))


def read_grid(path: Path, encoding: str | None, sheet: str | None) -> Grid:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        return _choose_sheet(path, _sheets(path, data), sheet)
    if path.suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: not an xlsx workbook; if it is text, name it .csv")
    return _text_grid(path, decode(path, data, encoding or _text_encoding(path, data)))


def _text_encoding(path: Path, data: bytes) -> str:
    """A code page is not marked in the file, so a guess is announced; it touches names only."""
    encoding = unicode_encoding(data)
    if encoding != "utf-8" or data.startswith(b"\xef\xbb\xbf"):
        return encoding
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(encoding, "replace")
        if len(re.findall("[\x80-\ufffc]", text)) > 2 * text.count("\ufffd"):
            return encoding  # Mostly UTF-8, so the stray byte is reported instead.
        encoding = _code_page(data)
        message = f"{path}: not UTF-8, so read as {encoding}; if names look wrong, give --encoding"
        warnings.warn(message, InputWarning, stacklevel=2)
    return encoding


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Western text has accents among plain letters; other scripts have long runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", data))
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _text_grid(path: Path, text: str) -> Grid:
    if "\0" in text:
        raise InputError(f"{path}: not a text table; it holds zero bytes")
    declared = re.match(r'"?sep=(.)"?\n', text)
    grids = [
        Grid(str(path), list(_text_rows(path, text[:100_000], delimiter, False)), delimiter)
        for delimiter in (declared[1] if declared else _DELIMITERS)
    ]
    delimiter = max(grids, key=lambda grid: grid.header[0]).delimiter or ","
    return Grid(str(path), list(_text_rows(path, text, delimiter, True)), delimiter)


def _text_rows(
    path: Path, text: str, delimiter: str, strict: bool
) -> Iterator[tuple[int, list[Any]]]:
    # Blanks after a closing quote are harmless, but strict parsing would refuse them.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, row {number + 1}: a quote is not closed: {error}") from None


def _sheets(path: Path, data: bytes) -> dict[str, Grid]:
    from openpyxl import load_workbook

    grids = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
                if sheet.sheet_state == "visible":
                    source = f"{path}, sheet '{sheet.title}'"
                    grids[sheet.title] = Grid(source, list(_sheet_rows(sheet, written)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # openpyxl raises many kinds on a damaged file.
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None
    return grids


def _sheet_rows(sheet: Any, written: Any) -> Iterator[tuple[int, list[Any]]]:
    for part in (sheet, written):
        part.reset_dimensions()  # Some programs store a wrong size, which would hide rows.
    filled = 0
    for number, (cells, sources) in enumerate(zip(sheet.rows, written.rows, strict=True), start=1):
        pairs = zip(cells[:_MOST_COLUMNS], sources, strict=False)
        row = [_cell_value(cell, source) for cell, source in pairs]
        if any(value is not None for value in row):
            if (filled := filled + 1) > _MOST_ROWS:
                raise InputError(f"sheet '{sheet.title}' has more than {_MOST_ROWS:,} rows")
            yield number, row


def _cell_value(cell: Any, source: Any) -> Any:
    if cell.value is None:
        if source.data_type == "f" and cell.data_type != "str":
            return Unreadable("a formula with no saved value; open the workbook and save it")
        return None
    if cell.data_type == "e":
        return Unreadable(f"holds the error {cell.value}")
    if cell.data_type == "d":
        return Unreadable(f"holds a date or time ({cell.value}); format it as text and retype it")
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Percentage(cell.value)
    return cell.value


def _choose_sheet(path: Path, grids: dict[str, Grid], name: str | None) -> Grid:
    if name is not None:
        if name not in grids:
            hint = suggestion(name, grids) or f"; it has {', '.join(grids)}"
            raise InputError(f"{path}: no sheet '{name}'{hint}")
        return grids[name]
    tables = [title for title, grid in grids.items() if grid.header[0] >= 2]
    if len(tables) > 1:
        titles = ", ".join(f"'{title}'" for title in tables)
        raise InputError(f"{path}: sheets {titles} each hold a table; choose one with --sheet")
    if not grids:
        raise InputError(f"{path}: the workbook has no visible sheet")
    return max(grids.values(), key=lambda grid: (grid.header[0], len(grid.rows)))
