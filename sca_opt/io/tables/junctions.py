"""The labels, levels and coordinates of junctions, from a table of their own or that of rooms."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import lone_text
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.names import Spellings
from sca_opt.io.tables.rows import Row, add_keys
from sca_opt.io.tables.vocabulary import ROOMS

_KEYS = ("label", "level", "x", "y")


def junction_rows(
    listed: Sequence[Row], rooms: Sequence[Row], known: Spellings, ledger: Ledger
) -> list[Row]:
    """A row for each junction that something is said of. The rooms lose these keys."""
    found: dict[str, Row] = {}
    for row in (*listed, *rooms):
        name = row.keys.get("name")
        own = replace(row, keys={key: row.keys.pop(key) for key in _KEYS if key in row.keys})
        if not name or not known.knows(name):
            if row.block.section != ROOMS:
                cause = known.unknown(name) if name else "it names no junction"
                ledger.warnings.append(f"{row.place()}: passed over: {cause}")
        elif name in found:
            add_keys(found[name], own, ledger)
        else:
            found[name] = replace(own, keys={"name": name} | own.keys)
    return [row for row in found.values() if len(row.keys) > 1]


def fill_in_levels(rooms: Sequence[Row]) -> None:
    """Give a room with no level the last one above it, in a cell, a heading or a sheet's name."""
    for block, own in groupby(rooms, lambda row: row.block):
        rows, lines = list(own), (*block.above, *block.headings, *block.asides)
        texts = {0: block.grid.title.strip()} | {n: lone_text(cells) for n, cells in lines}
        levels = {n: text for n, text in texts.items() if words.FLOOR.fullmatch(text)}
        levels |= {row.number: row.keys["level"] for row in rows if "level" in row.keys}
        numbers = sorted(levels)
        for row in rows:
            if count := bisect_right(numbers, row.number):
                row.keys["level"] = levels[numbers[count - 1]]
