"""The columns of room, door and stair schedules, which drawing programs export with many others."""

import re
from collections.abc import Callable, Sequence

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.cells import is_nothing, is_number, kind_in
from sca_opt.io.tables.grid import filled, lone_text, text_of, texts_in
from sca_opt.io.tables.headers import Header, ResemblanceError, exact_key, key_of, parse_header
from sca_opt.io.tables.marks import joins_rooms
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.units import factor_if_any, unit_factor
from sca_opt.io.tables.vocabulary import CORRIDORS, COUNT, ROOMS
from sca_opt.network.kinds import takes

_FILLING = {"occupants", "load_factor", words.DENSITY}
_PEOPLE = ("occupants", "arrival_rate")


def assign_columns(blocks: Sequence[Block]) -> None:
    """Find the schedules among the blocks, and settle the columns that only they have."""
    rooms = [block for block in blocks if block.section == ROOMS]
    parts = [block for block in blocks if block.section == CORRIDORS and not block.adds_to_parts]
    for block in rooms:
        _assign_for_rooms(block)
    names = {folded(t) for b in rooms for t in b.texts(b.grid.room_tables[b.number])}
    has_people = any(_keys(block) & _FILLING for block in rooms)
    for block in parts:
        _choose_ends(block, names)
        if _is_door_schedule(block, bool(rooms)):
            block.kind = "door"
            _assign_for_doors(block, has_people)
    has_doors = any(block.kind for block in parts)
    for block in (block for block in parts if not block.kind):
        is_headed, is_titled = _says(block, "stair")
        if (is_headed or (is_titled and has_doors)) and _may_hold_only(block, "stair"):
            block.kind = "stair"
            _assign_for_kind(block, has_people)
    doors = [block for block in parts if block.kind == "door"]
    ends = {folded(t) for b in doors for c in _columns(b, "start", "end", "to") for t in b.texts(c)}
    for block in (block for block in blocks if block.section == CORRIDORS and not block.kind):
        _assign_areas_of_parts(block)
        if block.adds_to_parts:
            _choose_room_names(block, ends)


def _choose_room_names(block: Block, ends: set[str]) -> None:
    """In a list of rooms with no areas, take the column that the doors go by."""
    options = _matching(block, words.ROOM_NAMES.fullmatch)
    counts = {c: len(ends.intersection(map(folded, block.texts(c)))) for c in options}
    if any(counts.values()):
        best = max(counts, key=counts.__getitem__)
        block.assigned |= dict.fromkeys(options) | {best: Header("name", None)}


def _titles(block: Block) -> dict[int, str]:
    return {column: text_of(cell) for column, cell in filled(block.titles).items()}


def _columns(block: Block, *keys: str) -> list[int]:
    return [c for c, title in _titles(block).items() if exact_key(title, block.section) in keys]


def _matching(block: Block, fits: Callable[[str], object]) -> list[int]:
    return [c for c, title in _titles(block).items() if c not in block.assigned and fits(title)]


def _keys(block: Block) -> set[str | None]:
    stated = {exact_key(title, block.section) for title in _titles(block).values()}
    return stated | {header.key for header in block.assigned.values() if header}


def _holds_numbers(block: Block, column: int) -> bool:
    return any(map(is_number, block.texts(column)))


def _assign_for_rooms(block: Block) -> None:
    own = block.grid.room_tables[block.number]
    block.assigned[own] = Header("name", None)
    labels = _matching(block, words.ROOM_LABEL.fullmatch)
    others = _matching(block, words.ROOM_NAMES.fullmatch)
    block.assigned |= dict.fromkeys(others)
    if words.NUMBERED.search(text_of(block.titles[own])) and "label" not in _keys(block):
        for column in labels[:1]:
            block.assigned[column] = Header("label", None)
    for column in _matching(block, words.OCCUPANCY.fullmatch):  # It may also be the kind of use.
        is_count = "occupants" not in _keys(block) and _holds_numbers(block, column)
        block.assigned[column] = Header("occupants", None) if is_count else None
    for column, title in _titles(block).items():
        if (header := _by_its_unit(title)) and _keys(block).isdisjoint(_FILLING - {"occupants"}):
            block.assigned[column] = header
    levels = sorted(_columns(block, "level"), key=lambda column: _holds_finishes(block, column))
    block.assigned |= dict.fromkeys(
        c for c in levels if c != levels[0] or _holds_finishes(block, c)
    )
    if not {"x", "y"} <= _keys(block):
        block.assigned |= dict.fromkeys(_columns(block, "x", "y"))
    has_people = _keys(block) & _FILLING
    _pass_over_others(block, () if has_people else (*_PEOPLE, "capacity", "jam_density"))


def _holds_finishes(block: Block, column: int) -> bool:
    """Whether a column headed Floor says what each floor is covered with."""
    texts = " ".join(block.texts(column))
    is_unclear = folded(text_of(block.titles[column])) == "floor" and texts
    return bool(is_unclear) and not words.IN_A_LEVEL.search(texts)


def _by_its_unit(title: str) -> Header | None:
    """A header such as `m2/person`, or a density, which people give either way up."""
    density = words.OCCUPANT_DENSITY.fullmatch(title)
    unit = density["unit"] if density else title
    for key in ("load_factor", *[words.DENSITY] * bool(density)):
        if (factor := factor_if_any(key, unit)) and not factor_if_any("area", unit):
            return Header(key, factor)
    return None


