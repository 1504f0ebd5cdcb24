"""The rows of a door schedule: the rooms on each side of a door, and its name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from sca_opt.errors import listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_nothing, yes_or_no
from sca_opt.io.tables.grid import Line, cell_at, filled, is_blank, row_label, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.vocabulary import COUNT, ROOMS, SCENARIOS
from sca_opt.network.patterns import unused_name

_OUTSIDE = "Outside"
_MOST_ALIKE = 100  # doors in one row


def _text(cells: list[Any], column: int | None) -> str:
    cell = None if column is None else cell_at(cells, column)
    return "" if is_blank(cell) or is_nothing(cell) else text_of(cell)


def _put(cells: list[Any], column: int, value: Any) -> None:
    cells += [None] * (column + 1 - len(cells))
    cells[column] = value


def _unspaced(name: str) -> str:
    return re.sub(r"[\W_]+", " ", folded(name)).strip()


def tidy_doors(blocks: Sequence[Block], lists_exits: bool, ledger: Ledger) -> None:
    """Rewrite the cells of door schedules as those of a plan, before they are read."""
    schedules = [block for block in blocks if block.kind]
    rooms = [block for block in blocks if block.section == ROOMS]
    aliases = _room_aliases(rooms)
    indoors = {folded(name) for b in rooms for name in b.texts(b.column_of["name"])}
    plans = [block for block in schedules if {"start", "end"} <= block.column_of.keys()]
    for block in schedules:
        block.rows = [(number, list(cells)) for number, cells in block.rows]
    for block in plans:
        _name_rooms(block, aliases)
    doors = [block for block in plans if block.kind == "door"]
    ends = {
        t for block in doors for key in ("start", "end") for t in block.texts(block.column_of[key])
    }
    names_outside = lists_exits or any(map(words.OUTDOORS.fullmatch, ends))
    for block in doors:
        _complete_sides(block, names_outside, ledger)
        _note_exits(block, indoors)


def _room_aliases(rooms: Sequence[Block]) -> dict[str, str]:
    """For texts such as "101 Office", "Office 101" or "Office", the one room that each can mean."""
    found: dict[str, set[str]] = {}
    own = set[str]()
    for block in rooms:
        columns = [block.column_of.get(key) for key in ("name", "label")]
        for name, label in ([_text(cells, c) for c in columns] for _, cells in block.rows):
            own.add(_unspaced(name))
            if re.fullmatch(r"\d+(?:\.0)?", name):  # pandas writes a column with blanks as floats.
                twin = name.removesuffix(".0") if "." in name else f"{name}.0"
                found.setdefault(_unspaced(twin), set()).add(name)
            for alias in (f"{name} {label}", f"{label} {name}", label) if name and label else ():
                found.setdefault(_unspaced(alias), set()).add(name)
    return {a: names.pop() for a, names in found.items() if len(names) == 1 and a not in own}


def _name_rooms(block: Block, aliases: dict[str, str]) -> None:
    for key in ("start", "end"):
        column = block.column_of[key]
        for _, cells in block.rows:
            own, spare = _text(cells, column), _text(cells, block.side_columns.get(key))
            if name := aliases.get(_unspaced(own or spare), "" if own else spare):
                _put(cells, column, name)


def _is_outer(block: Block, cells: list[Any]) -> bool | None:
    """What a column such as Function or Final exit says of a door, if anything."""
    use = _text(cells, block.side_columns.get("use"))
    if words.INTERIOR.fullmatch(use):
        return False
    return True if words.OUTDOORS.fullmatch(use) else yes_or_no(use)


def _note_exits(block: Block, indoors: set[str]) -> None:
    """An outer door leads out on the side that is no room."""
    for _, cells in block.rows:
        ends = [_text(cells, block.column_of[key]) for key in ("start", "end")]
        others = [name for name in ends if folded(name) not in indoors]
        block.outdoors.update(others if len(others) == 1 and _is_outer(block, cells) else ())


def _complete_sides(block: Block, names_outside: bool, ledger: Ledger) -> None:
    """Drawing programs leave the room blank on the outer side of an outer door."""
    columns = [block.column_of[key] for key in ("start", "end")]
    idle, outer = list[Line](), list[str]()
    for number, cells in block.rows:
        if block.headers.keys().isdisjoint(filled(cells)):
            continue
        start, end = (_text(cells, column) for column in columns)
        blank, is_outer = columns[bool(start)], _is_outer(block, cells)
        is_one_sided = bool(start) != bool(end)
        if start == end or (is_one_sided and is_outer is False):
            idle.append((number, cells))
        elif is_one_sided:
            _put(cells, blank, _OUTSIDE)
            if is_outer:
                continue
            if names_outside:
                ledger.problems.append(
                    f"{block.cell(number, blank)}: is blank, though the ways out are named "
                    "elsewhere; name the room, or write Outside, or delete the door"
                )
            outer.append(row_label((number, cells)))
    block.drop_rows(idle, "as their doors lead to no other room", ledger)
    if outer and not names_outside:
        ledger.warnings.append(
            f"{block.source}: these rows have a room on one side only, so their doors are read as "
            f"exits; delete any that leads to a cupboard or a shaft: {listed(outer, 50)}"
        )


def one_row_for_each_door(
    rows: Sequence[Row], found: Mapping[str, list[Row]], ledger: Ledger
) -> list[Row]:
    """Repeat a row that counts several doors, and rename a door that has its room's number.

    `found` has the rows of each kind of table.
    """
    rooms = found[ROOMS]
    taken = {row.keys.get("name", "") for row in (*rows, *rooms)}
    of_rooms = {row.keys.get("name", "") for row in rooms}
    doors, renamed = list[Row](), dict[str, Row]()
    for row in rows:
        count, name = row.keys.pop(COUNT, 1), row.keys.get("name")
        if count not in range(1, _MOST_ALIKE + 1):
            cause = f"must be a whole number of doors, from 1 to {_MOST_ALIKE}"
            ledger.problems.append(f"{row.place(COUNT)}: {cause}")
            count = 1
        if name and row.block.kind and name in of_rooms:
            renamed[name] = row
            name = row.keys["name"] = unused_name(f"{row.block.kind} {name}", taken)
            taken.add(name)
        doors.append(row)
        for copy in range(2, int(count) + 1):
            own = {"name": unused_name(f"{name} ({copy})", taken)} if name else {}
            taken.update(own.values())
            doors.append(replace(row, keys=row.keys | own))
    for keys, key in product((row.keys for row in found[SCENARIOS]), ("closed", "close_each")):
        if isinstance(names := keys.get(key), list):
            keys[key] = [renamed[n].keys["name"] if str(n) in renamed else n for n in names]
    if renamed:
        names = listed([f"'{row.keys['name']}'" for row in renamed.values()])
        cause = f"parts that have the name of a room are named {names}"
        ledger.warnings.append(f"{next(iter(renamed.values())).place('name')}: {cause}")
    return doors
