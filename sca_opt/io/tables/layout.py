"""Find the blocks of a sheet: where each header is, and which rows belong to it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from sca_opt.errors import InputError, mistyped
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_kind, is_number, rule_in
from sca_opt.io.tables.exits import is_exit_header, is_exit_row, is_of_exits
from sca_opt.io.tables.grid import (
    Grid,
    Line,
    cell_at,
    filled,
    is_blank,
    lone_text,
    text_of,
    texts_in,
)
from sca_opt.io.tables.headers import (
    HEADER_WITHIN,
    exact_key,
    header_score,
    heads_rooms,
    key_of,
    parse_header,
    section_of,
)
from sca_opt.io.tables.tall_headers import join_tall_headers
from sca_opt.io.tables.vocabulary import (
    CORRIDORS,
    EXITS,
    JUNCTIONS,
    NOTES,
    ROOMS,
    ROUTES,
    RULES,
    TRIPS,
)
from sca_opt.network.rules import SYNTAX

# Beside corridors, rooms, trips and scenarios, a block may list exits, or give the demand of parts
# that another block describes, or look like trips and have no column of people.
LOADS, UNKNOWN = "loads", "unknown"
_LOAD_KEYS = {"name", "occupants", "arrival_rate", "delay", "speed_factor", "label", NOTES, None}


def _is_comment(cells: list[Any]) -> bool:
    return lone_text(cells).startswith("# ")


def _holds_only_loads(texts: list[str]) -> bool:
    try:
        headers = [parse_header(t) for t in texts if exact_key(t, ROOMS) != "load_factor"]
    except ValueError:
        return False
    return {header and header.key for header in headers} <= _LOAD_KEYS


def _are_types_of_trips(header: list[Any], rows: list[Line]) -> bool:
    """Whether a header like From, To, Rate, Type is of trips: its first Type is no part kind."""
    types = [c for c, cell in filled(header).items() if key_of(text_of(cell)) == "kind"]
    others = [text for text in texts_in(header) if key_of(text) != "kind"]
    first = cell_at(rows[0][1], types[0]) if rows and types else None
    return not is_blank(first) and not is_kind(text_of(first)) and section_of(others, "") == TRIPS


def _gives_load_factors(texts: list[str]) -> bool:
    return heads_rooms(texts) and any(exact_key(text, ROOMS) == "load_factor" for text in texts)


def _heads_rules(header: list[Any], rows: list[Line]) -> bool:
    """Whether a header like Rule, Limit stands over kinds of rule, and not over prose."""
    columns = {exact_key(text_of(cell), RULES): c for c, cell in filled(header).items()}
    if "rule" not in columns or columns.keys().isdisjoint(("limit", "corridors")):
        return False
    kinds = (rule_in(text_of(cell_at(cells, columns["rule"]))) for _, cells in rows)
    return not rows or any(mistyped(kind, SYNTAX) for kind in kinds)


def _section(grid: Grid, rows: list[Line], position: int) -> str | None:
    """The kind of block that a row heads, if any."""
    number, cells = rows[position]
    if number in grid.room_tables:
        return ROOMS
    if number in grid.matrices:
        return TRIPS
    is_set_off = position == 0 or rows[position - 1][0] < number - 1
    is_titled = is_set_off or lone_text(rows[position - 1][1])
    has_number = any(map(is_number, cells))
    if has_number and not is_titled:
        return None
    texts = texts_in(cells)
    if is_set_off and is_exit_header(texts):
        return EXITS
    if is_titled and not has_number and _heads_rules(cells, rows[position + 1 : position + 20]):
        return RULES
    section = None if has_number else section_of(texts, grid.title)
    if section in (JUNCTIONS, ROUTES) and not is_titled:
        return None
    if section is None and is_titled and not has_number and _gives_load_factors(texts):
        return LOADS
    if section == CORRIDORS and _are_types_of_trips(cells, rows[position + 1 : position + 2]):
        return TRIPS
    if section == CORRIDORS and _holds_only_loads(texts):
        return LOADS
    if section is None and is_titled and len(texts) > 1:
        has_ends = [key_of(text, TRIPS) for text in texts[:2]] == ["origin", "destinations"]
        return (
            UNKNOWN if words.CORNER.fullmatch(texts[0]) or (has_ends and not has_number) else None
        )
    return section


def joined_rows(grid: Grid) -> tuple[list[Line], dict[int, list[int]]]:
    """The rows without comments and with each header in one, and what `join_tall_headers` gives."""
    rows = [line for line in grid.rows if filled(line[1]) and not _is_comment(line[1])]
    tall = join_tall_headers(rows)
    return [line for line in rows if filled(line[1])], tall


def _headers(grid: Grid) -> tuple[list[Line], dict[int, str], dict[int, list[int]]]:
    """What `joined_rows` gives, with the section at each header's position between the two."""
    rows, tall = joined_rows(grid)
    return rows, {i: kind for i in range(len(rows)) if (kind := _section(grid, rows, i))}, tall


