"""Read tables of corridors, rooms, trips and scenarios into instance data, with their places."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from sca_opt.errors import InputError
from sca_opt.files import read_bytes
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block, warn_of_what_is_unseen
from sca_opt.io.tables.cells import CellReader, decimal_marks
from sca_opt.io.tables.crowd_rows import check_flows, check_headways
from sca_opt.io.tables.doubtful_columns import claim_columns
from sca_opt.io.tables.exits import Exits
from sca_opt.io.tables.flags import complete_flags
from sca_opt.io.tables.grid import Grid, cell_at, is_blank, lone_text, text_of
from sca_opt.io.tables.layout import UNKNOWN, find_blocks
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.references import References, add_loads, names_in_use
from sca_opt.io.tables.rooms import check_units_agree, kept_rooms, mark_rooms
from sca_opt.io.tables.rows import Row, RowReader
from sca_opt.io.tables.scenario_rows import check_scenario_rows, joined_scenarios, key_by_room
from sca_opt.io.tables.sheets import choose_sheets, unreadable_sheet_error
from sca_opt.io.tables.size_limits import check_size
from sca_opt.io.tables.stated_units import take_group_units
from sca_opt.io.tables.surroundings import Surroundings, heed_all_units, set_aside
from sca_opt.io.tables.text_files import text_grid
from sca_opt.io.tables.totals import rows_of_totals
from sca_opt.io.tables.trips import TripSorter
from sca_opt.io.tables.vocabulary import CORRIDORS, CURVE_KEYS, EXITS, ROOMS, SCENARIOS, TRIPS
from sca_opt.io.tables.workbooks import workbook_grids
from sca_opt.network.fields import Path as Place
from sca_opt.network.patterns import unused_name


class TableReader:
    """Reads grids into `data`, which has the keys of an instance file.

    The first grid must hold the corridors. `remarks` collects the problems and warnings.
    """

    def __init__(self, grids: Sequence[Grid]) -> None:
        self._source, self.remarks = grids[0].source, Ledger(grids)
        self.data: dict[str, Any] = {}
        self._rows: dict[Place, list[Row]] = {}  # the source rows of each list in `data`
        self._setting_places: dict[str, str] = {}
        blocks = [b for g in grids if not g.left_out for b in find_blocks(g, g is grids[0])]
        tables = [block for block in blocks if block.section not in (EXITS, UNKNOWN)]
        self._read_headers(grids, tables)
        reader = _reader_for(tables, grids[0])
        references = References(tables, reader, self.remarks)
        self._read_surroundings(grids, blocks, reader, references)
        self._read_rows(tables, reader, references)
        for grid in grids:
            if grid.left_out and (fault := unreadable_sheet_error(grid, self.data)):
                self.remarks.problems.append(fault)
            elif not grid.left_out:
                warn_of_what_is_unseen(grid, [b for b in tables if b.grid is grid], self.remarks)
        self.remarks.close()

    def _read_headers(self, grids: Sequence[Grid], tables: list[Block]) -> None:
        has_rooms = any(block.section == ROOMS for block in tables)
        for block in tables:
            block.read_headers(self.remarks)
            claim_columns(block, has_rooms, self.remarks)
            block.read_unit_rows(self.remarks)
        in_use = names_in_use(tables)
        for block in tables:
            set_aside(block, lambda name: folded(name) in in_use)
        for before, block in pairwise(tables):
            if block.section == TRIPS and block.grid is before.grid:
                block.above[:0] = before.pop_last_headings()
        check_size(tables)
        for block in tables:
            block.check_other_columns(self.remarks)
            take_group_units(block, self.remarks)
            check_units_agree(block, self.remarks)
        heed_all_units(grids, tables, self.remarks)

    def _read_surroundings(
        self, grids: Sequence[Grid], blocks: list[Block], reader: CellReader, known: References
    ) -> None:
        ledger = self.remarks
        exits = Exits(reader, known.junctions, ledger)
        around = Surroundings(reader, set(map(folded, (*known.parts, *known.junctions))), ledger)
        for block in blocks:
            grid = block.grid
            for line in block.above:
                if not (exits.take_row(grid, line) or around.take_setting(grid, line)):
                    around.check_title(block, line)
            for line in block.asides:
                if not (exits.take_row(grid, line) or around.take_setting(grid, line)):
                    around.settle_prose(grid, line)
            around.settle_spare_headers(block)
            for number, _ in block.headings:
                ledger.explain(grid, number, "is alone in its row, like a heading")
            if block.section == EXITS:
                exits.take_list(block)
            elif block.section == UNKNOWN:
                ledger.problems.append(
                    f"{block.source}, row {block.number}: heads a matrix, or trips with no column "
                    "of rates; write a row for each trip, headed From, To, Rate and Scenario"
                )
        for grid in grids:
            if grid.left_out:
                around.take_other_sheet(grid)
            for line in grid.rows:
                if lone_text(line[1]).startswith("# "):
                    ledger.settle_line(grid, line)
        self.data |= around.settings
        self._setting_places = around.places
        if exits.names:
            self.data["exits"], self._setting_places["exits"] = exits.names, exits.place

    def _read_rows(self, tables: list[Block], reader: CellReader, references: References) -> None:
        found: dict[str, list[Row]] = {CORRIDORS: [], ROOMS: [], TRIPS: [], SCENARIOS: []}
        for block in tables:
            rows = RowReader(block, reader, self.remarks).rows()
            complete_flags(block, rows, self.remarks)
            key_by_room(rows, self.remarks)
            references.respell(rows)
            found[block.section] += rows
        corridors = self._without_totals(add_loads(found[CORRIDORS], found[ROOMS], self.remarks))
        rooms = kept_rooms(found[ROOMS], references.junctions, self.remarks)
        for row in (*corridors, *rooms):
            _gather_curve(row.keys)
        self._put(self.data, (CORRIDORS,), corridors)
        self._complete_plan()
        check_flows(corridors, self.remarks)
        check_headways(found[TRIPS], self.remarks)
        if rooms:
            self._put(self.data, (ROOMS,), rooms)
        scenarios = joined_scenarios(found[SCENARIOS], self.remarks)
        check_scenario_rows(tables, self.remarks)
        trips = TripSorter(scenarios, self.remarks).sort(found[TRIPS])
        if None in trips:
            self._put(self.data, (TRIPS,), trips[None])
        if scenarios:
            self._put(self.data, (SCENARIOS,), scenarios)
        for position, row in enumerate(scenarios):
            if own := trips.get(row.keys.get("name", "")):
                self._put(row.keys, (SCENARIOS, position, TRIPS), own)

    def _put(self, owner: dict[str, Any], path: Place, rows: list[Row]) -> None:
        owner[str(path[-1])], self._rows[path] = [row.keys for row in rows], rows

    def _complete_plan(self) -> None:
        """Name unnamed corridors after their junctions; by default, Exit and Outside are exits."""
        drawn = [keys for keys in self.data[CORRIDORS] if {"start", "end"} <= keys.keys()]
        taken = {keys.get("name") for keys in drawn}
        for keys in (keys for keys in drawn if "name" not in keys):
            keys["name"] = unused_name(f"{keys['start']}-{keys['end']}", taken)
            taken.add(keys["name"])
        ends = dict.fromkeys(keys[end] for keys in drawn for end in ("start", "end"))
        if outside := [name for name in ends if name.casefold() in words.OUTSIDE]:
            self.data.setdefault("exits", outside)

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        totals = set(rows_of_totals([row.keys for row in rows], [row.number for row in rows]))
        self.remarks.problems += [
            f"{row.place('name')}: '{row.keys.get('name', '')}' looks like a row of totals; "
            "delete it, or if it is a corridor, write Exit as where it leads `to`"
            for row in (rows[position] for position in sorted(totals))
        ]
        return [row for position, row in enumerate(rows) if position not in totals]

    def place(self, path: Place) -> str:
        """The location of the cell or row that gave the value at a path in `data`."""
        if path and path[0] in self._setting_places:
            return self._setting_places[str(path[0])]
        depth = 3 if len(path) > 3 and path[:3] in self._rows else 1
        if len(path) <= depth or not isinstance(position := path[depth], int):
            return ", ".join(map(str, (self._source, *path[: path != (CORRIDORS,)])))
        row = self._rows[path[:depth]][position]
        for key in map(str, path[:depth:-1]):
            if (place := row.place(key)) != row.place():
                return place
        return ", ".join(map(str, (row.place(), *path[depth + 1 :])))


def _gather_curve(keys: dict[str, Any]) -> None:
    """Move the columns of a speed curve under `congestion`, where an instance file has them."""
    if curve := {key: keys.pop(key) for key in CURVE_KEYS if key in keys}:
        keys["congestion"] = curve | ({"model": keys["congestion"]} if "congestion" in keys else {})


def _reader_for(blocks: list[Block], grid: Grid) -> CellReader:
    keyed = [
        (header.key, cell_at(cells, column))
        for block in blocks
        for _, cells in block.rows
        for column, header in block.headers.items()
    ]
    named = (cell for key, cell in keyed if key in ("name", "start", "end") and not is_blank(cell))
    return CellReader(decimal_marks(keyed), grid.delimiter, map(text_of, named))


def read_grids(path: Path, encoding: str | None, sheet: str | None) -> list[Grid]:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        return grids_of_sheets(path, workbook_grids(path, data, sheet), sheet)
    if path.suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: not an xlsx workbook; if it is text, name it .csv")
    return mark_rooms([text_grid(path, data, encoding)])


def grids_of_sheets(source: Path | str, sheets: dict[str, Grid], only: str | None) -> list[Grid]:
    marked = mark_rooms(list(sheets.values()))
    return choose_sheets(source, dict(zip(sheets, marked, strict=True)), only)
