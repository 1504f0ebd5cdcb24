"""Get the cells out of an xlsx workbook, with its merged ranges and the units in its formats."""

import datetime
import io
import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries

from sca_opt.errors import InputError, suggestion
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.durations import clock_text
from sca_opt.io.tables.grid import (
    MOST_ROWS,
    Formatted,
    Grid,
    Line,
    Merge,
    Unreadable,
    too_many_rows,
)

_MOST_COLUMNS = 200
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_MOST_UNPACKED = 1_000_000_000
# Cells and rows that only carry a format. openpyxl would take a minute over a million of them.
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)(\s[^<>]*?(?:hidden="(?:1|true)"|ht="0")[^<>]*)>')


def workbook_grids(path: Path, data: bytes, only: str | None) -> dict[str, Grid]:
    """Every sheet by its title. `only` is the one that was chosen for its corridors, if any."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _grids(path, data, only)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file.
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _grids(path: Path, data: bytes, only: str | None) -> dict[str, Grid]:
    archive = ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
        raise InputError(f"{path}: unpacks to more than the limit of {_MOST_UNPACKED // 10**6} MB")
    members, hidden = _sheets(data)
    if only is not None and only not in members:
        hint = suggestion(only, members) or f"; it has {', '.join(members)}"
        raise InputError(f"{path}: no sheet '{only}'{hint}")

    def too_long(title: str) -> Grid:
        """Refuse a sheet with too many rows, or skip it if it is unlikely to be needed."""
        source = f"{path}, sheet '{title}'"
        if title == only or not (
            title in hidden or (only and not words.SUPPORTING_SHEET.match(title))
        ):
            raise too_many_rows(source)
        cause = f"the sheet has more than {MOST_ROWS:,} rows"
        return Grid(source, [], title=title, is_too_long=True, left_out=cause)

    markup, grids = {}, {}
    for title, member in members.items():
        markup[member] = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", archive.read(member)))
        if _has_too_many_rows(markup[member]):
            grids[title] = too_long(title)
    lean = io.BytesIO()
    with ZipFile(lean, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, markup.get(name) or archive.read(name))
    values, formulas = (
        load_workbook(lean, read_only=True, data_only=saved) for saved in (True, False)
    )
    for title, member in members.items():
        if title in grids:
            continue
        written = formulas[title] if _FORMULA.search(markup[member]) else None
        rows, struck = _rows(values[title], written)
        grid = Grid(
            f"{path}, sheet '{title}'",
            rows,
            None,
            _merges(markup[member]),
            *_hidden(markup[member]),
            title,
            struck_rows=struck,
            is_hidden=title in hidden,
        )
        grids[title] = grid if len(rows) <= MOST_ROWS else too_long(title)
    return {title: grids[title] for title in members}


def _has_too_many_rows(markup: bytes) -> bool:
    """A quick count on the XML. Formulas may give empty rows, so with them more are allowed."""
    return markup.count(b"row>") > MOST_ROWS * (4 if _FORMULA.search(markup) else 1)


def _sheets(data: bytes) -> tuple[dict[str, str], set[str]]:
    """The member of the archive that holds each sheet, and the titles of the hidden ones."""
    reader: Any = ExcelReader(io.BytesIO(data), read_only=True)
    reader.read_manifest()
    reader.read_workbook()
    sheets = [pair for pair in reader.parser.find_sheets() if "chartsheet" not in pair[1].Type]
    hidden = {sheet.name for sheet, _ in sheets if sheet.state != "visible"}
    return {sheet.name: link.target for sheet, link in sheets}, hidden


def _merges(markup: bytes) -> list[Merge]:
    merges = []
    for address in map(bytes.decode, _MERGE.findall(markup)):
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(address))
        merges.append(Merge(address, left - 1, top, min(right, _MOST_COLUMNS) - 1, bottom))
    return merges


def _hidden(markup: bytes) -> tuple[frozenset[int], frozenset[int]]:
    rows, columns = set[int](), set[int]()
    for tag, text in _HIDDEN.findall(markup):
        numbers = {key: int(value) for key, value in re.findall(rb'\s(r|min|max)="(\d+)"', text)}
        if tag == b"col":
            columns.update(range(numbers[b"min"] - 1, min(numbers[b"max"], _MOST_COLUMNS)))
        elif b"r" in numbers and re.search(rb'\s(hidden="[1t]|ht="0")', text):
            rows.add(numbers[b"r"])
    return frozenset(rows), frozenset(columns)


def _rows(sheet: Any, written: Any) -> tuple[list[Line], frozenset[int]]:
    """The rows that hold something, and the numbers of those that are struck through.

    `written` is the same sheet with its formulas, if it has any.
    """
    for part in filter(None, (sheet, written)):
        part.reset_dimensions()  # Some programs store a wrong size, which would hide rows.
    pairs = zip(sheet.rows, written.rows, strict=True) if written else ((r, r) for r in sheet.rows)
    rows, struck = [], set()
    for number, (cells, sources) in enumerate(pairs, start=1):
        row = list(map(_cell_value, cells[:_MOST_COLUMNS], sources))
        if any(cell.value is not None for cell in cells[_MOST_COLUMNS:]):
            row.append(Unreadable(f"data past the limit of {_MOST_COLUMNS} columns"))
        if any(value is not None for value in row):
            rows.append((number, row))
        if any(cell.value is not None and cell.has_style and cell.font.strike for cell in cells):
            struck.add(number)
    return rows, frozenset(struck)


def _cell_value(cell: Any, source: Any) -> Any:
    if cell.value is None:
        if source.data_type == "f" and cell.data_type != "str":
            return Unreadable("a formula with no saved value; open the workbook and save it")
        return None
    if cell.data_type == "e":
        return Unreadable(f"holds the error {cell.value}")
    if isinstance(cell.value, datetime.time | datetime.timedelta):
        return clock_text(cell.value, cell.number_format or "")
    if cell.data_type == "d":
        return Unreadable(f"holds a date or time ({cell.value}); format it as text and retype it")
    if cell.data_type == "n":
        number_format = cell.number_format or ""
        shows_plus = bool(re.match(r'(?:\[[^]]*\])*["\\]?\+', number_format))
        if (unit := _unit_shown(number_format)) or shows_plus:
            return Formatted(cell.value, unit, shows_plus)
    return cell.value


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    """The text that a format such as `0.0" ft"` puts beside a positive number."""
    tokens = re.findall(r'"[^"]*"|\[[^]]*\]|[\\_*].|General|E[-+]|.', number_format, re.IGNORECASE)
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    if "%" in tokens:
        return "%"
    shown = []
    for token in tokens:
        if token[0] in '"\\':
            shown.append(token[1:-1] if token[0] == '"' else token[1])
        elif len(token) == 1 and token not in "0#?.,@/":
            shown.append(token)
    unit = "".join(shown).strip(" ()+-\u00a0")
    # A comma after the last digit shows the number in thousands.
    is_scaled = re.search(r"[0#],+$", "".join(token for token in tokens if token in "0#.,"))
    return f"{unit} in thousands".strip() if is_scaled else unit
