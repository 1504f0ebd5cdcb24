"""Track the cells of a file, so that each one is either read or named in a message."""

from collections.abc import Iterable, Sequence
from typing import Any

from sca_opt.errors import listed
from sca_opt.io.tables.grid import Grid, Line, column_letters, filled, row_label, text_of

_MOST_LISTED = 10  # rows of one sheet that get a message of their own
_NO_TABLE = "is under no header that would give it a meaning"


class Ledger:
    """The problems and warnings of a file, and the cells that have not been dealt with yet.

    Every cell that is not blank starts "open". Code that reads or reports a cell "settles" it.
    `close` warns of those still open, so that an unforeseen layout cannot lose data silently.
    """

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.problems: list[str] = []
        self.warnings: list[str] = []
        self._grids = grids
        self._open = {g.source: {n: filled(cells) for n, cells in g.rows} for g in grids}
        self._causes: dict[tuple[str, int], str] = {}
        self._passed_over: dict[tuple[str, str], list[Line]] = {}

    def settle(self, grid: Grid, number: int, columns: Iterable[int]) -> None:
        cells = self._open[grid.source].get(number, {})
        for column in columns:
            cells.pop(column, None)

    def settle_line(self, grid: Grid, line: Line) -> None:
        self.settle(grid, line[0], filled(line[1]))

    def open_cells(self, grid: Grid, number: int) -> dict[int, Any]:
        return dict(self._open[grid.source].get(number, {}))

    def explain(self, grid: Grid, number: int, cause: str) -> None:
        """Set the reason that the warning will give if any cell of this row stays open."""
        self._causes[grid.source, number] = cause

    def pass_over(self, grid: Grid, line: Line, cause: str) -> None:
        """Settle a row that is not read. A sheet's rows with one cause share a warning."""
        self.settle_line(grid, line)
        self._passed_over.setdefault((grid.source, cause), []).append(line)

    def close(self) -> None:
        for (source, cause), lines in self._passed_over.items():
            shown = listed([row_label(line) for line in sorted(lines, key=lambda own: own[0])], 20)
            self.warnings.append(f"{source}: these rows are passed over, {cause}: {shown}")
        for grid in self._grids:
            rows = {number: cells for number, cells in self._open[grid.source].items() if cells}
            if grid.left_out and (rows or grid.is_too_long):
                place = f"{grid.source}, {_extent(rows)}" if rows else grid.source
                self.warnings.append(f"{place}: passed over, as {grid.left_out}")
            elif rows:
                self._warn_of_rows(grid, rows)

    def _warn_of_rows(self, grid: Grid, rows: dict[int, dict[int, Any]]) -> None:
        whole, numbers = dict(grid.rows), list(rows)
        for number in numbers[:_MOST_LISTED]:
            cells, place = rows[number], f"{grid.source}, row {number}"
            if len(cells) < len(filled(whole[number])):
                letters = ", ".join(map(column_letters, cells))
                place += f", column{'s' * (len(cells) > 1)} {letters}"
            text = " ".join(map(text_of, cells.values()))
            cause = self._causes.get((grid.source, number), _NO_TABLE)
            self.warnings.append(f"{place}: '{text:.60}' {cause}, and is passed over")
        if rest := {number: rows[number] for number in numbers[_MOST_LISTED:]}:
            self.warnings.append(
                f"{grid.source}, {_extent(rest)}: likewise in {len(rest):,} more of these rows"
            )


def _extent(rows: dict[int, dict[int, Any]]) -> str:
    """The smallest range that holds these cells, such as "cells A1:D20"."""
    columns = {column for cells in rows.values() for column in cells}
    first, last = (f"{column_letters(end(columns))}{end(rows)}" for end in (min, max))
    return f"cell {first}" if first == last else f"cells {first}:{last}"
