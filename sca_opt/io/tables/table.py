"""Read a table with one corridor a row into instance data, remembering where each value was."""

from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError, listed
from sca_opt.files import read_bytes
from sca_opt.io.tables.blocks import Block, Remarks, find_blocks
from sca_opt.io.tables.cells import CellReader, decimal_marks
from sca_opt.io.tables.grid import Grid, Line, Merge, cell_at, filled, is_blank, text_of
from sca_opt.io.tables.headers import CURVE_KEYS
from sca_opt.io.tables.preamble import check_title, setting_in
from sca_opt.io.tables.text_files import text_grid
from sca_opt.io.tables.totals import rows_of_totals
from sca_opt.io.tables.workbooks import the_table, workbook_grids
from sca_opt.network.fields import Path as Place

# Merged over several rows, one of these could be meant for each row, or for all of them together.
_ADDED_UP = ("arrival_rate", "length", "cost", "capacity", "units")


class Table:
    """`data` holds the keys of an instance file."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self.remarks = grid, Remarks()
        self._corridors: list[dict[str, Any]] = []
        self.data: dict[str, Any] = {"corridors": self._corridors}
        self._origins: list[tuple[Block, int]] = []
        self._setting_rows: dict[str, int] = {}
        self._cells, self._merges = dict(grid.rows), _merges_by_row(grid)
        blocks = find_blocks(grid)
        for block in blocks:
            block.read_headers(self.remarks)
        self._reader = _reader_for(blocks, grid)
        for block in blocks:
            for line in block.above:
                if not self._take_setting(line):
                    check_title(block, line, self.remarks)
            for line in block.rows:
                self._read_row(block, line)
        self._refuse_totals()
        self._warn_of_what_is_unseen(blocks)

    def _take_setting(self, line: Line) -> bool:
        place = f"{self._grid.source}, row {line[0]}"
        try:
            setting = setting_in(line[1], self._reader)
        except ValueError as error:
            self.remarks.problems.append(f"{place}: {error}")
            return True
        for key, value in setting.items():
            self._setting_rows[key] = line[0]
            if self.data.setdefault(key, value) != value:
                self.remarks.problems.append(f"{place}: a second value for `{key}`")
        return bool(setting)

    def _read_row(self, block: Block, line: Line) -> None:
        number, cells = line
        given = {c: cell for c, cell in filled(cells).items() if c in block.headers}
        merges = self._merges.get(number, [])
        is_heading = len(given) == 1 and any(
            m.first_column in given and m.last_column > m.first_column for m in merges
        )
        if not given or is_heading or (len(given) <= 2 and self._take_setting(line)):
            return
        keys: dict[str, Any] = {}
        for column, cell in (given | self._merged_into(block, number, merges)).items():
            try:
                found = self._reader.keys(block.headers[column], cell)
                if any(keys.get(key, value) != value for key, value in found.items()):
                    raise ValueError("the share that leaves is given twice")
                keys |= found
            except ValueError as error:
                self.remarks.problems.append(f"{block.cell(number, column)}: {error}")
        if curve := {key: keys.pop(key) for key in CURVE_KEYS if key in keys}:
            keys["congestion"] = curve | (
                {"model": keys["congestion"]} if "congestion" in keys else {}
            )
        self._corridors.append(keys)
        self._origins.append((block, number))

    def _merged_into(self, block: Block, number: int, merges: list[Merge]) -> dict[int, Any]:
        """The values that this row shows because a cell above it is merged down."""
        shown = {}
        for merge in merges:
            value = cell_at(self._cells.get(merge.first_row, []), merge.first_column)
            for column in range(merge.first_column, merge.last_column + 1):
                is_first = (number, column) == (merge.first_row, merge.first_column)
                if is_first or is_blank(value) or column not in block.headers:
                    continue
                if column == merge.first_column and block.headers[column].key not in _ADDED_UP:
                    shown[column] = value
                else:
                    self.remarks.problems.append(
                        f"{block.cell(number, column)}: cells {merge.address} are merged, so "
                        f"'{text_of(value)}' could be for each or for all together; unmerge them "
                        "and give each its own value"
                    )
        return shown

    def _refuse_totals(self) -> None:
        totals = list(rows_of_totals(self._corridors, [number for _, number in self._origins]))
        for position in totals:
            block, number = self._origins[position]
            self.remarks.problems.append(
                f"{block.cell(number, block.column_of['name'])}: "
                f"'{self._corridors[position].get('name', '')}' looks like a row of totals; delete "
                "it, or if it is a corridor, write Exit as where it leads `to`"
            )
        for position in reversed(totals):
            del self._corridors[position], self._origins[position]

    def _warn_of_what_is_unseen(self, blocks: list[Block]) -> None:
        def titles(block: Block, columns: set[int]) -> list[str]:
            return [f"'{text_of(block.titles[c])}'" for c in sorted(columns) if block.texts(c)]

        grid, idle, hidden = self._grid, list[str](), list[str]()
        for block in blocks:
            idle += titles(block, set(block.passed_over))
            hidden += titles(block, block.headers.keys() & grid.hidden_columns)
        pairs = zip(self._corridors, self._origins, strict=True)
        rows = [f"{n} ('{keys.get('name')}')" for keys, (_, n) in pairs if n in grid.hidden_rows]
        for names, text in (
            (idle, "these columns are not used, and are passed over"),
            (hidden, "these columns are hidden, but are read like the others"),
            (rows, "these rows are hidden, but are read like the others"),
        ):
            if names:
                self.remarks.warnings.append(
                    f"{grid.source}: {text}: {listed(list(dict.fromkeys(names)), 20)}"
                )

    def place(self, path: Place) -> str:
        if path and path[0] in self._setting_rows:
            return f"{self._grid.source}, row {self._setting_rows[str(path[0])]}"
        if len(path) < 2 or not isinstance(path[1], int):
            return self._grid.source
        block, number = self._origins[path[1]]
        for key in path[:1:-1]:
            if key in block.column_of:
                return block.cell(number, block.column_of[str(key)])
        return ", ".join(map(str, (self._grid.source, f"row {number}", *path[2:])))


def _reader_for(blocks: list[Block], grid: Grid) -> CellReader:
    keyed = [
        (header.key, cell_at(cells, column))
        for block in blocks
        for _, cells in block.rows
        for column, header in block.headers.items()
    ]
    names = (text_of(cell) for key, cell in keyed if key == "name" and not is_blank(cell))
    return CellReader(decimal_marks(keyed), grid.delimiter, names)


def _merges_by_row(grid: Grid) -> dict[int, list[Merge]]:
    numbers, found = [number for number, _ in grid.rows], dict[int, list[Merge]]()
    for merge in grid.merges:
        first, end = bisect_left(numbers, merge.first_row), bisect_right(numbers, merge.last_row)
        for number in numbers[first:end]:
            found.setdefault(number, []).append(merge)
    return found


def read_grid(path: Path, encoding: str | None, sheet: str | None) -> Grid:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        return the_table(path, workbook_grids(path, data, sheet))
    if path.suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: not an xlsx workbook; if it is text, name it .csv")
    return text_grid(path, data, encoding)
