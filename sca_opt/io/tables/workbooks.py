"""Get the cells out of an xlsx workbook, with what a reader sees of them: merges and units."""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries

from sca_opt.errors import InputError, suggestion
from sca_opt.io.tables.blocks import sections_in
from sca_opt.io.tables.exits import is_of_exits
from sca_opt.io.tables.grid import (
    MOST_ROWS,
    Formatted,
    Grid,
    Line,
    Merge,
    Unreadable,
    too_many_rows,
)
from sca_opt.io.tables.headers import SCENARIOS, TRIPS, best_header_score

_MOST_COLUMNS = 200
_GOES_WITH_A_PLAN = re.compile("(?i)trip|scenario|exit")
_MOST_UNPACKED = 1_000_000_000
# Cells and rows that only carry a format. openpyxl would take a minute over a million of them.
_EMPTY_CELL = re.compile(rb'<c r="[^<>]*(?:/>|></c>)')
_EMPTY_ROW = re.compile(rb'<row r="[^<>]*(?:/>|></row>)')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)(\s[^<>]*?(?:hidden="(?:1|true)"|ht="0")[^<>]*)>')


def workbook_grids(path: Path, data: bytes, only: str | None) -> dict[str, Grid]:
    """The visible sheets by title; with `only`, that one and those that may go with it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _grids(path, data, only)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file.
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def the_tables(path: Path, grids: dict[str, Grid], only: str | None) -> list[Grid]:
    """The one sheet of corridors, then those of trips, scenarios and exits."""
    beside = {
        title: grid
        for title, grid in grids.items()
        if title != only and (is_of_exits(grid) or set() < sections_in(grid) <= {TRIPS, SCENARIOS})
    }
    rest = [only] if only else [title for title in grids if title not in beside]
    scores = {title: best_header_score(grids[title].rows) for title in rest}
    if len(tables := [f"'{title}'" for title, score in scores.items() if score >= 2]) > 1:
        raise InputError(
            f"{path}: sheets {', '.join(tables)} each hold a table; choose one with --sheet"
        )
    if not rest:
        raise InputError(f"{path}: the workbook has no visible sheet of corridors")
    main = max(rest, key=lambda title: (scores[title], len(grids[title].rows)))
    return [grids[main], *beside.values()]


def _grids(path: Path, data: bytes, only: str | None) -> dict[str, Grid]:
    archive = ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
        raise InputError(f"{path}: unpacks to more than the limit of {_MOST_UNPACKED // 10**6} MB")
    members = _visible_sheets(data)
    if only is not None:
        if only not in members:
            hint = suggestion(only, members) or f"; it has {', '.join(members)}"
            raise InputError(f"{path}: no sheet '{only}'{hint}")
        members = {t: m for t, m in members.items() if t == only or _GOES_WITH_A_PLAN.match(t)}
    markup, sources = {}, {title: f"{path}, sheet '{title}'" for title in members}
    for title, member in members.items():
        markup[member] = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", archive.read(member)))
        if markup[member].count(b"row>") > 4 * MOST_ROWS:  # Some may hold only empty formulas.
            raise too_many_rows(sources[title])
    lean = io.BytesIO()
    with ZipFile(lean, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, markup.get(name) or archive.read(name))
    values, formulas = (
        load_workbook(lean, read_only=True, data_only=saved) for saved in (True, False)
    )
    grids = {}
    for title, member in members.items():
        rows = list(_rows(values[title], formulas[title]))
        if len(rows) > MOST_ROWS:
            raise too_many_rows(sources[title])
        grids[title] = Grid(
            sources[title], rows, None, _merges(markup[member]), *_hidden(markup[member]), title
        )
    return grids


def _visible_sheets(data: bytes) -> dict[str, str]:
    reader: Any = ExcelReader(io.BytesIO(data), read_only=True)
    reader.read_manifest()
    reader.read_workbook()
    return {
        sheet.name: link.target
        for sheet, link in reader.parser.find_sheets()
        if sheet.state == "visible" and "chartsheet" not in link.Type
    }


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


def _rows(sheet: Any, written: Any) -> Iterator[Line]:
    for part in (sheet, written):
        part.reset_dimensions()  # Some programs store a wrong size, which would hide rows.
    for number, (cells, sources) in enumerate(zip(sheet.rows, written.rows, strict=True), start=1):
        pairs = zip(cells[:_MOST_COLUMNS], sources, strict=False)
        row = [_cell_value(cell, source) for cell, source in pairs]
        if any(value is not None for value in row):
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
    if cell.data_type == "n" and (unit := _unit_shown(cell.number_format or "")):
        return Formatted(cell.value, unit)
    return cell.value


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
