"""The rows of rooms: which count, how many people each holds, and where it lies."""

import math
from collections.abc import Callable, Sequence

from sca_opt.errors import listed
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.grid import cell_at, text_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.vocabulary import ROOMS
from sca_opt.network.draws import rounded_up


def drop_unplaced_rooms(block: Block, is_in_use: Callable[[str], bool], ledger: Ledger) -> None:
    """A drawing program also lists the rooms that were deleted from the drawing."""
    if block.section != ROOMS or "area" not in block.column_of:
        return
    area, name = (block.column_of[key] for key in ("area", "name"))
    unplaced = [line for line in block.rows if words.NO_AREA.fullmatch(str(cell_at(line[1], area)))]
    ledger.problems += [
        f"{block.cell(number, area)}: the room is {cells[area].lower()} in the drawing, so it has "
        "no area, but a door leads to it; give its area"
        for number, cells in unplaced
        if is_in_use(text_of(cell_at(cells, name)))
    ]
    block.drop_rows(unplaced, "as their rooms have no area in the drawing", ledger)


def check_units_agree(block: Block, is_exported: bool, ledger: Ledger) -> None:
    """Settle a load factor or a walk with no unit beside an area in square feet.

    `is_exported` says that the file has a door schedule. Drawing programs give all areas one unit.
    """
    if "area" not in block.column_of:
        return
    area = block.column_of["area"]
    cells = (cell_at(cells, area) for _, cells in block.rows)
    units = " ".join(getattr(cell, "unit", None) or str(cell) for cell in cells if cell)
    if block.headers[area].factor in (None, 1) and not words.IMPERIAL_AREA.search(units):
        return
    for column in block.columns_with_no_unit(("load_factor", "walk")):
        header, place = block.headers[column], block.cell(block.number, column)
        is_of_a_code = any(map(words.HOW_MEASURED.search, block.texts(column)))
        if header.key == "load_factor" and (is_exported or is_of_a_code):
            block.headers[column] = header._replace(factor=words.AREAS["ft2"])
            ledger.warnings.append(
                f"{place}: read in square feet for each person, as the areas are"
            )
        else:
            ledger.problems.append(
                f"{place}: the areas are in square feet, but this header has no unit; add one, as "
                "in `load factor (ft2/person)` or `walk (ft)`"
            )


def warn_of_bare_areas(blocks: Sequence[Block], ledger: Ledger) -> None:
    """Areas with no unit are square metres, which is unlikely beside doors in feet and inches."""
    widths = [(b, b.column_of["width"]) for b in blocks if b.kind and "width" in b.column_of]
    if any(
        block.headers[column].factor in (words.FOOT, words.METRES["in"])
        or any(map(words.IMPERIAL_WIDTH.search, block.texts(column)))
        for block, column in widths
    ):
        ledger.warnings += [
            f"{block.cell(block.number, column)}: has no unit, so it is read in square metres, "
            "though the doors are in feet or inches; for square feet, head it `area (ft2)`"
            for block in blocks
            for column in block.columns_with_no_unit(("area",))
        ]


def kept_rooms(rows: Sequence[Row], junctions: Spellings, ledger: Ledger) -> list[Row]:
    """The rooms, without those that no door leads to. Only empty ones may be left out."""
    kept = []
    for row in rows:
        name = row.keys.get("name", "")
        if density := row.keys.pop(words.DENSITY, None):
            row.keys["load_factor"] = 1 / density
            row.elsewhere["load_factor"] = row.place(words.DENSITY)
        if row.keys.get("load_factor") == 0:  # Schedules have it where nobody stays.
            del row.keys["load_factor"]
        _choose_head_count(row, ledger)
        if not name or junctions.knows(name):
            kept.append(row)
        elif row.keys.get("occupants") or row.keys.get("load_factor"):
            mend = junctions.hint(name) or "; if it is open to another room, list that as a door"
            cause = f"no door or corridor leads to '{name}', which has occupants{mend}"
            ledger.problems.append(f"{row.place('name')}: {cause}")
        else:
            cause = f"no door or corridor leads to '{name}'{junctions.hint(name)}"
            ledger.warnings.append(f"{row.place()}: the room is passed over: {cause}")
    _round_up_head_counts(kept, ledger)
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


def _round_up_head_counts(rows: Sequence[Row], ledger: Ledger) -> None:
    """A head count that a formula gives is seldom whole."""
    if uneven := [row for row in rows if max(row.keys.get("occupants", 0), 0) % 1]:
        for row in uneven:
            row.keys["occupants"] = rounded_up(row.keys["occupants"])
        others = [str(row.number) for row in uneven[1:]]
        ledger.warnings.append(
            f"{uneven[0].place('occupants')}: rounded up to whole people"
            f"{', as in row ' * bool(others)}{listed(others)}"
        )


def fill_parts_by_area(rows: Sequence[Row], ledger: Ledger) -> None:
    """Give occupants to the parts that have a load factor, by their area or else their floor."""
    for row in rows:
        keys = row.keys
        if "area" not in keys and "load_factor" in keys and {"length", "width"} <= keys.keys():
            keys["area"] = keys["length"] * keys["width"]
        _choose_head_count(row, ledger)
        area, factor = keys.pop("area", None), keys.pop("load_factor", None)
        if factor and (area is None or min(area, factor) < 0):
            cause = "must be above 0, with an area, or a length and a width, in its row"
            ledger.problems.append(f"{row.place('load_factor')}: {cause}")
        elif factor:
            keys["occupants"] = rounded_up(min(area / factor, 1e18))
            row.elsewhere["occupants"] = row.place("load_factor")
        if (
            keys.get("kind") == "room"
            and (area or 0) > 0
            and keys.keys().isdisjoint(("length", "width"))
        ):
            keys["length"] = keys["width"] = math.sqrt(area)