def _says(block: Block, kind: str) -> tuple[bool, bool]:
    """Whether the block's header, and whether its title, says that it lists this kind of part."""
    header, title = words.SCHEDULES[kind]
    captions = [block.grid.title.strip(), *(lone_text(cells) for _, cells in block.above)]
    # Among other parts, a column headed Stair may say which stair each leads to.
    may_name = kind == "door" and not _columns(block, "name")
    titles = texts_in(block.titles)[: None if may_name else 1]
    return any(map(header.fullmatch, titles)), any(map(title.search, captions))


def _may_hold_only(block: Block, kind: str) -> bool:
    stated = {kind_in(text) for column in _columns(block, "kind") for text in block.texts(column)}
    return stated <= {kind, None}


def _is_door_schedule(block: Block, has_rooms: bool) -> bool:
    if any(map(block.texts, _columns(block, "length"))) or not _may_hold_only(block, "door"):
        return False
    lengths = _matching(block, re.compile(words.HINTS["length"], re.IGNORECASE).search)
    if any(_says(block, "stair")) or any(map(block.texts, lengths)):
        return _says(block, "door")[1]
    has_widths = has_rooms and {"start", "width"} <= _keys(block)
    return any(_says(block, "door")) or joins_rooms(block.titles) or has_widths


def _choose_ends(block: Block, rooms: set[str]) -> None:
    """Of a room's number and its name, take the one that the room schedule goes by."""
    for key in ("start", "end"):
        ranked = sorted(
            _columns(block, key),
            key=lambda column: (
                not rooms.isdisjoint(map(folded, block.texts(column))),
                bool(words.NUMBERED.search(text_of(block.titles[column]))),
            ),
        )
        if len({text_of(block.titles[column]) for column in ranked}) == len(ranked) > 1:
            block.assigned |= dict.fromkeys(ranked[:-1])
            block.side_columns[key] = ranked[-2]


def _assign_for_doors(block: Block, rooms_have_people: bool) -> None:
    widths = [column for column in _columns(block, "width") if block.texts(column)]
    clear = [column for column in widths if words.CLEAR_WIDTH.search(_titles(block)[column])]
    if chosen := (clear or widths)[:1]:
        block.assigned |= dict.fromkeys(c for c in _columns(block, "width") if c not in chosen)
    sizes = [c for c in _matching(block, words.DOOR_SIZE.fullmatch) if block.texts(c)]
    for column in [] if widths else sizes[:1]:
        size = words.DOOR_SIZE.fullmatch(_titles(block)[column])
        unit = size and size["unit"]
        if not unit or factor_if_any("width", unit):
            block.assigned |= dict.fromkeys(_columns(block, "width"))
            block.assigned[column] = Header("width", unit_factor("width", unit) if unit else None)
    for column in _matching(block, words.DOOR_COUNT.fullmatch)[:1]:
        block.assigned[column] = Header(COUNT, None)
    marks = (words.IS_OUTER, words.DOOR_FUNCTION)
    for column in [c for mark in marks for c in _matching(block, mark.fullmatch)][:1]:
        block.side_columns["use"] = column
    _assign_for_kind(block, rooms_have_people)


def _assign_for_kind(block: Block, rooms_have_people: bool) -> None:
    """What schedules of doors and of stairs have in common."""
    names = _matching(block, words.SCHEDULES[str(block.kind)][0].fullmatch)
    names += _matching(block, words.PART_NUMBER.fullmatch)
    stated = [block.texts(column) for column in _columns(block, "name")]
    is_named = any(len(set(texts)) == len(texts) > 1 for texts in stated)
    for column in names[:1] if "start" in _keys(block) and not is_named else ():
        block.assigned |= dict.fromkeys(_columns(block, "name"))
        block.assigned[column] = Header("name", None)
    for column, title in _titles(block).items():
        key, texts = exact_key(title), [t for t in block.texts(column) if not is_nothing(t)]
        if (
            (key == "kind" and None in map(kind_in, texts))  # The maker's types, such as FD30.
            or (key == "epsilon" and not _holds_numbers(block, column))  # A door's sill.
            or (key == "occupants" and rooms_have_people)  # Those whom it serves.
            or (key and not takes(block.kind, key))
        ):
            block.assigned[column] = None
    needed = ["width"] + ["length"] * takes(block.kind, "length")
    missing = [key for key in needed if key not in _keys(block)]
    widths = ("min_width", "max_width") if "width" in missing else ()
    _pass_over_others(block, (*missing, *widths, *(() if rooms_have_people else _PEOPLE)))


def _pass_over_others(block: Block, wanted: Sequence[str]) -> None:
    """Pass over the columns that only resemble a key, unless they could give one that is wanted."""
    given = _keys(block)
    for column, title in _titles(block).items():
        try:
            if column not in block.assigned:
                parse_header(title, block.section)
        except ValueError as error:
            if isinstance(error, ResemblanceError):
                matters = (
                    error.key not in (*given, "leave") if error.is_slip else error.key in wanted
                )
            else:  # A key with other words after it, such as Type mark.
                key = key_of(title, block.section)
                matters = key not in (*given, "kind", "name", "level", "label", "to", "x", "y")
            if not (matters and any(text[:1].isdigit() for text in block.texts(column))):
                block.assigned[column] = None


def _assign_areas_of_parts(block: Block) -> None:
    """Beside a load factor, a table of parts takes an area too."""
    keys = {column: exact_key(title, ROOMS) for column, title in _titles(block).items()}
    if "load_factor" in keys.values():
        for key in ("area", "load_factor"):
            column = next((column for column in keys if keys[column] == key), None)
            if column is not None:
                block.assigned[column] = parse_header(_titles(block)[column], ROOMS)
