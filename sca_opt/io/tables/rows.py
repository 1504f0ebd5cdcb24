"""Read the rows of a block into the keys of corridors, rooms, trips or scenarios."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from typing import Any

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import (
    DRAW_KEYS,
    LITERAL_KEYS,
    CellReader,
    is_nothing,
    rule_in,
    sign_of,
)
from sca_opt.io.tables.demand import ColumnStyle, demand_factor
from sca_opt.io.tables.durations import has_short_clock
from sca_opt.io.tables.grid import Line, Merge, Unreadable, cell_at, filled, is_blank, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.literals import is_literal, parse_literal
from sca_opt.io.tables.vocabulary import FILE_KEYS, ONE_WAY, ROOM, SCENARIOS, TRIPS

# Additive keys. A cell merged over several rows could hold each row's value or their total.
_ADDED_UP = ("arrival_rate", "length", "cost", "capacity", "units", "occupants", "area")


@dataclass
class Row:
    """A corridor, room, trip or scenario. `keys` are those of an instance file."""

    block: Block
    number: int
    cells: list[Any]
    keys: dict[str, Any]
    # Locations of keys that other rows gave.
    elsewhere: dict[str, str] = field(default_factory=dict)

    def column(self, key: str) -> int | None:
        # Of two columns for one key, the one that has a value in this row comes last, and counts.
        own = sorted(self.block.headers, key=lambda c: not is_blank(cell_at(self.cells, c)))
        columns = {_file_key(self.block, self.block.headers[c].key): c for c in own}
        return columns.get(key, columns.get(ONE_WAY) if key == "two_way" else None)

    def place(self, key: str = "") -> str:
        """The location of the cell that gave a key, or else of the row."""
        if key in self.elsewhere:
            return self.elsewhere[key]
        if (column := self.column(key)) is None:
            return f"{self.block.source}, row {self.number}"
        return self.block.cell(self.number, column)


def add_keys(row: Row, other: Row, ledger: Ledger) -> None:
    """Give a row the keys of another that is about the same thing."""
    for key, value in other.keys.items():
        if key not in row.keys:
            row.keys[key], row.elsewhere[key] = value, other.place(key)
        elif row.keys[key] != value:
            ledger.problems.append(f"{other.place(key)}: differs from {row.place(key)}")


def _file_key(block: Block, key: str) -> str:
    return "rate" if (block.section, key) == (TRIPS, "arrival_rate") else FILE_KEYS.get(key, key)


class RowReader:
    """Reads the rows of one block, and settles in the ledger exactly the cells that it reads."""

    def __init__(self, block: Block, reader: CellReader, ledger: Ledger) -> None:
        self._block, self._reader, self._ledger = block, reader, ledger
        self._cells = dict(block.grid.rows) if block.grid.merges else {}
        self._merges = _merges_by_row(block)
        column = block.column_of.get("factor")
        self._demand_style = ColumnStyle.of(
            [] if column is None else [cell_at(c, column) for _, c in block.rows]
        )

    def rows(self) -> list[Row]:
        self._warn_of_clock_times()
        return [row for line in self._block.rows if (row := self._row(line))]

    def _warn_of_clock_times(self) -> None:
        block = self._block
        for column in block.columns_with_no_unit(("delay", "every", "detour")):
            texts = ((n, text_of(cell_at(cells, column))) for n, cells in block.rows)
            times = (pair for pair in texts if has_short_clock(pair[1]))
            number, text = next(times, (0, ""))
            if text and not self._reader.is_name(text.partition(":")[0]):
                self._ledger.warnings.append(
                    f"{block.cell(number, column)}: '{text:.40}' is read in minutes and seconds; "
                    "to settle it, add (mm:ss) or (h:mm) to the header"
                )

    def _row(self, line: Line) -> Row | None:
        (number, cells), block = line, self._block
        given = {c: cell for c, cell in filled(cells).items() if c in block.headers}
        if not given:
            return None
        shown = self._merged_into(number)
        self._ledger.settle(
            block.grid, number, (c for c in given if shown.get(c, given[c]) == given[c])
        )
        if shown:
            self._ledger.explain(block.grid, number, "is hidden under a merged cell")
        keys: dict[str, Any] = {"kind": block.kind} if block.kind else {}
        room = (given | shown).get(block.column_of.get(ROOM, -1))
        is_of_a_room = room is not None and not is_nothing(room)
        for column, cell in (given | shown).items():
            try:
                found = self._keys(line, column, cell, is_of_a_room)
                found = {_file_key(block, key): value for key, value in found.items()}
                if twice := [key for key, value in found.items() if keys.get(key, value) != value]:
                    raise ValueError(f"disagrees with another cell of the row about `{twice[0]}`")
                keys |= found
            except ValueError as error:
                self._ledger.problems.append(f"{block.cell(number, column)}: {error}")
        return Row(block, number, cells, keys)

    def _keys(self, line: Line, column: int, cell: Any, is_of_a_room: bool) -> dict[str, Any]:
        (number, cells), block, header = line, self._block, self._block.headers[column]
        is_load = (block.section, header.key) == (TRIPS, "occupants")  # It may be a draw.
        if (
            (header.key in LITERAL_KEYS or is_load)
            and is_literal(cell)
            and not self._reader.is_name(cell)
        ):
            return {header.key: parse_literal(cell)}
        if isinstance(cell, Unreadable) or self._reader.is_empty(header, cell):
            return self._reader.keys(header, cell)
        if header.key == "limit":
            rule = rule_in(text_of(cell_at(cells, block.column_of["rule"])))
            quantity = header._replace(key=words.LIMITS.get(rule, "limit"))
            return {
                "limit": text_of(cell)
                if text_of(cell).isalpha()
                else self._reader.number(quantity, cell)
            }
        if header.key == "factor":
            factor, remark = demand_factor(self._reader, header, cell, self._demand_style)
            if remark:
                self._ledger.warnings.append(f"{block.cell(number, column)}: {remark}")
            return {header.key: factor}
        is_quantity = header.key not in ("name", "closed", "close_each", ROOM)
        is_change = sign_of(cell) > 0 or re.search(r"[:=]\s*\+", text_of(cell))
        if block.section == SCENARIOS and is_quantity and is_change:
            raise ValueError(
                f"'{text_of(cell)}' looks like an increase, but this column replaces the value; "
                "write the new value, with no sign"
            )
        if is_of_a_room and header.key == "head_counts":
            return {header.key: self._reader.number(header, cell)}
        if block.section == SCENARIOS and header.key in DRAW_KEYS and not is_of_a_room:
            return {header.key: self._reader.draws(header, cell)}
        if is_load:
            return {header.key: self._reader.draw(header, cell)}
        return self._reader.keys(header, cell)

    def _merged_into(self, number: int) -> dict[int, Any]:
        """The values that this row shows because a cell above it is merged down."""
        shown, block = {}, self._block
        for merge in self._merges.get(number, ()):
            value = cell_at(self._cells.get(merge.first_row, []), merge.first_column)
            for column in range(merge.first_column, merge.last_column + 1):
                is_first = (number, column) == (merge.first_row, merge.first_column)
                if is_first or is_blank(value) or column not in block.headers:
                    continue
                if column == merge.first_column and block.headers[column].key not in _ADDED_UP:
                    shown[column] = value
                else:
                    self._ledger.problems.append(
                        f"{block.cell(number, column)}: cells {merge.address} are merged, so "
                        f"'{text_of(value)}' could be for each or for all together; unmerge them "
                        "and give each its own value"
                    )
        return shown


def _merges_by_row(block: Block) -> dict[int, list[Merge]]:
    numbers, found = [number for number, _ in block.rows], dict[int, list[Merge]]()
    for merge in block.grid.merges:
        first, end = bisect_left(numbers, merge.first_row), bisect_right(numbers, merge.last_row)
        for number in numbers[first:end]:
            found.setdefault(number, []).append(merge)
    return found
