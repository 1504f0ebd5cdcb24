"""Read a design from a table: a result that was saved as CSV or xlsx, or names and sizes alone."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError, suggestion
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.cells import CellReader, decimal_marks, is_nothing
from sca_opt.io.tables.grid import Grid, Line, cell_at, filled, is_blank, text_of, texts_in
from sca_opt.io.tables.headers import HEADER_WITHIN, Header, exact_key, may_head_names, parse_header
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.loading import load_grids
from sca_opt.network import Network

_SIZES = ("capacity", "width", "units")
# A result's figures, which show whether a size is still as it was saved.
_FIGURES = ("blocking", "occupancy", "density", "stall_risk")


def read_design_table(path: Path, network: Network) -> tuple[dict[str, Any], list[str]]:
    """The keys of a saved result, as far as the table has them, and warnings."""
    grids = load_grids(path)
    grid, position = _table_of_sizes(path, grids)
    ledger = Ledger([grid])
    rows = list(_SizeTable(grid, position, network, ledger).rows())
    if ledger.problems:
        raise InputError(ledger.problems)
    if not any(key in row for row in rows for key in _SIZES):
        raise InputError(f"{grid.source}: holds no design: no row has a capacity, width or units")
    ledger.close()
    sheets = {own.title: _records(own) for own in grids if own.title in ("lanes", "routes")}
    saved = {"corridors": rows, "routes": list(map(_route, sheets.get("routes", ())))}
    return saved | _with_lanes(rows, sheets.get("lanes", [])), ledger.warnings


def _size_columns(cells: list[Any]) -> list[int]:
    """The columns of names, then those of sizes; empty unless the row has both."""
    texts = {column: text_of(cell) for column, cell in filled(cells).items()}
    names = [c for c, text in texts.items() if exact_key(text) == "name" or may_head_names(text)]
    sizes = [c for c, text in texts.items() if exact_key(text) in _SIZES]
    return names + sizes if names and sizes else []


def _table_of_sizes(path: Path, grids: Sequence[Grid]) -> tuple[Grid, int]:
    """The sheet, and the position of its header."""
    found = [
        (grid, position)
        for grid in grids
        for position, (_, cells) in enumerate(grid.rows[:HEADER_WITHIN])
        if _size_columns(cells) and not grid.is_hidden
    ]
    headers = {text for grid in grids for _, cells in grid.rows[:1] for text in texts_in(cells)}
    if {"network", "method"} <= headers:
        cause = "a comparison holds several designs; save the one to use with `solve --output`"
    elif {"epsilon", "demand", "status"} <= headers and not found:
        cause = "a sweep holds many designs; save the one to use with `solve --output`"
    elif found:
        return next((each for each in found if each[0].title.casefold() == "corridors"), found[0])
    elif "cleared_at" in headers:
        cause = "an evacuation's table has no sizes; save it as .xlsx or .json, which have them"
    elif "status" in headers:
        cause = "the result holds no design"
    else:
        cause = "found no design; it needs a column Name, and one of Capacity, Width or Units"
    raise InputError(f"{path}: {cause}")


class _SizeTable:
    def __init__(self, grid: Grid, position: int, network: Network, ledger: Ledger) -> None:
        self._grid, self._network, self._ledger = grid, network, ledger
        (self._number, self._titles), *self._lines = grid.rows[position:]
        for line in grid.rows[: position + 1]:
            ledger.settle_line(grid, line)
        columns, self._sizes = _size_columns(self._titles), dict[int, Header]()
        for column in columns:
            header = parse_header(text_of(self._titles[column]))
            if header and header.key in _SIZES:
                if any(header.key == other.key for other in self._sizes.values()):
                    cause = f"a second column for `{header.key}`; delete one"
                    raise InputError(f"{self._place(self._number, column)}: {cause}")
                self._sizes[column] = header
        self._figures = {c: t for c, t in filled(self._titles).items() if t in _FIGURES}
        self._by_number = _by_number(network.names)
        self._names = max((c for c in columns if c not in self._sizes), key=self._count_known)
        cells = ((h.key, cell_at(own, c)) for _, own in self._lines for c, h in self._sizes.items())
        figures = (("cost", cell_at(own, c)) for _, own in self._lines for c in self._figures)
        self._reader = CellReader(decimal_marks((*cells, *figures)), grid.delimiter == ";", ())

    def _place(self, number: int, column: int) -> str:
        return f"{self._grid.cell(number, column)} ({text_of(self._titles[column])})"

    def _count_known(self, column: int) -> int:
        return sum(self._name(cell_at(cells, column)) in self._network for _, cells in self._lines)

    def _name(self, cell: Any) -> str:
        """Undo the apostrophe that keeps a name from being a formula, and a number's new form."""
        text = "" if is_blank(cell) else text_of(cell)
        options = (str(cell), text, text.removeprefix("'"), self._by_number.get(_as_number(text)))
        return next((own for own in options if own and own in self._network), text)

    def rows(self) -> Iterator[dict[str, Any]]:
        seen: dict[str, int] = {}
        for line in self._lines:
            number, cells = line
            name = self._name(cell_at(cells, self._names))
            is_other = (
                name in ("", *words.DASHES)
                or words.WITH_TOTAL.fullmatch(name)
                or len(filled(cells)) == 1
            )
            if name not in self._network and is_other:
                self._ledger.explain(self._grid, number, "names no corridor")
                continue
            self._ledger.settle_line(self._grid, line)
            place = self._place(number, self._names)
            if name not in self._network:
                hint = (
                    suggestion(name, self._network.names) if len(self._ledger.problems) < 20 else ""
                )
                self._ledger.problems.append(f"{place}: unknown corridor '{name}'{hint}")
            elif seen.setdefault(name, number) != number:
                self._ledger.problems.append(f"{place}: '{name}' is in row {seen[name]} too")
            else:
                yield {"name": name} | self._numbers(line)

    def _numbers(self, line: Line) -> dict[str, float]:
        found = {}
        for column, cell in filled(line[1]).items():
            if column in self._figures:
                with suppress(ValueError):
                    found[self._figures[column]] = self._reader.number(Header("share", None), cell)
            elif column in self._sizes and not is_nothing(cell):
                try:
                    found |= self._reader.keys(self._sizes[column], cell)
                except ValueError as error:
                    self._ledger.problems.append(f"{self._place(line[0], column)}: {error}")
        return {
            key: int(own) if key != "width" and own.is_integer() else own
            for key, own in found.items()
        }


