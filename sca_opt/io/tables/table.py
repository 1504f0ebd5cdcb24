"""Read tables of corridors, rooms, trips and scenarios into instance data, with their places."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from sca_opt.errors import listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block, warn_of_what_is_unseen
from sca_opt.io.tables.buildings import check_both_schedules, check_building, warn_of_gaps
from sca_opt.io.tables.cells import CellReader, decimal_marks
from sca_opt.io.tables.crowd_rows import check_flows, check_headways
from sca_opt.io.tables.doors import one_row_for_each_door, tidy_doors
from sca_opt.io.tables.doubtful_columns import claim_columns
from sca_opt.io.tables.exits import Exits, is_exit_row
from sca_opt.io.tables.flags import complete_flags
from sca_opt.io.tables.grid import Grid, cell_at, is_blank, lone_text, text_of, texts_in
from sca_opt.io.tables.headers import key_of
from sca_opt.io.tables.junctions import fill_in_levels, junction_rows
from sca_opt.io.tables.layout import UNKNOWN, find_blocks
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.marks import marked
from sca_opt.io.tables.matrices import Matrix
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.references import References, add_loads, loads_as_trips, names_in_use
from sca_opt.io.tables.rooms import (
    check_units_agree,
    drop_unplaced_rooms,
    fill_parts_by_area,
    kept_rooms,
    warn_of_bare_areas,
)
from sca_opt.io.tables.rows import Row, RowReader
from sca_opt.io.tables.scenario_rows import check_scenario_rows, joined_scenarios, key_by_room
from sca_opt.io.tables.schedules import assign_columns
from sca_opt.io.tables.sheets import check_is_no_result, choose_sheets, unreadable_sheet_error
from sca_opt.io.tables.size_limits import check_size
from sca_opt.io.tables.stated_units import take_group_units
from sca_opt.io.tables.surroundings import Surroundings, heed_all_units, set_aside
from sca_opt.io.tables.totals import drop_named_totals, without_totals
from sca_opt.io.tables.trips import TripSorter
from sca_opt.io.tables.vocabulary import (
    CORRIDORS,
    CURVE_KEYS,
    EXITS,
    JUNCTIONS,
    ROOMS,
    ROUTES,
    RULES,
    SCENARIOS,
    TRIPS,
)
from sca_opt.io.tables.widths import tidy_widths
from sca_opt.network.fields import Path as Place
from sca_opt.network.patterns import unused_name


class TableReader:
    """Reads grids into `data`, which has the keys of an instance file.

    `sheet` is the title of the one that was chosen for its corridors, and `other_keys` are those
    that files of rules will add. `remarks` collects the problems and warnings.
    """

    def __init__(
        self, grids: Sequence[Grid], sheet: str | None = None, other_keys: Collection[str] = ()
    ) -> None:
        check_is_no_result(grids, sheet)
        check_both_schedules(grids, "defaults" in other_keys)
        grids = marked(grids)
        if len(grids) > 1 or grids[0].title:
            grids = choose_sheets(", ".join(dict.fromkeys(g.file for g in grids)), grids, sheet)
        self._source, self.remarks = grids[0].source, Ledger(grids)
        self._has_all_exits = "exits" not in other_keys
        self.data: dict[str, Any] = {}
        self._rows: dict[Place, list[Row]] = {}  # the source rows of each list in `data`
        self._setting_places: dict[str, str] = {}
        blocks = [b for g in grids if not g.left_out for b in find_blocks(g, g is grids[0])]
        tables = [block for block in blocks if block.section not in (EXITS, UNKNOWN)]
        self._matrices = {b: Matrix(b, self.remarks) for b in tables if b.number in b.grid.matrices}
        self._read_headers(tables)
        self._sort_rows(tables)
        self._settle_units(grids, tables)
        tidy_doors(tables, not self._has_all_exits or _lists_exits(blocks), self.remarks)
        for block in tables:
            tidy_widths(block, self.remarks)
        readers = _readers_by_file(tables)
        reader = readers[grids[0].file]
        references = References(tables, reader, self.remarks)
        self._read_surroundings(grids, blocks, reader, references)
        self._read_rows(tables, readers, references)
        for grid in grids:
            if grid.left_out and (fault := unreadable_sheet_error(grid, self.data)):
                self.remarks.problems.append(fault)
            elif not grid.left_out:
                warn_of_what_is_unseen(grid, [b for b in tables if b.grid is grid], self.remarks)
        self.remarks.close()

    def _read_headers(self, tables: list[Block]) -> None:
        assign_columns(tables)
        has_rooms = any(block.section == ROOMS for block in tables)
        for block in tables:
            block.read_headers(self.remarks)
            claim_columns(block, has_rooms, self.remarks)
            block.read_unit_rows(self.remarks)

    def _sort_rows(self, tables: list[Block]) -> None:
        """Leave each block only the rows that describe something."""
        is_in_use = names_in_use(tables)
        for block in tables:
            drop_named_totals(block, is_in_use, self.remarks)
            drop_unplaced_rooms(block, is_in_use, self.remarks)
            set_aside(block, is_in_use)
        for before, block in pairwise(tables):
            if block.section == TRIPS and block.grid is before.grid:
                block.above[:0] = before.pop_last_headings()
        check_size(tables)

    def _settle_units(self, grids: Sequence[Grid], tables: list[Block]) -> None:
        has_doors = any(block.kind == "door" for block in tables)
        for block in tables:
            block.check_other_columns(self.remarks)
            take_group_units(block, self.remarks)
            check_units_agree(block, has_doors, self.remarks)
        warn_of_bare_areas(tables, self.remarks)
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
            for number, cells in block.headings:
                if words.FLOOR.fullmatch(lone_text(cells)):
                    ledger.settle_line(grid, (number, cells))
                ledger.explain(grid, number, "is alone in its row, like a heading")
            if block.section == EXITS:
                exits.take_list(block)
            elif block.section == UNKNOWN:
                ledger.problems.append(_unknown_trips(block))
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

    def _read_rows(
        self, tables: list[Block], readers: dict[str, CellReader], references: References
    ) -> None:
        found: dict[str, list[Row]] = {section: [] for section in words.HEADERS}
        for block in tables:
            reader = readers[block.grid.file]
            if block in self._matrices:
                rows = self._matrices[block].rows(reader)
            else:
                rows = RowReader(block, reader, self.remarks).rows()
            complete_flags(block, rows, self.remarks)
            key_by_room(rows, self.remarks)
            references.respell(rows)
            found[block.section] += rows
        is_in_use = names_in_use(tables)
        for section in (CORRIDORS, ROOMS, TRIPS):
            found[section] = without_totals(found[section], is_in_use, self.remarks)
        self._put_building(found, references)
        self._put_demand(found, tables)
        for section in (RULES, ROUTES):
            self._put(self.data, (section,), found[section])

    def _put_building(self, found: dict[str, list[Row]], references: References) -> None:
        ledger, known = self.remarks, references.junctions
        has_doors = any(
            row.block.kind == "door" and "start" in row.keys for row in found[CORRIDORS]
        )
        if has_doors:
            loads_as_trips(found, references)
        parts = add_loads(found[CORRIDORS], found[ROOMS], ledger)
        parts = one_row_for_each_door(parts, found, ledger)
        fill_parts_by_area(parts, ledger)
        fill_in_levels(found[ROOMS])
        rooms = kept_rooms(found[ROOMS], known, ledger)
        for row in (*parts, *rooms):
            _gather_curve(row.keys)
        self.data[CORRIDORS] = []
        self._put(self.data, (CORRIDORS,), parts)
        self._complete_plan(parts, rooms)
        check_flows(parts, ledger)
        exits = self.data.get("exits", ())
        if has_doors:
            check_building(parts, rooms, exits if self._has_all_exits else None, ledger)
        junctions = junction_rows(found[JUNCTIONS], rooms, known, ledger)
        if has_doors and self._has_all_exits:
            warn_of_gaps(parts, rooms, junctions, exits, ledger)
        self._put(self.data, (ROOMS,), rooms)
        self._put(self.data, (JUNCTIONS,), junctions)

    def _put_demand(self, found: dict[str, list[Row]], tables: list[Block]) -> None:
        check_headways(found[TRIPS], self.remarks)
        scenarios = joined_scenarios(found[SCENARIOS], self.remarks)
        check_scenario_rows(tables, self.remarks)
        trips = TripSorter(scenarios, self.remarks).sort(found[TRIPS])
        self._put(self.data, (TRIPS,), trips.get(None, []))
        self._put(self.data, (SCENARIOS,), scenarios)
        for position, row in enumerate(scenarios):
            own = trips.get(row.keys.get("name", ""), [])
            if own and TRIPS in row.keys:
                cause = f"the scenario has trips in {own[0].place()} too; leave this blank"
                self.remarks.problems.append(f"{row.place(TRIPS)}: {cause}")
            self._put(row.keys, (SCENARIOS, position, TRIPS), own)

    def _put(self, owner: dict[str, Any], path: Place, rows: list[Row]) -> None:
        if rows:
            owner[str(path[-1])], self._rows[path] = [row.keys for row in rows], rows

    def _complete_plan(self, parts: list[Row], rooms: list[Row]) -> None:
        """Name unnamed corridors after their junctions, and find the exits if none are listed."""
        drawn = [row for row in parts if {"start", "end"} <= row.keys.keys()]
        taken = {row.keys.get("name", "") for row in drawn}
        for keys in (row.keys for row in drawn if "name" not in row.keys):
            keys["name"] = unused_name(f"{keys['start']}-{keys['end']}", taken)
            taken.add(keys["name"])
        ends = [(row, row.keys[key]) for row in drawn for key in ("start", "end")]
        of_doors = {name for row, name in ends if row.block.kind == "door" and self._has_all_exits}
        of_doors -= {row.keys.get("name") for row in rooms}
        outside = [
            name
            for row, name in ends
            if name.casefold() in words.OUTSIDE
            or (name in of_doors and (name in row.block.outdoors or words.OUTDOORS.fullmatch(name)))
        ]
        if outside:
            self.data.setdefault("exits", list(dict.fromkeys(outside)))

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


def _unknown_trips(block: Block) -> str:
    others = [f"'{text}'" for text in texts_in(block.titles)[1:] if not key_of(text, TRIPS)]
    return (
        f"{block.source}, row {block.number}: heads a matrix, or trips with no column of people: "
        f"no junction, Rate or Occupants is among {listed(others) or 'its headers'}; give "
        "each trip a row, with its time of day under Scenario"
    )


def _lists_exits(blocks: Sequence[Block]) -> bool:
    lines = (line for block in blocks for line in (*block.above, *block.asides))
    return any(b.section == EXITS for b in blocks) or any(is_exit_row(c) for _, c in lines)


def _readers_by_file(blocks: list[Block]) -> dict[str, CellReader]:
    """Files share their names, but each has its own decimal mark."""
    keyed: dict[str, list[tuple[str, Any]]] = {block.grid.file: [] for block in blocks}
    for block in blocks:
        keyed[block.grid.file] += [
            (header.key, cell_at(cells, column))
            for _, cells in block.rows
            for column, header in block.headers.items()
            if (block.section, header.key) != (RULES, "name")
        ]
    named = (cell for own in keyed.values() for key, cell in own if key in ("name", "start", "end"))
    names = {text_of(cell) for cell in named if not is_blank(cell)}
    with_semicolons = {block.grid.file for block in blocks if block.grid.delimiter == ";"}
    return {
        file: CellReader(decimal_marks(own), file in with_semicolons, names)
        for file, own in keyed.items()
    }
