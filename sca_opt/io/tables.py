"""Read a table with one corridor a row into instance data, remembering where each value was."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from openpyxl.utils import get_column_letter

from sca_opt.errors import InputError
from sca_opt.io.cells import CellReader, decimal_marks, is_blank, name_of
from sca_opt.io.grids import Grid, read_grid
from sca_opt.io.headers import NOTES, Header, parse_header, unit_factor
from sca_opt.network.validation import Path as Place

_TOTALS = ("total", "totals", "sum", "subtotal", "grand total")


class Table:
    def __init__(self, grid: Grid) -> None:
        self._source = grid.source
        self.corridors: list[dict[str, Any]] = []
        self.problems: list[str] = []
        self._row_numbers: list[int] = []
        self._headers: dict[int, Header] = {}
        score, position = grid.header
        if score < 2:
            raise InputError(
                f"{grid.source}: found no header row; it needs columns such as name, length, "
                "arrival_rate and to"
            )
        number, self._titles = grid.rows[position]
        rows = [(n, cells) for n, cells in grid.rows[position + 1 :] if self._holds_data(cells)]
        self._read_headers(number, rows)
        self._column = {header.key: column for column, header in self._headers.items()}
        if "name" not in self._column:
            raise InputError([*self.problems, f"{grid.source}, row {number}: no `name` column"])
        if rows and self._is_units(rows[0][1]):
            raise InputError(
                f"{grid.source}, row {rows[0][0]}: a row of units; move each unit into its "
                "header, as in `length (m)`"
            )
        keyed = [(h.key, _at(cells, c)) for _, cells in rows for c, h in self._headers.items()]
        names = (name_of(cell) for key, cell in keyed if key == "name" and not is_blank(cell))
        reader = CellReader(decimal_marks(keyed), grid.delimiter, names)
        for number, cells in rows:
            self._read_row(reader, number, cells)

    def _holds_data(self, cells: list[Any]) -> bool:
        filled = [cell for cell in cells if not is_blank(cell)]
        is_comment = len(filled) == 1 and str(filled[0]).startswith("# ")
        return bool(filled) and not is_comment and cells != self._titles

    def _is_units(self, cells: list[Any]) -> bool:
        for column, header in self._headers.items():
            cell = _at(cells, column)
            if (
                header.key not in ("to", "leave", "epsilon")
                and isinstance(cell, str)
                and cell.strip()
            ):
                with suppress(ValueError):
                    return bool(unit_factor(header.key, cell.strip("()[] ")))
        return False

    def _cell(self, number: int, column: int) -> str:
        title = _at(self._titles, column)
        named = "" if is_blank(title) else f" ({name_of(title).replace(':', '')})"
        return f"{self._source}, row {number}, column {get_column_letter(column + 1)}{named}"

    def _read_headers(self, number: int, rows: list[tuple[int, list[Any]]]) -> None:
        for column in range(max(len(cells) for cells in (self._titles, *(c for _, c in rows)))):
            if not is_blank(title := _at(self._titles, column)):
                self._read_header(number, column, name_of(title))
                continue
            filled = [(n, name_of(c[column])) for n, c in rows if not is_blank(_at(c, column))]
            is_index = column == 0 and [text for _, text in filled] in (
                [str(first + count) for count in range(len(rows))] for first in (0, 1)
            )
            if filled and not is_index:
                self.problems.append(
                    f"{self._cell(filled[0][0], column)}: {filled[0][1]!r:.40} has no header; "
                    "a decimal comma or a name with a comma needs quotes in a comma-separated file"
                )

    def _read_header(self, number: int, column: int, title: str) -> None:
        try:
            header = parse_header(title)
            if any(header.key == earlier.key for earlier in self._headers.values()):
                raise ValueError(f"a second column for `{header.key}`")
        except ValueError as error:
            self.problems.append(f"{self._cell(number, column)}: {error}")
        else:
            if header.key != NOTES:
                self._headers[column] = header

    def _read_row(self, reader: CellReader, number: int, cells: list[Any]) -> None:
        filled = {c: h for c, h in self._headers.items() if not is_blank(_at(cells, c))}
        if not filled:
            return
        name = name_of(_at(cells, self._column["name"]))
        if name.casefold().rstrip(":") in _TOTALS:
            self.problems.append(
                f"{self._cell(number, self._column['name'])}: '{name}' looks like a row of totals; "
                "delete it, or give the corridor another name"
            )
            return
        keys = {}
        for column, header in filled.items():
            try:
                if (value := reader.value(header, cells[column])) is not None:
                    keys[header.key] = value
            except ValueError as error:
                self.problems.append(f"{self._cell(number, column)}: {error}")
        self.corridors.append(keys)
        self._row_numbers.append(number)

    def place(self, path: Place) -> str:
        if len(path) < 2 or not isinstance(path[1], int):
            return self._source
        number = self._row_numbers[path[1]]
        if len(path) > 2 and path[2] in self._column:
            return self._cell(number, self._column[str(path[2])])
        return ", ".join(map(str, (self._source, f"row {number}", *path[2:])))


def _at(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else None


def read_table(path: Path, encoding: str | None, sheet: str | None) -> Table:
    return Table(read_grid(path, encoding, sheet))
