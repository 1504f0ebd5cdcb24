"""Write records as CSV, TSV or xlsx. Text stays text: no cell ever becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sca_opt.files import replacing, write_text

Records = Sequence[Mapping[str, object]]
Rows = Sequence[Sequence[object]]

_WIDEST_COLUMN = 50  # letters
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _rows(records: Records) -> list[list[object]]:
    headers = list(dict.fromkeys(key for record in records for key in record))
    return [list(headers), *([record.get(key) for key in headers] for record in records)]


def _escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def write_sheets(sheets: Mapping[str, Records], path: Path) -> None:
    """A workbook takes every sheet; a text file takes the first."""
    if path.suffix.lower() == ".xlsx":
        with replacing(path) as temporary:
            save_workbook({title: _rows(records) for title, records in sheets.items()}, temporary)
        return
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
    writer.writerows(map(_escape_formula, row) for row in _rows(next(iter(sheets.values()))))
    # Excel reads UTF-8 only after a byte-order mark; plain ASCII needs none.
    write_text(path, text.getvalue(), "utf-8" if text.getvalue().isascii() else "utf-8-sig")


def save_workbook(sheets: Mapping[str, Rows], path: Path) -> None:
    """Each sheet's first row is its header. The path should be one from `replacing`."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                if value is not None:
                    _fill(sheet.cell(number, column), value)
        for column, cells in enumerate(zip(*rows, strict=True), start=1):
            sheet.cell(1, column).font = Font(bold=True)
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            width = min(max(14, longest + 2), _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.freeze_panes = "B2"
    workbook.save(path)


def _fill(cell: Any, value: object) -> None:
    if isinstance(value, str):
        cell.value, cell.data_type = _NOT_IN_XML.sub("\ufffd", value), "s"
    elif isinstance(value, float) and math.isfinite(value):
        # openpyxl writes 16 digits of a number, and a float can need 17.
        cell.value, cell.data_type = repr(float(value)).removesuffix(".0"), "n"
    else:
        cell.value = value