def _as_number(text: str) -> float | None:
    return float(text) if re.fullmatch(r"[-+]?\d+(?:\.\d+)?", text) else None


def _by_number(names: Sequence[str]) -> dict[float | None, str]:
    """A spreadsheet turns the name 01 into 1, and 1.10 into 1.1."""
    counts = Counter(map(_as_number, names))
    return {n: name for name in names if (n := _as_number(name)) is not None and counts[n] == 1}


def _records(grid: Grid) -> list[dict[str, Any]]:
    """The rows of a sheet that is as it was saved, by its headers."""
    titles = grid.rows[0][1] if grid.rows else []
    return [
        {str(cell_at(titles, column)): cell for column, cell in filled(cells).items()}
        for _, cells in grid.rows[1:]
    ]


def _route(record: dict[str, Any]) -> dict[str, Any]:
    return record | {"corridors": str(record.get("corridors", "")).split(" | ")}


def _with_lanes(rows: list[dict[str, Any]], lanes: list[dict[str, Any]]) -> dict[str, Any]:
    """The `corridors` and `scenarios` of a result, with the lanes that it recorded."""
    found: dict[Any, dict[Any, list[dict[str, Any]]]] = {None: {}}
    for lane in lanes:
        found.setdefault(lane.get("scenario"), {}).setdefault(lane.get("name"), []).append(lane)
    own = found.pop(None)
    return {
        "corridors": [row | {"lanes": own.get(row["name"], [])} for row in rows],
        "scenarios": [
            {"name": name, "corridors": [{"name": n, "lanes": each} for n, each in parts.items()]}
            for name, parts in found.items()
        ],
    }
