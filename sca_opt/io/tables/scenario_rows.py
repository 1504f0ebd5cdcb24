"""The rows of scenarios: join those that give one scenario room by room, and check the rest.

A scenario's row needs only a name, so a note may be read as a scenario, or a scenario as a title.
"""

from collections.abc import Sequence
from itertools import zip_longest

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.blocks import Block
from sca_opt.io.tables.grid import cell_at, is_blank, lone_text
from sca_opt.io.tables.headers import key_of
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import folded
from sca_opt.io.tables.rows import Row
from sca_opt.io.tables.vocabulary import ROOM, SCENARIOS
from sca_opt.network.scenarios import BY_ROOM, is_by_name


def key_by_room(rows: Sequence[Row], ledger: Ledger) -> None:
    """Turn the values in a row that names rooms into tables by room."""
    for row in (row for row in rows if ROOM in row.keys):
        rooms, keys = row.keys.pop(ROOM), [key for key in BY_ROOM if key in row.keys]
        row.keys |= {key: dict.fromkeys(rooms, row.keys[key]) for key in keys}
        if not keys:
            cause = "passed over, as the row gives no occupants, delay or speed factor"
            ledger.warnings.append(f"{row.place(ROOM)}: {cause}")


def joined_scenarios(rows: Sequence[Row], ledger: Ledger) -> list[Row]:
    """One row for each scenario, where a table with a column of rooms has several."""
    first: dict[str, Row] = {}
    kept = []
    for row in rows:
        earlier = first.setdefault(folded(row.keys.get("name", "")), row)
        if earlier is row or not any(ROOM in each.block.column_of for each in (earlier, row)):
            kept.append(row)
            continue
        for key, value in row.keys.items():
            old = earlier.keys.setdefault(key, value)
            if old is value:
                earlier.elsewhere[key] = row.place(key)
            elif is_by_name(old) and is_by_name(value) and old | value == value | old:
                earlier.keys[key] = old | value
            elif key in BY_ROOM and is_by_name(old) != is_by_name(value):
                ledger.problems.append(
                    f"{row.place(key)}: {earlier.place(key)} has a value too, and only one names "
                    "a room; write * as the room for all, above the exceptions"
                )
            elif old != value and key != "name":
                ledger.problems.append(f"{row.place(key)}: differs from {earlier.place(key)}")
    return kept


def check_scenario_rows(blocks: Sequence[Block], ledger: Ledger) -> None:
    for block, following in zip_longest(blocks, blocks[1:]):
        if block.section == SCENARIOS and "name" in block.column_of:
            _check_rows(block, ledger)
            if following and following.grid is block.grid and following.above:
                _check_title(following, block.column_of["name"], ledger)


def _check_rows(block: Block, ledger: Ledger) -> None:
    column = block.column_of["name"]
    keys = {key_of(text, SCENARIOS) for text in block.texts(column) if text.isalpha()}
    if block.passed_over and len(block.headers) == 1 and keys & {"factor", "closed"}:
        ledger.problems.append(
            f"{block.source}, row {block.number}: the scenarios stand side by side; give each a "
            "row, under headers such as Scenario, Demand and Closed"
        )
    for (number, cells), (before, _) in zip(block.rows[1:], block.rows, strict=False):
        if number > before + 1 and (text := lone_text(cells)):
            ledger.warnings.append(
                f"{block.cell(number, column)}: '{text:.60}' stands apart, but is read as a "
                "scenario; if it is a note, start it with Note:"
            )


def _check_title(block: Block, column: int, ledger: Ledger) -> None:
    """Warn if the title of the block after the scenarios could be one more scenario."""
    (number, cells), (after, _) = [*block.above, (block.number, block.titles)][:2]
    text = "" if is_blank(cell_at(cells, column)) else lone_text(cells)
    if text and after > number + 1 and text.casefold() not in words.BLOCK_TITLES:
        ledger.warnings.append(
            f"{block.source}, row {number}: '{text:.60}' is read as a title; if it is a scenario, "
            "delete the empty row above it"
        )