def sections_in(grid: Grid) -> set[str]:
    """The kinds of table that have a header in this sheet."""
    return {EXITS} if is_of_exits(grid) else set(_headers(grid)[1].values())


def tables_in(grid: Grid) -> Iterator[tuple[str, Line, list[Line]]]:
    """The kind, the header and the following rows of each table in this sheet."""
    rows, sections, _ = _headers(grid)
    for start, end in pairwise([*sections, len(rows)]):
        yield sections[start], rows[start], rows[start + 1 : end]


def find_blocks(grid: Grid, has_corridors: bool) -> list[Block]:
    """Cut a sheet into blocks. With `has_corridors`, one of them must be a table of corridors."""
    rows, sections, tall = _headers(grid)
    if not has_corridors and is_of_exits(grid):
        block = Block(grid, (0, []), EXITS)
        block.rows = rows
        return [block]
    if has_corridors and CORRIDORS not in sections.values():
        sections = dict(
            sorted((sections | {_likeliest_header(grid, rows, sections): CORRIDORS}).items())
        )
    blocks: list[Block] = []
    starts = list(sections)
    above = rows[: starts[0]]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        section = sections[start]
        block = Block(grid, rows[start], CORRIDORS if section == LOADS else section)
        block.is_tall, block.adds_to_parts = block.number in tall, section == LOADS
        block.raised = tall.get(block.number, [])
        block.above, block.rows, above = above, rows[start + 1 : end], []
        if end < len(rows):
            block.rows, above = _split_off_titles(block)
        _set_exit_rows_aside(block)
        blocks.append(block)
    return blocks


def _likeliest_header(grid: Grid, rows: list[Line], sections: dict[int, str]) -> int:
    scores = {
        position: header_score(cells) + (sections.get(position) == LOADS)
        for position, (_, cells) in enumerate(rows[:HEADER_WITHIN])
        if sections.get(position) in (None, LOADS, UNKNOWN)
    }
    if max(scores.values(), default=0) < 2:
        of = " of corridors" if sections else ""
        raise InputError(
            f"{grid.source}: found no header row{of}; it needs columns such as name, length, "
            "arrival_rate and to"
        )
    return max(scores, key=scores.__getitem__)


def _split_off_titles(block: Block) -> tuple[list[Line], list[Line]]:
    """Split a block's rows into its own and, after an empty row, the next block's titles."""
    rows, first, end = block.rows, min(filled(block.titles)), len(block.rows)
    for position in reversed(range(len(rows))):
        number, cells = rows[position]
        is_part = len(filled(cells)) > 1 and not is_blank(cell_at(cells, first))
        if is_part or any(map(is_number, cells)):
            break
        if number > (rows[position - 1][0] if position else block.number) + 1:
            end = position
    return rows[:end], rows[end:]


def _set_exit_rows_aside(block: Block) -> None:
    """Move rows such as `Exits, street` to `asides`, unless they describe a part named Exits."""
    keys = {key_of(text) for text in texts_in(block.titles)}
    if block.section == JUNCTIONS or (block.section == CORRIDORS and "start" not in keys):
        return
    rows, before = [], block.number
    for number, cells in block.rows:
        is_apart = number > before + 1 or block.section != CORRIDORS
        if is_exit_row(cells) and (is_apart or not any(map(is_number, cells))):
            block.asides.append((number, cells))
        else:
            rows.append((number, cells))
        before = number
    block.rows = rows
