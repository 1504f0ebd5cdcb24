"""The rooms of a plan in a table: a row for each, with its name and its area."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_number
from sca_opt.io.tables.grid import Grid, Line, cell_at, filled, is_blank, text_of
from sca_opt.io.tables.headers import key_of, may_head_rooms
from sca_opt.io.tables.layout import tables_in
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings, folded
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.totals import names_a_total
from sca_opt.io.tables.vocabulary import CORRIDORS, ROOMS

_AREA = re.compile("(?i)area")


def mark_rooms(grids: Sequence[Grid]) -> list[Grid]:
    """The grids with their `room_tables`: those of names and areas, whose names are junctions.

    A table such as `Room, Area, Occupants` may instead give the occupants of parts.
    """
    trial = [
        replace(grid, room_tables={n: -1 for n, cells in grid.rows if _may_head_rooms(cells)})
        for grid in grids
    ]
    if not any(grid.room_tables for grid in trial):
        return list(grids)
    tables = [list(tables_in(grid)) for grid in trial]
    plans = [
        (header[1], rows)
        for own in tables
        for section, header, rows in own
        if section == CORRIDORS and _columns(header[1], "start")
    ]
    parts, junctions = (
        {
            name
            for titles, rows in plans
            for c in _columns(titles, *keys)
            for name in _names(rows, c)
        }
        for keys in (("name",), ("start", "end", "to"))
    )
    return [
        replace(grid, room_tables=dict(_confirmed(own, junctions - parts, parts)))
        for grid, own in zip(grids, tables, strict=True)
    ]


def _may_head_rooms(cells: list[Any]) -> bool:
    texts = [cell for cell in cells if isinstance(cell, str)]
    return (
        any(_AREA.search(text) and key_of(text_of(text), ROOMS) == "area" for text in texts)
        and any(may_head_rooms(text_of(text)) for text in texts)
        and not (_columns(cells, "start", "to") or any(map(is_number, cells)))
    )


def _columns(titles: list[Any], *keys: str) -> list[int]:
    return [column for column, cell in filled(titles).items() if key_of(text_of(cell)) in keys]


def _names(rows: list[Line], column: int) -> set[str]:
    cells = (cell_at(cells, column) for _, cells in rows)
    return {folded(text_of(cell)).removesuffix(".0") for cell in cells if not is_blank(cell)}


def _confirmed(
    tables: list[tuple[str, Line, list[Line]]], junctions: set[str], parts: set[str]
) -> Iterator[tuple[int, int]]:
    """For each table of rooms, the row of its header and the column that names the junctions."""
    is_below_plan = False
    for section, (number, titles), rows in tables:
        is_below_plan |= section == CORRIDORS and bool(_columns(titles, "start"))
        options = [c for c, cell in filled(titles).items() if may_head_rooms(text_of(cell))]
        names = {column: _names(rows, column) for column in options if section == ROOMS}
        lead = {column: len(own & junctions) - len(own & parts) for column, own in names.items()}
        # Below a plan, `Room, Area` can be nothing else, so unknown names are reported as such.
        is_plain = is_below_plan and any(folded(text_of(titles[c])) == "room" for c in names)
        is_of_parts = any(own & parts for own in names.values())
        if max(lead.values(), default=0) > 0 or (is_plain and not is_of_parts):
            yield number, max(lead, key=lead.__getitem__)


def check_units_agree(block: Block, ledger: Ledger) -> None:
    """Refuse a load factor or a walk with no unit beside an area in square feet."""
    if block.section != ROOMS or "area" not in block.column_of:
        return
    area = block.column_of["area"]
    cells = (cell_at(cells, area) for _, cells in block.rows)
    units = " ".join(getattr(cell, "unit", None) or str(cell) for cell in cells if cell)
    if block.headers[area].factor not in (None, 1) or re.search(r"(?i)ft|feet|sf", units):
        ledger.problems += [
            f"{block.cell(block.number, column)}: the areas are in square feet, but this header "
            "has no unit; add one, as in `load factor (ft2/person)` or `walk (ft)`"
            for column in block.columns_with_no_unit(("load_factor", "walk"))
        ]


def kept_rooms(rows: Sequence[Row], junctions: Spellings, ledger: Ledger) -> list[Row]:
    """The rooms without totals, and without empty ones that no door leads to."""
    kept = []
    for row in rows:
        name = row.keys.get("name", "")
        is_apart = name and not junctions.knows(name)
        if is_apart and names_a_total(name):
            ledger.problems.append(f"{row.place('name')}: a row of totals; delete it")
        elif is_apart and not (row.keys.get("occupants") or row.keys.get("load_factor")):
            cause = f"the room is passed over: {junctions.unknown(name)}"
            ledger.warnings.append(f"{row.place()}: {cause}")
        else:
            _choose_head_count(row, ledger)
            kept.append(row)
    return kept


def _choose_head_count(row: Row, ledger: Ledger) -> None:
    """A schedule often gives both a load factor and the head count that follows from it."""
    keys = row.keys
    if {"occupants", "load_factor", "area"} <= keys.keys() and keys["load_factor"] > 0:
        people = keys["area"] / keys.pop("load_factor")
        if abs(people - keys["occupants"]) >= 1:
            ledger.warnings.append(
                f"{row.place('load_factor')}: passed over, as the room has {keys['occupants']:g} "
                f"occupants; it would give {people:.1f}"
            )
