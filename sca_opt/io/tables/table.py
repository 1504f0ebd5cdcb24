"""Read a table with one corridor a row into instance data, remembering where each value was."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError, listed, suggestion
from sca_opt.files import read_bytes
from sca_opt.io.tables.blocks import Block, Remarks, find_blocks
from sca_opt.io.tables.cells import OUTSIDE, CellReader, decimal_marks, is_number
from sca_opt.io.tables.exits import exits_in_row, exits_in_sheet, is_of_exits
from sca_opt.io.tables.grid import Grid, Line, Merge, cell_at, filled, is_blank, text_of
from sca_opt.io.tables.headers import CORRIDORS, CURVE_KEYS, FILE_KEYS, SCENARIOS, TRIPS
from sca_opt.io.tables.preamble import check_title, setting_in
from sca_opt.io.tables.text_files import text_grid
from sca_opt.io.tables.totals import rows_of_totals
from sca_opt.io.tables.workbooks import the_tables, workbook_grids
from sca_opt.network.fields import Path as Place
from sca_opt.network.patterns import unused_name

# Merged over several rows, one of these could be meant for each row, or for all of them together.
_ADDED_UP = ("arrival_rate", "length", "cost", "capacity", "units", "occupants")


class Table:
    """`data` holds the keys of an instance file. The first grid is that of the corridors."""

    def __init__(self, grids: Sequence[Grid]) -> None:
        self._source, self.remarks = grids[0].source, Remarks()
        self.data: dict[str, Any] = {CORRIDORS: []}
        self._origins: dict[Place, list[tuple[Block, int]]] = {}  # of the rows of each list
        self._setting_places: dict[str, str] = {}
        blocks = [block for g in grids if not is_of_exits(g) for block in find_blocks(g)]
        for block in blocks:
            block.read_headers(self.remarks)
        self._reader = _reader_for(blocks, grids[0])
        self._cells = {grid.source: dict(grid.rows) for grid in grids}
        self._merges = {grid.source: _merges_by_row(grid) for grid in grids}
        for block in sorted(blocks, key=lambda each: each.section == TRIPS):
            for line in block.above:
                if not (self._take_exits(block, line) or self._take_setting(block, line)):
                    check_title(block, line, self.remarks)
            for line in block.rows:
                self._read_row(block, line)
        for grid in filter(is_of_exits, grids):
            self._add_exits(exits_in_sheet(grid), grid.source)
        self._complete_plan()
        self._refuse_totals()
        for grid in grids:
            self._warn_of_what_is_unseen(grid, [block for block in blocks if block.grid is grid])

    def _take_exits(self, block: Block, line: Line) -> bool:
        if texts := exits_in_row(line[1]):
            self._add_exits(texts, f"{block.source}, row {line[0]}")
        return bool(texts)

    def _add_exits(self, texts: list[str], place: str) -> None:
        self.data.setdefault("exits", []).extend(n for t in texts for n in self._reader.names(t))
        self._setting_places["exits"] = place

    def _complete_plan(self) -> None:
        """Corridors with no name go by their junctions, and Exit or Outside needs no listing."""
        drawn = [keys for keys in self.data[CORRIDORS] if {"start", "end"} <= keys.keys()]
        taken = {keys.get("name") for keys in drawn}
        for keys in (keys for keys in drawn if "name" not in keys):
            keys["name"] = unused_name(f"{keys['start']}-{keys['end']}", taken)
            taken.add(keys["name"])
        ends = dict.fromkeys(keys[end] for keys in drawn for end in ("start", "end"))
        if outside := [name for name in ends if name.casefold() in OUTSIDE]:
            self.data.setdefault("exits", outside)

    def _add(self, block: Block, number: int, keys: dict[str, Any]) -> None:
        owner, path = self.data, Place()
        if block.section != CORRIDORS:
            keys = {_file_key(block, key): value for key, value in keys.items()}
        if (name := keys.pop("scenario", None)) is not None:
            scenarios = self.data.setdefault(SCENARIOS, [])
            known = [each.get("name") for each in scenarios]
            if name not in known:
                if any(b.section == SCENARIOS for b, _ in self._origins.get((SCENARIOS,), ())):
                    place = block.cell(number, block.column_of["scenario"])
                    hint = suggestion(name, filter(None, known))
                    self.remarks.problems.append(f"{place}: unknown scenario '{name}'{hint}")
                    return
                known.append(name)
                scenarios.append({"name": name})
                self._origins.setdefault((SCENARIOS,), []).append((block, number))
            owner, path = scenarios[known.index(name)], (SCENARIOS, known.index(name))
        owner.setdefault(block.section, []).append(keys)
        self._origins.setdefault((*path, block.section), []).append((block, number))

    def _take_setting(self, block: Block, line: Line) -> bool:
        place = f"{block.source}, row {line[0]}"
        try:
            setting = setting_in(line[1], self._reader)
        except ValueError as error:
            self.remarks.problems.append(f"{place}: {error}")
            return True
        for key, value in setting.items():
            self._setting_places[key] = place
            if self.data.setdefault(key, value) != value:
                self.remarks.problems.append(f"{place}: a second value for `{key}`")
        return bool(setting)

    def _read_row(self, block: Block, line: Line) -> None:
        number, cells = line
        given = {c: cell for c, cell in filled(cells).items() if c in block.headers}
        merges = self._merges[block.source].get(number, [])
        is_heading = len(given) == 1 and any(
            m.first_column in given and m.last_column > m.first_column for m in merges
        )
        if not given or is_heading or (len(given) <= 2 and self._take_setting(block, line)):
            return
        is_drawn = not block.column_of.keys().isdisjoint(("start", "origin"))
        if is_drawn and not any(map(is_number, cells)) and self._take_exits(block, line):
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
        self._add(block, number, keys)

    def _merged_into(self, block: Block, number: int, merges: list[Merge]) -> dict[int, Any]:
        """The values that this row shows because a cell above it is merged down."""
        shown = {}
        for merge in merges:
            value = cell_at(self._cells[block.source].get(merge.first_row, []), merge.first_column)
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
        corridors, origins = self.data[CORRIDORS], self._origins.get((CORRIDORS,), [])
        totals = list(rows_of_totals(corridors, [number for _, number in origins]))
        for position in totals:
            block, number = origins[position]
            self.remarks.problems.append(
                f"{block.cell(number, block.column_of.get('name', 0))}: "
                f"'{corridors[position].get('name', '')}' looks like a row of totals; delete "
                "it, or if it is a corridor, write Exit as where it leads `to`"
            )
        for position in reversed(totals):
            del corridors[position], origins[position]

    def _warn_of_what_is_unseen(self, grid: Grid, blocks: list[Block]) -> None:
        def titles(block: Block, columns: set[int]) -> list[str]:
            return [f"'{text_of(block.titles[c])}'" for c in sorted(columns) if block.texts(c)]

        idle, hidden, rows = list[str](), list[str](), list[str]()
        for block in blocks:
            idle += titles(block, set(block.passed_over))
            hidden += titles(block, block.headers.keys() & grid.hidden_columns)
            column = block.column_of.get("name", min(block.headers, default=0))
            unseen = (line for line in block.rows if line[0] in grid.hidden_rows)
            rows += [f"{n} ('{text_of(cell_at(cells, column))}')" for n, cells in unseen]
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
        if path and path[0] in self._setting_places:
            return self._setting_places[str(path[0])]
        depth = 3 if len(path) > 3 and path[:3] in self._origins else 1
        if len(path) <= depth or not isinstance(position := path[depth], int):
            return ", ".join(map(str, (self._source, *path[: path != (CORRIDORS,)])))
        block, number = self._origins[path[:depth]][position]
        columns = {_file_key(block, key): column for key, column in block.column_of.items()}
        for key in path[:depth:-1]:
            if key in columns:
                return block.cell(number, columns[str(key)])
        return ", ".join(map(str, (block.source, f"row {number}", *path[depth + 1 :])))


def _file_key(block: Block, key: str) -> str:
    return "rate" if (block.section, key) == (TRIPS, "arrival_rate") else FILE_KEYS.get(key, key)


def _reader_for(blocks: list[Block], grid: Grid) -> CellReader:
    keyed = [
        (header.key, cell_at(cells, column))
        for block in blocks
        for _, cells in block.rows
        for column, header in block.headers.items()
    ]
    named = (cell for key, cell in keyed if key in ("name", "start", "end") and not is_blank(cell))
    return CellReader(decimal_marks(keyed), grid.delimiter, map(text_of, named))


def _merges_by_row(grid: Grid) -> dict[int, list[Merge]]:
    numbers, found = [number for number, _ in grid.rows], dict[int, list[Merge]]()
    for merge in grid.merges:
        first, end = bisect_left(numbers, merge.first_row), bisect_right(numbers, merge.last_row)
        for number in numbers[first:end]:
            found.setdefault(number, []).append(merge)
    return found


def read_grids(path: Path, encoding: str | None, sheet: str | None) -> list[Grid]:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        return the_tables(path, workbook_grids(path, data, sheet), sheet)
    if path.suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: not an xlsx workbook; if it is text, name it .csv")
    return [text_grid(path, data, encoding)]
