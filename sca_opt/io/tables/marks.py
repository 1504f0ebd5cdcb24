"""Find the tables that only a plan's junctions reveal: those of rooms, and matrices of trips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.cells import is_number
from sca_opt.io.tables.grid import Grid, Line, cell_at, filled, is_blank, text_of, texts_in
from sca_opt.io.tables.headers import heads_rooms, key_of, may_head_rooms
from sca_opt.io.tables.layout import joined_rows, tables_in
from sca_opt.io.tables.matrices import find_matrices
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.vocabulary import CORRIDORS, ROOMS

_Table = tuple[str, Line, list[Line]]


def marked(grids: Sequence[Grid]) -> list[Grid]:
    """The grids with their `room_tables` and `matrices`.

    A table such as `Room, Area, Occupants` may instead give the occupants of parts.
    """
    lines = [joined_rows(grid)[0] for grid in grids]
    tables = [
        list(tables_in(replace(grid, room_tables=dict.fromkeys(_room_headers(rows), -1))))
        for grid, rows in zip(grids, lines, strict=True)
    ]
    plans = [
        (titles, rows)
        for own in tables
        for section, (_, titles), rows in own
        if section == CORRIDORS and _columns(titles, "start")
    ]
    junctions = _names_under(plans, "start", "end", "to")
    # A door often has the number of its room.
    parts = _names_under([plan for plan in plans if not joins_rooms(plan[0])], "name")
    has_schedule = any(joins_rooms(titles) for titles, _ in plans)
    found = []
    for grid, rows, own in zip(grids, lines, tables, strict=True):
        is_expected = has_schedule or (bool(plans) and _is_of_rooms(grid))
        rooms = dict(_room_tables(own, junctions - parts, parts, is_expected))
        found.append(
            replace(grid, room_tables=rooms, matrices=dict(find_matrices(rows, junctions)))
        )
    return found


def _room_headers(rows: Sequence[Line]) -> Iterator[int]:
    """The numbers of the rows that could head a table of rooms."""
    for number, cells in rows:
        if not any(map(is_number, cells)) and heads_rooms(texts_in(cells)):
            yield number


def joins_rooms(titles: list[Any]) -> bool:
    """Whether a header says From room, From zone or the like."""
    return any(words.BETWEEN_ROOMS.search(text_of(titles[c])) for c in _columns(titles, "start"))


def _is_of_rooms(grid: Grid) -> bool:
    return bool(words.SHEET_TITLES[ROOMS].match(grid.title.strip()))


def _columns(titles: list[Any], *keys: str) -> list[int]:
    return [column for column, cell in filled(titles).items() if key_of(text_of(cell)) in keys]


def _names(rows: list[Line], column: int) -> list[str]:
    cells = (cell_at(cells, column) for _, cells in rows)
    return [folded(text_of(cell)).removesuffix(".0") for cell in cells if not is_blank(cell)]


def _names_under(tables: Sequence[tuple[list[Any], list[Line]]], *keys: str) -> set[str]:
    return {
        name for titles, rows in tables for c in _columns(titles, *keys) for name in _names(rows, c)
    }


def _room_tables(
    tables: list[_Table], junctions: set[str], parts: set[str], is_expected: bool
) -> Iterator[tuple[int, int]]:
    """For each table of rooms, the row of its header and the column that names the junctions."""
    is_below_plan = False
    for section, (number, titles), rows in tables:
        is_below_plan |= section == CORRIDORS and bool(_columns(titles, "start"))
        if section != ROOMS:
            continue
        options = {c: text_of(t) for c, t in filled(titles).items() if may_head_rooms(text_of(t))}
        names = {column: set(_names(rows, column)) for column in options}
        lead = {column: len(own & junctions) - len(own & parts) for column, own in names.items()}
        # Below a plan, `Room, Area` can be nothing else, so unknown names are reported as such.
        is_plain = is_expected or (is_below_plan and "room" in map(folded, options.values()))
        is_of_parts = any(own & parts for own in names.values())
        if max(lead.values()) > 0 or (is_plain and not is_of_parts):
            numbered = [c for c, title in options.items() if words.NUMBERED.search(title)]
            best = max([*numbered, *options], key=lead.__getitem__)
            # Doors may cite a room as "101 Office", which is neither its number nor its name.
            others = junctions - names[best]
            cited = (c for c in numbered if _are_cited(names[c], names[best], others))
            yield number, best if best in numbered else next(cited, best)


def _are_cited(numbers: set[str], names: set[str], junctions: set[str]) -> bool:
    pairs = (pair for own in junctions for pair in (own.split(" ", 1), own.rsplit(" ", 1)[::-1]))
    return any(pair[0] in numbers and pair[-1].strip(" -:") in names for pair in pairs)
